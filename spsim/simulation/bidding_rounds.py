"""A week's rounds of bidding. Run until nobody moves, they are Algorithm 1 of Longhi and Fanzeres."""

from collections.abc import Mapping

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution, solve
from spsim.errors import InputError
from spsim.scenario.settings import RunSettings
from spsim.simulation.consumer_agent import ConsumerAgent
from spsim.simulation.random_streams import stream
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
        self._rng = stream(settings.seed, week_index, "update rule")
        self._state_before_any_draw = self._rng.bit_generator.state
        self._orders_seen: set[Turns] = set()

    def run_round(self) -> None:
        """Let the consumers revise their bids, in the turns that the update rule gives."""
        turns = self._next_turns()
        order = [self._consumers[name].who for turn in turns for name in turn]
        responses = None
        for turn in turns:
            book = self._operator.book
            # While nobody moves, the next consumers face the same book, and can be answered together.
            if responses is None or responses.bids is not book:
                responses = BestResponses(self.game, book, order, self._settings.ties, at_first=len(turn))
            consumers = [self._consumers[name] for name in turn]
            self._operator.receive({consumer.who: consumer.revise(responses) for consumer in consumers})

        # Bids that come back prove a cycle only if every round has the same turns, with no part for chance.
        self._orders_seen.add(turns)
        has_drawn = self._rng.bit_generator.state != self._state_before_any_draw
        is_repeatable = len(self._orders_seen) == 1 and not has_drawn
        self.history.add(self._operator.book, set(order), is_repeatable)

    def run_until_settled(self, max_rounds: int, *, stop_at_price_war: bool) -> None:
        """Run rounds until every day's bids have converged or cycled, or `max_rounds` are done."""
        while self.history.rounds < max_rounds and not self.history.ended(by_war=stop_at_price_war):
            self.run_round()

    def find_equilibrium(self) -> Solution:
        """Run rounds, and go on from where they stop to a checked equilibrium, if one is found."""
        settings = self._settings
        # With a search to follow, a long price war is not worth waiting out.
        max_rounds = min(settings.patience, settings.max_rounds) if settings.search else settings.max_rounds
        self.run_until_settled(max_rounds, stop_at_price_war=settings.search)
        return solve(self.game, self.history, settings.make_tolerance(), search=settings.search)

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
