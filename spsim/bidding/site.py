"""One load that can be cut, and what a day's cut costs it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer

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

    def max_energy(self, day: int) -> float:
        """Return the MWh that it can cut in a day and make up, if it cuts on no other day."""
        consumer = self.consumer
        if consumer.max_activations == 0:
            return 0.0
        energy = float(self.cuttable[day].sum())
        if consumer.makeup_share:
            makeup_energy = len(self.blocks.makeup_hours[day]) * consumer.makeup_limit
            energy = min(energy, makeup_energy / consumer.makeup_share)
        if consumer.max_energy is not None:
            energy = min(energy, consumer.max_energy)
        return energy

    def fits_week(self, energy: Floats) -> bool:
        """Tell whether these MWh, shape (day,), keep to its weekly limits."""
        max_energy = self.consumer.max_energy
        max_activations = self.consumer.max_activations
        if max_energy is not None and energy.sum() > max_energy + VOLUME_TOLERANCE:
            return False
        n_activations = int(np.count_nonzero(energy > ACTIVATION_THRESHOLD))
        return max_activations is None or n_activations <= max_activations

    def cost_rises(self, day: int) -> list[CostRise]:
        """List the steps in its marginal cost, in order: from tiers, and from ever dearer make-up hours."""
        consumer = self.consumer
        rises = []
        for (_, cost_before), (start, cost) in pairwise([(0, consumer.linear_cost), *consumer.tiers]):
            rises.append(CostRise(start=start, rise=cost - cost_before))
        if consumer.makeup_share:
            makeup_spot = self.blocks.hourly_spot[self.blocks.makeup_hours[day]]
            for hours_filled, spot_rise in enumerate(np.diff(makeup_spot, prepend=0).tolist()):
                start = hours_filled * consumer.makeup_limit / consumer.makeup_share
                rises.append(CostRise(start=start, rise=consumer.makeup_share * spot_rise))
        return sorted(step for step in rises if step.rise > 0)

    def cost(self, day: int, energy: Floats) -> Floats:
        """Return the R$ that it costs to cut each of these MWh on a day."""
        activation = np.where(energy > ACTIVATION_THRESHOLD, self.consumer.activation_cost, 0)
        cost = self.consumer.cost(energy) + activation
        for start, rise in self.cost_rises(day):
            cost = cost + rise * np.maximum(energy - start, 0)
        return np.asarray(cost)

    def marginal_cost(self, day: int, energy: float) -> float:
        """Return the R$/MWh that the last MWh of a day's cut costs."""
        rises = sum(step.rise for step in self.cost_rises(day) if step.start < energy)
        return self.consumer.linear_cost + 2 * self.consumer.quadratic_cost * energy + rises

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
