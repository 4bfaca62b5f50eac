"""Borrowing a meter: scaling its readings to another size, and moving them to other dates."""

import math
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.days import whole_days
from spsim.apps.importers.readings import DAY, ReadingsByName, Span, hours_touched
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.text import count
from spsim.validation import LARGEST

AUTO = "auto"
_WEEK = 7 * DAY
_MOST_WEEKS = 10_000


class Placement(NamedTuple):
    """What is done to one consumer's readings."""

    scale: float = 1.0
    weeks: int = 0
    """How much later they are put. Whole weeks keep each reading on its day of the week."""


class PlacingOptions(NamedTuple):
    """What the user asked for. None is what was left unsaid."""

    scale: float | None
    shift: int | str | None
    """Weeks, or "auto" for as many as make the meter end with the other files."""
    start: np.datetime64 | None
    """The metered day that stands for the first imported one."""

    @property
    def are_given(self) -> bool:
        return any(option is not None for option in self)

    def check(self) -> None:
        if self.scale is not None and not (isinstance(self.scale, int | float) and 0 < self.scale <= LARGEST):
            raise InputError(f"--meter-scale is {self.scale!r}, but it must be a number above 0")
        is_weeks = isinstance(self.shift, int) and abs(self.shift) <= _MOST_WEEKS
        if not is_weeks and self.shift not in (None, AUTO):
            raise InputError(
                f"--meter-shift is {self.shift!r}; give auto, or a whole number of weeks up to {_MOST_WEEKS:,}"
            )
        if self.shift is not None and self.start is not None:
            raise InputError("--meter-shift and --meter-from both move the meter; give only one")

    def placement(self, points: ReadingsByName, days: Span, earlier: Placement | None = None) -> Placement:
        """Work out one consumer's placement on these days.

        In an update, the `earlier` placement holds unless a number replaces it. A meter that was moved anew
        each week would be laid over its own past.
        """
        scale = self.scale or (earlier.scale if earlier else 1.0)
        if isinstance(self.shift, int):
            weeks = self.shift
        elif earlier:
            weeks = earlier.weeks
        elif self.shift == AUTO:
            weeks = math.ceil((days.end - whole_days(hours_touched(points)).end) / _WEEK)
        elif self.start is not None:
            weeks = _weeks_between(self.start, days.start.astype("datetime64[D]"))
        else:
            weeks = 0
        return Placement(scale=float(scale), weeks=weeks)


def placed(name: str, points: ReadingsByName, placement: Placement, record: ImportRecord) -> ReadingsByName:
    """Return a consumer's readings scaled and moved, and record that they are no longer as measured."""
    shift = placement.weeks * _WEEK
    if placement.scale != 1:
        record.estimated.append(f"The load of {name!r} is {placement.scale:g} times what was metered.")
    if placement.weeks:
        first_day = hours_touched(points).start.astype("datetime64[D]")
        direction = "later" if placement.weeks > 0 else "earlier"
        record.estimated.append(
            f"The readings of {name!r} are moved {count(abs(placement.weeks), 'week')} {direction}, so that "
            f"{first_day} stands for {first_day + shift}. Weekdays match, but holidays do not. "
            "Other remarks give the new dates."
        )
    return {
        point: [
            part._replace(times=part.times + shift, values=part.values * placement.scale) for part in parts
        ]
        for point, parts in points.items()
    }


def _weeks_between(metered_day: np.datetime64, first_day: np.datetime64) -> int:
    weeks, odd_days = divmod(int((first_day - metered_day) // DAY), 7)
    if odd_days:
        raise InputError(f"--meter-from {metered_day} must be a {first_day.item():%A}, as {first_day} is")
    return weeks
