"""An approximate equilibrium of a game with few choices, by a primal-dual interior-point method.

Let `value` be a player's best payoff. At an equilibrium, for each of its choices,

    regret = value - payoff >= 0,    probability >= 0,    probability x regret = 0.

The method replaces the last 0 with a small positive `barrier`, takes a Newton step, lowers the barrier, and
repeats. Each kind of game solves Newton's equations in its own way.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from spsim.arrays import Floats

_FRACTION_TO_BOUNDARY = 0.7
"""No step takes away more than this share of a probability or a regret."""


class Point(NamedTuple):
    """The method's variables for every choice, or a change in them. A player's choices share its `value`."""

    probability: Floats
    regret: Floats
    value: Floats


class Pace(NamedTuple):
    """How the method moves in one kind of game."""

    most_steps: int
    share_clipped: float
    """The share of choices that are stopped at the boundary, so that they do not shorten the step for all."""
    barrier_fall: float
    """The share by which the barrier falls after a full step."""
    smallest_barrier: float
    """As a share of the accuracy."""


class FiniteGame(Protocol):
    """Its arrays have an entry for every choice of every player."""

    @property
    def pace(self) -> Pace: ...

    def sum_by_player(self, values: Floats) -> Floats: ...

    def best_by_player(self, values: Floats) -> Floats: ...

    def payoffs_and_slopes(self, probability: Floats) -> tuple[Floats, Any]:
        """Return each choice's payoff, and whatever `newton_direction` needs to know of its derivatives."""

    def newton_direction(self, payoff: Floats, slopes: Any, point: Point, barrier: float) -> Point:
        """Return the changes that would make regret = value - payoff, and probability x regret = barrier."""


def equilibrate(
    game: FiniteGame, guess: Floats, *, guess_error: float, accuracy: float
) -> tuple[Floats, float]:
    """Return probabilities, and the largest mean regret of any player under them, which is below `accuracy`.

    If the steps run out first, return the best that were met. `guess_error` is about how much regret the guess
    has, and sets how far from the boundary the method starts.
    """
    pace = game.pace
    # Blend the guess with even play and overstate the value, so that all the variables are positive.
    probability = (guess + guess_error / game.sum_by_player(np.ones(guess.shape))) / (1 + guess_error)
    payoff, slopes = game.payoffs_and_slopes(probability)
    value = game.best_by_player(payoff) + guess_error
    point = Point(probability=probability, regret=value - payoff, value=value)
    length = 0.0
    tries = []
    for _ in range(pace.most_steps):
        error = float(game.sum_by_player((game.best_by_player(payoff) - payoff) * point.probability).max())
        tries.append((point.probability, error))
        if error < accuracy:
            break
        barrier = (1 - pace.barrier_fall * length) * (point.probability * point.regret).mean()
        change = game.newton_direction(payoff, slopes, point, max(barrier, accuracy * pace.smallest_barrier))

        # The longest step, up to 1, that keeps nearly every choice within the fraction to the boundary.
        share_lost = np.maximum(-change.probability / point.probability, -change.regret / point.regret)
        nearly_worst = np.quantile(share_lost, 1 - pace.share_clipped)
        length = float(_FRACTION_TO_BOUNDARY / max(nearly_worst, _FRACTION_TO_BOUNDARY))
        probability = _kept_positive(point.probability, length * change.probability)
        point = Point(
            probability=probability / game.sum_by_player(probability),
            regret=_kept_positive(point.regret, length * change.regret),
            value=point.value + length * change.value,
        )
        payoff, slopes = game.payoffs_and_slopes(point.probability)
    return min(tries, key=lambda tried: tried[1])


def _kept_positive(old: Floats, change: Floats) -> Floats:
    return old + np.maximum(change, -_FRACTION_TO_BOUNDARY * old)
