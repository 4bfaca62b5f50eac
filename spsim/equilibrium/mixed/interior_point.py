"""An approximate equilibrium of a discretised game, by a primal-dual interior-point method.

Let `value` be a player's best payoff. At an equilibrium, in each of its cells,

    regret = value - payoff >= 0,    probability >= 0,    probability x regret = 0.

The method replaces the last 0 with a small positive `barrier`, takes a Newton step, lowers the barrier, and
repeats. A cell's payoff depends only on the probability below its two edges. With those cumulative
probabilities as the unknowns, Newton's equations are banded, and a step takes time linear in the cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from spsim.arrays import Floats
from spsim.equilibrium.mixed.discretised_game import DiscretisedGame, Payoffs

_STEPS_TIMES_CELLS = 15_000
"""Probability moves about a cell a step, so most steps are spent while the cells are few."""
_FEWEST_STEPS = 40
_FRACTION_TO_BOUNDARY = 0.7
"""No step takes away more than this share of a probability or a regret."""
_SHARE_CLIPPED = 0.03
"""The share of cells that are stopped at that bound, so that they do not shorten the step for all."""


class _Point(NamedTuple):
    """The method's variables, or a change in them."""

    probability: Floats
    """Shape (cell, player)."""
    regret: Floats
    """Shape (cell, player)."""
    value: Floats
    """Shape (player,)."""


