"""One day's auction with its prices grouped into cells, for the mixed search.

Each player offers a fixed volume and chooses a cell. Its profit there depends on the MW that its rivals bid
more cheaply, which is a sum of independent draws. Three devices make that quick to work out:

- The distribution of a sum is a convolution, so its Fourier transform is a product with a factor for each
  player. Leaving one player out is then a division.
- By Parseval's identity, an expected profit is a dot product of two transforms, so none is ever inverted.
- Payoffs are arcsinh(profit / scale), which is logarithmic for large profits. A regret of 0.01 then means 1%
  of a player's profit, whether the player is large or small.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spsim.arrays import Floats, Ints
from spsim.bidding.game import Game
from spsim.equilibrium.mixed import banded_newton
from spsim.equilibrium.mixed.distributions import NO_BID, Mix
from spsim.equilibrium.mixed.interior_point import Pace, Point
from spsim.market.clearing.staircase import Staircase

Complex = NDArray[np.complex128]

_FIRST_CELLS = 16
_MOST_STEP_EDGES = 200
"""More steps than this stand for a slope, which needs no edges of its own."""
_MOST_BINS = 400
"""The MW bid more cheaply are counted in about this many bins at most."""
_NUMBERS_IN_CACHE = 6000
"""Complex numbers worked on at a time; larger arrays are several times slower."""
_PAYOFF_SCALE = 1e-4
"""Payoffs are logarithmic down to this share of a player's largest profit, and linear below it."""
_NEGLIGIBLE_PROBABILITY = 2e-5
"""The interior-point method leaves a little probability in every cell; less than this is dropped."""


class Payoffs(NamedTuple):
    """Payoffs, shape (cell, player), for a bid that is ahead of all others in its cell, or behind them all.

    Slopes have shape (cell, player, rival). They are derivatives by the rival's chance of being cheaper.
    """

    first: Floats
    first_slopes: Floats
    last: Floats
    last_slopes: Floats

    @property
    def mean(self) -> Floats:
        """The payoff of a cell, in which a bid is as likely to be ahead of a rival as behind it."""
        return (self.first + self.last) / 2


