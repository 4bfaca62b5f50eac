"""One day's auction in every case: the bids that can be best, and what any bid would get."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.bid_limits import volume_grid
from spsim.bidding.bidder import Bidder
from spsim.bidding.uncertainty.cases import Case
from spsim.errors import InputError
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.divisible import StairCurve

_MOST_PAIRS = 5_000_000
"""Bids times cases, for one day."""
_MOST_MILPS = 1_000
"""Deliveries that each need a MILP, for one day."""


class Outcomes(NamedTuple):
    """What some bids would get, shape (bid, case)."""

    cleared: Floats
    """MW."""
    profit: Floats
    """R$."""


def is_exact(bidder: Bidder) -> bool:
    """Return whether the best bid is sure to be among those tried."""
    rules = bidder.rules
    has_bundled_clearing = rules.has_divisible_bids or rules.has_whole_bids
    if not (has_bundled_clearing and rules.has_standard_payment):
        # A user's candidates may hold the best bid for each case, and still miss the best over all of them.
        return False
    return bidder.more_never_hurts or rules.volume_step > 0


class UncertainAuction(ABC):
    """One day's auction as one consumer sees it, over equally likely cases."""

    bidder: Bidder
    limits: VolumeLimits
    """The MW that it may bid that day, and can deliver."""

    @abstractmethod
    def candidates(self) -> tuple[Floats, Floats]:
        """Return the prices and volumes to try. The first is no bid."""

    @abstractmethod
    def highest_clearing_price(self, volume: float) -> float:
        """Return the highest price at which any of this volume clears, in any case."""

    @abstractmethod
    def outcomes(self, price: Floats, volume: Floats) -> Outcomes:
        """Return what each of these bids clears and earns in each case."""


class SimulatedAuction(UncertainAuction):
    """An auction whose every case is a whole week of the scenario, with its own residual curve."""

    def __init__(self, cases: Sequence[Case], consumer: int, day: int, ties: Ties) -> None:
        self._games = [case.game for case in cases]
        self._consumer = consumer
        self._day = day
        self.bidder = self._games[0].bidders[consumer]
        self.limits = self.bidder.daily_limits[day]
        self._curves = []
        for case in cases:
            rival_volume = case.bids.volume[day].copy()
            rival_volume[consumer] = 0
            auction = case.game.week.auctions[day]
            self._curves.append(auction.residual(consumer, case.bids.price[day], rival_volume, ties))
        # A staircase's breakpoints are the same for every volume, so they need listing only once.
        self._staircases = [curve for curve in self._curves if isinstance(curve, StairCurve)]

    def candidates(self) -> tuple[Floats, Floats]:
        """Return the prices and volumes to try. The first is no bid.

        For each volume they hold every price above which it clears less in some case. Between two such prices
        the same MW clear in every case, and the higher price earns no less.
        """
        volumes = self._volumes_to_try()
        if self._staircases:
            prices = self._breakpoints()
            price = prices.repeat(len(volumes))
            volume = np.tile(volumes, len(prices))
        else:
            listed = CandidateBids.join([self._candidates_on(curve, volumes) for curve in self._curves])
            price, volume = np.unique([listed.price, listed.min_volume], axis=1)
        return np.append(0, price), np.append(0, volume)

    def highest_clearing_price(self, volume: float) -> float:
        if self._staircases:
            return float(self._breakpoints().max(initial=0))
        listed = [self._candidates_on(curve, np.array([volume])) for curve in self._curves]
        return float(CandidateBids.join(listed).price.max(initial=0))

    def outcomes(self, price: Floats, volume: Floats) -> Outcomes:
        self._refuse_if_above(len(price) * len(self._curves), _MOST_PAIRS, "pairs of a bid and a case")
        awards = [self._award(curve, price, volume) for curve in self._curves]
        if not self.bidder.closed_form:
            n_milps = sum(_count_distinct(award) for award in awards)
            self._refuse_if_above(n_milps, _MOST_MILPS, "MILPs, as its delivery has no closed form")

        cleared = np.column_stack([award.cleared for award in awards])
        profit = np.zeros(cleared.shape)
        for case, (game, award) in enumerate(zip(self._games, awards)):
            won = np.flatnonzero(award.cleared)
            if len(won):
                day = np.full(len(won), self._day)
                profit[won, case] = game.profit(
                    self._consumer, day, award.paid_price[won], award.cleared[won]
                )
        return Outcomes(cleared=cleared, profit=profit)

    def _volumes_to_try(self) -> Floats:
        limits = self.limits
        if self.bidder.more_never_hurts:
            return np.array([limits.max_volume])
        if limits.listed is not None:
            return limits.listed
        # No list is sure to hold the best volume, so try a grid and each case's own best volume.
        grid = volume_grid(limits.min_volume, limits.max_volume)
        best_by_case = [
            game.best_response(self._consumer, np.array([self._day]), [curve]).volume[0]
            for game, curve in zip(self._games, self._curves)
        ]
        return np.union1d(np.asarray(grid), [volume for volume in best_by_case if volume])

    def _breakpoints(self) -> Floats:
        """Return each case's breakpoints, from the first that clears something to the first that clears all."""
        max_volume = self.limits.max_volume
        useful = []
        for curve in self._staircases:
            price = curve.prices()  # falling
            cleared = curve.award(price, np.full(len(price), max_volume)).cleared
            cleared_at_price_above = np.append(0, cleared[:-1])
            useful.append(price[(cleared > 0) & (cleared_at_price_above < max_volume - VOLUME_TOLERANCE)])
        return np.unique(np.concatenate(useful))

    def _candidates_on(self, curve: ResidualCurve, volumes: Floats) -> CandidateBids:
        return curve.candidates(self.limits._replace(listed=volumes))

    def _award(self, curve: ResidualCurve, price: Floats, volume: Floats) -> Award:
        rules = self.bidder.rules
        if rules.has_whole_bids and not rules.pays_clearing_price:
            return self._award_by_threshold(curve, price, volume)
        award = curve.award(price, volume)
        return award._replace(cleared=np.where(volume > 0, award.cleared, 0.0))

    def _award_by_threshold(self, curve: ResidualCurve, price: Floats, volume: Floats) -> Award:
        """Award whole bids, each of which clears if its price is at most the threshold for its volume.

        The curve itself would solve the auction again for every bid.
        """
        distinct_volumes, position = np.unique(volume, return_inverse=True)
        listed = self._candidates_on(curve, distinct_volumes)
        threshold = np.full(len(distinct_volumes), -np.inf)
        threshold[distinct_volumes.searchsorted(listed.min_volume)] = listed.price
        return Award(cleared=np.where(price <= threshold[position], volume, 0.0), paid_price=price)

    def _refuse_if_above(self, work: int, limit: int, what: str) -> None:
        if work > limit:
            name = self.bidder.consumer.name
            date = self._games[0].week.dates[self._day]
            raise InputError(
                f"the bid of consumer {name!r} for {date} "
                f"needs {work:,} {what}; the limit is {limit:,}, so use fewer than {len(self._curves):,} cases"
            )


def _count_distinct(award: Award) -> int:
    """Count the different pairs of MW and price among the bids that clear."""
    pairs = np.column_stack([award.cleared, award.paid_price])
    return len(np.unique(pairs[award.cleared > 0], axis=0))