def equilibrate(game: DiscretisedGame, guess: Floats, *, guess_error: float, accuracy: float) -> Floats:
    """Return probabilities, shape (cell, player), under which no player's mean regret exceeds `accuracy`.

    If the steps run out first, return the best that were met. `guess_error` is about how much regret the guess
    has, and sets how far from the boundary the method starts.
    """
    point = _starting_point(game, guess, guess_error)
    smallest_barrier = accuracy / 2 / game.n_cells
    step_length = 0.0
    tries = []
    for _ in range(max(_STEPS_TIMES_CELLS // game.n_cells, _FEWEST_STEPS)):
        payoffs = game.payoffs(point.probability)
        error = _largest_mean_regret(payoffs.mean, point.probability)
        tries.append((error, point.probability))
        if error < accuracy:
            break
        # The longer the last step was, the further the barrier falls: by half after a full step.
        barrier = (1 - step_length / 2) * (point.probability * point.regret).mean()
        direction = _newton_direction(payoffs, point, max(barrier, smallest_barrier))
        step_length = _step_length(point, direction)
        point = _take_step(point, direction, step_length)
    _, best_probability = min(tries, key=lambda tried: tried[0])
    return best_probability


def _starting_point(game: DiscretisedGame, guess: Floats, guess_error: float) -> _Point:
    """Blend the guess with even play and overstate the value, so that all the variables are positive."""
    probability = (guess + guess_error / game.n_cells) / (1 + guess_error)
    payoff = game.payoffs(probability).mean
    value = payoff.max(axis=0) + guess_error
    return _Point(probability=probability, regret=value - payoff, value=value)


def _largest_mean_regret(payoff: Floats, probability: Floats) -> float:
    regret = payoff.max(axis=0) - payoff
    return float((regret * probability).sum(axis=0).max())


def _step_length(point: _Point, direction: _Point) -> float:
    """Return the longest step, up to 1, that keeps nearly every cell within the fraction to the boundary."""
    share_lost = np.maximum(-direction.probability / point.probability, -direction.regret / point.regret)
    nearly_worst = np.quantile(share_lost, 1 - _SHARE_CLIPPED)
    return float(_FRACTION_TO_BOUNDARY / max(nearly_worst, _FRACTION_TO_BOUNDARY))


def _take_step(point: _Point, direction: _Point, length: float) -> _Point:
    def kept_positive(old: Floats, change: Floats) -> Floats:
        return old + np.maximum(length * change, -_FRACTION_TO_BOUNDARY * old)

    probability = kept_positive(point.probability, direction.probability)
    return _Point(
        probability=probability / probability.sum(axis=0),
        regret=kept_positive(point.regret, direction.regret),
        value=point.value + length * direction.value,
    )


def _newton_direction(payoffs: Payoffs, point: _Point, barrier: float) -> _Point:
    """Return the changes that would make regret = value - payoff, and probability x regret = barrier.

    Write p for probability, r for regret, v for value, and F[k] for the probability below edge k, so that
    p[k] = F[k + 1] - F[k]. With d for a change, the linearised conditions in cell k are

        dr = dv + residual - lower_slopes dF[k] - upper_slopes dF[k + 1]        (1)
        r dp + p dr = barrier - p r                                             (2)

    Putting (1) into (2) and dividing by r leaves equations in dF[k], dF[k + 1] and dv. The value is common
    to all cells, which would spoil the band. So each edge has its own copy, held equal to the next one.
    """
    probability = point.probability
    regret = point.regret
    n_cells, n_players = probability.shape
    residual = point.value - payoffs.mean - regret
    lower_slopes = payoffs.first_slopes / 2
    upper_slopes = payoffs.last_slopes / 2
    ratio = (probability / regret)[:, :, None]
    identity = np.eye(n_players)

    # Each cell has two groups of equations in four groups of unknowns, with one of each for every player.
    newton_rows, equal_value_rows = _blocks(2, n_players)
    lower_f, lower_value, upper_f, upper_value = _blocks(4, n_players)
    matrix = np.zeros((n_cells, 2 * n_players, 4 * n_players))
    matrix[:, newton_rows, lower_f] = -identity - ratio * lower_slopes
    matrix[:, newton_rows, upper_f] = identity - ratio * upper_slopes
    matrix[:, newton_rows, lower_value] = ratio * identity
    matrix[:, equal_value_rows, lower_value] = -identity
    matrix[:, equal_value_rows, upper_value] = identity
    target = np.zeros((n_cells, 2 * n_players))
    target[:, newton_rows] = (barrier - probability * (regret + residual)) / regret

    change = _solve_chain(matrix, target, last_change=1 - probability.sum(axis=0))
    f_change = change[:, lower_f, None]
    value_change = change[0, lower_value]
    payoff_change = (lower_slopes @ f_change[:-1] + upper_slopes @ f_change[1:])[:, :, 0]
    regret_change = value_change + residual - payoff_change  # (1)
    probability_change = (barrier - probability * (regret + regret_change)) / regret  # (2)
    return _Point(probability=probability_change, regret=regret_change, value=value_change)


def _blocks(count: int, size: int) -> list[slice]:
    return [slice(block * size, (block + 1) * size) for block in range(count)]


def _solve_chain(matrix: Floats, target: Floats, last_change: Floats) -> Floats:
    """Solve equations that each link a cell's two edges, and return (dF, dv) at every edge.

    The two boundary conditions are that dF is 0 at the first edge and `last_change` at the last. They are the
    first and the last rows of the full system, and the cells' equations lie between them.
    """
    n_cells = len(matrix)
    n_players = len(last_change)
    per_edge = 2 * n_players
    row_scale = np.abs(matrix).max(axis=2)  # p / r spans many orders of magnitude

    # SciPy stores entry (i, j) of a banded matrix at band[half_width + i - j, j]. Here, for a cell's own
    # row and column, i = n_players + per_edge x cell + row, and j = per_edge x cell + column.
    half_width = 3 * n_players - 1
    band = np.zeros((2 * half_width + 1, per_edge * (n_cells + 1)))
    cell, row, column = np.ogrid[:n_cells, :per_edge, : 2 * per_edge]
    band[half_width + n_players + row - column, per_edge * cell + column] = matrix / row_scale[:, :, None]
    band[half_width, :n_players] = 1
    band[half_width + n_players, -per_edge:-n_players] = 1

    right_side = np.concatenate([np.zeros(n_players), (target / row_scale).ravel(), last_change])
    solution = solve_banded((half_width, half_width), band, right_side, check_finite=False)
    return np.reshape(solution, (n_cells + 1, per_edge))
