"""Searching for the cut that pays best on one day, under any payment rule.

Each hour is tried at a few levels. Revenue adds up over the hours and cost hangs on their sum, so choosing a
level for each hour is a knapsack problem, which dynamic programming solves. The levels are then drawn closer
together around the best plan, a few times over.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import same_profit
from spsim.bidding.solvers.search.site_shares import SiteShares
from spsim.market.clearing.auction import Award
from spsim.market.settlement import measure, revenue_of

_REDUCTIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2])
"""The first levels, as shares of the cleared MW. A rule may pay for more than was cleared."""
_FIRST_WINDOW = 0.1
"""The share of the cleared MW by which the first zoom looks to each side."""
_STEPS_TO_A_SIDE = 4
"""Each zoom's window is one step of the zoom before."""
_N_ZOOMS = 5
_ENERGY_TIE_BREAK = 1e-6
"""R$/MWh, so that of two plans that pay alike the smaller is taken."""


class CutPlans(NamedTuple):
    """A cut for each row, and what it truly earns."""

    cut: Floats
    """MW, shape (row, site, hour)."""
    profit: Floats
    """R$, shape (row,)."""


class CutSearch:
    """One consumer's day, on which each site may cut at most `max_energy` MWh, shape (site,).

    A row is one award. Totals over the sites are in MW, with shape (row, hour).
    """

    def __init__(self, bidder: Bidder, day: int, max_energy: Floats) -> None:
        self._bidder = bidder
        self._flexibility = bidder.flexibility
        self._day = day
        self._sites = SiteShares(bidder, day, max_energy)

    def least(self, award: Award) -> CutPlans:
        """Return the plans that cut only what is required."""
        return self._valued(award, self._required(award))

    def rough(self, award: Award) -> CutPlans:
        """Return the best plans among the first levels, which is enough to rank bids."""
        required = self._required(award)
        best = self._valued(award, required)
        for excess_cut in self._excess_cuts():
            floor = np.maximum(required, excess_cut)
            best = self._improved(best, award, floor, self._first_levels(award, floor))
        return best

    def best(self, award: Award) -> CutPlans:
        """Return the best plans that the search finds."""
        best = self.rough(award)
        required = self._required(award)
        window = _FIRST_WINDOW * award.cleared[:, None, None]
        for _ in range(_N_ZOOMS):
            total = best.cut.sum(axis=1)
            # The excess that it cuts stays cut, so that the deduction cannot grow.
            floor = np.maximum(required, np.minimum(total, self._flexibility.excess[self._day]))
            best = self._improved(best, award, floor, self._levels_near(award, total, window))
            window = window / _STEPS_TO_A_SIDE
        return best

    def _days(self, award: Award) -> Ints:
        return np.full(len(award.cleared), self._day)

    def _required(self, award: Award) -> Floats:
        """Return the required cut, as far as the energy goes. The best-paid hours have the first claim."""
        required = self._flexibility.required_cut(self._days(award), award.cleared)
        required = np.minimum(required, self._sites.cuttable)
        in_earlier_hours = required.cumsum(axis=1) - required
        return np.asarray(np.clip(self._sites.total_energy - in_earlier_hours, 0, required))

    def _excess_cuts(self) -> Floats:
        """List ways to cut the excess in some hours and leave it in the others, shape (way, hour).

        An excess left in one hour is deducted from all, so revenue adds up only once this is settled.
        """
        excess = np.minimum(self._flexibility.excess[self._day], self._sites.cuttable)
        if not (self._bidder.chooses_deduction and excess.any()):
            return np.zeros((1, len(excess)))
        best_paid_first = np.arange(len(excess))
        smallest_first = excess.argsort(kind="stable").argsort()
        counts = np.linspace(0, len(excess), 5).round()
        ways = [np.where(rank < n, excess, 0) for rank in (best_paid_first, smallest_first) for n in counts]
        return np.unique(ways, axis=0)

    def _first_levels(self, award: Award, total: Floats) -> Floats:
        """Return cuts of shape (row, hour, level), under the deduction that `total` leaves.

        They are nothing, all that it can, just enough for the test, and each of the `_REDUCTIONS`.
        """
        rules = self._bidder.rules
        cleared = award.cleared[:, None]
        gap = self._flexibility.gap[self._day]
        net_gap = gap - self._flexibility.deduction(self._days(award), total)[:, None]
        for_test = rules.delivery_test * cleared - (net_gap if rules.test_after_deduction else gap)
        nothing = np.zeros(total.shape)
        for_reductions = cleared[:, :, None] * _REDUCTIONS - net_gap[:, :, None]
        return np.dstack([nothing, nothing + self._sites.cuttable, for_test, for_reductions])

    def _levels_near(self, award: Award, total: Floats, window: Floats) -> Floats:
        """Return cuts within a window around `total`: a grid, and the places where profit may have a kink."""
        centre = total[:, :, None]
        grid = centre + window * np.linspace(-1, 1, 2 * _STEPS_TO_A_SIDE + 1)
        to_first_levels = self._first_levels(award, total) - centre
        to_cost_kinks = self._sites.kinks - total.sum(axis=1)[:, None, None]
        kinks = centre + np.dstack(np.broadcast_arrays(_nearest(to_first_levels), _nearest(to_cost_kinks)))
        return np.dstack([grid, kinks.clip(centre - window, centre + window)])

    def _improved(self, plans: CutPlans, award: Award, floor: Floats, levels: Floats) -> CutPlans:
        """Choose among these levels, none below `floor`, and keep the new plan where it is truly better."""
        levels = np.minimum(np.maximum(levels, floor[:, :, None]), self._sites.cuttable[:, None])
        in_block = self._flexibility.in_block[self._day, :, None]
        hours = measure(
            reduction=self._flexibility.gap[self._day, :, None] + levels,
            deduction=self._flexibility.deduction(self._days(award), floor)[:, None, None],
            cleared=np.where(in_block, award.cleared[:, None, None], 0),
            price=award.paid_price[:, None, None],
            spot_price=self._bidder.spot[self._day, :, None],
            rules=self._bidder.rules,
        )
        total = _best_levels(levels, revenue_of(hours, self._bidder.rules), self._sites)
        new = self._valued(award, total)

        required = self._required(award)
        was_missing = np.maximum(required - plans.cut.sum(axis=1), 0).sum(axis=1)
        is_missing = np.maximum(required - new.cut.sum(axis=1), 0).sum(axis=1)
        is_better = ~same_profit(plans.profit, new.profit) & (is_missing <= was_missing + VOLUME_TOLERANCE)
        return CutPlans(
            cut=np.where(is_better[:, None, None], new.cut, plans.cut),
            profit=np.where(is_better, new.profit, plans.profit),
        )

    def _valued(self, award: Award, total: Floats) -> CutPlans:
        cut = self._sites.share_out(np.where(award.cleared[:, None] > 0, total, 0))
        return CutPlans(cut=cut, profit=self._bidder.earnings(self._days(award), award, cut).profit)


