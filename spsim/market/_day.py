"""The hours of one day in which some zone has a product, and what demand response saves in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim._arrays import Floats, Ints
from spsim.market._network import Grid
from spsim.market._prices import PriceGrid

_SAMPLES = 25


@dataclass(frozen=True)
class Day:
    grid: Grid
    load: Floats
    inside: Floats
    """By (hour, zone): 1 in the zone's block."""
    home: Ints
    """Each consumer's zone."""
    most: Floats
    """Each consumer's largest volume."""

    @cached_property
    def length(self) -> Floats:
        """The hours in each zone's block."""
        return np.asarray(self.inside.sum(axis=0))

    def by_zone(self, volume: Floats) -> Floats:
        return np.asarray(np.bincount(self.home, volume, len(self.length)), dtype=float)

    def last_value(self, cleared: Floats) -> Floats:
        """By zone, the block's mean marginal cost just before the last of these MW is cleared."""
        costs = self.grid.marginal_cost(self.load - self.inside * (cleared - 1e-5).clip(0))
        return np.asarray(((costs * self.inside).sum(axis=0) / np.maximum(self.length, 1)).round(9))

    def step_prices(self, grid: PriceGrid) -> Floats:
        """Values met on the way from nothing cleared to everything."""
        shares = np.linspace(0, 1, _SAMPLES)[:, None] * self.by_zone(self.most)
        values = np.array([self.last_value(cleared)[self.length > 0] for cleared in shares])
        beyond = (self.load - self.inside * shares[-1]).sum(axis=1).min() < 0
        return np.unique(grid.floor(np.append(values, 0) if beyond else values))
