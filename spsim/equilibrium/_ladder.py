"""One day's auction as a game on a ladder of price cells, for the mixed search."""

from collections.abc import Sequence

import numpy as np

from spsim._arrays import Floats, Ints
from spsim.bidding._game import Game
from spsim.equilibrium._mixes import NO_BID, Mix

_BINS = 400
_SMALL_PROFIT = 1e-4
"""Payoffs are logarithmic, so that regret is a share of profit, down to this share of the most to be earned."""


class Ladder:
    """Cell k holds the ticks above `edges[k]`, up to `edges[k + 1]`. Each player bids a fixed volume.

    The MW bid below a price are a sum of independent draws, so their distribution is a product of
    Fourier transforms, and leaving one player out is a division.
    """

    def __init__(self, game: Game, day: int, volumes: dict[int, float], edges: Ints) -> None:
        self._game, self._volumes, self.edges = game, volumes, edges
        auction, volume = game.week.auctions[day], np.array(list(volumes.values()))
        price = auction.grid.price((edges[:-1] + edges[1:] + 1) // 2)
        unit = max(np.gcd.reduce(np.rint(volume * 1000).astype(int)) / 1000, volume.sum() / _BINS)
        bins = (int(volume.sum() / unit) + len(volume) + 1) | 1  # odd, so that no factor is ever zero
        room = auction.staircase.wanted(price)[:, None] - unit * np.arange(bins)
        profit = np.stack(
            [_profits(game, day, who, price, room.round(9), mw) for who, mw in volumes.items()], 1
        )
        self._scale = _SMALL_PROFIT * np.maximum(profit.max(axis=(0, 2)), 1)
        # Nobody should bid where it earns nothing even when first in line.
        profit -= ((profit[:, :, 0] <= 0) * self._scale)[:, :, None]
        self._spectrum = np.fft.rfft(profit).conj() * np.where(np.arange(bins // 2 + 1), 2, 1) / bins
        whole, part = np.divmod(volume[:, None] / unit, 1)
        turn = np.exp(-2j * np.pi * np.arange(bins // 2 + 1) / bins)
        self._shift = turn**whole * (1 - part + part * turn) - 1

    def payoffs(self, cheaper: Floats) -> tuple[Floats, Floats]:
        factor = 1 + cheaper[:, :, None] * self._shift
        terms = self._spectrum * factor.prod(axis=1, keepdims=True) / factor
        profit = terms.sum(axis=2).real
        slopes = (terms @ (self._shift / factor).swapaxes(1, 2)).real * (1 - np.eye(len(self._volumes)))
        return np.arcsinh(profit / self._scale), slopes / np.hypot(profit, self._scale)[:, :, None]

    def regret(self, probability: Floats) -> Floats:
        payoff, _ = self.payoffs(probability.cumsum(axis=0) - probability / 2)
        return np.asarray(payoff.max(axis=0) - payoff)

    def mixes(self, probability: Floats) -> list[Mix]:
        """Two prices in each cell for each player, in an order that favours nobody and makes ties rare."""
        mixes, players = [NO_BID] * len(self._game.bidders), len(self._volumes)
        for seat, (who, volume) in enumerate(self._volumes.items()):
            places = (np.array([seat, 2 * players - 1 - seat]) + 0.5) / (2 * players)
            ticks = self.edges[:-1, None] + 1 + (np.diff(self.edges)[:, None] * places).astype(np.int64)
            ticks, position = np.unique(ticks.ravel(), return_inverse=True)
            chance = np.bincount(position, probability[:, seat].repeat(2))
            price = self._game.week.rules.grid.price(ticks[chance > 0])
            mixes[who] = Mix(price, chance[chance > 0] / chance.sum(), volume)
        return mixes


def _profits(game: Game, day: int, who: int, price: Floats, room: Floats, volume: float) -> Floats:
    """By cell and MW bid below it."""
    profit = game.profit(who, np.full(len(price), day), price, np.full(len(price), volume))[:, None] * (
        room > 0
    )
    cell, below = np.nonzero((room > 0) & (room < volume))
    profit[cell, below] = game.profit(who, np.full(len(cell), day), price[cell], room[cell, below])
    return profit


def cell_edges(ticks: Sequence[float] | Floats, steps: Ints) -> Ints:
    """Edges near these ticks. The top tick of each step is a cell to itself, where probability can pile up."""
    edges = np.rint(ticks).astype(np.int64)
    inside = steps[(steps > edges.min()) & (steps <= edges.max())]
    return np.unique(np.concatenate([edges, inside, inside - 1]))
