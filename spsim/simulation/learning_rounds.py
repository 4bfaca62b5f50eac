"""A week's rounds of learning, for where best responses never settle.

In each round several books of each day stand side by side. At its turn a consumer learns from the rivals' bids
in them all, and draws a new bid in each. A day's outcome is the books played after the first third of its rounds.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spsim.arrays import Ints
from spsim.equilibrium.learning.check import LearntDay, check_books, check_of
from spsim.equilibrium.learning.limits import books_a_round
from spsim.equilibrium.learning.outcome import LearntWeek
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.round_history import RoundHistory
from spsim.market.bids import Bids
from spsim.progress import counted_rounds
from spsim.simulation.consumer_agent import ConsumerAgent

_ROUNDS_OF_A_MENU = 50
_FIRST_CHECK = 500
"""The books are checked after so many rounds, then each time that the rounds have doubled, and at the end."""


class LearningRounds:
    """Gives the problem's players their turns to learn. The `history` gets the first book of each round."""

    def __init__(
        self,
        problem: Problem,
        consumers: Mapping[str, ConsumerAgent],
        next_turns: Callable[[], Sequence[Sequence[str]]],
        history: RoundHistory,
    ) -> None:
        self._problem = problem
        self._next_turns = next_turns
        self._history = history
        self._n_books = books_a_round(problem.game)
        could_earn = problem.game.could_earn if problem.n_days else np.zeros((0, len(consumers)), dtype=bool)
        players = set(problem.players)
        self._learners = {
            name: each
            for name, each in consumers.items()
            if each.who in players and could_earn[:, each.who].any()
        }
        self._days: Ints = np.flatnonzero(could_earn[:, problem.players].any(axis=1))
        """Those that are still being learnt."""
        self._played: list[Bids] = []
        """Each round's books."""
        self._best: dict[int, LearntDay] = {}
        self._rounds_of_best = [0] * problem.n_days

        no_bids = np.zeros((problem.n_days, len(players)))
        self._first_book = problem.opening.replacing(problem.players, no_bids, no_bids)
        """One row a day. A player who could earn nothing makes no bid."""

    def run(self, most_rounds: int, rng: np.random.Generator) -> LearntWeek:
        """Learn until each day's gain is within the tolerance of mixed bids, or the rounds are over."""
        for day in np.setdiff1d(self._first_book.day, self._days).tolist():
            self._best[day] = check_books(self._problem, self._first_book.rows(np.array([day])))
        next_check = _FIRST_CHECK
        for done in counted_rounds(most_rounds):
            if not len(self._days):
                break
            books = self._played[-1] if done % _ROUNDS_OF_A_MENU else self._renew_menus()
            self._run_round(books)
            if done + 1 in (next_check, most_rounds):
                self._check()
                next_check *= 2
        learnt = [self._best[day] for day in range(self._problem.n_days)]
        return LearntWeek.drawn(self._problem, self._history, learnt, self._rounds_of_best, rng)

    def _renew_menus(self) -> Bids:
        """Let every learner choose a new menu, and return the books of their first draws from those."""
        recent = Bids.stack(self._played[-_ROUNDS_OF_A_MENU:] or [self._problem.opening])
        recent = recent.rows(np.isin(recent.day, self._days))
        books = self._first_book.rows(np.tile(self._days, self._n_books))
        for learner in self._learners.values():
            books = books.replacing(learner.who, *learner.renew_menu(recent, self._n_books))
        return books

    def _run_round(self, books: Bids) -> None:
        for turn in self._next_turns():
            learners = [self._learners[name] for name in turn if name in self._learners]
            offers = {learner.who: learner.learn(books, self._n_books) for learner in learners}
            for who, (price, volume) in offers.items():
                books = books.replacing(who, price, volume)
        self._played.append(books)
        self._first_book = self._first_book.with_days(books.rows(np.arange(len(self._days))))
        self._history.add(self._first_book, had_turn=(), repeatable=False)

    def _check(self) -> None:
        """Keep each day's books if they have its least gain so far, and stop the days where that is small."""
        kept = self._played[len(self._played) // 3 :]
        for day in self._days.tolist():
            learnt = check_books(self._problem, Bids.stack([books.rows(books.day == day) for books in kept]))
            if day not in self._best or self._relative_gain(learnt) < self._relative_gain(self._best[day]):
                self._best[day] = learnt
                self._rounds_of_best[day] = len(self._played)
        gains = np.array([self._relative_gain(self._best[day]) for day in self._days.tolist()])
        self._days = self._days[gains > self._problem.tolerance.mixed]

    def _relative_gain(self, day: LearntDay) -> float:
        return check_of(self._problem, [day]).relative_gain
