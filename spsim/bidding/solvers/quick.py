"""A quick estimate of any consumer's delivery, for valuing thousands of awards where the best would take too long.

It tries three plans, and pays each by the true rules, so it never overstates a day that stands alone. It knows
nothing of what ties the days together, nor of a consumer's own process.
"""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.solvers.convex_delivery import worthwhile_energy
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.bidding.solvers.solver import Solver
from spsim.market.clearing.auction import Award


class QuickSolver(Solver):
    """It cuts only what is required, or what pays at the margin in every hour, or all that is paid for."""

    needs_milp = False

    def cut(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        bidder = self.bidder
        problem = DeliveryProblem.of(bidder.flexibility, day, award)
        entered = problem.entering(np.ones(problem.rate.shape, dtype=bool))
        worthwhile = np.sum([worthwhile_energy(site, day, problem.rate) for site in bidder.sites], axis=0)
        totals = [
            problem.required_cut,
            entered.required_cut + entered.further_cut_up_to(worthwhile),
            entered.required_cut + entered.payable_cut,
        ]
        cuts = np.array([cheapest_first(bidder, day, total) for total in totals])
        best = np.argmax([bidder.earnings(day, award, cut).profit for cut in cuts], axis=0)
        return np.asarray(cuts[best, np.arange(len(day))])


def steady_cuttable(bidder: Bidder) -> Floats:
    """Return the MW that each site can cut, scaled down to any limit on a day's MWh; shape (day, site, hour)."""
    cuttable = bidder.cuttable_by_site
    max_energy = np.column_stack([site.daily_energy for site in bidder.sites])
    share = max_energy / np.maximum(cuttable.sum(axis=2), VOLUME_TOLERANCE)
    return np.asarray(cuttable * share[:, :, None])


def cheapest_first(bidder: Bidder, day: Ints, total: Floats) -> Floats:
    """Share a cut among a consumer's sites, as far as they go: (row, hour) to (row, site, hour)."""
    cuttable = steady_cuttable(bidder)[day]
    cut = np.zeros(cuttable.shape)
    for site in np.argsort([site.linear_cost for site in bidder.consumer.sites], kind="stable"):
        cut[:, site] = np.minimum(total, cuttable[:, site])
        total = total - cut[:, site]
    return cut
