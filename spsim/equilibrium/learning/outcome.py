"""A week's learnt outcome: each day's distribution over books, and the one book that is drawn from it."""

from dataclasses import dataclass

import numpy as np

from spsim.equilibrium.learning.check import LearntDay, check_of
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import describe
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import DaySolution, Kind, Solution


@dataclass(frozen=True, kw_only=True)
class LearntWeek(Solution):
    """Its `bids` and `days` are those drawn. Its `check` and `relative_gain` are those of the distributions."""

    learnt: list[LearntDay]
    rounds: list[int]
    """By day: the round with which its books end."""
    is_within_tolerance: list[bool]

    @property
    def kind(self) -> Kind:
        return "learnt"

    @classmethod
    def drawn(
        cls,
        problem: Problem,
        history: RoundHistory,
        learnt: list[LearntDay],
        rounds: list[int],
        rng: np.random.Generator,
    ) -> "LearntWeek":
        """Draw one book for each day. The consumers' bids go together, so they cannot be drawn one by one."""
        bids = problem.opening
        for day in learnt:
            bids = bids.with_days(day.books.rows(rng.integers(len(day.books.day), size=1)))
        outcomes = describe(problem.game, bids, ["learning"] * problem.n_days) if learnt else []
        check = check_of(problem, learnt)
        relative_gain = np.array([check.relative_gain_on(day) for day in range(problem.n_days)])
        return cls(
            history=history,
            days=[DaySolution(kind="learnt", pure=outcome) for outcome in outcomes],
            bids=bids,
            check=check,
            relative_gain=relative_gain,
            learnt=learnt,
            rounds=rounds,
            is_within_tolerance=(relative_gain <= problem.tolerance.mixed).tolist(),
        )
