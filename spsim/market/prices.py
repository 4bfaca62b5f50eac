"""The grid on which bid prices lie."""

import math
from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats, Ints

MICRO = 1_000_000
"""Prices are compared in whole millionths of a real: a floating-point mean turns 1006.11 into 1006.10."""


def micros(price: Floats | float) -> Ints:
    return np.rint(np.multiply(price, MICRO)).astype(np.int64)


@dataclass(frozen=True)
class PriceGrid:
    """Every price that it returns is the float nearest to a tick, so equal prices compare equal."""

    tick: float

    def ticks(self, price: Floats | float) -> Ints:
        """Whole ticks in a price, rounded down."""
        return micros(price) // round(self.tick * MICRO)

    def price(self, ticks: Ints) -> Floats:
        return ticks * round(self.tick * MICRO) / MICRO

    def floor(self, price: Floats | float, shift: int = 0) -> Floats:
        """The price rounded down to the grid, then moved by `shift` ticks."""
        return self.price(self.ticks(price) + shift)

    def floor_of_mean(self, prices: Floats) -> Floats:
        """The mean over the first axis, rounded down exactly."""
        return self.price(micros(prices).sum(axis=0) // (len(prices) * round(self.tick * MICRO)))

    def holds(self, price: float) -> bool:
        ticks = price / self.tick
        return math.isclose(ticks, round(ticks), rel_tol=1e-14, abs_tol=1e-7)
