"""The searches for bids and for cuts, put together for rows of a consumer's week."""

from collections.abc import Callable, Iterator

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import Response, best_bids
from spsim.bidding.solvers.search.bids import ranked_candidates
from spsim.bidding.solvers.search.cuts import CutPlans, CutSearch
from spsim.bidding.solvers.search.weekly import DayPlan, daily_energy, energy_left, plan_week
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve
from spsim.market.clearing.curves import Curves

_N_FINALISTS = 6
"""The most promising bids of a day, whose deliveries are worked out in full."""
_MOST_ROWS_AT_ONCE = 256


def rough_profit(bidder: Bidder, day: Ints, award: Award) -> Floats:
    """Return each row's R$ by a rough search. Each row stands alone, with all of any weekly limit to itself."""
    profit = np.zeros(len(day))
    for search, rows in _searches_by_day(bidder, day, award):
        profit[rows] = search.rough(award.where(rows)).profit
    return profit


def searched_candidates(
    bidder: Bidder, curves: Curves, estimate: Callable[[Ints, Award], Floats]
) -> tuple[Ints, CandidateBids]:
    """Return bids for an exact solver to choose among, with their rows, where only the clearing needs a search."""

    def of_row(row: int, day: int) -> CandidateBids:
        ranked = ranked_candidates(
            bidder, day, curves[row], lambda award: estimate(np.full(len(award.cleared), day), award)
        )
        return ranked if bidder.closed_form or bidder.has_weekly_limits else _finalists(ranked)

    by_row = [of_row(row, day) for row, day in enumerate(curves.day.tolist())]
    return curves.rows.repeat([len(each.price) for each in by_row]), CandidateBids.join(by_row)


def searched_response(bidder: Bidder, curves: Curves, *, together: bool) -> Response:
    """Return the best bids found under a payment rule that is not standard, with their searched profits."""
    days = curves.day.tolist()

    def best_bid(row: int, max_energy: Floats) -> DayPlan:
        return _best_bid(bidder, days[row], curves[row], max_energy)

    if together:
        plans = plan_week(bidder, days, best_bid, least=[_idle(bidder)] * len(days))
    else:
        plans = [best_bid(row, daily_energy(bidder, day)) for row, day in enumerate(days)]
    return Response(
        price=np.array([plan.price for plan in plans]),
        volume=np.array([plan.volume for plan in plans]),
        profit=np.array([plan.profit for plan in plans]),
    )


def searched_cut(bidder: Bidder, day: Ints, award: Award, *, together: bool) -> Floats:
    """Return the best cut found for each row's award, in MW with shape (row, site, hour)."""
    if together:
        return _cut_within_weekly_limits(bidder, day, award)
    cut = np.zeros(bidder.cuttable_by_site[day].shape)
    for search, rows in _searches_by_day(bidder, day, award):
        cut[rows] = search.best(award.where(rows)).cut
    return cut


def _searches_by_day(bidder: Bidder, day: Ints, award: Award) -> Iterator[tuple[CutSearch, Ints]]:
    """Yield a day's search with some of its rows that are cleared, few enough to bound the memory."""
    is_cleared = award.cleared > 0
    for one_day in np.unique(day[is_cleared]).tolist():
        search = CutSearch(bidder, one_day, daily_energy(bidder, one_day))
        rows = np.flatnonzero(is_cleared & (day == one_day))
        for start in range(0, len(rows), _MOST_ROWS_AT_ONCE):
            yield search, rows[start : start + _MOST_ROWS_AT_ONCE]


def _cut_within_weekly_limits(bidder: Bidder, day: Ints, award: Award) -> Floats:
    days = day.tolist()

    def best_delivery(row: int, max_energy: Floats) -> DayPlan:
        if not award.cleared[row]:
            return _idle(bidder)
        plans = CutSearch(bidder, days[row], max_energy).best(award.where(np.array([row])))
        return DayPlan(cut=plans.cut[0], profit=plans.profit[0])

    # What is required has the first claim on the limits, largest first.
    required_energy = bidder.flexibility.required_cut(day, award.cleared).sum(axis=1)
    least = [_idle(bidder)] * len(days)
    for row in np.argsort(-required_energy, kind="stable").tolist():
        search = CutSearch(bidder, days[row], energy_left(bidder, days, least, row))
        plans = search.least(award.where(np.array([row])))
        least[row] = DayPlan(cut=plans.cut[0], profit=plans.profit[0])
    return np.array([plan.cut for plan in plan_week(bidder, days, best_delivery, least)])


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
    plans = search.best(bids.largest_award)
    profit = profit_if_kept(bids.largest_award, plans)
    [price], [volume], _ = best_bids(1, np.zeros(len(profit), dtype=int), bids.price, bids.min_volume, profit)
    if not volume:
        return _idle(bidder)
    best = ((bids.price == price) & (bids.min_volume == volume)).argmax()
    return DayPlan(cut=plans.cut[best], profit=profit[best], price=price, volume=volume)


def _finalists(ranked: CandidateBids) -> CandidateBids:
    return ranked.where(np.arange(min(len(ranked.price), _N_FINALISTS)))


def _idle(bidder: Bidder) -> DayPlan:
    return DayPlan(cut=np.zeros(bidder.cuttable_by_site.shape[1:]), profit=0.0)
