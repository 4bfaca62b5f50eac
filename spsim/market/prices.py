"""The grid on which bid prices lie."""

import math
from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats, Ints

MICRO = 1_000_000
"""Prices are compared in whole millionths of a real: a floating-point mean turns 1006.11 into 1006.10."""


def micros(price: Floats | float) -> Ints:
    """Return a price in whole millionths."""
    return np.rint(np.multiply(price, MICRO)).astype(np.int64)


@dataclass(frozen=True)
class PriceGrid:
    """The multiples of `tick`. Volumes that come in steps use it too.

    Every price that it returns is the float nearest to a multiple, so equal prices compare equal.
    """

    tick: float

    @property
    def _tick_micros(self) -> int:
        return round(self.tick * MICRO)

    def ticks(self, price: Floats | float) -> Ints:
        """Count the whole ticks in a price, rounding down."""
        return micros(price) // self._tick_micros

    def price(self, ticks: Ints) -> Floats:
        return ticks * self._tick_micros / MICRO

    def floor(self, price: Floats | float, shift: int = 0) -> Floats:
        """Round a price down to the grid, then move it by `shift` ticks."""
        return self.price(self.ticks(price) + shift)

    def floor_of_mean(self, prices: Floats) -> Floats:
        """Average over the first axis and round down, in exact arithmetic."""
        total = micros(prices).sum(axis=0)
        return self.price(total // (len(prices) * self._tick_micros))

    def holds(self, price: float) -> bool:
        """Tell whether a price is on the grid, but for floating-point error."""
        ticks = price / self.tick
        return math.isclose(ticks, round(ticks), rel_tol=1e-14, abs_tol=1e-7)
