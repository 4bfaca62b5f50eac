"""The test of an equilibrium, kept apart from any search for one.

A consumer's gain is its best profit against the others' bids, less its present profit. Bids are an
equilibrium if no consumer's gain exceeds its tolerance.
"""

from collections.abc import Sequence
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
    """R$ a week."""
    relative: float = 1e-6
    """A share of the week's profit."""
    mixed: float = 0.01
    """A share of the expected profit, on days with mixed bids."""

    def of(self, profit: Floats) -> Floats:
        """Return the R$ that count as no gain for pure bids: max(absolute, relative x |profit|)."""
        return np.maximum(self.absolute, self.relative * np.abs(profit))

    def of_mixed(self, expected_profit: Floats, n_days: int) -> Floats:
        """Return the R$ that count as no gain on one mixed day, in a week of `n_days` auctions."""
        return np.maximum(self.mixed * expected_profit, self.absolute / n_days)


@dataclass(frozen=True)
class Check:
    """What each consumer earns and could gain under the actual clearing, in R$, shape (consumer,)."""

    profit: Floats
    gain: Floats
    tolerance: Floats
    is_exact: bool = True
    """False where best responses come from a general search, so that the gains are only lower bounds."""

    @property
    def max_gain(self) -> float:
        return float(self.gain.max())

    @property
    def is_equilibrium(self) -> bool:
        return self.is_exact and bool((self.gain <= self.tolerance).all())


def check(game: Game, bids: Bids, tolerance: Tolerance) -> Check:
    """Check pure bids, summing each consumer's profit and gain over their days."""
    evaluations = BestResponses(game, bids).evaluate_all()
    profit = np.array([evaluation.profit.sum() for evaluation in evaluations])
    gain = np.array([evaluation.gain.sum() for evaluation in evaluations])
    return Check(
        profit=profit,
        gain=gain,
        tolerance=tolerance.of(profit),
        is_exact=game.week.rules.has_exact_best_responses,
    )


def combine_checks(parts: Sequence[Check]) -> Check:
    """Add up the checks of different days of one week."""
    return Check(
        profit=np.sum([part.profit for part in parts], axis=0),
        gain=np.sum([part.gain for part in parts], axis=0),
        tolerance=np.sum([part.tolerance for part in parts], axis=0),
        is_exact=all(part.is_exact for part in parts),
    )
