"""Moved to `problems`."""

from spsim.scenario.tables.problems import reading

__all__ = ["reading"]
