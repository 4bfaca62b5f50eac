"""Many of one consumer's residual curves at once, for the paper's market with few consumers.

It gives what `StairCurve` gives row by row, where the arrays are so small that the calls to NumPy are the cost.
"""

from collections.abc import Sequence

import numpy as np

from spsim._arrays import DUST, Floats, Ints
from spsim.market._auction import Award, Corners, Limits, Ties
from spsim.market._bids import Bids
from spsim.market._clearing import pro_rata, ranging
from spsim.market._prices import PriceGrid
from spsim.market._staircase import Staircase

MOST_CONSUMERS = 30
"""Every price is compared with every bid, so beyond this a sort for each row is quicker."""


class Flight:
    """The week's staircases side by side, each as far down as the volume on offer can reach."""

    def __init__(self, staircases: Sequence[Staircase], offered: float, grid: PriceGrid) -> None:
        steps = [int((stairs.edges[:-1] <= offered).sum()) for stairs in staircases]
        self._price = np.full((len(steps), max(steps, default=0)), -1.0)
        self._edges = np.zeros((len(steps), self._price.shape[1] + 1))
        for price, edges, stairs, n in zip(self._price, self._edges, staircases, steps):
            price[:n], edges[: n + 1] = stairs.price[:n], stairs.edges[: n + 1]
        self._grid = grid

    def residuals(self, who: int, bids: Bids, limits: Limits, ties: Ties) -> tuple[Award, Ints, Corners]:
        """What its own bids get; and all the curves' corners, with the row that each belongs to."""
        rivals, steps = bids.volume.copy(), self._price[bids.day]
        rivals[:, who] = 0
        taken = bids.price * (rivals > 0)  # its own place stands for the price 0
        tried = np.maximum(np.concatenate([steps, taken, self._grid.floor(taken, shift=-1)], axis=1), 0)
        price = np.concatenate([bids.price[:, [who]], np.sort(tried)[:, ::-1]], axis=1)
        room, tied = self._room(bids.day, price, taken, rivals[:, :, None])
        tied *= ties == "actual"
        volume = np.full(price.shape, limits.most)
        volume[:, 0] = bids.volume[:, who]
        reach = pro_rata(volume, room, tied + volume)
        award = Award(reach[:, 0].copy(), price[:, 0])
        reach[:, 0] = 0
        row, before = np.nonzero(reach[:, 1:] > reach[:, :-1] + DUST)
        at = row, before + 1
        return award, row, ranging(limits, price[at], price[at], reach[at], room[at], tied[at])

    def _room(self, day: Ints, price: Floats, taken: Floats, volume: Floats) -> tuple[Floats, Floats]:
        price = price[:, :, None]
        wanted = self._edges[day[:, None], (self._price[day, None] >= price).sum(axis=2)]
        cheaper, tied = (taken[:, None] < price) @ volume, (taken[:, None] == price) @ volume
        return wanted - cheaper[:, :, 0], tied[:, :, 0]
