"""The `merit` solver: price every candidate bid of the residual curves in closed form, and take the best."""

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import opportunity_cost
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.response import Response, best_bids, most_profitable, same_profit
from spsim.bidding.solvers.delivery import DeliveryProblem, energy_at_marginal_cost
from spsim.market.clearing.auction import Award, CandidateBids
from spsim.market.payment import hourly_rate


def best_candidates(
    bidder: Bidder, day: Ints, row: Ints, candidates: CandidateBids, hours: Bools | None = None
) -> Response:
    """Return one consumer's best bid in each row of `day`, from candidates whose rows are `row`.

    `hours`, shape (row, hour), fixes the hours that it enters.
    """
    # An opportunistic consumer loses nothing by having the most cleared, since it need not deliver it.
    cleared = candidates.max_cleared
    if bidder.has_promises and not bidder.rules.listed_volumes:
        if_reliable = best_cleared_in_full(
            bidder.flexibility, day[row], candidates.paid_price, candidates.min_cleared, cleared
        )
        cleared = np.where(bidder.reliable_days[day[row]], if_reliable, cleared)
    award = Award(cleared=cleared, paid_price=candidates.paid_price)
    problem = DeliveryProblem.of(bidder.flexibility, day[row], award)
    problem = problem.with_best_hours(bidder) if hours is None else problem.entering(hours[row])
    if bidder.rules.listed_volumes:
        return best_bids(len(day), row, candidates.price, candidates.min_volume, problem.best_profit())
    return best_of_ranges(problem, row, candidates, bidder.largest_volume[day])


def best_of_ranges(
    problem: DeliveryProblem, row: Ints, candidates: CandidateBids, max_volume: Floats
) -> Response:
    """Return each row's best candidate, with the least volume in its range that earns as much.

    `problem` and `row` have an entry for each candidate, and `max_volume` has shape (row,).
    """
    further_cut = problem.best_further_cut()
    profit = problem.profit(further_cut)
    finalists = most_profitable(len(max_volume), row, profit)
    row = row[finalists]
    candidates = candidates.where(finalists)
    volume = candidates.volume_for(problem.rows(finalists).least_cleared(further_cut[finalists]))
    volume = np.minimum(volume, max_volume[row])
    return best_bids(len(max_volume), row, candidates.price, volume, profit[finalists])


def best_cleared_in_full(
    flexibility: Flexibility, day: Ints, paid_price: Floats, min_cleared: Floats, max_cleared: Floats
) -> Floats:
    """Return the least MW in each row's range that earn most, for a consumer that delivers all of them.

    With q MW cleared, an hour's cut is margin_cut + max(q - kink, 0), where kink = net_gap + margin_cut. So
    between the m-th kink and the next, the energy E rises by m MWh for each MW. Profit is concave in q, and
    peaks at a kink, at an end of the range, or where the summed rate equals m x the marginal cost of E.
    """
    in_block = flexibility.in_block[day]
    linear_cost = flexibility.linear_cost[day, None]
    quadratic_cost = flexibility.quadratic_cost[day, None]
    rate = np.where(in_block, hourly_rate(paid_price[:, None], flexibility.spot[day]), 0)
    summed_rate = rate.sum(axis=1, keepdims=True)
    margin_energy = flexibility.margin_cut[day].sum(axis=1, keepdims=True)
    kinks = np.sort(np.where(in_block, flexibility.net_gap[day] + flexibility.margin_cut[day], np.inf))

    n_rising = np.arange(1, kinks.shape[1] + 1)
    peak_energy = energy_at_marginal_cost(summed_rate / n_rising, linear_cost, quadratic_cost)
    peaks = (peak_energy - margin_energy + kinks.cumsum(axis=1)) / n_rising
    tried = np.column_stack([min_cleared, kinks, peaks, max_cleared])
    tried = tried.clip(min_cleared[:, None], max_cleared[:, None])

    energy = margin_energy + np.maximum(tried[:, :, None] - kinks[:, None], 0).sum(axis=2)
    profit = summed_rate * tried - opportunity_cost(linear_cost, quadratic_cost, energy)
    earns_most = same_profit(profit, profit.max(axis=1, keepdims=True))
    return np.asarray(np.where(earns_most, tried, np.inf).min(axis=1))
