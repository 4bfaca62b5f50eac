"""Moved to `times`."""

from spsim.scenario.tables.times import TimeColumn as Clock
from spsim.scenario.tables.times import has_numbered_hours, settled_times

__all__ = ["Clock", "has_numbered_hours", "settled_times"]
