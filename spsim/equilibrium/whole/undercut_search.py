"""The undercut search: the shrinking undercut, run on many copies of each day's book at once.

Each copy starts from other bids, and consumers revise in a random order. The search only proposes bids.
"""

import sys
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.equilibrium.pure import are_same_bids, without_repeats
from spsim.equilibrium.whole.delivery_plans import DeliveryPlans
from spsim.equilibrium.whole.market import FEW_PLAYERS, WholeBidMarket
from spsim.equilibrium.whole.undercut import ROUNDS_PER_STEP, shrinking_steps, undercut
from spsim.market.bids import Bids

_QUICK_STARTS = 4
_QUICK_STEPS = 1
"""Most days are solved at once, so all first get a few starts and one step. Only the rest get the full search."""
_MORE_STARTS_FOR_FEW = 4
"""Few players are quick to search, and their equilibria are the harder to hit."""
_STEPS_WITHOUT_PROGRESS = 5
"""Among many players a day is given up after so many: its prices most likely cycle, at any smaller step too."""
_STARTS_WITHOUT_TABLE = 2
"""Without a `SubsetTable` each copy costs as much as the first."""
_MOST_PASSES = 6
"""Of the whole search, where some delivery needs a MILP and each pass learns more plans."""


class _Proposals(NamedTuple):
    promising: Bids
    """Rows against which the search saw no gain, any number for a day."""
    nearest: Bids
    """A row for each day of the week, with the smallest gains that the search saw."""


