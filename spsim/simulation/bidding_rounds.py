"""A week's rounds of bidding. Run until nobody moves, they are Algorithm 1 of Longhi and Fanzeres."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from spsim.arrays import Bools
from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.learning.limits import refuse_too_many_rounds, refuse_what_cannot_learn
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution, solve
from spsim.equilibrium.undercut import UndercutSchedule
from spsim.equilibrium.verification import Standing
from spsim.equilibrium.week_ahead import MOST_ROUNDS, WeekAheadSchedule
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.progress import counted_rounds
from spsim.scenario.settings import RunSettings
from spsim.simulation.consumer_agent import ConsumerAgent
from spsim.simulation.forecast import with_fresh_cases
from spsim.simulation.learning_rounds import LearningRounds
from spsim.simulation.random_streams import stream
from spsim.simulation.system_operator import Offer, SystemOperator
from spsim.simulation.turns import (
    Reply,
    always_best_responds,
    days_that_differ,
    require_somebody_to_revise,
    takes_turns,
)
from spsim.simulation.update_rules import UpdateRule

Turns = tuple[tuple[str, ...], ...]
"""The turns of one round, each with the names of the consumers that share it."""


class BiddingRounds:
    """Gives consumers their turns to revise the operator's book, and keeps the `history` of the rounds."""

    def __init__(
        self,
        *,
        game: Game,
        week_index: int,
        operator: SystemOperator,
        consumers: Mapping[str, ConsumerAgent],
        update_rule: UpdateRule,
        settings: RunSettings,
    ) -> None:
        self.game = game
        self.history = RoundHistory(operator.book, game.week.rules.price_grid)
        self._operator = operator
        self._consumers = consumers
        self._update_rule = update_rule
        self._settings = settings
        self._week_index = week_index
        self._rng = stream(settings.seed, week_index, "update rule")
        self._state_before_any_draw = self._rng.bit_generator.state
        self._orders_seen: set[Turns] = set()
        self._fixed: set[str] = set()
        """The consumers who have made their bids for the week, and get no more turns."""
        self._watched: dict[str, ConsumerAgent] = {}
        """Those who take turns with no promise to best-respond, so that their replies must show what they do."""
        self._own_minded: set[str] = set()
        """Those of them who have replied with anything but a best response."""
        self._undercut: UndercutSchedule | WeekAheadSchedule | None = None

    def run_round(self) -> None:
        """Let the consumers revise their bids, in the turns that the update rule gives."""
        turns = self._next_turns()
        order = [self._consumers[name].who for turn in turns for name in turn]
        responses = None
        for turn in turns:
            # While nobody moves, the next consumers face the same book, and can be answered together.
            if responses is None or responses.bids is not self._operator.book:
                responses = self._responses_to_book(order, len(turn))
            consumers = [self._consumers[name] for name in turn if name not in self._fixed]
            self._operator.receive({each.who: self._offer(each, responses) for each in consumers})

        # Bids that come back prove a cycle only if every round has the same turns, with no part for chance.
        self._orders_seen.add(turns)
        has_drawn = self._rng.bit_generator.state != self._state_before_any_draw
        is_repeatable = len(self._orders_seen) == 1 and not has_drawn
        had_turn = {*order, *(self._consumers[name].who for name in self._fixed)}
        if self._undercut:
            self._end_undercut_round(self._undercut, had_turn, is_repeatable)
        else:
            self.history.add(self._operator.book, had_turn, is_repeatable)

    def run_until_settled(self, max_rounds: int, *, stop_at_price_war: bool) -> Problem:
        """Run rounds until every day's bids have converged or cycled, or `max_rounds` are done.

        Consumers who take no turns bid first, and then keep those bids. Under whole bids the rest begin with the
        shrinking undercut. Returns the problem that the rounds tried to solve.
        """
        problem = self._open_bidding()
        if self.game.cases and problem.n_days and problem.players:
            max_rounds = min(max_rounds, MOST_ROUNDS)
            self._undercut = WeekAheadSchedule(problem, max_rounds)
        elif problem.undercuts and problem.players:
            self._undercut = UndercutSchedule(problem)
        self._run_rounds(max_rounds, stop_at_price_war=stop_at_price_war)
        return problem

    def find_equilibrium(self) -> Solution:
        """Run rounds, and go on from where they stop to a checked equilibrium, if one is found; or else learn."""
        settings = self._settings
        if settings.rounds == "learning":
            return self._learn()
        # With a search to follow, a long price war is not worth waiting out.
        has_search = settings.search and not self.game.cases
        max_rounds = min(settings.patience, settings.max_rounds) if has_search else settings.max_rounds
        problem = self.run_until_settled(max_rounds, stop_at_price_war=has_search)
        if settings.revise_all:
            return self._bring_to_rest(problem)
        return solve(problem, self.history, search=settings.search)

    def _learn(self) -> Solution:
        """Let the best responders learn, against the bids that the other strategies make once."""
        settings = self._settings
        refuse_what_cannot_learn(self.game)
        weeks_tabled = self._operator.model.weeks if settings.keep_rounds == "all" else 0
        refuse_too_many_rounds(self.game, settings.learning_rounds, weeks_tabled)
        problem = self._open_bidding()
        if self._watched:
            raise InputError(
                "rounds = 'learning' is not supported with revise_all = true, since only 'best_response' can "
                "learn from many books at once; set revise_all = false"
            )
        if not problem.players:
            raise InputError("rounds = 'learning' needs at least one consumer who bids by 'best_response'")
        rounds = LearningRounds(problem, self._consumers, self._next_turns, self.history)
        return rounds.run(settings.learning_rounds, stream(settings.seed, self._week_index, "learnt book"))

    def _run_rounds(self, last_round: int, *, stop_at_price_war: bool) -> None:
        for _ in counted_rounds(last_round - self.history.rounds):
            if self.history.ended(by_war=stop_at_price_war) or (self._undercut and self._undercut.is_over):
                break
            self.run_round()

    def _open_bidding(self) -> Problem:
        """Enter the bids of those who take no turns, or take no notice of rivals. The rest are the players."""
        settings = self._settings
        consumers = self._consumers.values()
        strategies = [each.strategy for each in consumers if not each.has_submitted]
        require_somebody_to_revise(strategies, settings, "set that, or give a number of rounds")
        fixed = [each for each in consumers if each.has_submitted or not takes_turns(each.strategy, settings)]
        self._fixed = {each.name for each in fixed}
        self._watched = {
            each.name: each
            for each in consumers
            if each.name not in self._fixed and not always_best_responds(each.strategy)
        }

        responses = BestResponses(self.game, self._operator.book, ties=settings.ties)
        offers = {each.who: each.revise(responses) for each in fixed}
        for consumer in self._watched.values():
            reply = self._reply(consumer, responses)
            if not reply.saw_rivals:
                offers[consumer.who] = reply.offer
        if offers:
            self._operator.receive(offers)
            self.history = RoundHistory(self._operator.book, self.game.week.rules.price_grid)
        return Problem(
            game=self.game,
            tolerance=settings.make_tolerance(),
            players=[each.who for each in consumers if each.who not in offers],
            opening=self._operator.book,
            first_step=settings.undercut,
            n_starts=settings.undercut_starts,
            rng=stream(settings.seed, self._week_index, "undercut search"),
            fresh_game=partial(with_fresh_cases, self.game, settings.seed, self._week_index),
        )

    # Where every strategy takes its turns

    def _bring_to_rest(self, problem: Problem) -> Solution:
        """Seek bids at which no best responder can gain, and no other strategy would change its own.

        The first proposal is the equilibrium in which all who heed their rivals best-respond. If a strategy would
        leave it, then rounds alternate with searches among the true best responders, up to `patience` times.
        """
        settings = self._settings
        self._undercut = None
        n_tries_left = max(settings.patience, 1) if settings.search else 1
        while True:
            solution = self._solve_against_the_rest(problem)
            restless = self._restless_at(solution)
            own_minded = {self._consumers[name].who for name in self._own_minded}
            best_responders = [player for player in problem.players if player not in own_minded]
            is_judged_fairly = solution.check.is_equilibrium or best_responders == problem.players
            if (is_judged_fairly and not restless) or not n_tries_left:
                break
            n_tries_left -= 1
            problem = replace(problem, players=best_responders)
            if restless and self.history.rounds < settings.max_rounds:
                self._go_on_from(solution.telling_books()[-1])

        standing = [self._standing(each, problem, restless) for each in self._consumers.values()]
        is_restless = np.any([np.zeros(problem.n_days, dtype=bool), *restless.values()], axis=0)
        return solution.with_standing(standing, is_restless)

    def _solve_against_the_rest(self, problem: Problem) -> Solution:
        """Solve for the players, against the others' latest bids. With no player, check everybody's as they are."""
        if not problem.players:
            everybody = list(range(len(self._consumers)))
            return solve(replace(problem, players=everybody), self.history, search=False)
        book = self._operator.book
        rest = problem.fixed
        opening = problem.opening.replacing(rest, book.price[:, rest], book.volume[:, rest])
        return solve(replace(problem, opening=opening), self.history, search=self._settings.search)

    def _restless_at(self, solution: Solution) -> dict[str, Bools]:
        """Show each strategy the solution, and return those that might leave it, with the days, shape (day,)."""
        *extremes, book = solution.telling_books()
        for extreme in extremes:  # A strategy may best-respond only within some range of prices.
            responses = BestResponses(self.game, extreme, ties=self._settings.ties)
            for consumer in self._watched.values():
                self._reply(consumer, responses)

        responses = BestResponses(self.game, book, ties=self._settings.ties)
        is_mixed = np.array([day.mixed is not None for day in solution.days], dtype=bool)
        restless = {}
        for name, consumer in self._watched.items():
            reply = self._reply(consumer, responses)
            if name not in self._own_minded:
                continue  # The check speaks for a best responder.
            moves = days_that_differ(reply.offer, (book.price[:, consumer.who], book.volume[:, consumer.who]))
            # One reply says nothing of its next draw, nor of the other books that mixed bids can make.
            might_move = moves | reply.drew | (is_mixed & reply.saw_rivals)
            if might_move.any():
                restless[name] = might_move
        return restless

    def _go_on_from(self, book: Bids) -> None:
        settings = self._settings
        last_round = min(self.history.rounds + settings.patience, settings.max_rounds)
        self._operator.receive(
            {who: (book.price[:, who], book.volume[:, who]) for who in range(len(self._consumers))}
        )
        self.history.jump_to(self._operator.book)
        self.run_round()
        self._run_rounds(last_round, stop_at_price_war=True)

    def _standing(self, consumer: ConsumerAgent, problem: Problem, restless: Mapping[str, Bools]) -> Standing:
        if consumer.name in restless:
            return "restless"
        if consumer.name in self._fixed:
            return "fixed"
        return "checked" if consumer.who in problem.players else "at rest"

    def _offer(self, consumer: ConsumerAgent, responses: BestResponses) -> Offer:
        if consumer.name in self._watched:
            return self._reply(consumer, responses).offer
        return consumer.revise(responses)

    def _reply(self, consumer: ConsumerAgent, responses: BestResponses) -> Reply:
        reply = consumer.reply(responses)
        if reply.drew or not reply.is_best_response:
            self._own_minded.add(consumer.name)
        return reply

    # One round

    def _responses_to_book(self, order: list[int], n_in_turn: int) -> BestResponses:
        book = self._operator.book
        if self._undercut:
            return self._undercut.responses(book, order, self._settings.ties)
        return BestResponses(self.game, book, order, self._settings.ties, at_first=n_in_turn)

    def _end_undercut_round(
        self, undercut: UndercutSchedule | WeekAheadSchedule, had_turn: set[int], is_repeatable: bool
    ) -> None:
        undercutting = undercut.unsettled_days
        book = undercut.end_round(self._operator.book)
        self._operator.receive(
            {who: (book.price[:, who], book.volume[:, who]) for who in undercut.problem.players}
        )
        self.history.add(self._operator.book, had_turn, is_repeatable, undercutting)
        if not undercut.problem.has_weekly_limits:
            for day in undercutting:
                if undercut.is_settled[day]:
                    self.history.days[day].settle()

    def _next_turns(self) -> Turns:
        rule = f"update rule {getattr(self._update_rule, '__name__', self._update_rule)!r}"
        turns = []
        try:
            for turn in self._update_rule(tuple(self._consumers), self._rng):
                names = tuple(turn)
                if isinstance(turn, str) or not all(name in self._consumers for name in names):
                    raise _InvalidTurn(turn)
                turns.append(names)
        except _InvalidTurn as error:
            [turn] = error.args
            raise InputError(
                f"{rule} gave the turn {turn!r}, which is not a list of consumers' names"
            ) from None
        except Exception as error:
            raise InputError(f"{rule} failed with {error!r}") from error
        return tuple(turns)


class _InvalidTurn(Exception):
    pass
