"""The search for a mixed equilibrium of one day's auction."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from spsim.bidding.game import Game
from spsim.equilibrium.mixed.discretised_game import Ladder
from spsim.equilibrium.mixed.distributions import Mix, TooManyStates, profit_and_gain, staircase
from spsim.equilibrium.mixed.interior_point import equilibrate
from spsim.equilibrium.verification import Check, Tolerance

MOST_PLAYERS = 30
_MOST_CELLS = 900
_SPREADS = (0.1, 0.1, 0.05, 0.05, 0.025, 0.012, 0.012, 0.006, 0.006, 0.003, 0.003, 0.0015)
"""The share by which profit may vary across a cell, at each refinement."""
_WORTH_CHECKING, _FAR_OFF = 0.01, 0.05


class MixedBids(NamedTuple):
    mixes: list[Mix]
    check: Check


def searchable(game: Game) -> bool:
    """The search and its check rest on the paper's market, where more MW cleared never earn less."""
    paper = len(game.week.zones) == 1 and game.week.rules.more_never_hurts
    return paper and all(bidder.closed_form for bidder in game.bidders)


def search_mixed(game: Game, day: int, tolerance: Tolerance) -> MixedBids | None:
    """The first distributions that pass the check, or else the nearest; None if the day is beyond the search."""
    if not searchable(game):
        return None
    tries = []
    with suppress(TooManyStates, np.linalg.LinAlgError):
        for ladder, held in _ladders(game, day):
            for found in _ever_closer(ladder):
                mixes = [held.get(who, mix) for who, mix in enumerate(found)]
                tries.append(MixedBids(mixes, _check(game, day, mixes, tolerance)))
                if tries[-1].check.is_equilibrium:
                    return tries[-1]
                if held and tries[-1].check.max_gain > _FAR_OFF * tries[-1].check.profit.max():
                    break
    return min(tries, key=lambda tried: tried.check.max_gain, default=None)


def _ladders(game: Game, day: int) -> Iterator[tuple[Ladder, dict[int, Mix]]]:
    """The games to try, each with the bids that are held fixed in it.

    If cheaper rivals can fill all that is wanted at a consumer's cost, it bids a tick above that, and the rest
    most likely stay below. Failing that, everybody plays, up to the top step.
    """
    stairs, grid = staircase(game, day), game.week.rules.price_grid
    everyone = _volumes(game, day, stairs.price[0]) if len(stairs.price) else {}
    cost = {who: float(grid.floor(game.bidders[who].consumer.linear_cost)) for who in everyone}
    cheaper = {who: sum(mw for other, mw in everyone.items() if cost[other] < cost[who]) for who in everyone}
    held = [who for who in everyone if cheaper[who] >= stairs.wanted(np.array(cost[who]))]
    if held:
        top = min(cost[who] for who in held)
        if 2 <= len(rest := _volumes(game, day, top)) <= MOST_PLAYERS and not rest.keys() & set(held):
            threats = {
                who: Mix(grid.floor(np.array([cost[who]]), shift=1), np.ones(1), everyone[who])
                for who in held
            }
            yield Ladder.even(game, day, rest, top), threats
    if 2 <= len(everyone) <= MOST_PLAYERS:
        yield Ladder.even(game, day, everyone, stairs.price[0]), {}


def _ever_closer(ladder: Ladder) -> Iterator[list[Mix]]:
    """Distributions from ever finer cells. Each starts from the last, so that its probability moves little."""
    probability = equilibrate(ladder, np.full(ladder.shape, 1 / ladder.shape[0]), 1, _SPREADS[0])
    for spread in _SPREADS:
        ladder, guess = ladder.finer(probability, spread)
        if ladder.shape[0] > _MOST_CELLS:
            return
        probability = equilibrate(
            ladder, guess, 2 * spread, spread / (20 if spread <= _WORTH_CHECKING else 5)
        )
        if spread <= _WORTH_CHECKING:
            # Without the traces on poor prices the bids are neater, but a rival's profit may hang on them.
            payoffs = ladder.payoffs(probability)
            yield ladder.mixes(probability * (payoffs.first > payoffs.mean.max(axis=0) - spread))
            yield ladder.mixes(probability)


def _volumes(game: Game, day: int, price: float) -> dict[int, float]:
    """What each would deliver at the top price. Tenths of a MW keep their sums few enough to check exactly."""
    volumes = {}
    for who, bidder in enumerate(game.bidders):
        if wanted := game.wanted_volume(who, np.array([day]), np.array([price]))[0]:
            volumes[who] = min(float(np.ceil(wanted * 10 - 1e-6)) / 10, bidder.consumer.max_volume)
    return volumes


def _check(game: Game, day: int, mixes: list[Mix], tolerance: Tolerance) -> Check:
    profit, gain = np.transpose([profit_and_gain(game, day, mixes, who) for who in range(len(mixes))])
    return Check(
        profit, gain, np.maximum(tolerance.mixed * profit, tolerance.absolute / len(game.week.dates))
    )