class UndercutSearch:
    """The search for one week. `first_step` is in R$/MWh."""

    def __init__(
        self, market: WholeBidMarket, *, first_step: float, n_starts: int, rng: np.random.Generator
    ) -> None:
        self.market = market
        self._rng = rng
        self._problem = market.problem
        self._steps = list(shrinking_steps(first_step, market.game.week.rules.price_tick))
        self._patience = _STEPS_WITHOUT_PROGRESS
        if len(self._problem.players) <= FEW_PLAYERS:
            n_starts *= _MORE_STARTS_FOR_FEW
            self._patience = sys.maxsize
        self._n_starts = n_starts if market.table else min(n_starts, _STARTS_WITHOUT_TABLE)
        self._plans = DeliveryPlans(market)

    def candidates(self, reached: Bids) -> Bids:
        """Return rows to check, for a week whose days are independent."""
        found = []
        for _ in range(_MOST_PASSES):
            proposals = self._propose(reached)
            found += [proposals.promising, proposals.nearest]
            if not self._plans.are_needed or are_same_bids(proposals.nearest, reached):
                break
            reached = proposals.nearest
        if self.market.game.week.rules.has_commitment:
            found.append(self._from_pooled_bids(reached))
        return without_repeats(Bids.stack(found))

    def nearest_week(self, week: Bids) -> Bids:
        """Return a whole week to check, for when weekly limits tie its days together."""
        return self._propose(week).nearest

    def _from_pooled_bids(self, week: Bids) -> Bids:
        """Search from a book in which every player offers its most, at its linear cost.

        Where only several bids together avoid a start, an empty book is an equilibrium too, and the other
        starts end there.
        """
        game = self.market.game
        pooled = Bids.none(*week.price.shape)
        for player in self._problem.players:
            choices = np.where(self.market.may_choose[player], self.market.volumes[player], 0.0)
            cost = game.week.rules.price_grid.floor(game.bidders[player].consumer.linear_cost, shift=1)
            pooled = pooled.replacing(player, np.full(len(week.day), cost), choices.max(axis=1, initial=0))
        record = _Record(self.market, week)
        record.add(week, np.full(week.price.shape, np.inf))  # No day counts as solved yet.
        # An avoided start can be worth thousands a MWh, and the price war must be able to come down that far.
        highest_value = max(day.step_prices.max() for day in game.week.auction_days)
        steps = shrinking_steps(max(self._steps[0], highest_value / 4), game.week.rules.price_tick)
        self._run(self._problem.with_fixed_bids(pooled), list(steps), record)
        return record.proposals().promising

    def _propose(self, week: Bids) -> _Proposals:
        """Search once, from a week's bids and from random ones."""
        self._plans.learn(week)
        record = _Record(self.market, week)
        record.add(week, self._excess_gains(week))
        quick_starts = self._starts(week, week.day, min(self._n_starts, _QUICK_STARTS))
        self._run(quick_starts, self._steps[:_QUICK_STEPS], record)
        self._run(self._starts(week, record.unsolved_days(), self._n_starts), self._steps, record)
        return record.proposals()

    def _run(self, books: Bids, steps: list[float], record: "_Record") -> None:
        """Run the undercut on these copies. A day's copies stop once it is solved, or gets no nearer."""
        idle_steps = np.zeros(self._problem.n_days, dtype=int)
        smallest_gain = np.full(self._problem.n_days, np.inf)
        for step in steps:
            if not len(books.day):
                return
            for _ in range(ROUNDS_PER_STEP):
                for player in self._rng.permutation(self._problem.players).tolist():
                    books = self._revise(player, books, step)
            books = without_repeats(books)
            raised = self.market.with_winners_raised(books)
            excess_gain = self._excess_gains(raised)
            record.add(raised, excess_gain)

            gain_before = smallest_gain.copy()
            np.minimum.at(smallest_gain, raised.day, excess_gain.max(axis=1))
            idle_steps = np.where(smallest_gain < gain_before, 0, idle_steps + 1)
            is_unsolved = np.isin(books.day, record.unsolved_days())
            books = books.rows(is_unsolved & (idle_steps[books.day] < self._patience))

    def _revise(self, player: int, books: Bids, step: float) -> Bids:
        evaluation = self.market.evaluate(player, books, self._plans.profit)
        bid = undercut(self.market.game, player, books, evaluation, step, self._plans.profit)
        return books.replacing(player, bid.price, bid.volume)

    def _excess_gains(self, books: Bids) -> Floats:
        """Return gains in R$, shape (row, consumer): 0 within the tolerance, infinite for an undeliverable bid."""
        excess = np.zeros(books.price.shape)
        for player in self._problem.players:
            evaluation = self.market.evaluate(player, books, self._plans.profit)
            gain = np.where(evaluation.undeliverable, np.inf, evaluation.gain)
            excess[:, player] = np.where(
                self._problem.tolerance.allows(evaluation, self._problem.n_days), 0, gain
            )
        return excess

    def _starts(self, week: Bids, days: Ints, n_starts: int) -> Bids:
        """Return the given bids for these days, an empty book for each, and random books for the rest."""
        empty = Bids.none(*week.price.shape)
        n_random = max(n_starts - 2, 0)
        starts = [week.rows(days), empty.rows(days), self._random_books(empty.rows(days.repeat(n_random)))]
        return self._problem.with_fixed_bids(Bids.stack(starts[:n_starts]))

    def _random_books(self, empty: Bids) -> Bids:
        """Give each player a random volume at a random price up to its best alone, unless that would not pay."""
        books = empty
        n_rows = len(empty.day)
        for player in self._problem.players:
            volumes = self.market.volumes[player]
            if n_rows and len(volumes):
                alone = self.market.evaluate(player, empty, self._plans.profit).best
                price = self.market.game.week.rules.price_grid.floor(alone.price * self._rng.random(n_rows))
                column = self._rng.integers(len(volumes), size=n_rows)
                volume = np.where(self.market.may_choose[player][empty.day, column], volumes[column], 0.0)
                pays = self._plans.profit(player, empty.day, price, volume) > 0
                books = books.replacing(player, price, np.where(pays, volume, 0.0))
        return books


class _Record:
    """The best bids seen so far. Regions do not affect one another, so each keeps its own best."""

    def __init__(self, market: WholeBidMarket, week: Bids) -> None:
        self._regions = [(day, members) for day in week.day.tolist() for members in market.regions(day)]
        self._nearest = Bids(day=week.day, price=week.price.copy(), volume=week.volume.copy())
        self._smallest_gain = np.full(len(self._regions), np.inf)
        """By region. It is 0 once the region is solved."""
        self._promising: list[Bids] = []

    def add(self, books: Bids, excess_gain: Floats) -> None:
        self._promising.append(books.rows(excess_gain.max(axis=1) == 0))
        for region, (day, members) in enumerate(self._regions):
            largest_gain = np.where(books.day == day, excess_gain[:, members].max(axis=1), np.inf)
            row = largest_gain.argmin()
            if largest_gain[row] < self._smallest_gain[region]:
                self._smallest_gain[region] = largest_gain[row]
                self._nearest.price[day, members] = books.price[row, members]
                self._nearest.volume[day, members] = books.volume[row, members]

    def unsolved_days(self) -> Ints:
        days = {day for (day, _), gain in zip(self._regions, self._smallest_gain) if gain > 0}
        return np.array(sorted(days), dtype=np.int64)

    def proposals(self) -> _Proposals:
        return _Proposals(promising=Bids.stack(self._promising), nearest=self._nearest)
