"""The direct search: candidates in which all cleared consumers bid one price.

Where bids can be cleared in part, almost every pure equilibrium has this form, because a cheaper winner could
raise its price and still clear. Few prices can be the common one, so all of them are tried; in a market of many
consumers, all that are near the margin.
"""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.game import Game
from spsim.bidding.wanted_volume import wanted_volume
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import without_repeats
from spsim.market.bids import Bids

_MANY_CONSUMERS = 64
"""Each consumer's cost is a price to try. With more than so many, trying them all would take too long."""
_STRIDE = 16
"""The margin is located on a sample of one price in so many."""


def common_price_bids(problem: Problem, days: Sequence[int], *, below_cost: bool = False) -> Bids:
    """Return candidate bids for these days, a row for each price and kind of volume.

    The three kinds of volume are what each consumer wants to deliver, each consumer's maximum, and volumes
    between those that exactly fill the step of the system's demand curve.

    A consumer who is too expensive to clear offers its maximum at a tick above its cost, where it holds the
    others' price down. With `below_cost` it bids a tick above the common price instead.
    """
    game = problem.game
    price_grid = game.week.rules.price_grid
    day, common_price = _possible_common_prices(problem, days)
    if len(game.bidders) > _MANY_CONSUMERS and game.week.curve_batch is not None:
        is_near = _is_near_the_margin(problem, day, common_price, below_cost=below_cost)
        day = day[is_near]
        common_price = common_price[is_near]

    # From here on, arrays have shape (price tried, consumer).
    wanted = _wanted_volumes(problem, day, common_price)
    max_volume = game.largest_volume[day]
    may_bid = max_volume > 0
    sells = wanted > 0
    if below_cost:
        priced_out = may_bid & ~sells
        losing_price = price_grid.floor(common_price[:, None], shift=1)
    else:
        cost = _linear_costs(game)
        priced_out = may_bid & ~sells & (cost >= common_price[:, None])
        losing_price = price_grid.floor(cost, shift=1)
    price = np.where(sells, common_price[:, None], 0.0)
    price = np.where(priced_out, losing_price, price)

    largest = np.where(sells, max_volume, 0.0)
    filling = _volumes_that_fill_the_step(problem, Bids(day=day, price=price, volume=largest), wanted)
    candidates = [
        Bids(day=day, price=price, volume=np.where(priced_out, max_volume, volume))
        for volume in (wanted, largest, filling)
    ]
    return without_repeats(problem.with_fixed_bids(Bids.stack(candidates)))


def _possible_common_prices(problem: Problem, days: Sequence[int]) -> tuple[Ints, Floats]:
    """Return the day and the price of each try, with each day's prices falling.

    They are the height of each step that the volume on offer can reach, each linear cost that lies among
    those heights, each fixed bid's price and the tick below it, and zero.
    """
    game = problem.game
    offered = sum(bidder.consumer.max_volume for bidder in game.bidders)
    costs = _linear_costs(game)
    prices_by_day = []
    for day in days:
        steps = np.minimum(game.week.auctions[day].step_prices(offered), game.week.rules.highest_bid)
        among_steps = (costs >= steps.min(initial=np.inf)) & (costs < steps.max(initial=0))
        fixed = problem.opening.price[day, problem.fixed]
        under_fixed = game.week.rules.price_grid.floor(fixed[fixed > 0], shift=-1)
        rising = np.unique([*steps, *costs[among_steps], *fixed, *under_fixed, 0])
        prices_by_day.append(rising[::-1])
    counts = [len(prices) for prices in prices_by_day]
    return np.repeat(days, counts), np.concatenate(prices_by_day)


def _is_near_the_margin(problem: Problem, day: Ints, price: Floats, *, below_cost: bool) -> Bools:
    """Tell which tries lie near the prices at which supply meets demand.

    Well above them, the MW that sellers want to deliver are rationed, so one of them would undercut. Well below,
    even their largest volumes leave room, so one would raise its price, unless bids `below_cost` hold it down.

    `day`, `price` (R$/MWh) and the result have shape (try,). Each day's prices fall, so a later try is cheaper.
    """
    # `tries`, `sample`, `too_high` and `too_low` all hold positions in `price`.
    tries = np.arange(len(day))
    sample = tries[::_STRIDE]
    wanted = _wanted_volumes(problem, day[sample], price[sample])  # MW, shape (sample, consumer)
    largest = np.where(wanted > 0, problem.game.largest_volume[day[sample]], 0.0)
    too_high = sample[_is_rationed(problem, day[sample], price[sample], wanted)]
    too_low = sample[~_is_rationed(problem, day[sample], price[sample], largest)]

    is_near = price == 0
    for one_day in np.unique(day):
        days_tries = tries[day == one_day]
        last_too_high = np.intersect1d(too_high, days_tries).max(initial=days_tries[0])
        first_too_low = np.intersect1d(too_low, days_tries).min(initial=days_tries[-1])
        if below_cost:
            first_too_low = days_tries[-1]
        # The margin lies between the two. One more stride on each side leaves room for near ties.
        start = min(last_too_high, first_too_low) - _STRIDE
        end = max(last_too_high, first_too_low) + _STRIDE
        is_near[days_tries] |= (days_tries >= start) & (days_tries <= end)
    return np.asarray(is_near)


def _is_rationed(problem: Problem, day: Ints, price: Floats, volume: Floats) -> Bools:
    """Tell in which rows the system would not take all of the players' volumes at the row's price."""
    bids = Bids(day=day, price=np.where(volume > 0, price[:, None], 0.0), volume=volume)
    cleared = problem.game.week.clear(problem.with_fixed_bids(bids)).cleared
    return np.asarray((cleared < volume - VOLUME_TOLERANCE).any(axis=1))


def _wanted_volumes(problem: Problem, day: Ints, price: Floats) -> Floats:
    """Return the MW that each player wants to deliver at each price, shape (price, consumer)."""
    wanted = np.zeros((len(day), len(problem.game.bidders)))
    for player in problem.players:
        wanted[:, player] = wanted_volume(problem.game.solver_of(player), day, price)
    return wanted


def _linear_costs(game: Game) -> Floats:
    """Return each consumer's linear cost in R$/MWh, rounded down to the price grid."""
    costs = np.array([bidder.consumer.linear_cost for bidder in game.bidders])
    return game.week.rules.price_grid.floor(costs)


def _volumes_that_fill_the_step(problem: Problem, largest: Bids, wanted: Floats) -> Floats:
    """Return volumes between the wanted and the largest that add up to what the system takes.

    volume = wanted + share x (largest - wanted), with one share for all the consumers in a row.
    """
    game = problem.game
    spare = largest.volume - wanted
    if game.week.rules.listed_volumes or len(game.week.zones) > 1 or not spare.any():
        return wanted
    cleared = game.week.clear(problem.with_fixed_bids(largest)).cleared
    taken = cleared.sum(axis=1) - cleared[:, problem.fixed].sum(axis=1)
    unfilled = taken - wanted.sum(axis=1)
    share = (unfilled / np.maximum(spare.sum(axis=1), VOLUME_TOLERANCE)).clip(0, 1)
    volume = (wanted + share[:, None] * spare).round(9)
    return np.asarray(np.minimum(volume, largest.volume))
