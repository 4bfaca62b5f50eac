"""The test of an equilibrium, kept apart from any search for one.

A consumer's gain is its best profit against the others' bids, less its present profit. Bids are an
equilibrium if no consumer's gain exceeds its tolerance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.best_response import BestResponses, BidEvaluation, has_exact_best_response
from spsim.bidding.game import Game
from spsim.market.bids import Bids

Standing = Literal["checked", "at rest", "fixed", "restless"]
"""Where a consumer stands once every strategy has had its turns. Its gain was checked; or it is no best
responder, and would keep its bids; or it bid only once; or it might still change its bids."""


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

    def allows(self, evaluation: BidEvaluation, n_days: int) -> Bools:
        """Return, by row, whether the bid can be delivered and `n_days` of its gain would pass together."""
        return (evaluation.gain * n_days <= self.of(evaluation.profit)) & ~evaluation.undeliverable

    def of_mixed(self, expected_profit: Floats, n_days: int) -> Floats:
        """Return the R$ that count as no gain on one mixed day, in a week of `n_days` auctions."""
        return np.maximum(self.mixed * expected_profit, self.absolute / n_days)


@dataclass(frozen=True)
class Check:
    """What each consumer earns and could gain under the actual clearing. Money is in R$."""

    daily_profit: Floats
    """Shape (consumer, day)."""
    daily_gain: Floats
    """Shape (consumer, day). Under weekly limits one day may give up something for another."""
    is_cleared: Bools
    """Shape (consumer, day). For mixed bids, whether it has any chance of clearing."""
    undeliverable: Bools
    """Where a reliable consumer has a bid beyond its means, shape (consumer, day). That is no equilibrium."""
    profit: Floats
    """Over all the days, shape (consumer,). So are the next three."""
    gain: Floats
    tolerance: Floats
    is_player: Bools
    """False for a consumer whose bids are fixed. Its gain has no part in the verdict."""
    is_exact: bool
    """False where best responses come from a general search, so that the gains are only lower bounds."""
    standing: Sequence[Standing] = ()
    """By consumer. It is empty unless every strategy took its turns."""

    @property
    def cannot_deliver(self) -> Bools:
        """Shape (consumer,)."""
        return np.asarray(self.undeliverable.any(axis=1))

    @property
    def max_gain(self) -> float:
        return float(self.gain[self.is_player].max())

    @property
    def is_equilibrium(self) -> bool:
        is_content = (self.gain <= self.tolerance) & ~self.cannot_deliver
        return self.is_exact and bool(is_content[self.is_player].all()) and "restless" not in self.standing

    @property
    def relative_gain(self) -> float:
        """The largest gain, over the mean profit of the consumers who are cleared."""
        return _relative(self.max_gain, self.profit[self.is_cleared.any(axis=1)])

    @property
    def mean_profit_by_day(self) -> Floats:
        """The mean R$ of the consumers who are cleared, on each day checked."""
        total = (self.daily_profit * self.is_cleared).sum(axis=0)
        return np.asarray(total.clip(0) / np.maximum(self.is_cleared.sum(axis=0), 1))

    def by_day(self, tolerance: Tolerance, n_days: int, *, as_one: bool = False) -> tuple[Floats, Bools]:
        """Return each checked day's relative gain, and whether it passes on its share of a week of `n_days`.

        Days that weekly limits tie together are judged `as_one`. A bid that cannot be delivered is an infinite gain.
        """
        days = range(self.daily_gain.shape[1])
        is_undeliverable = self.undeliverable[self.is_player].any(axis=0)
        if as_one:
            gain = np.inf if is_undeliverable.any() else self.relative_gain
            is_content = (self.gain <= self.tolerance)[self.is_player].all() and not is_undeliverable.any()
            return np.full(len(days), gain), np.full(len(days), is_content)
        gains = np.where(is_undeliverable, np.inf, [self.relative_gain_on(day) for day in days])
        are_content = self.daily_gain * n_days <= tolerance.of(self.daily_profit)
        return gains, np.asarray(are_content[self.is_player].all(axis=0) & ~is_undeliverable)

    def relative_gain_on(self, day: int) -> float:
        """Return the same measure for one of the days checked."""
        max_gain = float(self.daily_gain[self.is_player, day].max())
        return _relative(max_gain, self.daily_profit[self.is_cleared[:, day], day])


def _relative(gain: float, profits: Floats) -> float:
    """Return gain / mean profit. Where there is no profit to compare with, any gain counts as 100%."""
    if gain <= 0:
        return 0.0
    return gain / float(profits.mean()) if profits.sum() > 0 else 1.0


def check(game: Game, bids: Bids, tolerance: Tolerance, players: Sequence[int] | None = None) -> Check:
    """Check a week's pure bids. `players` are the consumers who may change their bids; by default, all."""
    evaluations = BestResponses(game, bids).evaluate_all()
    is_player = _player_mask(game, players)
    profit = np.array([evaluation.profit.sum() for evaluation in evaluations])
    return Check(
        daily_profit=np.array([evaluation.profit for evaluation in evaluations]),
        daily_gain=np.array([evaluation.gain for evaluation in evaluations]),
        is_cleared=np.array([evaluation.cleared > 0 for evaluation in evaluations]),
        profit=profit,
        gain=np.array([evaluation.gain.sum() for evaluation in evaluations]),
        tolerance=tolerance.of(profit),
        undeliverable=np.array([evaluation.undeliverable for evaluation in evaluations]),
        is_player=is_player,
        is_exact=all(has_exact_best_response(game, player) for player in np.flatnonzero(is_player).tolist()),
    )


def mixed_day_check(
    game: Game, tolerance: Tolerance, players: Sequence[int], *, profit: Floats, best_profit: Floats
) -> Check:
    """Judge one day's mixed bids from each consumer's exact expected profit, and the most that it can expect."""
    gain = np.maximum(best_profit - profit, 0)
    return Check(
        daily_profit=profit[:, None],
        daily_gain=gain[:, None],
        is_cleared=profit[:, None] != 0,
        profit=profit,
        gain=gain,
        tolerance=tolerance.of_mixed(profit, len(game.week.dates)),
        undeliverable=np.zeros((len(profit), 1), dtype=bool),
        is_player=_player_mask(game, players),
        is_exact=game.week.rules.has_exact_best_responses,
    )


def combine_checks(parts: Sequence[Check]) -> Check:
    """Add up the checks of different days of one week. The days stay in the order of the parts."""
    return Check(
        daily_profit=np.hstack([part.daily_profit for part in parts]),
        daily_gain=np.hstack([part.daily_gain for part in parts]),
        is_cleared=np.hstack([part.is_cleared for part in parts]),
        profit=np.sum([part.profit for part in parts], axis=0),
        gain=np.sum([part.gain for part in parts], axis=0),
        tolerance=np.sum([part.tolerance for part in parts], axis=0),
        undeliverable=np.hstack([part.undeliverable for part in parts]),
        is_player=parts[0].is_player,
        is_exact=all(part.is_exact for part in parts),
    )


def _player_mask(game: Game, players: Sequence[int] | None) -> Bools:
    everyone = np.arange(len(game.bidders))
    return np.isin(everyone, everyone if players is None else players)
