"""The volume that a consumer would like to have cleared at a given price."""

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bid_limits import volume_grid
from spsim.bidding.bidder import Bidder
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
    further_cut = problem.best_further_cut()
    volume = problem.least_cleared(further_cut).round(9)
    step = bidder.rules.volume_step
    if step:
        volume = PriceGrid(step).floor(volume + step / 2)
    earns_nothing = same_profit(0, problem.profit(further_cut))
    return np.where(earns_nothing, 0, volume.clip(consumer.min_volume, consumer.max_volume))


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
