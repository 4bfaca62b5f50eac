"""Clearing (8)-(12), and what it leaves to one consumer: its residual curve."""

from typing import Literal, NamedTuple

import numpy as np

from spsim._arrays import DUST, Floats
from spsim.market._dispatch import MeritOrder
from spsim.market._prices import PriceGrid
from spsim.market._staircase import Staircase

Ties = Literal["actual", "optimistic"]


def pro_rata(volume: Floats | float, room: Floats, offered: Floats) -> Floats:
    """What a bid gets of the room at its price, when `offered` MW in all are bid at that price."""
    share = np.where(room > DUST, room, 0) * volume / np.maximum(offered, DUST)
    return np.where(room > offered - DUST, volume, share)


class _Stack:
    """Bids in order of price."""

    def __init__(self, price: Floats, volume: Floats) -> None:
        order = price.argsort(kind="stable")
        order = order[volume[order] > 0]
        self.price, self.volume = price[order], volume[order]
        self._total = np.concatenate([[0], self.volume.cumsum()])

    def around(self, price: Floats) -> tuple[Floats, Floats]:
        """MW bid below each price, and MW bid at it."""
        cheaper = self._total[self.price.searchsorted(price)]
        return cheaper, self._total[self.price.searchsorted(price, side="right")] - cheaper


class Corners(NamedTuple):
    """Prices on a residual curve, each with the most that can be cleared at it."""

    price: Floats
    reach: Floats
    room: Floats
    """MW wanted at this price, less the rivals' cheaper bids."""
    tied: Floats
    """MW that rivals bid at this very price."""

    def volume_for(self, cleared: Floats) -> Floats:
        """The least volume that gets this much cleared. In a tie for too little room, that is more."""
        inflated = cleared * self.tied / np.maximum(self.room - cleared, DUST)
        return np.where(cleared + self.tied < self.room + DUST, cleared, inflated)


class Auction:
    """One product on one day."""

    def __init__(self, plants: MeritOrder, load: Floats, grid: PriceGrid) -> None:
        self.plants, self.load, self.grid = plants, load, grid
        self.staircase = Staircase.of(plants, load, grid)

    def clear(self, price: Floats, volume: Floats) -> Floats:
        """MW cleared of each bid."""
        cheaper, offered = _Stack(price, volume).around(price)
        return pro_rata(volume, self.staircase.wanted(price) - cheaper, offered)


class ResidualCurve:
    """What one consumer can get cleared, given its rivals' bids."""

    def __init__(self, auction: Auction, price: Floats, volume: Floats, ties: Ties) -> None:
        self.auction, self.rivals, self.ties = auction, _Stack(price, volume), ties

    def at(self, price: Floats, volume: Floats | float) -> Corners:
        """What bids of this volume would get."""
        cheaper, tied = self.rivals.around(price)
        room = self.auction.staircase.wanted(price) - cheaper
        if self.ties == "optimistic":
            tied = np.zeros_like(tied)
        return Corners(price, pro_rata(volume, room, tied + volume), room, tied)

    def prices(self) -> Floats:
        """The only prices that can be best, highest first."""
        rivals = self.rivals.price
        below = self.auction.grid.floor(rivals[rivals > 0], shift=-1)
        return np.unique(np.concatenate([self.auction.staircase.price, rivals, below, [0]]))[::-1]

    def corners(self, max_volume: float) -> Corners:
        """Those of the prices that get more cleared than any higher one."""
        every = self.at(self.prices(), max_volume)
        gains = every.reach > np.concatenate([[0], every.reach[:-1]]) + DUST
        return Corners(*(column[gains] for column in every))
