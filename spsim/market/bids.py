"""Everybody's bids for some days of a week."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Bools, Floats, Ints


class Bids(NamedTuple):
    """Arrays of (row, consumer), never changed in place. A volume of 0 means no bid.

    A week's bids have one row a day; a search stacks many candidate rows for the same day.
    """

    day: Ints
    """Which of the week's auctions each row is for."""
    price: Floats
    volume: Floats

    @classmethod
    def none(cls, days: int, consumers: int) -> Self:
        return cls(np.arange(days), np.zeros((days, consumers)), np.zeros((days, consumers)))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts)))

    def rows(self, rows: Ints | Bools) -> Self:
        return type(self)(self.day[rows], self.price[rows], self.volume[rows])

    def replacing(self, consumers: int | list[int], price: Floats, volume: Floats) -> Self:
        prices, volumes = self.price.copy(), self.volume.copy()
        prices[:, consumers], volumes[:, consumers] = np.where(volume > 0, price, 0), volume
        return type(self)(self.day, prices, volumes)
