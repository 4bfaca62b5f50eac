"""One day's auction as a game on a ladder of price cells, for the mixed search."""

from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import NO_BID, Mix, staircase

_FEWEST_CELLS, _BINS = 16, 400
_IN_CACHE = 6000
"""Complex numbers worked on at a time; larger arrays are several times slower."""
_SMALL_PROFIT = 1e-4
"""Payoffs are logarithmic, so that regret is a share of profit, down to this share of the most to be had."""
_TRACE = 2e-5
"""The barrier leaves a little probability in every cell; less than this is dropped."""


class Payoffs(NamedTuple):
    """By cell and player: when first in the cell and when last, with slopes in each rival's probability."""

    first: Floats
    first_slopes: Floats
    last: Floats
    last_slopes: Floats

    @property
    def mean(self) -> Floats:
        return (self.first + self.last) / 2


class Ladder:
    """Cell k holds the ticks above `edges[k]`, up to `edges[k + 1]`. Each player bids a fixed volume.

    The MW bid below a price are a sum of independent draws, so their distribution is a product of
    Fourier transforms, and leaving one player out is a division.
    """

    def __init__(self, game: Game, day: int, volumes: dict[int, float], edges: Ints) -> None:
        self._game, self._day, self._volumes, self._edges = game, day, volumes, edges
        self.shape = len(edges) - 1, len(volumes)
        stairs, volume = staircase(game, day), np.array(list(volumes.values()))
        price = game.week.rules.price_grid.price((edges[:-1] + edges[1:] + 1) // 2)
        unit = max(np.gcd.reduce(np.rint(volume * 1000).astype(int)) / 1000, volume.sum() / _BINS)
        bins = (int(volume.sum() / unit) + len(volume) + 1) | 1  # odd, so that no factor is ever zero
        profit = self._profits(price, stairs.wanted(price)[:, None] - unit * np.arange(bins))
        self._scale = _SMALL_PROFIT * np.maximum(profit.max(axis=(0, 2)), 1)
        # Nobody should bid where it earns nothing even when first in line.
        profit -= ((profit[:, :, 0] <= 0) * self._scale)[:, :, None]
        self._spectrum = np.fft.rfft(profit).conj() * np.where(np.arange(bins // 2 + 1), 2, 1) / bins
        whole, part = np.divmod(volume[:, None] / unit, 1)
        turn = np.exp(-2j * np.pi * np.arange(bins // 2 + 1) / bins)
        self._shift = turn**whole * (1 - part + part * turn) - 1

    @classmethod
    def even(cls, game: Game, day: int, volumes: dict[int, float], top: float) -> Self:
        """From the price at which all would clear in full up to `top`, with an edge at every step."""
        stairs = staircase(game, day)
        steps = game.week.rules.price_grid.ticks(stairs.price)
        highest = game.week.rules.price_grid.ticks(top)
        lowest = min(steps[stairs.edges[1:] >= sum(volumes.values())].max(initial=0), highest)
        edges = np.linspace(lowest - 1, highest, _FEWEST_CELLS + 1).round().astype(np.int64)
        return cls(game, day, volumes, np.union1d(edges, steps[(steps >= lowest) & (steps <= highest)]))

    def finer(self, probability: Floats, spread: float) -> tuple[Self, Floats]:
        """Halve each cell that may hold a best price, if profit varies by more than `spread` across it."""
        edges, payoffs = self._edges, self.payoffs(probability)
        ends = (self._game.week.rules.price_grid.price(ticks) for ticks in (edges[:-1] + 1, edges[1:]))
        low, high = (self._profits(price, np.full((len(price), 1), np.inf))[:, :, 0] for price in ends)
        varies = np.arcsinh(high / self._scale) - np.arcsinh(low / self._scale)
        halved = ((varies > spread) & (payoffs.first + varies > payoffs.mean.max(axis=0))).any(axis=1)
        finer = np.union1d(edges, ((edges[:-1] + edges[1:]) // 2)[halved])
        parent = edges.searchsorted(finer[1:]) - 1
        shares = np.diff(finer) / np.diff(edges)[parent]
        return type(self)(self._game, self._day, self._volumes, finer), probability[parent] * shares[:, None]

    def payoffs(self, probability: Floats) -> Payoffs:
        cheaper = np.vstack([0 * probability[0], probability.cumsum(axis=0)])
        size = max(_IN_CACHE // self._shift.size, 4)
        parts = [
            self._between(cheaper[k : k + size + 1], slice(k, k + size))
            for k in range(0, len(probability), size)
        ]
        return Payoffs(*map(np.concatenate, zip(*parts)))

    def mixes(self, probability: Floats) -> list[Mix]:
        """Two prices in each cell for each player, in an order that favours nobody and makes ties rare."""
        mixes, players = [NO_BID] * len(self._game.bidders), self.shape[1]
        probability = probability * (probability > _TRACE)
        for seat, (who, volume) in enumerate(self._volumes.items()):
            places = (np.array([seat, 2 * players - 1 - seat]) + 0.5) / (2 * players)
            ticks = self._edges[:-1, None] + 1 + (np.diff(self._edges)[:, None] * places).astype(np.int64)
            ticks, position = np.unique(ticks.ravel(), return_inverse=True)
            chance = np.bincount(position, probability[:, seat].repeat(2))
            price = self._game.week.rules.price_grid.price(ticks[chance > 0])
            mixes[who] = Mix(price, chance[chance > 0] / chance.sum(), volume)
        return mixes

    def _between(self, cheaper: Floats, cells: slice) -> Payoffs:
        """The payoffs in some cells, given each player's chance of being cheaper at each of their edges."""
        factor = 1 + cheaper[:, :, None] * self._shift
        inverse = factor.conj() * (1 / (factor.real**2 + factor.imag**2))
        others, turns = factor.prod(axis=1, keepdims=True) * inverse, (self._shift * inverse).swapaxes(1, 2)
        found = []
        for edge in (slice(None, -1), slice(1, None)):
            terms = self._spectrum[cells] * others[edge]
            profit, slopes = terms.sum(axis=2).real, (terms @ turns[edge]).real * (1 - np.eye(self.shape[1]))
            found += [np.arcsinh(profit / self._scale), slopes / np.hypot(profit, self._scale)[:, :, None]]
        return Payoffs(*found)

    def _profits(self, price: Floats, room: Floats) -> Floats:
        """By cell, player and the room left to it."""
        room, day = room.round(9), np.full(room.size, self._day)
        profits = np.zeros((len(price), self.shape[1], room.shape[1]))
        for seat, (who, volume) in enumerate(self._volumes.items()):
            in_full = self._game.profit(who, day[: len(price)], price, np.full(len(price), volume))
            profits[:, seat] = in_full[:, None] * (room >= volume)
            cell, left = np.nonzero((room > 0) & (room < volume))
            profits[cell, seat, left] = self._game.profit(
                who, day[: len(cell)], price[cell], room[cell, left]
            )
        return profits
