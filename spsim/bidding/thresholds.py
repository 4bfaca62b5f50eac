"""The best whole bid over many cases or books, where it is paid its own price and delivered alike in all.

Such a bid clears if its price is at most a threshold, which depends on its volume and on the case. So

    expected profit(price, volume) = profit(price, volume) x P(threshold(volume) >= price).

Profit rises with the price, so the best price for a volume is one of its thresholds, and sorting those gives
each one's chance.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.game import Game
from spsim.bidding.response import Response, best_bids
from spsim.bidding.valuation import Valuation
from spsim.market.clearing.auction import Award

_BOUND_EVERY = 12
"""Profit is first worked out at one threshold in so many. That bounds it at the lower ones in between."""


class ValuedBids(NamedTuple):
    """Some bids of one consumer for one day. Arrays have shape (bid,), and money is in R$."""

    price: Floats
    volume: Floats
    profit_if_cleared: Floats
    expected_profit: Floats


def applies(valuation: Valuation) -> bool:
    rules = valuation.bidder.rules
    is_paid_own_price = rules.has_standard_payment and not rules.pays_clearing_price
    is_delivered_alike = valuation.solver.bidder is valuation.bidder and not valuation.shares_limits
    is_listed = rules.has_whole_bids and rules.volume_step > 0 and valuation.bidder.consumer.max_volume > 0
    return is_listed and is_paid_own_price and is_delivered_alike and not valuation.solver.needs_milp


def best_expected(valuation: Valuation) -> Response:
    """Return the bid that is expected to earn most in each row."""
    bidder = valuation.bidder
    volumes = np.asarray(bidder.limits.listed)
    highest = valuation.curves.highest_prices(volumes).reshape(valuation.n_cases, -1)  # (case, row x volume)
    column, price, chance = with_chances(highest, np.full(valuation.n_cases, 1 / valuation.n_cases))
    row, place = np.divmod(column, len(volumes))
    day = valuation.day[row]
    can_deliver = volumes[place] <= bidder.largest_volume[day] + VOLUME_TOLERANCE
    tried = np.flatnonzero(can_deliver & (price > bidder.break_even[day]))
    award = Award(cleared=volumes[place[tried]], paid_price=price[tried])
    expected = chance[tried] * valuation.solver.profit(day[tried], award)
    return best_bids(len(valuation.rows), row[tried], award.paid_price, award.cleared, expected)


def promising_bids(
    game: Game,
    day: int,
    consumer: int,
    *,
    volumes: Floats,
    highest: Floats,
    state_chance: Floats,
    to_beat: float,
) -> ValuedBids:
    """Return the bids that may be expected to earn `to_beat` R$ or more. The best of all bids is among them.

    `highest` has shape (state, volume): the thresholds in each state of the rivals' bids, or a negative price.
    """
    column, price, chance = with_chances(highest, state_chance)
    volume = volumes[column]

    def profit_of(bids: Ints) -> Floats:
        return game.profit(consumer, np.full(len(bids), day), price[bids], volume[bids])

    # Branch and bound: drop the bids whose bound is below both `to_beat` and a bid already priced.
    is_sampled = (np.arange(len(price)) % _BOUND_EVERY == 0) | (np.diff(column, prepend=-1) != 0)
    sampled_profit = profit_of(np.flatnonzero(is_sampled))
    bound = sampled_profit[is_sampled.cumsum() - 1] * chance
    kept = np.flatnonzero(bound >= min(to_beat, (sampled_profit * chance[is_sampled]).max(initial=0)))
    profit_if_cleared = profit_of(kept)
    return ValuedBids(
        price=price[kept],
        volume=volume[kept],
        profit_if_cleared=profit_if_cleared,
        expected_profit=profit_if_cleared * chance[kept],
    )


def with_chances(highest: Floats, case_chance: Floats) -> tuple[Ints, Floats, Floats]:
    """List each column's distinct thresholds, falling: the column, the threshold, and the chance to clear at it.

    `highest` has shape (case, column), and is negative where nothing clears.
    """
    by_column = np.maximum(highest.T, -1)
    falling = np.argsort(-by_column, axis=1)
    threshold = np.take_along_axis(by_column, falling, axis=1)
    chance = case_chance[falling].cumsum(axis=1)
    # Of the cases that share a threshold, the last holds the chance of them all.
    column, place = np.nonzero((threshold >= 0) & (np.diff(threshold, axis=1, append=-1) != 0))
    return column, threshold[column, place], chance[column, place]
