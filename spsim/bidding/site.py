"""One load that can be cut, and what a day's cut costs it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, marginal_cost

ACTIVATION_THRESHOLD = 1e-5
"""MWh. A smaller cut is a solver's rounding, and no activation."""


class CostRise(NamedTuple):
    """A step up in a site's marginal cost."""

    start: float
    """The MWh of a day's cut from which it holds."""
    rise: float
    """R$/MWh."""


@dataclass(frozen=True)
class Site:
    """A consumer's own load, or one of an aggregator's, in one week."""

    consumer: Consumer
    blocks: Blocks
    cuttable: Floats
    """MW, shape (day, hour of the block)."""

    @cached_property
    def daily_energy(self) -> Floats:
        """The MWh that it can cut in a day and make up, if it cuts on no other day; shape (day,)."""
        consumer = self.consumer
        energy: Floats = self.cuttable.sum(axis=1) * (consumer.max_activations != 0)
        if consumer.makeup_share:
            makeup_energy = (
                np.array([len(hours) for hours in self.blocks.makeup_hours]) * consumer.makeup_limit
            )
            energy = np.minimum(energy, makeup_energy / consumer.makeup_share)
        if consumer.max_energy is not None:
            energy = np.minimum(energy, consumer.max_energy)
        return energy

    def max_energy(self, day: int) -> float:
        """Return one day's `daily_energy`."""
        return float(self.daily_energy[day])

    def fits_week(self, energy: Floats) -> bool:
        """Tell whether these MWh, shape (day,), keep to its weekly limits."""
        max_energy = self.consumer.max_energy
        max_activations = self.consumer.max_activations
        if max_energy is not None and energy.sum() > max_energy + VOLUME_TOLERANCE:
            return False
        n_activations = int(np.count_nonzero(energy > ACTIVATION_THRESHOLD))
        return max_activations is None or n_activations <= max_activations

    @cached_property
    def rises(self) -> tuple[Floats, Floats]:
        """The steps in its marginal cost, from tiers and from ever dearer make-up hours; shape (day, step).

        The first array holds the MWh from which each holds, rising, and the second its R$/MWh, which may be 0.
        """
        consumer = self.consumer
        n_days = len(self.cuttable)
        tier_start, tier_cost = np.reshape(consumer.tiers, (-1, 2)).T
        start = np.tile(tier_start, (n_days, 1))
        rise = np.tile(np.diff(tier_cost, prepend=consumer.linear_cost), (n_days, 1))
        if consumer.makeup_share:
            spot_rise = np.zeros((n_days, max(map(len, self.blocks.makeup_hours), default=0)))
            for day, hours in enumerate(self.blocks.makeup_hours):
                spot_rise[day, : len(hours)] = np.diff(self.blocks.hourly_spot[hours], prepend=0)
            hour_start = np.arange(spot_rise.shape[1]) * consumer.makeup_limit / consumer.makeup_share
            start = np.column_stack([start, np.tile(hour_start, (n_days, 1))])
            rise = np.column_stack([rise, consumer.makeup_share * spot_rise])
        order = np.lexsort((rise, start)) if start.size else np.zeros(start.shape, dtype=int)
        return np.take_along_axis(start, order, axis=1), np.take_along_axis(rise.clip(0), order, axis=1)

    def cost_rises(self, day: int) -> list[CostRise]:
        """List one day's `rises`."""
        start, rise = self.rises
        return [CostRise(*step) for step in zip(start[day].tolist(), rise[day].tolist()) if step[1] > 0]

    def cost(self, day: Ints | int, energy: Floats) -> Floats:
        """Return the R$ that it costs to cut each of these MWh on its day."""
        activation = np.where(energy > ACTIVATION_THRESHOLD, self.consumer.activation_cost, 0)
        cost = self.consumer.cost(energy) + activation
        starts, rises = self.rises
        for start, rise in zip(starts.T, rises.T):
            cost = cost + rise[day] * np.maximum(energy - start[day], 0)
        return np.asarray(cost)

    def marginal_cost(self, day: Ints | int, energy: Floats | float) -> Any:
        """Return the R$/MWh that the last MWh of a day's cut costs, for one cut or for an array of them."""
        start, rise = self.rises
        # A cut that stops at a step has not passed it, whatever a solver's rounding.
        is_passed = start[day] < np.expand_dims(energy, -1) - ACTIVATION_THRESHOLD
        rises = (rise[day] * is_passed).sum(axis=-1)
        return (
            marginal_cost(self.consumer.linear_cost, self.consumer.quadratic_cost, np.asarray(energy)) + rises
        )

    def makeup(self, energy: Floats) -> Floats:
        """Return the MW above normal load in each hour of the week that make up for each day's MWh cut."""
        extra = np.zeros(len(self.blocks.hourly_spot))
        if not self.consumer.makeup_share:
            return extra
        limit = self.consumer.makeup_limit
        for day, owed in enumerate(energy * self.consumer.makeup_share):
            hours = self.blocks.makeup_hours[day]
            in_cheaper_hours = limit * np.arange(len(hours))
            extra[hours] = np.clip(owed - in_cheaper_hours, 0, limit)
        return extra
