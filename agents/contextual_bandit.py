"""A bandit for each level of stress, so that calm days do not teach it how to bid on stressed ones."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from spsim import Outcome, Product, View

from .learning import RungLearner
from .pricing import Steps, ceiling


@dataclass
class ContextualBandit(RungLearner):
    """Sorts days by their ceiling, and bids the rung with the highest upper confidence bound on such days.

    It assumes nothing about how bids are cleared or paid, so it also suits rules of your own.
    """

    citation = "Auer, Cesa-Bianchi and Fischer (2002), Finite-time analysis of the multiarmed bandit problem"

    steps: Steps = 20
    width: Annotated[float, Field(ge=0.01, le=100)] = 0.3
    """Each level of stress reaches a ceiling this share above that of the level below."""
    exploration: Annotated[float, Field(ge=0, le=100)] = 0.05
    """The weight of the confidence term."""
    trials: dict[str, list[int]] = field(default_factory=dict, init=False)
    """How often each rung was bid, by level."""
    totals: dict[str, list[float]] = field(default_factory=dict, init=False)
    """Each rung's summed reward, by level."""
    levels: list[str] = field(default_factory=lambda: [""] * 7, init=False)
    """The level of each weekday's latest product."""

    def choose(self, view: View, product: Product) -> int:
        """Try every rung once, and then maximise mean reward + exploration x sqrt(ln(days) / trials)."""
        level = str(math.floor(math.log(max(ceiling(product), 1), 1 + self.width)))
        self.levels[product.date.weekday()] = level
        trials = np.array(self.trials.setdefault(level, [0] * (self.steps + 1)))
        totals = np.array(self.totals.setdefault(level, [0.0] * (self.steps + 1)))
        if not trials.all():
            return int(view.rng.choice(np.flatnonzero(trials == 0)))
        bounds = totals / trials + self.exploration * np.sqrt(np.log(trials.sum()) / trials)
        return int(bounds.argmax())

    def learn(self, rung: int, reward: float, outcome: Outcome) -> None:
        level = self.levels[outcome.date.weekday()]
        self.trials[level][rung] += 1
        self.totals[level][rung] += reward
