"""The `merit` solver: price every candidate bid of the residual curves in closed form, and take the best."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import opportunity_cost
from spsim.bidding.convex_delivery import convex_cut
from spsim.bidding.delivery import DeliveryProblem, energy_at_marginal_cost, same_profit
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.response import Response, preferred_of_each_row
from spsim.market.clearing.auction import Award, CandidateBids
from spsim.market.payment import hourly_rate


def best_candidates(
    bidder: Bidder, day: Ints, candidates_by_row: Sequence[CandidateBids], hours: Bools | None = None
) -> Response:
    """Return one consumer's best bid in each row. `hours`, shape (row, hour), fixes the hours that it enters."""
    row = np.repeat(np.arange(len(day)), [len(each.price) for each in candidates_by_row])
    candidates = CandidateBids.join(candidates_by_row)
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
    return best_of_each_row(
        problem, row, candidates, bidder.largest_volume[day], are_listed=bidder.rules.listed_volumes
    )


def best_convex_candidates(bidder: Bidder, day: Ints, candidates_by_row: Sequence[CandidateBids]) -> Response:
    """Return the best listed volume in each row, for a bidder that `has_convex_delivery`.

    The rows may share a limit on activations, but not one on energy.
    """
    row = np.repeat(np.arange(len(day)), [len(each.price) for each in candidates_by_row])
    candidates = CandidateBids.join(candidates_by_row)
    award = Award(cleared=candidates.max_cleared, paid_price=candidates.paid_price)

    def best_with(cut: Floats) -> Response:
        profit = bidder.earnings(day[row], award, cut).profit
        profit[bidder.breaks_promise(day[row], award.cleared, cut)] = 0
        best = Response.no_bids(len(day))
        np.maximum.at(best.profit, row, profit)
        tied = np.flatnonzero(same_profit(profit, best.profit[row]) & ~same_profit(0, profit))
        chosen = tied[preferred_of_each_row(row[tied], candidates.price[tied], candidates.min_volume[tied])]
        best.price[row[chosen]] = candidates.price[chosen]
        best.volume[row[chosen]] = candidates.min_volume[chosen]
        best.profit[best.volume == 0] = 0
        return best

    cut = convex_cut(bidder, day[row], award)
    if_active = best_with(cut)
    if not bidder.shares_limits(day):
        return if_active
    # The week's activations go to the days that gain most by one. A high baseline can pay without any.
    if_idle = best_with(np.zeros(cut.shape))
    gain = (if_active.profit - if_idle.profit).round(6)
    active_days = np.argsort(-gain, kind="stable")[: bidder.consumer.sites[0].max_activations]
    return if_active.where(np.isin(day, active_days), otherwise=if_idle)


def best_of_each_row(
    problem: DeliveryProblem,
    row: Ints,
    candidates: CandidateBids,
    max_volume: Floats,
    *,
    are_listed: bool = False,
) -> Response:
    """Solve each candidate's delivery problem, and keep the best candidate of each row.

    `row` gives each candidate's row, and `max_volume` has shape (row,). Candidates that `are_listed` have one
    volume each; of any other, the least volume that earns as much is taken.
    """
    further_cut = problem.best_further_cut()
    profit = problem.profit(further_cut)
    best = Response.no_bids(len(max_volume))
    np.maximum.at(best.profit, row, profit)

    finalists = np.flatnonzero(same_profit(profit, best.profit[row]) & ~same_profit(0, profit))
    row = row[finalists]
    candidates = candidates.where(finalists)
    volume = candidates.min_volume
    if not are_listed:
        volume = candidates.volume_for(problem.rows(finalists).least_cleared(further_cut[finalists]))
    volume = np.minimum(volume, max_volume[row])
    chosen = preferred_of_each_row(row, candidates.price, volume)
    best.price[row[chosen]] = candidates.price[chosen]
    best.volume[row[chosen]] = volume[chosen]
    best.profit[best.volume == 0] = 0
    return best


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
