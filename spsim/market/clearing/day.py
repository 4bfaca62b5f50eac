"""The hours of one day in which some zone has a product, and what demand response saves in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.dispatch.network import PowerSystem
from spsim.market.prices import PriceGrid

_SAMPLES = 25


@dataclass(frozen=True)
class Day:
    power_system: PowerSystem
    load: Floats
    inside: Floats
    """By (hour, zone): 1 in the zone's block."""
    consumer_zone: Ints
    """Each consumer's zone."""
    max_volume: Floats
    """Each consumer's largest volume."""

    @cached_property
    def length(self) -> Floats:
        """The hours in each zone's block."""
        return np.asarray(self.inside.sum(axis=0))

    def by_zone(self, volume: Floats) -> Floats:
        return np.asarray(np.bincount(self.consumer_zone, volume, len(self.length)), dtype=float)

    def last_value(self, cleared: Floats) -> Floats:
        """By zone, the block's mean marginal cost just before the last of these MW is cleared."""
        costs = self.power_system.marginal_cost(self.load - self.inside * (cleared - 1e-5).clip(0))
        return np.asarray(((costs * self.inside).sum(axis=0) / np.maximum(self.length, 1)).round(9))

    def step_prices(self, grid: PriceGrid) -> Floats:
        """Values met on the way from nothing cleared to everything."""
        shares = np.linspace(0, 1, _SAMPLES)[:, None] * self.by_zone(self.max_volume)
        values = np.array([self.last_value(cleared)[self.length > 0] for cleared in shares])
        beyond = (self.load - self.inside * shares[-1]).sum(axis=1).min() < 0
        return np.unique(grid.floor(np.append(values, 0) if beyond else values))
