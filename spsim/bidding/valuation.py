"""What a bid is worth. Runs, searches, the check, bids under uncertainty and advice all value bids here.

It takes two steps. The consumer's residual curves say what the bid gets: so many MW, paid at some price. Its
solver says what that award earns when the consumer delivers it as pays best. Both are asked about all bids,
days, books and cases at once.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.game import Game
from spsim.bidding.response import Response
from spsim.bidding.solvers.solver import Solver
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, Ties
from spsim.market.clearing.curves import Curves

MOST_PAIRS = 5_000_000
"""The bids times cases that a day may have to try."""
_PAIRS_AT_ONCE = 200_000
"""Bids times cases in one array operation, which bounds the memory."""


class Outcomes(NamedTuple):
    """What some bids come to, shape (bid, case)."""

    cleared: Floats
    """MW."""
    profit: Floats
    """R$."""


class Valuation:
    """One consumer facing its rivals' bids. A row is one day with one book of those bids.

    The `curves` have each of the game's cases in turn, with all the rows. Rows that are `together` are the days
    of the week, and share any weekly limits. A search may give a `solver` of its own, which is quicker.
    """

    def __init__(
        self,
        game: Game,
        consumer: int,
        curves: Curves,
        *,
        together: bool = True,
        solver: Solver | None = None,
    ) -> None:
        self.game = game
        self.consumer = consumer
        self.bidder = game.bidders[consumer]
        self.curves = curves
        self.solver = solver or game.solver_in_cases(consumer)
        self.shares_limits = together and self.bidder.has_weekly_limits
        self.n_cases = max(len(game.cases), 1)
        self.curve_of: Ints = curves.rows.reshape(self.n_cases, -1).T
        """The position among the curves, shape (row, case)."""
        self.day: Ints = curves.day[self.curve_of[:, 0]]
        self.rows = np.arange(len(self.day))
        # Cases that differ in nothing that bears on delivery share the solver's days.
        self._solver_day = curves.day[self.curve_of] % max(len(self.solver.bidder.spot), 1)

    @classmethod
    def against(
        cls,
        game: Game,
        consumer: int,
        bids: Bids | Sequence[Bids],
        ties: Ties = "actual",
        *,
        together: bool = True,
        solver: Solver | None = None,
    ) -> Self:
        """Face the rivals' bids in the game's auctions: the same bids in every case, or a list with each case's."""
        if not isinstance(bids, Bids):
            bids = Bids.in_cases(bids, len(game.week.dates))
        elif game.cases:
            bids = bids.in_every_case(len(game.cases), len(game.week.dates))
        curves = game.auctions.curves(consumer, bids, ties)
        return cls(game, consumer, curves, together=together, solver=solver)

    def awards(self, row: Ints, price: Floats, volume: Floats) -> Award:
        """Return what some bids get, shape (bid, case). Each is tried alone in its row."""
        n_cases = self.n_cases
        award = self.curves.award(self.curve_of[row].ravel(), price.repeat(n_cases), volume.repeat(n_cases))
        return Award._make(values.reshape(len(row), n_cases) for values in award)

    def chances(self, row: Ints, price: Floats, volume: Floats) -> Floats:
        """Return the share of the cases in which any of each bid clears."""
        return np.asarray((self.awards(row, price, volume).cleared > 0).mean(axis=1))

    def outcomes(self, row: Ints, price: Floats, volume: Floats) -> Outcomes:
        """Return what some bids clear and earn. Each is tried alone, with all of any weekly limit to itself."""
        cleared = np.zeros((len(row), self.n_cases))
        profit = np.zeros(cleared.shape)
        n_at_once = _PAIRS_AT_ONCE // self.n_cases
        for start in range(0, len(row), n_at_once):
            some = slice(start, start + n_at_once)
            award = self.awards(row[some], price[some], volume[some])
            cleared[some] = award.cleared
            if award.cleared.any():
                profit[some] = self._profit(self._solver_day[row[some]], award)
        return Outcomes(cleared=cleared, profit=profit)

    def outcomes_of_week(self, price: Floats, volume: Floats) -> Outcomes:
        """Return what one bid in each row clears and earns, within the limits that the rows share."""
        if not self.shares_limits:
            return self.outcomes(self.rows, price, volume)
        award = self.awards(self.rows, price, volume)
        profit = [
            self.solver.profit(self._solver_day[:, case], award.of_column(case), together=True)
            for case in range(self.n_cases)
        ]
        return Outcomes(cleared=award.cleared, profit=np.column_stack(profit))

    def undeliverable(self, price: Floats, volume: Floats) -> Bools:
        """Tell in which rows a reliable consumer could not keep its word on one bid a row.

        Either the volume is too large for its day, cleared or not, or the most that the week's bids clear is
        together beyond a weekly limit, and this is a day that goes short.
        """
        bidder = self.bidder
        undeliverable = volume > bidder.deliverable_volume[self.day] + VOLUME_TOLERANCE
        if bidder.has_promises and self.shares_limits:
            award = largest(self.awards(self.rows, price, volume))
            cut = self.game.solver_of(self.consumer).cut(self.day, award, together=True)
            undeliverable |= bidder.breaks_promise(self.day, award.cleared, cut)
        return undeliverable

    def highest_price(self, row: int, volume: float) -> float:
        """Return the highest R$/MWh at which any of a volume clears in some case of a row; 0 if none does."""
        limits = self.bidder.limits._replace(max_volume=volume, listed=np.array([volume]))
        at_most = np.zeros(len(self.curves.rows))
        at_most[self.curve_of[row]] = volume
        _, candidates = self.curves.candidates(limits, at_most)
        return float(candidates.price.max(initial=0))

    def best_in_each_case(self, row: int) -> Response:
        """Return the bid that would be best in one row if the case were known, shape (case,)."""
        curves = self.curves.only(self.curve_of[row])
        # The solver must be asked about its own days, which the curves' need not be.
        curves.day = self._solver_day[row]
        return self.solver.best_response(curves)

    def count_deliveries(self, row: Ints, price: Floats, volume: Floats) -> int:
        """Count the different deliveries that `outcomes` would have to work out for some bids."""
        award = self.awards(row, price, volume)
        deliveries = np.stack([self._solver_day[row], *award], axis=-1)
        return len(np.unique(deliveries[award.cleared > 0], axis=0))

    def _profit(self, day: Ints, award: Award) -> Floats:
        """Return the R$ that awards earn. All have shape (bid, case).

        A bid often gets the same in every case in which it clears, and is then priced only once.
        """
        bids = np.arange(len(day))
        is_cleared = award.cleared > 0
        first = is_cleared.argmax(axis=1)
        repeats_first = np.ones(day.shape, dtype=bool)
        for values in (day, *award):
            repeats_first &= values == values[bids, first, None]
        repeats_first[bids, first] = False

        is_priced = is_cleared & ~repeats_first
        profit = np.zeros(day.shape)
        profit[is_priced] = self.solver.profit(day[is_priced], award.where(is_priced))
        return np.where(repeats_first, profit[bids, first, None], profit)


def largest(award: Award) -> Award:
    """Return each bid's award in the case where it clears most: shape (bid, case) to (bid,)."""
    case = award.cleared.argmax(axis=1)
    return Award._make(values[np.arange(len(case)), case] for values in award)
