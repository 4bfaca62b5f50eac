"""What the searches are asked to solve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spsim.bidding.game import Game
from spsim.equilibrium.verification import Check, Tolerance, check
from spsim.market.bids import Bids


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A week's game, in which the `players` seek an equilibrium while the other consumers' bids stay fixed."""

    game: Game
    tolerance: Tolerance
    players: list[int]
    opening: Bids
    """The book before the players revise it, which holds the fixed bids."""
    first_step: float = 0.0
    """The R$/MWh by which whole bids first undercut one another."""
    n_starts: int = 1
    """The books from which the undercut search starts on a hard day."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    fresh_game: Callable[[], Game] | None = None
    """Where bids are made over cases, makes the game over others that no bidder has seen."""

    @property
    def undercuts(self) -> bool:
        """Whether the rounds, and the search after them, use the shrinking undercut."""
        rules = self.game.week.rules
        return bool(
            self.first_step and self.n_days and rules.has_whole_bids and rules.has_exact_best_responses
        )

    def players_in(self, bids: Bids) -> list[int]:
        """Return the players who have a bid in some of these rows, or might want one."""
        takes_part = np.asarray((self.game.could_earn[bids.day] | (bids.volume > 0)).any(axis=0))
        return [player for player in self.players if takes_part[player]]

    @cached_property
    def fixed(self) -> list[int]:
        """The consumers who are not players."""
        return sorted(set(range(len(self.game.bidders))) - set(self.players))

    @property
    def n_days(self) -> int:
        return len(self.opening.day)

    @cached_property
    def has_weekly_limits(self) -> bool:
        """Whether some player's days are tied together, so that only whole weeks can be checked."""
        return any(self.game.bidders[player].has_weekly_limits for player in self.players)

    def with_fixed_bids(self, bids: Bids) -> Bids:
        """Return these rows with the fixed consumers' own bids in their columns, and none above the cap."""
        is_allowed = bids.price <= self.game.week.rules.highest_bid
        bids = bids._replace(price=bids.price * is_allowed, volume=bids.volume * is_allowed)
        if not self.fixed:
            return bids
        opening = self.opening.rows(bids.day)
        return bids.replacing(self.fixed, opening.price[:, self.fixed], opening.volume[:, self.fixed])

    def check(self, bids: Bids) -> Check:
        return check(self.game, bids, self.tolerance, self.players)
