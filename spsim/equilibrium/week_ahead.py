"""The rounds of bidding for a week that is not yet known.

Over many cases, a slightly lower price clears in only a few more of them. That takes the edge off the price war,
so the agents' own rounds come near an equilibrium, and no search follows.

Each day has an `allowance`, a little under the smallest gain seen so far. A consumer moves only for more than that,
and then undercuts as deeply as the allowance pays for, which leaves its rivals the least to answer. The book is
checked after every round, and each day keeps the round with the smallest gain.
"""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.best_response import BestResponses, BidEvaluation, evaluate
from spsim.bidding.response import Response
from spsim.bidding.valuation import Valuation
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.verification import check
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Ties

_ROUNDS_OF_A_TRY = 15
"""After so many, a day that is not near is most likely cycling, and its players start again from no bids."""
MOST_ROUNDS = 2 * _ROUNDS_OF_A_TRY
_FINISHING_ROUNDS = 2
"""A day that has come within the tolerance gets so many rounds of plain best responses, which may make it exact."""
_SHARE_OF_SMALLEST_GAIN = 0.8
_LARGEST_ALLOWANCE = 0.2
"""As a share of the mean profit of those cleared."""
_CUTS_TRIED = 16


class WeekAheadSchedule:
    """The progress of a week's days through the agents' rounds."""

    def __init__(self, problem: Problem, max_rounds: int) -> None:
        self.problem = problem
        self._rounds_done = 0
        self.is_settled = np.zeros(problem.n_days, dtype=bool)
        """By day, as are the arrays below: whether its bids pass the strict check."""
        self._rounds_left = np.full(problem.n_days, max_rounds)
        self._allowance = np.zeros(problem.n_days)
        """R$."""
        self._best_book = problem.opening
        self._smallest_gain = np.full(problem.n_days, np.inf)
        """Relative to the mean profit of those cleared."""
        self._smallest_in_try = np.full(problem.n_days, np.inf)
        """The same, since the players last started again."""

    @property
    def unsettled_days(self) -> list[int]:
        return np.flatnonzero(~self.is_settled).tolist()

    @property
    def is_over(self) -> bool:
        return not self._rounds_left.any()

    def responses(self, book: Bids, order: Sequence[int], ties: Ties) -> BestResponses:
        """Return what the agents, who revise in this order, take for their best responses in this round."""
        days = np.flatnonzero(self._rounds_left)
        return _OpenDayResponses(self.problem, book, order, ties, days, self._allowance[days])

    def end_round(self, book: Bids) -> Bids:
        """Check the open days. Return the book, with its best round put back on each day that is now closed."""
        problem = self.problem
        days = np.flatnonzero(self._rounds_left)
        verdict = check(problem.game, book.rows(days), problem.tolerance, problem.players)
        gain, passes = verdict.by_day(problem.tolerance, problem.n_days, as_one=problem.has_weekly_limits)
        is_best = passes | (gain <= self._smallest_gain[days])
        self._best_book = self._best_book.with_days(book.rows(days[is_best]))
        self._smallest_gain[days[is_best]] = gain[is_best]
        self.is_settled[days] = passes

        is_near = self._smallest_gain <= problem.tolerance.mixed
        self._smallest_in_try[days] = np.minimum(self._smallest_in_try[days], gain)
        share = np.minimum(_SHARE_OF_SMALLEST_GAIN * self._smallest_in_try[days], _LARGEST_ALLOWANCE)
        self._allowance[days] = np.where(is_near[days], 0, share * verdict.mean_profit_by_day)
        self._rounds_left[days] -= 1
        self._rounds_left[is_near] = np.minimum(self._rounds_left[is_near], _FINISHING_ROUNDS)
        self._rounds_left[self.is_settled] = 0

        self._rounds_done += 1
        if self._rounds_done % _ROUNDS_OF_A_TRY == 0:
            book = self._start_again(book, on_days=~is_near)
        return book.with_days(self._best_book.rows(self._rounds_left == 0))

    def _start_again(self, book: Bids, on_days: Bools) -> Bids:
        """Begin a new try: return the book without the players' bids on these days, shape (day,)."""
        problem = self.problem
        self._smallest_in_try[:] = np.inf
        self._allowance[:] = 0
        no_bids = np.zeros((problem.n_days, len(problem.players)))
        emptied = book.replacing(problem.players, no_bids, no_bids)
        return book.with_days(emptied.rows(on_days))


class _OpenDayResponses(BestResponses):
    """What the agents are told is best: their next bids on the open `days`, and their present ones on the rest.

    `allowance` is in R$, shape (open day,).
    """

    def __init__(
        self, problem: Problem, book: Bids, order: Sequence[int], ties: Ties, days: Ints, allowance: Floats
    ) -> None:
        super().__init__(problem.game, book, order, ties)
        self._days = days
        self._allowance = allowance
        tick = problem.game.week.rules.price_tick
        self._cuts = (
            np.geomspace(tick, problem.first_step, _CUTS_TRIED) if problem.first_step else np.zeros(0)
        )
        """R$/MWh by which a best bid may be lowered, rising."""

    def evaluate(self, consumer: int) -> BidEvaluation:
        """Return its next bids as `best`, shape (day,). They differ only where it gains more than the allowance."""
        book = self.bids
        n_days = len(book.day)
        next_bids = Response(
            book.price[:, consumer].copy(), book.volume[:, consumer].copy(), np.zeros(n_days)
        )
        week = BidEvaluation.of_no_bids(n_days)._replace(best=next_bids)
        open_days = book.rows(self._days)
        if self.is_idle(consumer, open_days):
            return week

        valuation = Valuation.against(self.game, consumer, open_days, self.ties)
        exact = evaluate(valuation, open_days)
        moves = (exact.gain > self._allowance) | exact.undeliverable
        if exact.has_weekly_limits:  # Its best bids are best only together.
            moves[:] = exact.gain.sum() > self._allowance.sum() or exact.undeliverable.any()
        if moves.any():
            for of_week, of_open_days in zip(next_bids, self._undercut(valuation, exact.best)):
                of_week[self._days[moves]] = of_open_days[moves]
            week.profit[self._days[moves]] = exact.profit[moves]
            week.cleared[self._days] = exact.cleared
            week.undeliverable[self._days] = exact.undeliverable
        return week._replace(has_weekly_limits=exact.has_weekly_limits)

    def _undercut(self, valuation: Valuation, best: Response) -> Response:
        """Return each best bid at the lowest price tried that gives up no more than the allowance."""
        if valuation.solver.needs_milp or valuation.shares_limits or not self._allowance.any():
            return best
        cuts = np.append(0, self._cuts)[::-1]  # The deepest first, and no cut last.
        price = valuation.bidder.rules.price_grid.floor(best.price[:, None] - cuts).clip(0)  # (day, cut)
        row = valuation.rows.repeat(len(cuts))
        profit_by_case = valuation.outcomes(row, price.ravel(), best.volume[row]).profit  # (day x cut, case)
        profit = profit_by_case.mean(axis=1).reshape(price.shape)  # R$ expected, (day, cut)
        allowance = self._allowance[:, None]
        is_affordable = (allowance > 0) & (profit > best.profit[:, None] - allowance)
        is_affordable[:, -1] = True  # The best bid itself gives up nothing.
        deepest = (valuation.rows, is_affordable.argmax(axis=1))
        return Response(price=price[deepest], volume=best.volume, profit=profit[deepest])
