"""The residual curves of many consumers and days in one array operation, for the paper's auction.

It gives what `StairCurve` gives one by one. All the bids are stacked once, and each consumer is taken out again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, CandidateBids, Ties
from spsim.market.clearing.divisible import pro_rata, ranged_candidates
from spsim.market.clearing.staircase import Staircase
from spsim.market.rules import Rules


class _PriceLevels(NamedTuple):
    """The prices that can be best, with everybody's bids counted.

    Each array has shape (level,): the first row's prices in rising order from 0, then the second row's.
    """

    row: Ints
    price: Floats
    wanted: Floats
    """MW that the system takes at the price."""
    cheaper: Floats
    """MW bid below the price."""
    tied: Floats
    """MW bid at the price."""

    def find(self, row: Ints, price: Floats) -> Ints:
        """Return the level of each of these prices in its row."""
        # NumPy orders complex numbers by real part and then by imaginary part, so they serve as a two-part key.
        return np.asarray((self.row + 1j * self.price).searchsorted(row + 1j * price))

    def near_the_margin(self, max_volume: float) -> "_PriceLevels":
        """Keep the levels that matter to a bid of up to so many MW.

        Above them it clears nothing, even with its present bid taken out. At the lowest it clears in full.
        """
        room = self.wanted - self.cheaper
        is_kept = room > -max_volume
        is_rationed = room - self.tied <= max_volume
        starts_a_row = self.price == 0
        is_kept[:-1] &= (is_rationed | starts_a_row)[1:]
        return _PriceLevels(self.row[is_kept], *(column[is_kept] for column in self[1:]))


class CurveBatch:
    """The week's staircases side by side, each as far down as the `offered` MW can reach."""

    def __init__(self, staircases: Sequence[Staircase], offered: float, rules: Rules) -> None:
        self._price_grid = rules.price_grid
        steps_reached = [int(staircase.edges[:-1].searchsorted(offered, "right")) for staircase in staircases]
        # Shape (day, step). Every day ends in padding, which stands for the price 0.
        shape = (len(staircases), max(steps_reached, default=0) + 1)
        self._step_price = np.zeros(shape)
        self._step_end = np.zeros(shape)
        for day, (staircase, n_steps) in enumerate(zip(staircases, steps_reached)):
            self._step_price[day, :n_steps] = np.minimum(staircase.price[:n_steps], rules.highest_bid)
            self._step_end[day, :n_steps] = staircase.edges[1 : n_steps + 1]

    def residuals(
        self, bids: Bids, consumers: Ints, min_volume: Floats, max_volume: Floats, ties: Ties
    ) -> tuple[Award, Ints, CandidateBids]:
        """Return what some consumers' bids get, which curve each candidate is on, and the candidates.

        `min_volume` has shape (consumer,). `max_volume` and the award have shape (consumer, row), and the
        curves are numbered in that order.
        """
        levels = self._price_levels(bids)
        n_rows = len(bids.day)
        own_price = bids.price.T[consumers]
        own_volume = bids.volume.T[consumers]

        own_level = levels.find(np.arange(n_rows), own_price)
        room = (levels.wanted - levels.cheaper)[own_level]
        offered = levels.tied[own_level] if ties == "actual" else own_volume
        award = Award(cleared=pro_rata(own_volume, room, offered), paid_price=own_price)

        # From here on, arrays have shape (consumer, level), and leave out the consumer's own bid.
        near = levels.near_the_margin(max(max_volume.max(), own_volume.max()))
        own_price = own_price[:, near.row]
        own_volume = own_volume[:, near.row]
        max_volume = max_volume[:, near.row]
        room = near.wanted - (near.cheaper - own_volume * (own_price < near.price))
        tied = (
            near.tied - own_volume * (own_price == near.price) if ties == "actual" else np.zeros(room.shape)
        )
        max_cleared = pro_rata(max_volume, room, tied + max_volume)

        # A lower price is worth bidding only if it clears more than the next one up in its row.
        next_is_in_row = near.row[1:] == near.row[:-1]
        extra_cleared = max_cleared.copy()
        extra_cleared[:, :-1] -= max_cleared[:, 1:] * next_is_in_row
        consumer, level = np.nonzero(extra_cleared > VOLUME_TOLERANCE)
        price = near.price[level]
        candidates = ranged_candidates(
            price=price,
            paid_price=price,
            min_volume=min_volume[consumer],
            max_cleared=max_cleared[consumer, level],
            room=room[consumer, level],
            tied=tied[consumer, level],
        )
        return award, consumer * n_rows + near.row[level], candidates

    def _price_levels(self, bids: Bids) -> _PriceLevels:
        """Sort each row's bids, the ticks below them and the steps together, so that running sums give the rest."""
        n_consumers = bids.price.shape[1]
        undercuts = np.maximum(self._price_grid.floor(_distinct_in_each_row(bids.price), shift=-1), 0)
        price = np.concatenate([bids.price, undercuts, self._step_price[bids.day]], axis=1)  # (row, entry)
        volume = np.zeros(price.shape)
        volume[:, :n_consumers] = bids.volume
        step_end = np.zeros(price.shape)
        step_end[:, n_consumers + undercuts.shape[1] :] = self._step_end[bids.day]

        # Flat positions with `take` are much faster than `take_along_axis`.
        row_length = price.shape[1]
        order = price.argsort(kind="stable") + np.arange(0, price.size, row_length)[:, None]
        price = price.take(order)
        volume = volume.take(order)
        step_end = step_end.take(order)

        is_new_price = np.ones(price.shape, dtype=bool)
        is_new_price[:, 1:] = price[:, 1:] > price[:, :-1]
        first_entry = np.flatnonzero(is_new_price)
        level_price = price.take(first_entry)
        # At a price, the system takes up to the end of the furthest step that is worth at least as much.
        wanted = np.maximum.accumulate(step_end[:, ::-1], axis=1)[:, ::-1]
        return _PriceLevels(
            row=first_entry // row_length,
            price=level_price,
            wanted=wanted.take(first_entry),
            cheaper=volume.cumsum(axis=1).take(first_entry - 1) * (level_price > 0),  # none is below 0
            tied=np.add.reduceat(volume.ravel(), first_entry),
        )


def _distinct_in_each_row(price: Floats) -> Floats:
    """Return each row's different prices, rising, with zeros in front so that all rows are equally long.

    `price` is in R$/MWh, shape (row, consumer). In a price war hundreds of consumers bid the same few prices, so
    this leaves far less to sort.
    """
    rising = np.sort(price)
    is_repeat = rising[:, 1:] == rising[:, :-1]
    rising[:, 1:][is_repeat] = 0
    rising.sort()
    n_zeros_in_every_row = is_repeat.sum(axis=1).min()
    return rising[:, n_zeros_in_every_row:]
