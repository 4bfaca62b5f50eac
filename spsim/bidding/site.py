"""One load that can be cut, and what a day's cut costs it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer

ACTIVE = 1e-5
"""MWh. A smaller cut is a solver's rounding, and no activation."""


@dataclass(frozen=True)
class Site:
    consumer: Consumer
    blocks: Blocks
    cuttable: Floats
    """MW by (day, hour of the block)."""

    def most_energy(self, day: int) -> float:
        """MWh that it can cut in a day, and make up."""
        consumer, most = self.consumer, float(self.cuttable[day].sum())
        if consumer.makeup_share:
            most = min(
                most, len(self.blocks.makeup_hours[day]) * consumer.makeup_limit / consumer.makeup_share
            )
        if consumer.max_energy is not None:
            most = min(most, consumer.max_energy)
        return 0 if consumer.max_activations == 0 else most

    def ramps(self, day: int) -> list[tuple[float, float]]:
        """Each rise in its marginal cost, from tiers and from dearer make-up hours: the MWh, and the rise."""
        consumer = self.consumer
        ramps = [
            (start, cost - last)
            for (_, last), (start, cost) in pairwise([(0, consumer.linear_cost), *consumer.tiers])
        ]
        if share := consumer.makeup_share:
            rises = np.diff(self.blocks.hourly_spot[self.blocks.makeup_hours[day]], prepend=0).tolist()
            ramps += [(hour * consumer.makeup_limit / share, share * rise) for hour, rise in enumerate(rises)]
        return sorted(ramp for ramp in ramps if ramp[1] > 0)

    def cost(self, day: int, energy: Floats) -> Floats:
        cost = self.consumer.cost(energy) + self.consumer.activation_cost * (energy > ACTIVE)
        for start, rise in self.ramps(day):
            cost = cost + rise * np.maximum(energy - start, 0)
        return np.asarray(cost)

    def marginal_cost(self, day: int, energy: float) -> float:
        """Of the last MWh."""
        rises = sum(rise for start, rise in self.ramps(day) if start < energy)
        return self.consumer.linear_cost + 2 * self.consumer.quadratic_cost * energy + rises

    def makeup(self, energy: Floats) -> Floats:
        """MW above normal load in each hour of the week, to make up for each day's cut."""
        extra, limit = np.zeros(len(self.blocks.hourly_spot)), self.consumer.makeup_limit
        if not self.consumer.makeup_share:
            return extra
        for day, owed in enumerate(energy * self.consumer.makeup_share):
            hours = self.blocks.makeup_hours[day]
            extra[hours] = np.clip(owed - limit * np.arange(len(hours)), 0, limit)
        return extra
