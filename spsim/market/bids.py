"""Everybody's bids for some days of a week."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Bools, Floats, Ints


class Bids(NamedTuple):
    """A row holds everybody's bids for one day. The arrays are never changed in place.

    A week's bid book has one row a day. A search stacks many candidate rows for the same day.
    """

    day: Ints
    """Which of the week's auctions each row is for, shape (row,)."""
    price: Floats
    """R$/MWh, shape (row, consumer)."""
    volume: Floats
    """MW, shape (row, consumer). A volume of 0 means no bid."""

    @classmethod
    def none(cls, days: int, consumers: int) -> Self:
        """Return a week's book in which nobody bids."""
        return cls(day=np.arange(days), price=np.zeros((days, consumers)), volume=np.zeros((days, consumers)))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        """Put the rows of several tables one after another."""
        return cls(
            day=np.concatenate([part.day for part in parts]),
            price=np.concatenate([part.price for part in parts]),
            volume=np.concatenate([part.volume for part in parts]),
        )

    @classmethod
    def in_cases(cls, by_case: Sequence[Self], n_days: int) -> Self:
        """Return the rows of each case in turn, whose days are counted on from those of the case before."""
        stacked = cls.stack(by_case)
        case = np.arange(len(by_case)).repeat(len(by_case[0].day))
        return stacked._replace(day=stacked.day + n_days * case)

    def in_every_case(self, n_cases: int, n_days: int) -> Self:
        """Return what `in_cases` would for the same rows in every case, but sooner."""
        day = (n_days * np.arange(n_cases)[:, None] + self.day).ravel()
        return type(self)(
            day=day, price=np.tile(self.price, (n_cases, 1)), volume=np.tile(self.volume, (n_cases, 1))
        )

    def rows(self, rows: Ints | Bools) -> Self:
        return type(self)(day=self.day[rows], price=self.price[rows], volume=self.volume[rows])

    def with_days(self, days: "Bids") -> Self:
        """Return a copy of a week's book with other rows for some of its days."""
        price = self.price.copy()
        price[days.day] = days.price
        volume = self.volume.copy()
        volume[days.day] = days.volume
        return type(self)(day=self.day, price=price, volume=volume)

    def replacing(self, consumers: int | list[int], price: Floats, volume: Floats) -> Self:
        """Return a copy with other bids for some consumers. No bid has the price 0."""
        prices = self.price.copy()
        prices[:, consumers] = np.where(volume > 0, price, 0)
        volumes = self.volume.copy()
        volumes[:, consumers] = volume
        return type(self)(day=self.day, price=prices, volume=volumes)