class DiscretisedGame:
    """A game in which cell k holds the ticks above `edges[k]`, up to and including `edges[k + 1]`.

    `demand` is what the system takes from the players, and `volumes` gives the MW of each consumer who plays.
    Probabilities have shape (cell, player).
    """

    def __init__(
        self, game: Game, day: int, demand: Staircase, volumes: dict[int, float], edges: Ints
    ) -> None:
        self._game = game
        self._day = day
        self._demand = demand
        self._volumes = volumes
        self._edges = edges
        self._price_grid = game.week.rules.price_grid
        self.n_cells = len(edges) - 1
        self.n_players = len(volumes)

        volume = np.array(list(volumes.values()))
        bin_width, n_bins = _volume_bins(volume)
        middle_price = self._price_grid.price((edges[:-1] + edges[1:] + 1) // 2)
        wanted = demand.wanted(middle_price)
        profit = self._profits(middle_price, room=wanted[:, None] - bin_width * np.arange(n_bins))
        self._scale = _PAYOFF_SCALE * np.maximum(profit.max(axis=(0, 2)), 1)

        # A small penalty keeps a player out of the cells where it earns nothing even when first in line.
        penalty = np.where(profit[:, :, 0] <= 0, self._scale, 0.0)
        self._profit_spectrum = _profit_spectrum(profit - penalty[:, :, None])
        self._shift_less_one = _shift_spectrum(volume / bin_width, n_bins) - 1

    @classmethod
    def with_even_cells(
        cls, game: Game, day: int, demand: Staircase, volumes: dict[int, float], top_price: float
    ) -> Self:
        """Cover the prices from where all would clear in full up to `top_price`, with an edge at each step."""
        price_grid = game.week.rules.price_grid
        steps = price_grid.ticks(demand.price)
        highest = price_grid.ticks(top_price)
        takes_everything = demand.edges[1:] >= sum(volumes.values())
        lowest = min(steps[takes_everything].max(initial=0), highest)
        even_edges = np.linspace(lowest - 1, highest, _FIRST_CELLS + 1).round().astype(np.int64)
        steps_inside = steps[(steps >= lowest) & (steps <= highest)]
        if len(steps_inside) > _MOST_STEP_EDGES:
            steps_inside = steps_inside[:0]
        return cls(game, day, demand, volumes, np.union1d(even_edges, steps_inside))

    def refined(self, probability: Floats, spread: float) -> tuple[Self, Floats]:
        """Halve each cell that may hold a best price, if a payoff varies by more than `spread` across it.

        Returns the finer game, and the same probabilities shared out over its cells by their width.
        """
        edges = self._edges
        payoffs = self.payoffs(probability)
        variation = self._payoff_in_full(edges[1:]) - self._payoff_in_full(edges[:-1] + 1)
        may_be_best = payoffs.first + variation > payoffs.mean.max(axis=0)
        to_halve = ((variation > spread) & may_be_best).any(axis=1)

        middles = (edges[:-1] + edges[1:]) // 2
        new_edges = np.union1d(edges, middles[to_halve])
        parent = edges.searchsorted(new_edges[1:]) - 1
        share_of_parent = np.diff(new_edges) / np.diff(edges)[parent]
        finer = type(self)(self._game, self._day, self._demand, self._volumes, new_edges)
        return finer, probability[parent] * share_of_parent[:, None]

    @property
    def pace(self) -> Pace:
        # Probability moves about a cell a step, so most steps are spent while the cells are few.
        most_steps = max(15_000 // self.n_cells, 40)
        return Pace(
            most_steps=most_steps, share_clipped=0.03, barrier_fall=0.5, smallest_barrier=0.5 / self.n_cells
        )

    def sum_by_player(self, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=0))

    def best_by_player(self, values: Floats) -> Floats:
        return np.asarray(values.max(axis=0))

    def payoffs_and_slopes(self, probability: Floats) -> tuple[Floats, Payoffs]:
        payoffs = self.payoffs(probability)
        return payoffs.mean, payoffs

    def newton_direction(self, payoff: Floats, slopes: Payoffs, point: Point, barrier: float) -> Point:
        return banded_newton.newton_direction(slopes, point, barrier)

    def payoffs(self, probability: Floats) -> Payoffs:
        """Return every player's payoff in every cell, when the others play these probabilities."""
        chance_cheaper = np.vstack([np.zeros(self.n_players), probability.cumsum(axis=0)])  # (edge, player)
        batch = max(_NUMBERS_IN_CACHE // self._shift_less_one.size, 4)
        parts = [
            self._payoffs_of_cells(slice(start, start + batch), chance_cheaper[start : start + batch + 1])
            for start in range(0, self.n_cells, batch)
        ]
        return Payoffs(
            first=np.concatenate([part.first for part in parts]),
            first_slopes=np.concatenate([part.first_slopes for part in parts]),
            last=np.concatenate([part.last for part in parts]),
            last_slopes=np.concatenate([part.last_slopes for part in parts]),
        )

    def mixes(self, probability: Floats) -> list[Mix]:
        """Turn probabilities of cells into distributions over actual prices, one for every consumer.

        Each player gets two prices in a cell, in the mirrored order A B C C B A. So ties are rare, and each is
        ahead of each rival half of the time, as `Payoffs.mean` supposes.
        """
        mixes = [NO_BID] * len(self._game.bidders)
        probability = np.where(probability > _NEGLIGIBLE_PROBABILITY, probability, 0.0)
        n_places = 2 * self.n_players
        first_tick = self._edges[:-1, None] + 1
        width = np.diff(self._edges)[:, None]
        for player, (consumer, volume) in enumerate(self._volumes.items()):
            places = (np.array([player, n_places - 1 - player]) + 0.5) / n_places
            ticks = first_tick + (width * places).astype(np.int64)  # (cell, 2)

            # In a narrow cell the two places can fall on one tick.
            distinct_ticks, position = np.unique(ticks.ravel(), return_inverse=True)
            weight = np.bincount(position, weights=probability[:, player].repeat(2))
            mixes[consumer] = Mix(
                price=self._price_grid.price(distinct_ticks[weight > 0]),
                probability=weight[weight > 0] / weight.sum(),
                volume=np.full(np.count_nonzero(weight), volume),
            )
        return mixes

    def _payoffs_of_cells(self, cells: slice, chance_cheaper: Floats) -> Payoffs:
        """Return the payoffs in some cells, given each player's chance of being cheaper at each of their edges.

        A player who is cheaper with chance c has the transform `factor = 1 + c x (shift - 1)`. The transform
        for a player's rivals is the product of all the factors, divided by its own. The derivative of that
        product by a rival's c is the product times the rival's `(shift - 1) / factor`.
        """
        factor = 1 + chance_cheaper[:, :, None] * self._shift_less_one  # (edge, player, frequency)
        inverse = factor.conj() * (1 / (factor.real**2 + factor.imag**2))  # faster than complex division
        rivals = factor.prod(axis=1, keepdims=True) * inverse
        log_derivative = (self._shift_less_one * inverse).swapaxes(1, 2)  # (edge, frequency, rival)

        # A bid that is first in its cell faces the lower edge, and one that is last faces the upper edge.
        spectrum = self._profit_spectrum[cells]
        first, first_slopes = self._payoff_and_slopes(spectrum * rivals[:-1], log_derivative[:-1])
        last, last_slopes = self._payoff_and_slopes(spectrum * rivals[1:], log_derivative[1:])
        return Payoffs(first=first, first_slopes=first_slopes, last=last, last_slopes=last_slopes)

    def _payoff_and_slopes(self, terms: Complex, log_derivative: Complex) -> tuple[Floats, Floats]:
        """Sum the terms of Parseval's identity, shape (cell, player, frequency), and take the arcsinh.

        The slope of arcsinh(profit / scale) is the slope of profit over hypot(profit, scale).
        """
        profit = terms.sum(axis=2).real
        is_rival = 1 - np.eye(self.n_players)
        profit_slopes = (terms @ log_derivative).real * is_rival
        payoff = np.arcsinh(profit / self._scale)
        return payoff, profit_slopes / np.hypot(profit, self._scale)[:, :, None]

    def _payoff_in_full(self, ticks: Ints) -> Floats:
        """Return the payoff, shape (cell, player), of being cleared in full at each cell's given price."""
        unlimited = np.full((len(ticks), 1), np.inf)
        profit = self._profits(self._price_grid.price(ticks), room=unlimited)[:, :, 0]
        return np.asarray(np.arcsinh(profit / self._scale))

    def _profits(self, price: Floats, room: Floats) -> Floats:
        """Return R$, shape (cell, player, bin), given the MW of `room` that are left, shape (cell, bin)."""
        room = room.round(9)
        n_cells, n_bins = room.shape
        profits = np.zeros((n_cells, self.n_players, n_bins))
        for player, (consumer, volume) in enumerate(self._volumes.items()):
            in_full = self._profit(consumer, price, np.full(n_cells, volume))
            profits[:, player] = in_full[:, None] * (room >= volume)
            cell, bin_ = np.nonzero((room > 0) & (room < volume))
            profits[cell, player, bin_] = self._profit(consumer, price[cell], room[cell, bin_])
        return profits

    def _profit(self, consumer: int, price: Floats, cleared: Floats) -> Floats:
        return self._game.profit(consumer, np.full(len(price), self._day), price, cleared)


def _volume_bins(volume: Floats) -> tuple[float, int]:
    """Return the width in MW and the number of the bins in which sums of these volumes are counted.

    The width is the volumes' greatest common divisor, unless that needs too many bins. The number is odd:
    with an even number a shift can be -1, and a player's factor `1 + c x (shift - 1)` would be 0 at c = 1/2.
    """
    kilowatts = np.rint(volume * 1000).astype(int)
    width = max(np.gcd.reduce(kilowatts) / 1000, volume.sum() / _MOST_BINS)
    n_bins = int(volume.sum() / width) + len(volume) + 1  # each volume may spill into one more bin
    if n_bins % 2 == 0:
        n_bins += 1
    return width, n_bins


def _profit_spectrum(profit: Floats) -> Complex:
    """Transform profit, shape (cell, player, bin), for use in Parseval's identity.

    E[profit] = Re sum_f spectrum[f] x P[f], where P is the transform of the distribution of the MW that
    rivals bid more cheaply.
    """
    n_bins = profit.shape[-1]
    weights = np.full(n_bins // 2 + 1, 2)  # rfft leaves out the mirror frequencies
    weights[0] = 1
    return np.asarray(np.fft.rfft(profit).conj() * weights / n_bins)


def _shift_spectrum(volume_in_bins: Floats, n_bins: int) -> Complex:
    """Return the transform, shape (player, frequency), of adding each player's volume to a sum.

    Adding one bin multiplies frequency f by w = exp(-2 pi i f / n_bins). A volume of `whole + part` bins is
    shared between the two nearest bins, which gives w^whole x (1 - part + part x w).
    """
    whole, part = np.divmod(volume_in_bins[:, None], 1)
    one_bin = np.exp(-2j * np.pi * np.arange(n_bins // 2 + 1) / n_bins)
    return np.asarray(one_bin**whole * (1 - part + part * one_bin))
