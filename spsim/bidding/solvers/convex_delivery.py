"""The closed form for a reliable consumer with tiers, make-up, activation costs or several loads.

Its promise takes it past the delivery test in every hour, so it has no hours to choose. Once it is known
which loads are active, cost is convex and revenue concave, and it cuts until the marginal cost meets the pay.
Weekly limits are left to the caller.
"""

from itertools import product

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import same_profit
from spsim.bidding.site import Site
from spsim.bidding.solvers.delivery import DeliveryProblem, energy_at_marginal_cost
from spsim.market.clearing.auction import Award


def convex_cut(bidder: Bidder, day: Ints, award: Award) -> Floats:
    """Return the best cut, in MW with shape (row, site, hour), for a bidder that `has_convex_delivery`.

    It always holds the required cut, even where that is beyond a limit on energy.
    """
    problem = DeliveryProblem.of(bidder.flexibility, day, award)
    if len(bidder.sites) == 1:
        options = _options_of_one_site(bidder.sites[0], day, problem)
    else:
        options = _options_of_linear_sites(bidder, day, problem)

    # Arrays of shape (option, row). The revenue is that beyond the required cut's.
    further_cut = options.sum(axis=2) - problem.required_cut
    revenue = (problem.rate * further_cut).sum(axis=2)
    cost = np.array([bidder.cost(day, cut) for cut in options])
    cuts_enough = (further_cut > -VOLUME_TOLERANCE).all(axis=2)
    profit = np.where(cuts_enough, revenue - cost, -np.inf)
    energy = further_cut.sum(axis=2).round(9)
    least_best = np.where(same_profit(profit, profit.max(axis=0)), energy, np.inf).argmin(axis=0)
    return np.asarray(options[least_best, np.arange(len(day))])


def _options_of_one_site(site: Site, day: Ints, problem: DeliveryProblem) -> Floats:
    """Return the required cut alone, which may spare an activation, and the best cut once active."""
    once_active = problem.whole_cut(problem.further_cut_up_to(worthwhile_energy(site, day, problem.rate)))
    return np.array([problem.required_cut, once_active])[:, :, None]


def worthwhile_energy(site: Site, day: Ints, rate: Floats) -> Floats:
    """Return the MWh up to which the site's marginal cost is below each rate, within its limit.

    The marginal cost rises in pieces. Each piece gives the part of its length that lies below the rate.
    `rate` and the result have shape (row, hour).
    """
    consumer = site.consumer
    start, rise = site.rises
    limit = site.daily_energy[:, None]
    edges = np.minimum(np.column_stack([0 * limit, start, limit]), limit)[day, None]  # (row, 1, piece + 1)
    linear_cost = np.column_stack([np.full(len(rise), consumer.linear_cost), rise]).cumsum(axis=1)[day, None]
    crossing = energy_at_marginal_cost(rate[..., None], linear_cost, np.array(consumer.quadratic_cost))
    return np.asarray((crossing - edges[..., :-1]).clip(0, np.diff(edges)).sum(axis=-1))


def _options_of_linear_sites(bidder: Bidder, day: Ints, problem: DeliveryProblem) -> Floats:
    """Return the best cut for each set of active sites. In each hour the cheapest are cut first."""
    sites = bidder.consumer.sites
    linear_cost = np.array([site.linear_cost for site in sites])
    cheapest_first = np.argsort(linear_cost, kind="stable")
    # The total that each site would bring the hour's cut up to, shape (row, site, hour).
    is_worthwhile = problem.rate[:, None] > linear_cost[:, None]
    wanted = problem.required_cut[:, None] + np.where(is_worthwhile, problem.payable_cut[:, None], 0)

    options = []
    for is_active in product(*([False, True] if site.activation_cost else [True] for site in sites)):
        cuttable = np.where(np.array(is_active)[:, None], bidder.cuttable_by_site[day], 0)
        by_cheaper_sites = np.zeros(cuttable.shape)
        by_cheaper_sites[:, cheapest_first[1:]] = cuttable[:, cheapest_first[:-1]].cumsum(axis=1)
        options.append((wanted - by_cheaper_sites).clip(0, cuttable))
    return np.array(options)
