"""The undercut search: the shrinking undercut, run on many copies of each day's book at once.

Each copy starts from other bids, and consumers revise in a random order. The search only proposes bids.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses, evaluate
from spsim.bidding.solvers.solver import Solver
from spsim.bidding.valuation import Valuation
from spsim.equilibrium.known_plans import KnownPlans
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import are_same_bids, without_repeats
from spsim.equilibrium.undercut import ROUNDS_PER_STEP, shrinking_steps, undercut, with_winners_raised
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.week import Week

_FEW_PLAYERS = 6
"""Up to so many are quick to search, and their equilibria are the harder to hit."""
_MANY_PLAYERS = 12
"""Above so many, the players go in order of name, in which they share the work of a round."""
_QUICK_STARTS = 4
_QUICK_STEPS = 1
"""Most days are solved at once, so all first get a few starts and one step. Only the rest get the full search."""
_MORE_STARTS_FOR_FEW = 8
_STEPS_WITHOUT_PROGRESS = 5
"""Among many players a day is given up after so many: its prices most likely cycle, at any smaller step too."""
_STARTS_WITHOUT_TABLE = 2
"""Without a `SubsetTable` each copy costs as much as the first."""
_THREAT_SPREAD = 0.05
"""The share by which most starts with bids below cost lie above or below the price at which the rounds ended."""
_MOST_PASSES = 6
"""Of the whole search, where some delivery needs a MILP and each pass learns more plans."""


class _Proposals(NamedTuple):
    promising: Bids
    """Rows against which the search saw no gain, any number for a day."""
    nearest: Bids
    """A row for each day of the week, with the smallest gains that the search saw."""


class UndercutSearch:
    """The search on the days of one week that have a row in `reached`."""

    def __init__(self, problem: Problem, reached: Bids) -> None:
        self._problem = problem
        self._game = game = problem.game
        self._rng = problem.rng
        self._days = reached.day
        self._week = problem.opening.with_days(reached)
        self._steps = list(shrinking_steps(problem.first_step, game.week.rules.price_tick))
        self._solvers = {player: self._quick_solver(player) for player in problem.players}
        self._plans = {player: each for player, each in self._solvers.items() if isinstance(each, KnownPlans)}

    def candidates(self) -> Bids:
        """Return rows to check, where the days are independent."""
        week = self._week
        found = []
        for _ in range(_MOST_PASSES):
            proposals = self._propose(week)
            found += [proposals.promising, proposals.nearest.rows(self._days)]
            if not self._plans or are_same_bids(proposals.nearest, week):
                break
            week = proposals.nearest
        if self._game.week.rules.has_commitment:
            found.append(self._from_pooled_bids(week))
        return without_repeats(Bids.stack(found))

    def nearest_week(self, week: Bids) -> Bids:
        """Return a whole week to check, for when weekly limits tie its days together."""
        return self._propose(week).nearest

    def candidates_below_cost(self) -> Bids:
        """Return rows to check, from books in which everybody bids near one price, whatever its cost.

        Those who would lose money withdraw once they clear. The others stay, and hold the winners down.
        """
        game = self._game
        record = self._new_record(self._week)
        award = game.week.clear(self._week)
        first_values = [day.step_prices.max() for day in game.week.auction_days]
        last_price = np.where(award.cleared.any(axis=1), award.paid_price.max(axis=1), first_values)
        first_step = _THREAT_SPREAD / 5 * last_price[self._days].max()
        # The second try starts from any price up to twice the last, and so with larger steps.
        for spread, step in ((_THREAT_SPREAD, first_step), (1.0, 10 * first_step)):
            days = record.unsolved_days()
            if spread == 1 and not self._has_few_players(days):
                break
            day = days.repeat(self._n_starts(days))
            volume = self._random_volumes(day)
            level = 1 + spread * self._rng.uniform(-1, 1, (len(day), 1))
            scatter = spread / 3 * self._rng.uniform(-1, 1, volume.shape)
            price = game.week.rules.price_grid.floor(last_price[day, None] * (level + scatter).clip(0))
            books = self._problem.with_fixed_bids(Bids(day=day, price=price * (volume > 0), volume=volume))
            self._run(books, list(shrinking_steps(step, game.week.rules.price_tick)), record)
        return record.proposals().promising

    def _quick_solver(self, player: int) -> Solver:
        """Return a closed form wherever there is one, whatever the `solver` setting, and else the plans known."""
        bidder = self._game.bidders[player]
        solver = replace(self._game.solver, name="auto").solver_for(bidder)
        is_quick = solver.method("actual") == "merit" and not bidder.has_weekly_limits
        return solver if is_quick else KnownPlans(self._game.solver_of(player))

    def _has_few_players(self, days: Ints) -> bool:
        return len(self._problem.players_in(self._week.rows(days))) <= _FEW_PLAYERS

    def _n_starts(self, days: Ints) -> int:
        n_starts = self._problem.n_starts
        if not self._game.week.auctions.tables:
            n_starts = min(n_starts, _STARTS_WITHOUT_TABLE)
        return n_starts * (_MORE_STARTS_FOR_FEW if self._has_few_players(days) else 1)

    def _new_record(self, week: Bids) -> "_Record":
        """Bring the plans up to date with a week's bids, and start a record in which no day is solved."""
        exact = BestResponses(self._game, week)
        for player, plans in self._plans.items():
            plans.learn(week.price[:, player], exact.evaluate(player))
        return _Record(self._game.week, week, self._days)

    def _propose(self, week: Bids) -> _Proposals:
        """Search once, from a week's bids and from random ones."""
        record = self._new_record(week)
        record.add(week, self._excess_gains(week))
        # Among many players, a day that the rounds have solved is not searched for a second equilibrium.
        n_contenders = self._game.could_earn[self._days][:, self._problem.players].sum(axis=1)
        days = self._days[(n_contenders > 0) & (n_contenders <= _MANY_PLAYERS)]
        quick_starts = self._starts(week, days, min(self._n_starts(days), _QUICK_STARTS))
        self._run(quick_starts, self._steps[:_QUICK_STEPS], record)
        days = record.unsolved_days()
        self._run(self._starts(week, days, self._n_starts(days)), self._steps, record)
        return record.proposals()

    def _from_pooled_bids(self, week: Bids) -> Bids:
        """Search from a book in which every player offers its most, at its linear cost, even on a solved day.

        Where only several bids together avoid a start, an empty book is an equilibrium too, and the other
        starts end there.
        """
        game = self._game
        cost = np.array([bidder.consumer.linear_cost for bidder in game.bidders])
        volume = game.largest_volume[self._days]
        price = np.where(volume > 0, game.week.rules.price_grid.floor(cost, shift=1), 0)
        pooled = self._problem.with_fixed_bids(Bids(day=self._days, price=price, volume=volume))
        record = _Record(game.week, week, self._days)
        # An avoided start can be worth thousands a MWh, and the price war must be able to come down that far.
        highest_value = max(day.step_prices.max() for day in self._game.week.auction_days)
        steps = shrinking_steps(max(self._steps[0], highest_value / 4), self._game.week.rules.price_tick)
        self._run(pooled, list(steps), record)
        return record.proposals().promising

    def _run(self, books: Bids, steps: list[float], record: "_Record") -> None:
        """Run the undercut on these copies. A day's copies stop once it is solved, or gets no nearer."""
        problem = self._problem
        idle_steps = np.zeros(problem.n_days, dtype=int)
        smallest_gain = np.full(problem.n_days, np.inf)
        patience = len(steps) if self._has_few_players(books.day) else _STEPS_WITHOUT_PROGRESS
        for step in steps:
            if not len(books.day):
                return
            players = problem.players_in(books)
            for _ in range(ROUNDS_PER_STEP):
                for player in (
                    players if len(players) > _MANY_PLAYERS else self._rng.permutation(players).tolist()
                ):
                    valuation = self._valuation(player, books)
                    bid = undercut(valuation, books, evaluate(valuation, books), step)
                    books = books.replacing(player, bid.price, bid.volume)
            books = without_repeats(books)
            raised = with_winners_raised(problem, books)
            excess_gain = self._excess_gains(raised)
            record.add(raised, excess_gain)

            gain_before = smallest_gain.copy()
            np.minimum.at(smallest_gain, raised.day, excess_gain.max(axis=1))
            idle_steps = np.where(smallest_gain < gain_before, 0, idle_steps + 1)
            is_unsolved = np.isin(books.day, record.unsolved_days())
            books = books.rows(is_unsolved & (idle_steps[books.day] < patience))

    def _valuation(self, player: int, books: Bids) -> Valuation:
        return Valuation.against(self._game, player, books, together=False, solver=self._solvers[player])

    def _excess_gains(self, books: Bids) -> Floats:
        """Return gains in R$, shape (row, consumer): 0 within the tolerance, infinite for an undeliverable bid."""
        problem = self._problem
        excess = np.zeros(books.price.shape)
        for player in problem.players_in(books):
            evaluation = evaluate(self._valuation(player, books), books)
            gain = np.where(evaluation.undeliverable, np.inf, evaluation.gain)
            excess[:, player] = np.where(problem.tolerance.allows(evaluation, problem.n_days), 0, gain)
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
        volumes = self._random_volumes(empty.day)
        for player in self._problem.players_in(empty):
            alone = evaluate(self._valuation(player, empty), empty).best
            price = self._game.week.rules.price_grid.floor(alone.price * self._rng.random(len(empty.day)))
            pays = (
                self._solvers[player].profit(empty.day, Award(cleared=volumes[:, player], paid_price=price))
                > 0
            )
            books = books.replacing(player, price, volumes[:, player] * pays)
        return books

    def _random_volumes(self, day: Ints) -> Floats:
        """Draw one of each consumer's listed volumes, or 0 if it could not deliver that; shape (row, consumer)."""
        listed = [np.asarray(bidder.limits.listed) for bidder in self._game.bidders]
        volume = np.column_stack(
            [self._rng.choice(each if len(each) else [0.0], len(day)) for each in listed]
        )
        return np.where(volume <= self._game.largest_volume[day], volume, 0.0)


class _Record:
    """The best bids seen so far on some days. Regions do not affect one another, so each keeps its own best."""

    def __init__(self, week: Week, bids: Bids, days: Ints) -> None:
        self._regions = [(day, members) for day in days.tolist() for members in week.auctions.regions(day)]
        self._nearest = Bids(day=bids.day, price=bids.price.copy(), volume=bids.volume.copy())
        self._smallest_gain = np.full(len(self._regions), np.inf)
        """By region. It is 0 once the region is solved."""
        self._promising = [bids.rows(days[:0])]
        self._days = days

    def add(self, books: Bids, excess_gain: Floats) -> None:
        self._promising.append(books.rows((excess_gain.max(axis=1) == 0) & np.isin(books.day, self._days)))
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
