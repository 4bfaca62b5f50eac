"""The volume that a consumer would like to have cleared at a given price."""

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bid_limits import volume_grid
from spsim.bidding.bidder import Bidder
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.game import Game
from spsim.bidding.response import best_bids, same_profit
from spsim.bidding.solvers.closed_form import best_cleared_in_full
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.bidding.solvers.solver import Solver
from spsim.market.clearing.auction import Award
from spsim.market.prices import PriceGrid


def wanted_volume(solver: Solver, day: Ints, price: Floats) -> Floats:
    """Return the least MW that earn most at each row's price, were they all cleared; 0 if none earn.

    Beyond simple costs and the paper's rules it is only an estimate, good enough to propose bids. It is
    always a volume that the consumer may bid and, if it is reliable, can deliver.
    """
    bidder = solver.bidder
    # Where a cleared MW that is not delivered costs nothing, there is no need to try volumes.
    is_free = ~bidder.reliable_days[day] & bidder.rules.has_standard_payment
    volume = np.zeros(len(day))
    if is_free.any():
        volume[is_free] = _most_worth_cutting(bidder, day[is_free], price[is_free])
    if not is_free.all():
        volume[~is_free] = _best_volume_tried(solver, day[~is_free], price[~is_free])
    return volume


def wanted_volumes(game: Game, price: Floats, is_asked: Bools) -> Floats:
    """Return everybody's `wanted_volume` where it is asked for, and otherwise 0. Shapes are (day, consumer).

    A consumer with more than simple costs always has its volumes tried, so that all of its costs count.
    """
    volume = np.zeros(price.shape)
    is_concave = np.zeros(len(game.bidders), dtype=bool)
    for consumer in np.flatnonzero(is_asked.any(axis=0)).tolist():
        is_concave[consumer] = game.bidders[consumer].concave
        if not is_concave[consumer]:
            day = np.flatnonzero(is_asked[:, consumer])
            find = wanted_volume if game.bidders[consumer].has_simple_costs else _best_volume_tried
            volume[day, consumer] = find(game.solver_of(consumer), day, price[day, consumer])

    # Those who have no hours to choose are answered together.
    largest = game.largest_volume
    smallest = np.array([bidder.consumer.min_volume for bidder in game.bidders])
    for zone in game.zones:
        flexibility = zone.flexibility
        row, day, who = zone.rows_where(is_asked & is_concave)
        is_free = ~flexibility.is_reliable[row]
        if is_free.any():
            cell = (day[is_free], who[is_free])
            award = Award(cleared=largest[cell], paid_price=price[cell])
            problem = DeliveryProblem.of(flexibility, row[is_free], award, tested=False)
            volume[cell] = _volume_used(
                problem, flexibility.rules.volume_step, smallest[cell[1]], largest[cell]
            )
        if not is_free.all():
            cell = (day[~is_free], who[~is_free])
            volume[cell] = _best_promises(game, flexibility, row[~is_free], who[~is_free], price[cell])
    return volume


def _best_promises(game: Game, flexibility: Flexibility, row: Ints, who: Ints, price: Floats) -> Floats:
    """Do as `_best_volume_tried` for some rows of a zone, which belong to these consumers in rising order.

    Profit is concave in the volume, so bisection finds the first volume that the next does not beat.
    """
    day = row % flexibility.n_days
    tried: list[Floats] = []
    for consumer in np.unique(who).tolist():
        is_own = who == consumer
        tried += list(_volumes_to_try(game.bidders[consumer], day[is_own], price[is_own]))
    volumes = np.concatenate(tried)

    def profit_at(position: Ints) -> Floats:
        award = Award(cleared=volumes[position], paid_price=price)
        return DeliveryProblem.of(flexibility, row, award).best_profit()

    n_tried = np.array([len(of_row) for of_row in tried])
    high = n_tried.cumsum() - 1
    low = high - n_tried + 1
    while (low < high).any():
        middle = (low + high) // 2
        is_past_peak = same_profit(profit_at(middle), profit_at(np.minimum(middle + 1, high)))
        low = np.where(is_past_peak, low, middle + 1)
        high = np.where(is_past_peak, middle, high)
    return np.where(same_profit(0, profit_at(low)), 0, volumes[low])


def _best_volume_tried(solver: Solver, day: Ints, price: Floats) -> Floats:
    volumes = _volumes_to_try(solver.bidder, day, price)  # (row, volume)
    row = np.arange(len(day)).repeat(volumes.shape[1])
    profit = solver.estimate(day[row], Award(cleared=volumes.ravel(), paid_price=price[row]))
    return best_bids(len(day), row, price[row], volumes.ravel(), profit).volume


def _most_worth_cutting(bidder: Bidder, day: Ints, price: Floats) -> Floats:
    """Clear an opportunistic consumer's largest volume, and see how much of it the consumer uses."""
    consumer = bidder.consumer
    award = Award(cleared=bidder.largest_volume[day], paid_price=price)
    problem = DeliveryProblem.of(bidder.flexibility, day, award, tested=False).with_best_hours(bidder)
    return _volume_used(problem, bidder.rules.volume_step, consumer.min_volume, consumer.max_volume)


def _volume_used(
    problem: DeliveryProblem, step: float, least: Floats | float, most: Floats | float
) -> Floats:
    """Return the MW that the best cut is paid for, as the nearest volume that may be bid; 0 if it earns nothing."""
    further_cut = problem.best_further_cut()
    volume = problem.least_cleared(further_cut).round(9)
    if step:
        volume = PriceGrid(step).floor(volume + step / 2)
    earns_nothing = same_profit(0, problem.profit(further_cut))
    return np.where(earns_nothing, 0, volume.clip(least, most))


def _volumes_to_try(bidder: Bidder, day: Ints, price: Floats) -> Floats:
    """Return volumes that it may bid and can deliver, or 0, shape (row, volume)."""
    limits = bidder.limits
    largest = bidder.largest_volume[day]
    if limits.listed is not None:
        return np.minimum(limits.listed, largest[:, None])
    if bidder.rules.delivery_test or not bidder.closed_form:
        return np.minimum(volume_grid(limits.min_volume, limits.max_volume), largest[:, None])
    smallest = np.minimum(limits.min_volume, largest)
    return best_cleared_in_full(bidder.flexibility, day, price, smallest, largest).round(9)[:, None]
