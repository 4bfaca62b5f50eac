"""The search for a mixed equilibrium of one day's auction."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats, Ints
from spsim.bidding._delivery import MOST_HOURS_TRIED
from spsim.bidding._game import Game
from spsim.equilibrium._barrier import follow
from spsim.equilibrium._check import Check, Tolerance
from spsim.equilibrium._ladder import Ladder, cell_edges
from spsim.equilibrium._mixes import Mix, TooManyStates, profit_and_gain

MOST_PLAYERS = 30
_PASSES = ((60, 1e-2), (120, 3e-4), (240, 1e-4), (400, 5e-5))
"""The cells and the regret of each try. Each draws its cells closer where the last found probability."""


class MixedBids(NamedTuple):
    mixes: list[Mix]
    check: Check


def search_mixed(game: Game, day: int, tolerance: Tolerance) -> MixedBids | None:
    """The first distributions that pass the check, or else the nearest; None if the day is beyond the search."""
    stairs, grid = game.week.auctions[day].staircase, game.week.rules.grid
    slow = any(not b.concave and b.gap.shape[1] > MOST_HOURS_TRIED for b in game.bidders)
    volumes = {} if slow or not len(stairs.price) else _volumes(game, day, stairs.price[0])
    if not 2 <= len(volumes) <= MOST_PLAYERS:
        return None
    steps = grid.ticks(stairs.price)
    lowest = steps[stairs.edges[1:] >= sum(volumes.values())].max(initial=0)
    edges, probability, tries = np.array([lowest - 1, steps[0]]), np.ones((1, 1)), []
    # The factorisation raises RuntimeError at a singular point of the path.
    with suppress(TooManyStates, RuntimeError):
        for cells, regret in _PASSES:
            edges = cell_edges(_closer(edges, probability, cells), steps)
            ladder = Ladder(game, day, volumes, edges)
            probability = follow(ladder.payoffs, len(edges) - 1, len(volumes), regret)
            if (cells, regret) != _PASSES[0]:
                mixes = ladder.mixes(_trimmed(probability, ladder.regret(probability)))
                tries.append(MixedBids(mixes, _check(game, day, mixes, tolerance)))
                if tries[-1].check.is_equilibrium:
                    return tries[-1]
    return min(tries, key=lambda tried: tried.check.max_gain, default=None)


def _volumes(game: Game, day: int, price: float) -> dict[int, float]:
    """What each would deliver at the top price. Tenths of a MW keep their sums few enough to check exactly."""
    volumes = {}
    for who, bidder in enumerate(game.bidders):
        if wanted := game.wanted_volume(who, np.array([day]), np.array([price]))[0]:
            volumes[who] = min(float(np.ceil(wanted * 10 - 1e-6)) / 10, bidder.consumer.max_volume)
    return volumes


def _closer(edges: Ints, probability: Floats, cells: int) -> Floats:
    """Ticks that share out the probability about equally, with a few to spare for the empty stretches."""
    weight = probability.max(axis=1) * (np.diff(edges) > 1) + 1e-9
    weight = weight / weight.sum() + 0.1 * np.diff(edges) / np.ptp(edges)
    return np.asarray(
        np.interp(np.linspace(0, weight.sum(), cells + 1), np.append(0, weight.cumsum()), edges)
    )


def _trimmed(probability: Floats, regret: Floats) -> Floats:
    """Drop the traces that the barrier leaves on poor prices."""
    return probability * (regret < 0.01)


def _check(game: Game, day: int, mixes: list[Mix], tolerance: Tolerance) -> Check:
    profit, gain = np.transpose([profit_and_gain(game, day, mixes, who) for who in range(len(mixes))])
    return Check(
        profit, gain, np.maximum(tolerance.mixed * profit, tolerance.absolute / len(game.week.dates))
    )
