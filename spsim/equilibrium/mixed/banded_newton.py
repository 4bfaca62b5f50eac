"""Newton's equations for the interior-point method, in a game whose choices are cells of neighbouring prices.

A cell's payoff depends only on the probability below its two edges. With those cumulative probabilities as the
unknowns, the equations are banded, and a step takes time linear in the cells.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_banded

from spsim.arrays import Floats
from spsim.equilibrium.mixed.interior_point import Point

if TYPE_CHECKING:
    from spsim.equilibrium.mixed.discretised_game import Payoffs


def newton_direction(payoffs: "Payoffs", point: Point, barrier: float) -> Point:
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
    return Point(probability=probability_change, regret=regret_change, value=value_change)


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
