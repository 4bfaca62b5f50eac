"""A week's rounds of bidding. Run until nobody moves, they are Algorithm 1 of Longhi and Fanzeres."""

from collections.abc import Mapping

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution, solve
from spsim.equilibrium.whole.undercut import UndercutSchedule
from spsim.errors import InputError
from spsim.scenario.settings import RunSettings
from spsim.simulation.consumer_agent import ConsumerAgent
from spsim.simulation.random_streams import stream
from spsim.simulation.strategy.loading import DEFAULT
from spsim.simulation.system_operator import SystemOperator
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
        self._undercut: UndercutSchedule | None = None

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
            self._operator.receive({consumer.who: consumer.revise(responses) for consumer in consumers})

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

        Consumers with other strategies than the best response bid first, and then keep those bids. Under whole
        bids the rest begin with the shrinking undercut. Returns the problem that the rounds tried to solve.
        """
        problem = self._fix_bids_of_other_strategies()
        if problem.undercuts:
            self._undercut = UndercutSchedule(problem)
        while self.history.rounds < max_rounds and not self.history.ended(by_war=stop_at_price_war):
            self.run_round()
        return problem

    def find_equilibrium(self) -> Solution:
        """Run rounds, and go on from where they stop to a checked equilibrium, if one is found."""
        settings = self._settings
        # With a search to follow, a long price war is not worth waiting out.
        max_rounds = min(settings.patience, settings.max_rounds) if settings.search else settings.max_rounds
        problem = self.run_until_settled(max_rounds, stop_at_price_war=settings.search)
        return solve(problem, self.history, search=settings.search)

    def _fix_bids_of_other_strategies(self) -> Problem:
        """Let each consumer that does not best-respond bid once, against the opening book."""
        fixed = [
            each for each in self._consumers.values() if each.strategy_name != DEFAULT or each.has_submitted
        ]
        self._fixed = {consumer.name for consumer in fixed}
        players = [consumer.who for name, consumer in self._consumers.items() if name not in self._fixed]
        if not players:
            raise InputError(
                f"an equilibrium needs at least one consumer who bids by {DEFAULT!r}, but all have fixed "
                f"strategies; give a number of rounds, or add --strategy {DEFAULT}"
            )
        if fixed:
            responses = BestResponses(self.game, self._operator.book, ties=self._settings.ties)
            self._operator.receive({consumer.who: consumer.revise(responses) for consumer in fixed})
            self.history = RoundHistory(self._operator.book, self.game.week.rules.price_grid)
        return Problem(
            game=self.game,
            tolerance=self._settings.make_tolerance(),
            players=players,
            opening=self._operator.book,
            first_step=self._settings.undercut,
            n_starts=self._settings.undercut_starts,
            rng=stream(self._settings.seed, self._week_index, "undercut search"),
        )

    def _responses_to_book(self, order: list[int], n_in_turn: int) -> BestResponses:
        book = self._operator.book
        if self._undercut:
            return self._undercut.responses(book, order, self._settings.ties)
        return BestResponses(self.game, book, order, self._settings.ties, at_first=n_in_turn)

    def _end_undercut_round(
        self, undercut: UndercutSchedule, had_turn: set[int], is_repeatable: bool
    ) -> None:
        undercutting = np.flatnonzero(undercut.step).tolist()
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
