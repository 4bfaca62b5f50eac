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
    """A block is the hours of one day's product. Arrays have shape (day, hour of the block).

    Each day's hours stand in order of falling spot price, which is the order of pay whatever the bid.
    Shorter blocks, and days without one, are padded with hours in which nothing can be cut or earned.

    Several cases of the week may be laid end to end, so that both its hours and its days come again for each.
    """

    week: Week
    zone: int
    hourly_spot: Floats
    """R$/MWh in every hour of the week."""
    hours: Ints
    """Positions in the week; -1 in the padding."""

    @classmethod
    def of(cls, week: Week, zone: int, hourly_spot: Floats) -> Self:
        block_of_date = week.zones[zone].blocks
        longest = max(map(len, block_of_date.values()), default=1)
        n_cases = len(hourly_spot) // len(week.times)
        first_hour = len(week.times) * np.arange(n_cases)[:, None]
        hours = np.full((n_cases, len(week.dates), longest), -1)
        for day, block in block_of_date.items():
            dearest_first = np.argsort(-hourly_spot[first_hour + block], kind="stable")
            hours[:, week.dates.index(day), : len(block)] = first_hour + block[dearest_first]
        return cls(week=week, zone=zone, hourly_spot=hourly_spot, hours=hours.reshape(-1, longest))

    @cached_property
    def in_block(self) -> Bools:
        """False in the padding."""
        return self.hours >= 0

    @cached_property
    def length(self) -> Ints:
        """The hours of each day's block, shape (day,)."""
        return np.asarray(self.in_block.sum(axis=1))

    @cached_property
    def spot(self) -> Floats:
        return self.take(self.hourly_spot)

    @cached_property
    def closed_outside(self) -> Bools:
        """The week's hours outside the block in which load above the margin is deducted."""
        return np.asarray((closed_hours(self.week) & ~self.week.in_block)[:, self.zone])

    @cached_property
    def makeup_hours(self) -> list[Ints]:
        """For each day, the positions of the hours in which a cut can be made up, cheapest first.

        They are the shifting hours, but for the block and any hours that adjust the baseline.
        """
        week = self.week
        free_hours = []
        for day, hours in zip(week.dates, week.hours_of_date):
            block_clock = week.hour_of_day[week.zones[self.zone].blocks.get(day, [])]
            taken = [*block_clock, *adjustment_window(block_clock.min(initial=24), week.rules)]
            clock = week.hour_of_day[hours]
            free_hours.append(hours[np.isin(clock, week.rules.shifting_hours) & ~np.isin(clock, taken)])
        first_hours = range(0, len(self.hourly_spot), len(week.times))
        in_cases = [first_hour + free for first_hour in first_hours for free in free_hours]
        return [free[np.argsort(self.hourly_spot[free], kind="stable")] for free in in_cases]

    def take(self, hourly: Floats) -> Floats:
        """Pick out the blocks: shape (..., hour) to (..., day, hour of the block). One week serves every case."""
        return np.where(self.in_block, hourly.take(self.hours, axis=-1, mode="wrap"), 0)

    def sum_outside(self, hourly: Floats) -> Floats:
        """Sum over each day's `closed_outside` hours: shape (hour, consumer) to (day, consumer)."""
        by_case = hourly.reshape(-1, len(self.week.times), hourly.shape[1])
        daily = self.week.on_date @ (by_case * self.closed_outside[:, None])
        return np.resize(daily, (len(self.hours), hourly.shape[1]))

    def put(self, values: Floats) -> Floats:
        """Undo `take`, with 0 outside the blocks."""
        hourly = np.zeros(len(self.hourly_spot))
        hourly[self.hours[self.in_block]] = values[self.in_block]
        return hourly
