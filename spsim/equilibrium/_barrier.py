"""An equilibrium of a game on a ladder of price cells, by following a barrier path.

Each player spreads its probability over the cells. On the path, a cell's probability times its regret is
the same small number everywhere; as that number falls to zero, only best responses keep any probability.
A cell's payoff depends only on the probability in the cells up to it, so Newton's equations are sparse.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spsim._arrays import Floats

Payoffs = Callable[[Floats], tuple[Floats, Floats]]
"""From each player's chance of being cheaper, by (cell, player): the payoffs, and their slopes in those."""

_MOST_STEPS = 150
_SMALLEST_STEP = 1e-3


class _Path:
    """A point holds the log probabilities, each player's best payoff, and the log of the barrier."""

    def __init__(self, payoffs: Payoffs, cells: int, players: int) -> None:
        self._payoffs, self._shape, self._size = payoffs, (cells, players), cells * players
        self._lag = sparse.eye(self._size, k=-players)
        self._totals = sparse.hstack([sparse.eye(players)] * cells)
        # Distance counts each player's probabilities as much as the barrier.
        self.metric = np.concatenate([np.full(self._size, 1 / self._size), np.zeros(players), [1]])

    def start(self) -> Floats:
        """Under a high enough barrier, all cells are about equally likely."""
        even = np.full(self._shape, 1 / self._shape[0])
        payoff, _ = self._payoffs(even.cumsum(axis=0) - even / 2)
        barrier = 3 * np.ptp(payoff, axis=0).max() + 1
        return np.concatenate([np.log(even).ravel(), payoff.mean(axis=0) + barrier, [np.log(barrier)]])

    def probability(self, point: Floats) -> Floats:
        return np.exp(point[: self._size]).reshape(self._shape)

    def newton(self, point: Floats, heading: Floats) -> tuple[Floats, Floats, float]:
        """The step back to the path at right angles to `heading`, the path's tangent, and how far off it is."""
        (cells, players), size = self._shape, self._size
        probability, best = self.probability(point), point[size:-1]
        # Within a cell, each of two players is the cheaper half the time.
        payoff, slopes = self._payoffs(probability.cumsum(axis=0) - probability / 2)
        weight = (probability * cells / np.exp(point[-1])).ravel()
        product = weight * (best - payoff).ravel()
        mass, same = sparse.diags(probability.ravel()), sparse.eye(size)
        pull = sparse.bsr_matrix(
            (-weight.reshape(cells, players, 1) * slopes, np.arange(cells), np.arange(cells + 1))
        )
        # The second block of unknowns is the running total of probability.
        jacobian = sparse.bmat(
            [
                [sparse.diags(product) - pull @ mass / 2, pull, sparse.diags(weight) @ self._totals.T],
                [-mass, same - self._lag, None],
                [None, sparse.eye(players, size, k=size - players), None],
            ],
            format="csc",
        )
        off = np.concatenate([product - 1, np.zeros(size), probability.sum(axis=0) - 1])
        solved = splu(jacobian).solve(np.column_stack([-off, np.append(product, np.zeros(size + players))]))
        back, tangent = np.vstack([solved[:size], solved[2 * size :], [0, 1]]).T
        across = self.metric * heading
        tangent = tangent / (across @ tangent)
        return (
            back - tangent * (across @ back),
            tangent / np.sqrt(self.metric @ tangent**2),
            np.abs(off).max(),
        )

    def correct(self, point: Floats, heading: Floats) -> tuple[Floats, Floats, int] | None:
        """The point of the path near a guess, its tangent and the steps taken; None if the guess was poor."""
        for steps in range(8):
            back, tangent, off = self.newton(point, heading)
            if not np.abs(back[: self._size]).max() < 6:
                return None
            point = point + back
            if off < 0.02:
                return point, tangent, steps
        return None


def follow(payoffs: Payoffs, cells: int, players: int, regret: float) -> Floats:
    """Probabilities by (cell, player) whose mean regret is `regret`, or as near as the path could be followed."""
    path = _Path(payoffs, cells, players)
    point, step = path.start(), 0.0
    heading, nearest = np.append(np.zeros(len(point) - 1), -1), point
    for _ in range(_MOST_STEPS):
        if found := path.correct(point + step * heading, heading):
            point, heading, effort = found
            step = min(max(step, 0.01) * (2 if effort <= 2 else 1), 1.0) if step else 0.5
            nearest = point if point[-1] <= nearest[-1] else nearest
        elif (step := step / 2) < _SMALLEST_STEP:
            break
        if point[-1] <= np.log(regret):
            break
    probability = path.probability(nearest)
    return np.asarray(probability / probability.sum(axis=0))
