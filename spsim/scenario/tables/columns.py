"""Moved to `cells`."""

from spsim.scenario.tables.cells import CodedColumn as Column

__all__ = ["Column"]
