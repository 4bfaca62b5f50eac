"""The search for a mixed equilibrium of one day's auction, where bids can be cleared in part.

It groups the prices into cells, solves that game approximately, halves the cells that matter, and solves
again. Once the cells are fine enough, each solution goes to the exact check.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from spsim.bidding.game import Game
from spsim.bidding.wanted_volume import wanted_volume
from spsim.equilibrium.mixed.check import check_mixed
from spsim.equilibrium.mixed.discretised_game import DiscretisedGame
from spsim.equilibrium.mixed.distributions import Mix, TooManyStates
from spsim.equilibrium.mixed.divisible_check import demand_curve
from spsim.equilibrium.mixed.interior_point import equilibrate
from spsim.equilibrium.problem import Problem
from spsim.market.clearing.staircase import Staircase

_MOST_PLAYERS = 30
_MOST_CELLS = 900
_SPREADS = (0.1, 0.1, 0.05, 0.05, 0.025, 0.012, 0.012, 0.006, 0.006, 0.003, 0.003, 0.0015)
"""The share by which profit may vary across a cell, at each refinement."""
_SPREAD_WORTH_CHECKING = 0.01
_HOPELESS_GAIN = 0.05
"""A share of the largest profit. A gain above it shows that the wrong consumers were held fixed."""


class _Attempt(NamedTuple):
    """A game among some of the consumers, while the others keep fixed bids."""

    game: DiscretisedGame
    fixed: dict[int, Mix]
    holds_players: bool
    """Whether some who are free to bid otherwise are among the fixed."""


def _is_searchable(game: Game) -> bool:
    """Return whether the market is the paper's, on which the search and its check rest."""
    return len(game.week.zones) == 1 and all(
        bidder.more_never_hurts and bidder.closed_form for bidder in game.bidders
    )


def search_divisible(problem: Problem, day: int) -> list[Mix] | None:
    """Return the first distributions that pass the check, or else the nearest, or None if there are none."""
    game = problem.game
    if not _is_searchable(game):
        return None
    tries = []
    with suppress(TooManyStates, np.linalg.LinAlgError):
        for attempt in _attempts(problem, day):
            for found in _ever_finer_solutions(attempt.game):
                mixes = [attempt.fixed.get(consumer, mix) for consumer, mix in enumerate(found)]
                verdict = check_mixed(problem, day, mixes)
                if verdict.is_equilibrium:
                    return mixes
                tries.append((verdict.max_gain, mixes))
                if attempt.holds_players and verdict.max_gain > _HOPELESS_GAIN * verdict.profit.max():
                    break
    return min(tries, key=lambda tried: tried[0])[1] if tries else None


def _attempts(problem: Problem, day: int) -> Iterator[_Attempt]:
    """Yield the games to try.

    A consumer is priced out if cheaper rivals can fill all that the system wants at its cost. In the first
    game such consumers bid a tick above their costs, and the rest play below them. In the second, everybody
    plays, up to the highest step.
    """
    game = problem.game
    demand = _demand_left_to_players(problem, day)
    if not len(demand.price):
        return
    price_grid = game.week.rules.price_grid
    everyone = _volumes_at(problem, day, demand.price[0])
    cost = {index: float(price_grid.floor(game.bidders[index].consumer.linear_cost)) for index in everyone}

    costs = np.array(list(cost.values()))
    volumes = np.array(list(everyone.values()))
    priced_out = {}
    for consumer, volume in everyone.items():
        cheaper = sum(volumes[costs < cost[consumer]].tolist())
        if cheaper >= demand.wanted(np.array(cost[consumer])):
            priced_out[consumer] = Mix.certain(float(price_grid.floor(cost[consumer], shift=1)), volume)

    opening = problem.opening
    fixed = {
        index: Mix.certain(opening.price[day, index], opening.volume[day, index]) for index in problem.fixed
    }

    if priced_out:
        top_price = min(cost[consumer] for consumer in priced_out)
        rest = _volumes_at(problem, day, top_price)
        if 2 <= len(rest) <= _MOST_PLAYERS and rest.keys().isdisjoint(priced_out):
            cells = DiscretisedGame.with_even_cells(game, day, demand, rest, top_price)
            yield _Attempt(game=cells, fixed=fixed | priced_out, holds_players=True)
    if 2 <= len(everyone) <= _MOST_PLAYERS:
        cells = DiscretisedGame.with_even_cells(game, day, demand, everyone, demand.price[0])
        yield _Attempt(game=cells, fixed=fixed, holds_players=False)


def _demand_left_to_players(problem: Problem, day: int) -> Staircase:
    """Return the system's demand less the fixed bids, each of which takes its MW from its own price up."""
    demand = demand_curve(problem.game, day)
    if not problem.fixed:
        return demand
    fixed_price = problem.opening.price[day, problem.fixed]
    fixed_volume = problem.opening.volume[day, problem.fixed]
    under_fixed = problem.game.week.rules.price_grid.floor(fixed_price[fixed_price > 0], shift=-1)
    price = np.union1d(demand.price, under_fixed)[::-1]
    left = (demand.wanted(price) - (fixed_price <= price[:, None]) @ fixed_volume).clip(0).round(9)
    is_step = np.diff(left, prepend=0) > 0
    return Staircase(edges=np.append(0, left[is_step]), value=price[is_step], price=price[is_step])


def _ever_finer_solutions(game: DiscretisedGame) -> Iterator[list[Mix]]:
    """Yield distributions from ever finer cells. Each solve starts from the last, so it has little to move."""
    even_play = np.full((game.n_cells, game.n_players), 1 / game.n_cells)
    probability, _ = equilibrate(game, even_play, guess_error=1, accuracy=_SPREADS[0])
    for spread in _SPREADS:
        game, guess = game.refined(probability, spread)
        if game.n_cells > _MOST_CELLS:
            return
        worth_checking = spread <= _SPREAD_WORTH_CHECKING
        accuracy = spread / 20 if worth_checking else spread / 5
        probability, _ = equilibrate(game, guess, guess_error=2 * spread, accuracy=accuracy)
        if worth_checking:
            # The bids are neater without the traces of probability on poor prices, so that is tried first.
            # But a rival's profit may depend on those traces.
            payoffs = game.payoffs(probability)
            nearly_best = payoffs.first > payoffs.mean.max(axis=0) - spread
            yield game.mixes(np.where(nearly_best, probability, 0.0))
            yield game.mixes(probability)


def _volumes_at(problem: Problem, day: int, price: float) -> dict[int, float]:
    """Return the MW that each player wants to deliver at a price, leaving out those who want none.

    Volumes are rounded up to a tenth of a MW, which keeps their sums few enough to check exactly.
    """
    volumes = {}
    for consumer in problem.players:
        bidder = problem.game.bidders[consumer]
        [wanted] = wanted_volume(problem.game.solver_of(consumer), np.array([day]), np.array([price]))
        if wanted:
            tenths = float(np.ceil(wanted * 10 - 1e-6))
            volumes[consumer] = min(tenths / 10, bidder.consumer.max_volume)
    return volumes
