"""One day's auction in every case: the bids that can be best, and what any bid would get."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.bid_limits import volume_limits
from spsim.bidding.bidder import Bidder
from spsim.errors import InputError
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve, Ties
from spsim.market.clearing.divisible import StairCurve
from spsim.market.rules import Rules
from spsim.uncertainty.cases import Case

MOST_PAIRS, MOST_MODELS = 5_000_000, 1_000
"""For one day: bids times cases, and deliveries that each need a MILP."""


class Outcomes(NamedTuple):
    """By (bid, case)."""

    cleared: Floats
    profit: Floats


def is_exact(rules: Rules) -> bool:
    """Whether the bids tried are sure to hold the best."""
    return rules.more_never_hurts or rules.volume_step > 0


class Prospect:
    def __init__(self, cases: Sequence[Case], who: int, day: int, ties: Ties) -> None:
        self._games, self._who, self._day = [case.game for case in cases], who, day
        self.bidder: Bidder = self._games[0].bidders[who]
        rivals = np.arange(len(self._games[0].bidders)) != who
        self._curves = [
            game.week.auctions[day].residual(who, bids.price[day], bids.volume[day] * rivals, ties)
            for game, bids in cases
        ]

    def candidates(self) -> tuple[Floats, Floats]:
        """No bid, then for each volume every price above which it clears less in some case.

        Between two such prices the same MW clear in every case, and the higher price earns no less.
        """
        volumes = self._volumes()
        if self.bidder.rules.clearing == "partial":
            prices = np.unique(np.concatenate([self._last_prices(curve) for curve in self._curves]))
            return np.append(0, prices.repeat(len(volumes))), np.append(0, np.tile(volumes, len(prices)))
        corners = CandidateBids.join(self._corners(volumes))
        price, volume = np.unique([corners.price, corners.min_volume], axis=1)
        return np.append(0, price), np.append(0, volume)

    def ceiling(self, volume: float) -> float:
        """The highest price at which any of this volume clears, in any case."""
        if self.bidder.rules.clearing == "partial":
            return float(max(self._last_prices(curve).max(initial=0) for curve in self._curves))
        return float(CandidateBids.join(self._corners(np.array([volume]))).price.max(initial=0))

    def outcomes(self, price: Floats, volume: Floats) -> Outcomes:
        self._refuse(len(price) * len(self._curves), MOST_PAIRS, "pairs of a bid and a case")
        awards = [self._award(curve, price, volume) for curve in self._curves]
        cleared = np.column_stack([award.cleared for award in awards])
        if not self.bidder.closed_form:
            models = sum(np.unique(np.array(a)[:, a.cleared > 0], axis=1).shape[1] for a in awards)
            self._refuse(models, MOST_MODELS, "MILPs, as its delivery has no closed form")
        profit = np.zeros(cleared.shape)
        for column, game, (mw, pay) in zip(profit.T, self._games, awards):
            if len(won := np.flatnonzero(mw)):
                column[won] = game.profit(self._who, np.full(len(won), self._day), pay[won], mw[won])
        return Outcomes(cleared, profit)

    def _volumes(self) -> Floats:
        """Where no list is sure to hold the best: a grid, and each case's own best volume."""
        bidder, rules = self.bidder, self.bidder.rules
        if rules.more_never_hurts:
            return np.array([bidder.limits.max_volume])
        if bidder.limits.listed is not None:
            return bidder.limits.listed
        grid = volume_limits(bidder.consumer, rules.model_copy(update={"clearing": "all_or_nothing"})).listed
        own = [
            game.best_response(self._who, np.array([self._day]), [curve]).volume[0]
            for game, curve in zip(self._games, self._curves)
        ]
        return np.union1d(np.asarray(grid), [volume for volume in own if volume])

    def _last_prices(self, curve: ResidualCurve) -> Floats:
        """Of the curve's breakpoints, those at which something clears, down to the first that clears all."""
        assert isinstance(curve, StairCurve)
        price, most = curve.prices(), self.bidder.limits.max_volume
        cleared = curve.award(price, np.full(len(price), most)).cleared
        return np.asarray(price[(cleared > 0) & (np.append(0, cleared[:-1]) < most - VOLUME_TOLERANCE)])

    def _corners(self, volumes: Floats) -> list[CandidateBids]:
        return [curve.candidates(self.bidder.limits._replace(listed=volumes)) for curve in self._curves]

    def _award(self, curve: ResidualCurve, price: Floats, volume: Floats) -> Award:
        if not self._whole_at_own_price:
            award = curve.award(price, volume)
            return award._replace(cleared=award.cleared * (volume > 0))
        # The curve would solve the auction again for every bid, though bids of one volume share a threshold.
        volumes, position = np.unique(volume, return_inverse=True)
        corners, highest = (
            curve.candidates(self.bidder.limits._replace(listed=volumes)),
            np.full(len(volumes), -1.0),
        )
        highest[volumes.searchsorted(corners.min_volume)] = corners.price
        return Award(volume * (price <= highest[position]), price)

    @cached_property
    def _whole_at_own_price(self) -> bool:
        return (self.bidder.rules.clearing, self.bidder.rules.payment) == ("all_or_nothing", "pay_as_bid")

    def _refuse(self, work: int, most: int, what: str) -> None:
        if work > most:
            name, when = self.bidder.consumer.name, self._games[0].week.dates[self._day]
            raise InputError(
                f"the bid of consumer {name!r} for {when} "
                f"needs {work:,} {what}; the limit is {most:,}, so use fewer than {len(self._curves):,} cases"
            )
