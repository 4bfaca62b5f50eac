"""The verdict on one day's mixed bids. It is exact, with no sampling."""

from collections.abc import Sequence

import numpy as np

from spsim.equilibrium.mixed import divisible_check, whole_check
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.verification import Check, mixed_day_check


def check_mixed(problem: Problem, day: int, mixes: Sequence[Mix]) -> Check:
    """Hold what each consumer expects of its mixed bids against the most that it can expect of any bid."""
    game = problem.game
    expected = whole_check.expected if game.week.rules.has_whole_bids else divisible_check.expected
    profit, best_profit = np.transpose(
        [expected(game, day, consumer, mixes) for consumer in range(len(mixes))]
    )
    return mixed_day_check(game, problem.tolerance, problem.players, profit=profit, best_profit=best_profit)
