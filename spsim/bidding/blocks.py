"""One zone's blocks over a week, laid out so that all days are worked out at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.baselines import adjustment_window
from spsim.market.settlement import closed_hours
from spsim.market.week import Week


@dataclass(frozen=True)
class Blocks:
    """Arrays are by (day, hour of the block).

    Each day's hours stand in order of falling spot price, which is the order of pay whatever the bid.
    Shorter blocks, and days without one, are padded with hours in which nothing can be cut or earned.
    """

    week: Week
    zone: int
    hourly_spot: Floats
    hours: Ints
    """Positions in the week; -1 in the padding."""

    @classmethod
    def of(cls, week: Week, zone: int, spot: Floats) -> Self:
        blocks = week.zones[zone].blocks
        hours = np.full((len(week.dates), max(map(len, blocks.values()), default=1)), -1)
        for day, block in blocks.items():
            hours[week.dates.index(day), : len(block)] = block[np.argsort(-spot[block], kind="stable")]
        return cls(week, zone, spot, hours)

    @cached_property
    def spot(self) -> Floats:
        return self.take(self.hourly_spot)

    @cached_property
    def length(self) -> Ints:
        return np.asarray((self.hours >= 0).sum(axis=1))

    @cached_property
    def closed(self) -> Bools:
        """The hours outside the block in which load above the margin is deducted."""
        return np.asarray((closed_hours(self.week) & ~self.week.in_block)[:, self.zone])

    @cached_property
    def makeup_hours(self) -> list[Ints]:
        """By day, cheapest first: the shifting hours, but for the block and any that adjust the baseline."""
        week, clock, found = self.week, self.week.hour_of_day, []
        for hours, block in zip(week.hours_of_date, self.hours):
            taken = clock[block[block >= 0]]
            closed = [*taken, *adjustment_window(taken.min(initial=24), week.rules)]
            hours = hours[np.isin(clock[hours], week.rules.shifting_hours) & ~np.isin(clock[hours], closed)]
            found.append(hours[np.argsort(self.hourly_spot[hours], kind="stable")])
        return found

    def take(self, hourly: Floats) -> Floats:
        """From the week's hours, along the last axis, to (day, hour of the block)."""
        return np.where(self.hours >= 0, hourly[..., self.hours], 0)

    def put(self, values: Floats) -> Floats:
        hourly = np.zeros(len(self.hourly_spot))
        hourly[self.hours[self.hours >= 0]] = values[self.hours >= 0]
        return hourly
