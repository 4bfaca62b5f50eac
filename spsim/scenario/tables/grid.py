"""Moved to `cells`."""

from spsim.scenario.tables.cells import Cell, as_text, filled

__all__ = ["Cell", "as_text", "filled"]