def _nearest(distances: Floats) -> Floats:
    """Keep the smallest in size along the last axis."""
    return np.take_along_axis(distances, np.abs(distances).argmin(axis=-1, keepdims=True), axis=-1)


def _best_levels(levels: Floats, revenue: Floats, sites: SiteShares) -> Floats:
    """Choose one level for each hour, for the most revenue less cost. Arrays have shape (row, hour, level).

    The hours are taken in turn, with those to come at their lowest level. Plans so far are sorted into
    buckets by their energy, and only the most profitable of each bucket is carried on.
    """
    n_rows, n_hours, _ = levels.shape
    n_buckets = max(33, 4 * n_hours + 1)
    lowest = levels.min(axis=2, keepdims=True)
    added_energy = levels - lowest
    bucket_width = np.maximum(added_energy.max(axis=2).sum(axis=1), VOLUME_TOLERANCE) / (n_buckets - 1)
    added_buckets = (added_energy / bucket_width[:, None, None] + 1e-6).astype(np.int64)

    # The plans so far, shape (row, bucket). A revenue of minus infinity marks an empty bucket.
    plan_energy = np.broadcast_to(lowest.sum(axis=1), (n_rows, n_buckets))
    plan_revenue = np.full((n_rows, n_buckets), -np.inf)
    plan_revenue[:, 0] = 0
    rows = np.arange(n_rows)
    buckets = np.arange(n_buckets)
    choices = []
    for hour in range(n_hours):
        # Every way into each bucket, shape (row, bucket, level).
        source = buckets[:, None] - added_buckets[:, None, hour]
        earlier = (rows[:, None, None], source)
        new_energy = plan_energy[earlier] + added_energy[:, None, hour]
        new_revenue = np.where(source >= 0, plan_revenue[earlier] + revenue[:, None, hour], -np.inf)
        profit = new_revenue - sites.cost(new_energy) - _ENERGY_TIE_BREAK * new_energy
        choice = profit.argmax(axis=2)
        chosen = (rows[:, None], buckets, choice)
        plan_energy = new_energy[chosen]
        plan_revenue = new_revenue[chosen]
        plan_profit = profit[chosen]
        choices.append(choice)

    # Walk back from the best bucket.
    bucket = plan_profit.argmax(axis=1)
    total = np.zeros((n_rows, n_hours))
    for hour in reversed(range(n_hours)):
        level = choices[hour][rows, bucket]
        total[:, hour] = levels[rows, hour, level]
        bucket = np.maximum(bucket - added_buckets[rows, hour, level], 0)
    return total
