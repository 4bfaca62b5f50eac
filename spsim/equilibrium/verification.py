"""The test of an equilibrium, kept apart from any search for one."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.market.bids import Bids


@dataclass(frozen=True)
class Tolerance:
    """The gain that still counts as none."""

    absolute: float = 0.01
    relative: float = 1e-6
    mixed: float = 0.01
    """The share of expected profit that counts as none, for mixed bids."""

    def of(self, profit: Floats) -> Floats:
        return np.maximum(self.absolute, self.relative * np.abs(profit))


@dataclass(frozen=True)
class Check:
    """By consumer, over the whole week and under the actual clearing."""

    profit: Floats
    gain: Floats
    """Its best profit against the others' bids, less its present profit."""
    tolerance: Floats

    @property
    def max_gain(self) -> float:
        return float(self.gain.max())

    @property
    def is_equilibrium(self) -> bool:
        return bool((self.gain <= self.tolerance).all())


def check(game: Game, bids: Bids, tolerance: Tolerance) -> Check:
    positions = BestResponses(game, bids).evaluate_all()
    profit = np.array([position.profit.sum() for position in positions])
    return Check(profit, np.array([position.gain.sum() for position in positions]), tolerance.of(profit))
