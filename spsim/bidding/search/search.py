"""The searches for bids and for cuts, put together for rows of a consumer's week."""

from collections.abc import Iterator, Sequence

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.delivery import DeliveryProblem, same_profit
from spsim.bidding.response import Response, preferred_of_each_row
from spsim.bidding.search.bids import ranked_candidates
from spsim.bidding.search.cuts import CutPlans, CutSearch
from spsim.bidding.search.weekly import DayPlan, daily_energy, energy_left, plan_week
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve

_N_FINALISTS = 6
"""The most promising bids of a day, whose deliveries are worked out in full."""
_MOST_ROWS_AT_ONCE = 256


def estimated_profit(bidder: Bidder, day: Ints, award: Award) -> Floats:
    """Return each row's R$ quickly: exactly where there is a closed form, and else by a rough search.

    Each row stands alone, with all of any weekly limit to itself.
    """
    if bidder.closed_form:
        return DeliveryProblem.of(bidder.flexibility, day, award).with_best_hours(bidder).best_profit()
    profit = np.zeros(len(day))
    for search, rows in _searches_by_day(bidder, day, award):
        profit[rows] = search.rough(_rows_of(award, rows)).profit
    return profit


def searched_candidates(bidder: Bidder, day: int, curve: ResidualCurve) -> CandidateBids:
    """Return bids for an exact solver to choose among, where only the clearing rule needs a search."""

    def estimate(award: Award) -> Floats:
        return estimated_profit(bidder, np.full(len(award.cleared), day), award)

    candidates = ranked_candidates(bidder, day, curve, estimate)
    if bidder.closed_form or bidder.has_weekly_limits:
        return candidates
    return _finalists(candidates)


def searched_response(bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
    """Return the best bids found under a payment rule that is not standard, with their searched profits."""
    if bidder.shares_limits(day):
        plans = plan_week(
            bidder,
            planner=lambda one_day, max_energy: _best_bid(bidder, one_day, curves[one_day], max_energy),
            least=[_idle(bidder)] * len(day),
        )
    else:
        plans = [
            _best_bid(bidder, one_day, curve, daily_energy(bidder, one_day))
            for one_day, curve in zip(day.tolist(), curves)
        ]
    return Response(
        price=np.array([plan.price for plan in plans]),
        volume=np.array([plan.volume for plan in plans]),
        profit=np.array([plan.profit for plan in plans]),
    )


def searched_cut(bidder: Bidder, day: Ints, award: Award) -> Floats:
    """Return the best cut found for each row's award, in MW with shape (row, site, hour)."""
    if bidder.shares_limits(day):
        return _cut_within_weekly_limits(bidder, award)
    cut = np.zeros(bidder.cuttable_by_site[day].shape)
    for search, rows in _searches_by_day(bidder, day, award):
        cut[rows] = search.best(_rows_of(award, rows)).cut
    return cut


def _searches_by_day(bidder: Bidder, day: Ints, award: Award) -> Iterator[tuple[CutSearch, Ints]]:
    """Yield a day's search with some of its rows that are cleared, few enough to bound the memory."""
    is_cleared = award.cleared > 0
    for one_day in np.unique(day[is_cleared]).tolist():
        search = CutSearch(bidder, one_day, daily_energy(bidder, one_day))
        rows = np.flatnonzero(is_cleared & (day == one_day))
        for start in range(0, len(rows), _MOST_ROWS_AT_ONCE):
            yield search, rows[start : start + _MOST_ROWS_AT_ONCE]


def _cut_within_weekly_limits(bidder: Bidder, award: Award) -> Floats:
    def best_delivery(day: int, max_energy: Floats) -> DayPlan:
        if not award.cleared[day]:
            return _idle(bidder)
        plans = CutSearch(bidder, day, max_energy).best(_rows_of(award, np.array([day])))
        return DayPlan(cut=plans.cut[0], profit=plans.profit[0])

    # What is required has the first claim on the limits, largest first.
    days = np.arange(len(award.cleared))
    required_energy = bidder.flexibility.required_cut(days, award.cleared).sum(axis=1)
    least = [_idle(bidder)] * len(days)
    for day in np.argsort(-required_energy, kind="stable").tolist():
        search = CutSearch(bidder, day, energy_left(bidder, least, day))
        plans = search.least(_rows_of(award, np.array([day])))
        least[day] = DayPlan(cut=plans.cut[0], profit=plans.profit[0])
    return np.array([plan.cut for plan in plan_week(bidder, best_delivery, least)])


def _best_bid(bidder: Bidder, day: int, curve: ResidualCurve, max_energy: Floats) -> DayPlan:
    """Return the best bid found on one day; no bid if every one would lose money or earn none."""
    search = CutSearch(bidder, day, max_energy)

    def profit_if_kept(award: Award, plans: CutPlans) -> Floats:
        breaks_promise = bidder.breaks_promise(np.full(len(plans.cut), day), award.cleared, plans.cut)
        return np.where(breaks_promise, -np.inf, plans.profit)

    ranked = ranked_candidates(bidder, day, curve, lambda award: profit_if_kept(award, search.rough(award)))
    bids = _finalists(ranked)
    if not len(bids.price):
        return _idle(bidder)
    award = Award(cleared=bids.max_cleared, paid_price=bids.paid_price)
    plans = search.best(award)
    profit = profit_if_kept(award, plans)
    best_profit = profit.max(initial=0)
    if same_profit(0, best_profit):
        return _idle(bidder)
    tied = np.flatnonzero(same_profit(profit, best_profit))
    [best] = tied[preferred_of_each_row(np.zeros_like(tied), bids.price[tied], bids.min_volume[tied])]
    return DayPlan(
        cut=plans.cut[best], profit=profit[best], price=bids.price[best], volume=bids.min_volume[best]
    )


def _finalists(ranked: CandidateBids) -> CandidateBids:
    return ranked.where(np.arange(min(len(ranked.price), _N_FINALISTS)))


def _idle(bidder: Bidder) -> DayPlan:
    return DayPlan(cut=np.zeros(bidder.cuttable_by_site.shape[1:]), profit=0.0)


def _rows_of(award: Award, rows: Ints) -> Award:
    return Award(cleared=award.cleared[rows], paid_price=award.paid_price[rows])
