"""Watching rounds of best responses for a fixed point, a cycle or a price war."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from spsim.arrays import Floats
from spsim.market.bids import Bids
from spsim.market.prices import PriceGrid

Ending = Literal["converged", "cycle", "price war", "stalled"]
_UNDERCUTS_IN_A_WAR = 3
"""Rounds of undercutting, one after another, that make a price war."""


class DayProgress:
    """Where one day's bids are heading. Prices and volumes have shape (consumer,)."""

    def __init__(self, price: Floats, volume: Floats, price_grid: PriceGrid) -> None:
        self.rounds = 0
        """The last round in which a bid changed, or in which a cycle first closed."""
        self.cycle_length = 0
        self._price_grid = price_grid
        self._price = price
        self._state = _fingerprint(price, volume)
        self._round_first_seen = {self._state: 0}
        self._undercuts_in_a_row = 0
        self._waiting = set(range(len(price)))
        """Who has not yet had a turn against the bids as they stand."""

    @property
    def ending(self) -> Ending:
        if not self._waiting:
            return "converged"
        if self.cycle_length:
            return "cycle"
        if self._undercuts_in_a_row >= _UNDERCUTS_IN_A_WAR:
            return "price war"
        return "stalled"

    def record(
        self, round_number: int, price: Floats, volume: Floats, had_turn: Collection[int], repeatable: bool
    ) -> None:
        """Take note of the day's bids after a round."""
        state = _fingerprint(price, volume)
        if state == self._state:
            self._waiting -= set(had_turn)
            return
        self._waiting = set(range(len(price)))
        if self._is_undercut(price):
            self._undercuts_in_a_row += 1
        else:
            self._undercuts_in_a_row = 0
        self._price = price
        self._state = state

        if repeatable and self.cycle_length:
            return  # it is going round a cycle that is already known
        self.rounds = round_number
        first_seen = self._round_first_seen.setdefault(state, round_number)
        self.cycle_length = round_number - first_seen if repeatable else 0

    def restart(self, round_number: int, price: Floats, volume: Floats) -> None:
        """Take note of the day's bids, and forget the earlier ones."""
        state = _fingerprint(price, volume)
        if state != self._state:
            self.rounds = round_number
        self._price = price
        self._state = state
        self._round_first_seen = {state: round_number}

    def settle(self) -> None:
        """Take note that nobody can gain by leaving the bids as they stand."""
        self._waiting.clear()

    def unsettle(self) -> None:
        """Forget any standstill, cycle or price war."""
        self._waiting = set(range(len(self._price)))
        self.cycle_length = 0
        self._undercuts_in_a_row = 0

    def _is_undercut(self, new_price: Floats) -> bool:
        """Return whether somebody came down to one tick below another bid."""
        lowered = new_price[(new_price < self._price) & (new_price > 0)]
        a_tick_above = self._price_grid.floor(lowered, shift=1)
        other_prices = {*self._price.tolist(), *new_price.tolist()}
        return not other_prices.isdisjoint(a_tick_above.tolist())


class RoundHistory:
    """A week's bids after each round, and each day's progress."""

    def __init__(self, opening: Bids, price_grid: PriceGrid) -> None:
        self.history = [opening]
        self.days = [DayProgress(opening.price[day], opening.volume[day], price_grid) for day in opening.day]

    @property
    def rounds(self) -> int:
        return len(self.history) - 1

    def add(
        self, bids: Bids, had_turn: Collection[int], repeatable: bool, undercutting: Collection[int] = ()
    ) -> None:
        """Record a round.

        Bids that come back are a cycle only if the rounds are `repeatable`, which means that every round has
        the same turns and leaves nothing to chance. On the days that are still `undercutting` by a shrinking
        step, the next round may differ, so neither a repeat nor a standstill proves anything.
        """
        self.history.append(bids)
        for day, progress in enumerate(self.days):
            if day in undercutting:
                progress.restart(self.rounds, bids.price[day], bids.volume[day])
            else:
                progress.record(self.rounds, bids.price[day], bids.volume[day], had_turn, repeatable)

    def jump_to(self, bids: Bids) -> None:
        """Let the next round start from bids that a search found, of which the rounds so far prove nothing."""
        for day, progress in enumerate(self.days):
            progress.restart(self.rounds, bids.price[day], bids.volume[day])
            progress.unsettle()

    def ended(self, *, by_war: bool) -> bool:
        """Return whether every day has converged or cycles or, if `by_war`, is in a price war."""
        endings = ("converged", "cycle", "price war") if by_war else ("converged", "cycle")
        return all(progress.ending in endings for progress in self.days)


def _fingerprint(price: Floats, volume: Floats) -> bytes:
    """Return a key that is equal for bids that differ only by rounding error."""
    return np.append(price, volume.round(7)).tobytes()
