"""The volume that a consumer would like to have cleared at a given price."""

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bid_limits import volume_grid
from spsim.bidding.bidder import Bidder
from spsim.bidding.delivery import DeliveryProblem, same_profit
from spsim.bidding.search.search import estimated_profit
from spsim.bidding.solvers.closed_form import best_cleared_in_full
from spsim.market.clearing.auction import Award
from spsim.market.prices import PriceGrid


def wanted_volume(bidder: Bidder, day: Ints, price: Floats) -> Floats:
    """Return the least MW that earn most at each row's price, were they all cleared; 0 if none earn.

    Beyond simple costs and the paper's rules it is only an estimate, good enough to propose bids. It is
    always a volume that the consumer may bid and, if it is reliable, can deliver.
    """
    # Where a cleared MW that is not delivered costs nothing, there is no need to try volumes.
    is_free = ~bidder.reliable_days[day] & bidder.rules.has_standard_payment
    volume = np.zeros(len(day))
    for rows, method in ((is_free, _most_worth_cutting), (~is_free, _best_volume_tried)):
        if rows.any():
            volume[rows] = method(bidder, day[rows], price[rows])
    return volume


def _best_volume_tried(bidder: Bidder, day: Ints, price: Floats) -> Floats:
    volumes = _volumes_to_try(bidder, day, price)  # (row, volume)
    n_volumes = volumes.shape[1]
    award = Award(cleared=volumes.ravel(), paid_price=price.repeat(n_volumes))
    profit = estimated_profit(bidder, day.repeat(n_volumes), award).reshape(volumes.shape)
    best_profit = profit.max(axis=1, initial=0)
    least_best = np.where(same_profit(profit, best_profit[:, None]), volumes, np.inf).min(
        axis=1, initial=np.inf
    )
    return np.where(same_profit(0, best_profit), 0, least_best)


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
