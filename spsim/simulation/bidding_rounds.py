"""A week's rounds of bidding. Run until nobody moves, this is the paper's Algorithm 1."""

from collections.abc import Mapping

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.round_history import RoundHistory
from spsim.errors import InputError
from spsim.market.clearing.auction import Ties
from spsim.simulation.consumer_agent import ConsumerAgent
from spsim.simulation.operators import SystemOperator
from spsim.simulation.update_rules import UpdateRule


class Schedule:
    def __init__(
        self,
        operator: SystemOperator,
        consumers: Mapping[str, ConsumerAgent],
        rule: UpdateRule,
        rng: np.random.Generator,
        game: Game,
        ties: Ties,
    ) -> None:
        self._game, self._ties = game, ties
        self._operator, self._consumers, self._rule, self._rng = operator, consumers, rule, rng
        self._unused, self._orders = rng.bit_generator.state, set[tuple[tuple[str, ...], ...]]()
        self.trace = RoundHistory(operator.book, game.week.rules.price_grid)

    def round(self) -> None:
        turns, operator = self._turns(), self._operator
        order, turn = [self._consumers[name].who for names in turns for name in names], None
        for names in turns:
            # While nobody moves, the next consumers face the same bids and can be answered together.
            if not turn or turn.bids is not operator.book:
                turn = BestResponses(self._game, operator.book, order, self._ties, at_first=len(names))
            agents = [self._consumers[name] for name in names]
            operator.receive({agent.who: agent.revise(turn) for agent in agents})
        self._orders.add(turns)
        repeatable = len(self._orders) == 1 and self._rng.bit_generator.state == self._unused
        self.trace.add(operator.book, set(order), repeatable)

    def run_to_end(self, most_rounds: int, *, stop_at_war: bool) -> None:
        while self.trace.rounds < most_rounds and not self.trace.ended(by_war=stop_at_war):
            self.round()

    def _turns(self) -> tuple[tuple[str, ...], ...]:
        what = f"update rule {getattr(self._rule, '__name__', self._rule)!r}"
        try:
            turns = list(self._rule(tuple(self._consumers), self._rng))
            wrong = [
                turn for turn in turns if isinstance(turn, str) or not self._consumers.keys() >= set(turn)
            ]
        except Exception as error:
            raise InputError(f"{what} failed with {error!r}") from error
        if wrong:
            raise InputError(f"{what} gave the turn {wrong[0]!r}, which is not a list of consumers' names")
        return tuple(map(tuple, turns))
