"""Q-learning, whose state is whether the last bid for that weekday cleared."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from spsim import Outcome, Product, View

from .learning import RungLearner
from .pricing import Share

_NOT_CLEARED = 0
_CLEARED = 1


@dataclass
class QLearning(RungLearner):
    """Bids the rung of highest learnt value, or with a fading chance a random one."""

    citation = "Watkins and Dayan (1992), Q-learning"

    rate: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The learning rate: how far a value moves towards each new estimate."""
    discount: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The weight on the value of the next state."""
    exploration: Share = 0.2
    """The chance of a random rung on the first day."""
    decay: Share = 0.99
    """What is left of the chance to explore after each day."""
    days: int = field(default=0, init=False)
    """The number of days learnt from."""
    states: list[int] = field(default_factory=lambda: [_NOT_CLEARED] * 7, init=False)
    """Each weekday's state."""
    values: list[list[float]] = field(init=False)
    """Q, by state and rung."""

    def __post_init__(self) -> None:
        # The value of a reward of 1 for ever. Expecting that of every rung makes it try them all.
        optimistic = 1 / (1 - self.discount)
        self.values = [[optimistic] * (self.steps + 1) for _ in (_NOT_CLEARED, _CLEARED)]

    def choose(self, view: View, product: Product) -> int:
        state = self.states[product.date.weekday()]
        values = np.array(self.values[state])
        exploring = view.rng.random() < self.exploration * self.decay**self.days
        rungs = np.arange(len(values)) if exploring else np.flatnonzero(values == values.max())
        return int(view.rng.choice(rungs))

    def learn(self, rung: int, reward: float, outcome: Outcome) -> None:
        """Apply Q(s, a) += rate x (reward + discount x max Q(s', .) - Q(s, a))."""
        weekday = outcome.date.weekday()
        state = self.states[weekday]
        next_state = _CLEARED if outcome.cleared > 0 else _NOT_CLEARED
        estimate = reward + self.discount * max(self.values[next_state])
        self.values[state][rung] += self.rate * (estimate - self.values[state][rung])
        self.states[weekday] = next_state
        self.days += 1
