"""Remembering what the rivals bid on each weekday."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from spsim import Outcome, Strategy

Book = list[list[float]]
"""The price and volume of each of one day's bids."""


@dataclass
class Remembering(Strategy):
    needs_rival_bids = True

    memory: Annotated[int, Field(ge=1)] = 10
    past: dict[str, list[Book]] = field(default_factory=dict, init=False)
    """By weekday."""
    seen: dict[str, Book] = field(default_factory=dict, init=False)
    """At its latest turn this week."""

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        self.past |= {weekday: self._books(weekday) for weekday in self.seen}
        self.seen = {}

    def _books(self, weekday: str) -> list[Book]:
        return [*self.past.get(weekday, []), self.seen[weekday]][-self.memory :]
