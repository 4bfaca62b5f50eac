"""Q-learning, whose state is whether the last bid for that weekday cleared."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from spsim import Outcome, Product, View

from ._ladder import Share
from ._learner import Learner


@dataclass
class QLearning(Learner):
    """Bids the rung of highest learnt value, or with a fading chance a random one."""

    citation = "Watkins and Dayan (1992), Q-learning"

    rate: Annotated[float, Field(gt=0, le=1)] = 0.5
    discount: Annotated[float, Field(ge=0, lt=1)] = 0.2
    exploration: Share = 0.2
    decay: Share = 0.99
    """What is left of the chance to explore after each day."""
    days: int = field(default=0, init=False)
    states: list[int] = field(default_factory=lambda: [0] * 7, init=False)
    values: list[list[float]] = field(init=False)

    def __post_init__(self) -> None:
        # Expecting the best of every rung makes it try them all.
        self.values = [[1 / (1 - self.discount)] * (self.steps + 1) for _ in range(2)]

    def choose(self, view: View, product: Product) -> int:
        values = np.array(self.values[self.states[product.date.weekday()]])
        exploring = view.rng.random() < self.exploration * self.decay**self.days
        return int(view.rng.choice(np.flatnonzero(exploring | (values == values.max()))))

    def learn(self, rung: int, reward: float, outcome: Outcome) -> None:
        weekday, after = outcome.date.weekday(), int(outcome.cleared > 0)
        values = self.values[self.states[weekday]]
        values[rung] += self.rate * (reward + self.discount * max(self.values[after]) - values[rung])
        self.states[weekday], self.days = after, self.days + 1
