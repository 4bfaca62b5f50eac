"""Mixed bids, and their exact check against every bid on the tick grid."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.market.clearing.divisible import PartialAuction, pro_rata
from spsim.market.clearing.staircase import Staircase

_MOST_STATES = 20_000
_BATCH = 256
"""Neighbouring prices are taken together: the same few rivals may or may not be below them."""


class TooManyStates(Exception):
    """The rivals' volumes add up in too many ways for an exact check."""


class Mix(NamedTuple):
    """One consumer's distribution over prices, in rising order, with one volume."""

    price: Floats
    probability: Floats
    volume: float

    def below(self, price: Floats, side: Literal["left", "right"] = "left") -> Floats:
        total = np.concatenate([[0], self.probability.cumsum()[:-1], [1]])
        return total[np.searchsorted(self.price, price, side=side)]

    def draw(self, rng: np.random.Generator) -> float:
        return float(rng.choice(self.price, p=self.probability))


NO_BID = Mix(np.zeros(1), np.ones(1), 0.0)


def staircase(game: Game, day: int) -> Staircase:
    auction = game.week.auctions[day]
    assert isinstance(auction, PartialAuction)  # no other is searched
    return auction.staircase


def profit_and_gain(game: Game, day: int, mixes: Sequence[Mix], who: int) -> tuple[float, float]:
    """A consumer's expected profit, and what its best bid would add to that."""
    own, bidder = mixes[who], game.bidders[who]
    odds = _Odds(game, day, who, [mix for other, mix in enumerate(mixes) if other != who and mix.volume])
    profit = float(odds.profit(own.price, own.volume) @ own.probability)
    # More MW cleared never earn less, so no volume beats the largest.
    best = odds.best_profit(bidder.consumer.max_volume) if bidder.may_bid[day] else 0
    return profit, max(best - profit, 0)


class _Odds:
    """One consumer's prospects against rivals who draw their prices independently."""

    def __init__(self, game: Game, day: int, who: int, rivals: list[Mix]) -> None:
        self._game, self._day, self._who, self._rivals = game, day, who, rivals
        self._stairs, self._grid = staircase(game, day), game.week.rules.price_grid
        self._taken = np.unique(np.concatenate([[], *(rival.price for rival in rivals)]))

    def profit(self, price: Floats, volume: float) -> Floats:
        profit = self._winning_ties(price, volume)
        for at in np.flatnonzero(np.isin(price, self._taken)):
            profit[at] = self._expected(price[[at]], volume, share_ties=True)[0]
        return profit

    def best_profit(self, volume: float) -> float:
        """Profit rises with the price up to the next rival's price or the top of the next step.

        So winning the tie at such a price bounds every tick since the last; few bounds need making exact.
        """
        price = np.union1d(self._taken, self._stairs.price)
        bound, best = self._winning_ties(price, volume), 0.0
        for at in np.argsort(-bound):
            if bound[at] <= best:
                break
            ticks = np.array([max(float(self._grid.floor(price[at], shift=-1)), 0), price[at]])
            best = max(best, self.profit(ticks, volume).max())
        return best

    def _winning_ties(self, price: Floats, volume: float) -> Floats:
        batches = np.split(price, range(_BATCH, len(price), _BATCH))
        return np.concatenate([self._expected(batch, volume, share_ties=False) for batch in batches])

    def _expected(self, price: Floats, volume: float, *, share_ties: bool) -> Floats:
        cheaper, tied, chance = self._states(price, share_ties)
        cleared = pro_rata(volume, self._stairs.wanted(price)[:, None] - cheaper, tied + volume)
        row, state = np.nonzero((cleared > 0) & (cleared < volume) & (chance > 0))
        in_part = self._earned(price[row], cleared[row, state]) * chance[row, state]
        in_full = self._earned(price, np.full(len(price), volume)) * (chance * (cleared >= volume)).sum(
            axis=1
        )
        return np.asarray(in_full + np.bincount(row, in_part, len(price)))

    def _earned(self, price: Floats, cleared: Floats) -> Floats:
        return self._game.profit(self._who, np.full(len(price), self._day), price, cleared)

    def _states(self, price: Floats, share_ties: bool) -> tuple[Floats, Floats, Floats]:
        """Every (MW cheaper, MW tied) that the rivals can make, and its chance at each price."""
        # A complex number holds the pair, so that NumPy can merge equal states.
        states, chance = np.zeros(1, dtype=complex), np.ones((1, len(price)))
        for rival in self._rivals:
            below = rival.below(price)
            up_to = rival.below(price, "right") if share_ties else below
            moves = [
                (mw, p)
                for mw, p in [(rival.volume, below), (rival.volume * 1j, up_to - below), (0, 1 - up_to)]
                if p.any()
            ]
            reached = [(states + mw).round(9) for mw, _ in moves]
            states = np.unique(np.concatenate(reached))
            if len(states) > _MOST_STATES:
                raise TooManyStates
            before, chance = chance, np.zeros((len(states), len(price)))
            for to, (_, p) in zip(reached, moves):
                chance[states.searchsorted(to)] += before * p
        return states.real, states.imag, chance.T
