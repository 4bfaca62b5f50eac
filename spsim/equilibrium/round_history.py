"""Watching rounds of best responses for a fixed point, a cycle or a price war."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from spsim.arrays import Floats
from spsim.market.bids import Bids
from spsim.market.prices import PriceGrid

Ending = Literal["converged", "cycle", "price war", "stalled"]
_WAR = 3
"""Rounds of undercutting, one after another, that make a price war."""


@dataclass
class Course:
    """Where one day's bids are heading."""

    rounds: int = 0
    """The last round in which a bid changed, or in which a cycle first closed."""
    cycle_length: int = 0
    _undercuts: int = 0
    _waiting: set[int] = field(default_factory=set)
    """Who has not yet had a turn against the bids as they stand."""
    _seen: dict[bytes, int] = field(default_factory=dict)

    @property
    def ending(self) -> Ending:
        if not self._waiting:
            return "converged"
        if self.cycle_length:
            return "cycle"
        return "price war" if self._undercuts >= _WAR else "stalled"


class RoundHistory:
    def __init__(self, opening: Bids, grid: PriceGrid) -> None:
        self.history, self._grid = [opening], grid
        self._everyone = range(opening.price.shape[1])
        self.days = [Course(_waiting=set(self._everyone), _seen={_state(opening, d): 0}) for d in opening.day]

    @property
    def rounds(self) -> int:
        return len(self.history) - 1

    def add(self, bids: Bids, had_turn: Collection[int], repeatable: bool) -> None:
        """Bids that come back are a cycle only if every round is `repeatable`: the same turns, by no chance."""
        before = self.history[-1]
        self.history.append(bids)
        for day, course in enumerate(self.days):
            state = _state(bids, day)
            if state == _state(before, day):
                course._waiting -= set(had_turn)
                continue
            course._waiting = set(self._everyone)
            course._undercuts = (course._undercuts + 1) * self._undercut(before.price[day], bids.price[day])
            if not (repeatable and course.cycle_length):
                course.rounds = self.rounds
                course.cycle_length = (self.rounds - course._seen.setdefault(state, self.rounds)) * repeatable

    def ended(self, *, by_war: bool) -> bool:
        endings = ("converged", "cycle", "price war") if by_war else ("converged", "cycle")
        return all(course.ending in endings for course in self.days)

    def _undercut(self, old: Floats, new: Floats) -> bool:
        """Whether somebody came down to one tick below another bid."""
        lowered = new[(new < old) & (new > 0)]
        return not {*old.tolist(), *new.tolist()}.isdisjoint(self._grid.floor(lowered, shift=1).tolist())


def _state(bids: Bids, day: int) -> bytes:
    return np.append(bids.price[day], bids.volume[day].round(7)).tobytes()
