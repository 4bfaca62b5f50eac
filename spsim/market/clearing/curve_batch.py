"""The residual curves of many consumers and days in one array operation, for the paper's market.

It gives what `StairCurve` gives one by one. All the bids are stacked once, and each consumer is taken out again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, CandidateBids, Ties
from spsim.market.clearing.divisible import pro_rata, ranging
from spsim.market.clearing.staircase import Staircase
from spsim.market.prices import PriceGrid


class _Levels(NamedTuple):
    """Each row's prices that can be best, in rising order, with everybody's bids counted."""

    row: Ints
    price: Floats
    wanted: Floats
    cheaper: Floats
    tied: Floats

    def near_the_margin(self, most: float) -> "_Levels":
        """Above these, a bid of up to `most` MW clears nothing. At the lowest it clears in full."""
        room = self.wanted - self.cheaper
        kept = room > -most
        kept[:-1] &= ((room - self.tied <= most) | (self.price == 0))[1:]
        return _Levels(self.row[kept], *(column[kept] for column in self[1:]))


class CurveBatch:
    """The week's staircases side by side, each as far down as the volume on offer can reach."""

    def __init__(self, staircases: Sequence[Staircase], offered: float, grid: PriceGrid) -> None:
        steps = [int(stairs.edges[:-1].searchsorted(offered, "right")) for stairs in staircases]
        # Every row ends in padding, which stands for the price 0.
        self._price, self._wanted = np.zeros((2, len(steps), max(steps, default=0) + 1))
        for price, wanted, stairs, n in zip(self._price, self._wanted, staircases, steps):
            price[:n], wanted[:n] = stairs.price[:n], stairs.edges[1 : n + 1]
        self._grid = grid

    def residuals(
        self, bids: Bids, who: Ints, least: Floats, most: Floats, ties: Ties
    ) -> tuple[Award, Ints, CandidateBids]:
        """What these consumers' bids get; and their curves' corners, with the curve that each belongs to.

        `most` and the award are by (consumer, row), and the curves are numbered in that order.
        """
        levels, rows = self._levels(bids), np.arange(len(bids.day))
        price, volume = bids.price.T[who], bids.volume.T[who]
        own = (levels.row + 1j * levels.price).searchsorted(rows + 1j * price)  # by row, then price
        offered = levels.tied[own] if ties == "actual" else volume
        award = Award(pro_rata(volume, (levels.wanted - levels.cheaper)[own], offered), price)

        near = levels.near_the_margin(max(most.max(), volume.max()))
        price, volume, most = price[:, near.row], volume[:, near.row], most[:, near.row]
        room = near.wanted - (near.cheaper - volume * (price < near.price))
        tied = (near.tied - volume * (price == near.price)) * (ties == "actual")
        reach = pro_rata(most, room, tied + most)
        gained = reach.copy()  # a lower price must clear more
        gained[:, :-1] -= reach[:, 1:] * (near.row[1:] == near.row[:-1])
        at = consumer, level = np.nonzero(gained > VOLUME_TOLERANCE)
        row, price = near.row[level], near.price[level]
        corners = ranging(least[consumer], price, price, reach[at], room[at], tied[at])
        return award, consumer * len(rows) + row, corners

    def _levels(self, bids: Bids) -> _Levels:
        """The bids, the ticks below them and the steps, sorted together so that running sums give the rest."""
        steps, consumers = self._price[bids.day], bids.price.shape[1]
        below = np.maximum(self._grid.floor(bids.price, shift=-1), 0)
        price = np.concatenate([bids.price, below, steps], axis=1)
        volume, wanted = np.zeros((2, *price.shape))
        volume[:, :consumers], wanted[:, 2 * consumers :] = bids.volume, self._wanted[bids.day]
        order = price.argsort(kind="stable") + np.arange(0, price.size, price.shape[1])[:, None]
        price, volume, wanted = price.take(order), volume.take(order), wanted.take(order)
        new = np.ones(price.shape, dtype=bool)
        new[:, 1:] = price[:, 1:] > price[:, :-1]
        [first] = new.ravel().nonzero()
        return _Levels(
            row=first // price.shape[1],
            price=price.take(first),
            wanted=np.maximum.accumulate(wanted[:, ::-1], axis=1)[:, ::-1].take(first),
            cheaper=volume.cumsum(axis=1).take(first - 1) * (price.take(first) > 0),
            tied=np.add.reduceat(volume.ravel(), first),
        )
