"""An approximate equilibrium of a game on a ladder of price cells, by an interior-point method.

At an equilibrium, each cell has either no probability or no regret. Newton's method holds their product at a
barrier, which it lowers as it goes. A cell's payoff depends only on the probability up to it, so the
equations are banded.
"""

import numpy as np
from scipy.linalg import solve_banded

from spsim.arrays import Floats
from spsim.equilibrium.mixed.discretised_game import Ladder, Payoffs

_EFFORT = 15_000
"""Steps times cells. Probability moves about a cell a step, so most steps go to the coarse ladders."""
_TO_BOUNDARY = 0.7
"""No step takes away more than this share of a probability or a regret."""
_HELD_BACK = 0.03
"""The share of cells that are stopped at that bound, so that they do not shorten the step for all."""


def equilibrate(ladder: Ladder, guess: Floats, error: float, accuracy: float) -> Floats:
    """Probabilities by cell and player with a mean regret of `accuracy`, from a guess that is `error` off."""
    cells = len(guess)
    probability = (guess + error / cells) / (1 + error)
    payoff = ladder.payoffs(probability).mean
    level = payoff.max(axis=0) + error
    regret, length, tried = level - payoff, 0.0, []
    for _ in range(max(_EFFORT // cells, 40)):
        payoffs = ladder.payoffs(probability)
        shortfall = ((payoffs.mean.max(axis=0) - payoffs.mean) * probability).sum(axis=0).max()
        tried.append((shortfall, probability))
        if shortfall < accuracy:
            break
        barrier = max((1 - length / 2) * (probability * regret).mean(), accuracy / 2 / cells)
        moved, regretted, raised = _newton(payoffs, probability, regret, level, barrier)
        falls = np.maximum(-moved / probability, -regretted / regret)
        length = _TO_BOUNDARY / max(np.quantile(falls, 1 - _HELD_BACK), _TO_BOUNDARY)
        probability = probability + np.maximum(length * moved, -_TO_BOUNDARY * probability)
        probability /= probability.sum(axis=0)
        regret = regret + np.maximum(length * regretted, -_TO_BOUNDARY * regret)
        level = level + length * raised
    return min(tried, key=lambda pair: pair[0])[1]


def _newton(
    payoffs: Payoffs, probability: Floats, regret: Floats, level: Floats, barrier: float
) -> tuple[Floats, Floats, Floats]:
    """The changes that would make regret = level - payoff, and probability x regret = barrier."""
    (cells, n), off = probability.shape, level - payoffs.mean - regret
    yields, same = (probability / regret)[:, :, None], np.eye(n)
    before, after = payoffs.first_slopes / 2, payoffs.last_slopes / 2
    # Unknown at each edge between cells: the change in the probability below it, then that in the level.
    rows, targets = np.zeros((cells, 2 * n, 4 * n)), np.zeros((cells, 2 * n))
    rows[:, :n, :n], rows[:, :n, 2 * n : 3 * n] = -same - yields * before, same - yields * after
    rows[:, :n, n : 2 * n] = yields * same
    rows[:, n:, n : 2 * n], rows[:, n:, 3 * n :] = -same, same
    targets[:, :n] = (barrier - probability * (regret + off)) / regret
    change = _solve_chain(rows, targets, 1 - probability.sum(axis=0))
    below, raised = change[:, :n, None], change[0, n:]
    regretted = raised + off - (before @ below[:-1] + after @ below[1:])[:, :, 0]
    return (barrier - probability * (regret + regretted)) / regret, regretted, raised


def _solve_chain(rows: Floats, targets: Floats, last: Floats) -> Floats:
    """Solve equations that each link two neighbouring edges, given the probabilities at the two ends."""
    cells, n = len(rows), len(last)
    scale = np.abs(rows).max(axis=2)
    cell, row, column = np.ogrid[:cells, : 2 * n, : 4 * n]
    reach, band = 3 * n - 1, np.zeros((6 * n - 1, 2 * n * (cells + 1)))
    band[reach + n + row - column, 2 * n * cell + column] = rows / scale[:, :, None]
    band[reach, :n] = band[reach + n, -2 * n : -n] = 1
    right = np.concatenate([np.zeros(n), (targets / scale).ravel(), last])
    return np.reshape(solve_banded((reach, reach), band, right, check_finite=False), (cells + 1, 2 * n))
