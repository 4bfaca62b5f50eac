"""Moved to `delimited`."""

from spsim.scenario.tables.delimited import decode

__all__ = ["decode"]
