"""The exact check of mixed bids that can be cleared in part, against every bid on the price grid.

What a bid clears depends on the rivals' draws only through two sums: the MW that they bid more cheaply, and
the MW that they bid at the same price. So the check follows the distribution of that pair, rival by rival,
and never lists every combination of draws.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import Mix, TooManyStates
from spsim.market.clearing.divisible import PartialAuction, pro_rata
from spsim.market.clearing.staircase import Staircase

_MOST_STATES = 20_000
_PRICES_PER_BATCH = 256
"""Neighbouring prices are taken together, since only a few rivals may be on either side of them."""


def demand_curve(game: Game, day: int) -> Staircase:
    """Return the MW that the system takes at each price that may be bid."""
    auction = game.week.auctions[day]
    assert isinstance(auction, PartialAuction)  # no other is searched
    return auction.staircase.capped(game.week.rules.highest_bid)


def expected(game: Game, day: int, consumer: int, mixes: Sequence[Mix]) -> tuple[float, float]:
    """Return the R$ that a consumer expects of its mixed bids, and the most that it can expect of any bid."""
    bidder = game.bidders[consumer]
    own = mixes[consumer]
    rivals = [mix for other, mix in enumerate(mixes) if other != consumer and mix.max_volume]
    profit = _ExpectedProfit(game, day, consumer, rivals)
    # More MW cleared never earn less, so no volume beats the largest.
    best = profit.at_best_price(bidder.consumer.max_volume) if bidder.may_bid[day] else 0.0
    return float(profit.of_bids(own.price, own.max_volume) @ own.probability), best


class _RivalStates(NamedTuple):
    """The ways in which the rivals' draws can stand against some prices."""

    cheaper: Floats
    """MW bid below the price, shape (state,)."""
    tied: Floats
    """MW bid at the price, shape (state,)."""
    chance: Floats
    """Shape (price, state)."""


class _ExpectedProfit:
    """One consumer's expected profit, in R$, against rivals who draw their prices independently."""

    def __init__(self, game: Game, day: int, consumer: int, rivals: list[Mix]) -> None:
        self._game = game
        self._day = day
        self._consumer = consumer
        self._rivals = rivals
        self._demand = demand_curve(game, day)
        self._rival_prices = np.unique(np.concatenate([[], *(rival.price for rival in rivals)]))

    def of_bids(self, price: Floats, volume: float) -> Floats:
        """Return the expected profit at each price. Ties are shared pro rata."""
        profit = self._if_ties_were_won(price, volume)
        for index in np.flatnonzero(np.isin(price, self._rival_prices)):
            profit[index] = self._expected(price[[index]], volume, share_ties=True)[0]
        return profit

    def at_best_price(self, volume: float) -> float:
        """Return the most that this volume can expect at any price on the grid, by branch and bound.

        Profit rises with the price up to the next breakpoint, which is a rival's price or the height of a
        step. So the best price is a breakpoint or a tick below one, and neither earns more than the breakpoint
        would if it won its ties. Breakpoints are tried in order of that bound, until none can beat the best.
        """
        price_grid = self._game.week.rules.price_grid
        breakpoints = np.union1d(self._rival_prices, self._demand.price)
        bound = self._if_ties_were_won(breakpoints, volume)
        best = 0.0
        for index in np.argsort(-bound):
            if bound[index] <= best:
                break
            a_tick_below = max(float(price_grid.floor(breakpoints[index], shift=-1)), 0)
            profit = self.of_bids(np.array([a_tick_below, breakpoints[index]]), volume)
            best = max(best, profit.max())
        return best

    def _if_ties_were_won(self, price: Floats, volume: float) -> Floats:
        batches = np.split(price, range(_PRICES_PER_BATCH, len(price), _PRICES_PER_BATCH))
        return np.concatenate([self._expected(batch, volume, share_ties=False) for batch in batches])

    def _expected(self, price: Floats, volume: float, *, share_ties: bool) -> Floats:
        """Return sum over states of chance x profit(price, MW cleared in that state), for each price."""
        states = self._rival_states(price, share_ties)
        room = self._demand.wanted(price)[:, None] - states.cheaper
        cleared = pro_rata(volume, room, states.tied + volume)  # (price, state)

        # All the states that clear the whole bid earn the same, so that profit is worked out once.
        chance_in_full = (states.chance * (cleared >= volume)).sum(axis=1)
        in_full = self._profit(price, np.full(len(price), volume)) * chance_in_full

        row, state = np.nonzero((cleared > 0) & (cleared < volume) & (states.chance > 0))
        in_part = self._profit(price[row], cleared[row, state]) * states.chance[row, state]
        return np.asarray(in_full + np.bincount(row, weights=in_part, minlength=len(price)))

    def _profit(self, price: Floats, cleared: Floats) -> Floats:
        return self._game.profit(self._consumer, np.full(len(price), self._day), price, cleared)

    def _rival_states(self, price: Floats, share_ties: bool) -> _RivalStates:
        """Convolve the rivals one at a time: each adds its MW to the cheaper, to the tied, or to neither.

        A state is held as the complex number `cheaper + tied * 1j`. NumPy sorts complex numbers by their real
        and then their imaginary parts, so `unique` and `searchsorted` can merge equal pairs.
        """
        states = np.zeros(1, dtype=complex)
        chance = np.ones((1, len(price)))  # (state, price)
        for rival in self._rivals:
            below = rival.chance_below(price)
            not_above = rival.chance_at_most(price) if share_ties else below
            cases = [
                (rival.max_volume, below),
                (rival.max_volume * 1j, not_above - below),
                (0, 1 - not_above),
            ]
            moves = [((states + added).round(9), odds) for added, odds in cases if odds.any()]
            states = np.unique(np.concatenate([reached for reached, _ in moves]))
            if len(states) > _MOST_STATES:
                raise TooManyStates
            new_chance = np.zeros((len(states), len(price)))
            for reached, odds in moves:
                new_chance[states.searchsorted(reached)] += chance * odds
            chance = new_chance
        return _RivalStates(cheaper=states.real, tied=states.imag, chance=chance.T)
