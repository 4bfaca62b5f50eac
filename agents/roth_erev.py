"""Roth and Erev's reinforcement learning, with forgetting and local experimentation."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from spsim import Outcome, Product, View

from .learning import RungLearner
from .pricing import Share

_MIN_PROPENSITY = 1e-12
"""Long forgetting must not leave every propensity at zero."""


@dataclass
class RothErev(RungLearner):
    """Draws each rung in proportion to its propensity, which grows when it earns more than usual.

    Rewards count from a moving reference point. Counted from zero, a rung that earns 5% less is
    reinforced only 5% less, and the learner settles on whichever it happened to try first.
    """

    citation = (
        "Roth and Erev (1995), Learning in extensive-form games: "
        "experimental data and simple dynamic models in the intermediate term"
    )

    forgetting: Annotated[float, Field(ge=0, lt=1)] = 0.04
    """The share of every propensity that is lost each day."""
    experimentation: Share = 0.01
    """The share of a reinforcement that goes to the two neighbouring rungs."""
    adaptation: Share = 0.3
    """How fast the reference point follows the rewards. With 0 it stays at zero."""
    strength: Annotated[float, Field(gt=0)] = 1.0
    """Each rung's first propensity."""
    reference: float = field(default=0.0, init=False)
    """The reference point: a moving average of its rewards."""
    propensities: list[float] = field(init=False)

    def __post_init__(self) -> None:
        self.propensities = [self.strength] * (self.steps + 1)

    def choose(self, view: View, product: Product) -> int:
        chances = np.array(self.propensities) / sum(self.propensities)
        return int(view.rng.choice(self.steps + 1, p=chances))

    def learn(self, rung: int, reward: float, outcome: Outcome) -> None:
        reinforcement = max(reward - self.reference, 0)
        self.reference += self.adaptation * (reward - self.reference)
        self.propensities = [max(old * (1 - self.forgetting), _MIN_PROPENSITY) for old in self.propensities]
        self.propensities[rung] += reinforcement * (1 - self.experimentation)
        # At either end of the ladder, the rung stands in for its missing neighbour.
        for neighbour in (max(rung - 1, 0), min(rung + 1, self.steps)):
            self.propensities[neighbour] += reinforcement * self.experimentation / 2
