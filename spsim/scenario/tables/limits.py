"""Moved to `problems`."""

from spsim.scenario.tables.problems import LIMITS, check_size

__all__ = ["LIMITS", "check_size"]
