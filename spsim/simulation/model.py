"""The Mesa model. One step is one weekly auction."""

from collections.abc import Callable, Mapping
from typing import Any

import mesa
import numpy as np

from spsim.bidding.game import Game
from spsim.equilibrium.search import Solution, solve
from spsim.equilibrium.verification import check
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.results.recorder import Recorder
from spsim.results.results import Results
from spsim.results.week_outcome import WeekOutcome, together
from spsim.scenario.folder import PathLike
from spsim.scenario.scenario import Scenario
from spsim.simulation import update_rules as _updates
from spsim.simulation.bidding_rounds import Schedule
from spsim.simulation.collector import collector
from spsim.simulation.consumer_agent import ConsumerAgent
from spsim.simulation.operators import MarketOperator, SystemOperator
from spsim.simulation.random_streams import stream
from spsim.strategy.files import code_for
from spsim.strategy.loading import DEFAULT, Choice, cast, labelled


class MarketModel(mesa.Model):
    """The market as a Mesa model. It takes the same scenario and settings as `spsim.run`."""

    def __init__(
        self,
        scenario: PathLike | Scenario,
        *,
        update: str | _updates.UpdateRule | None = None,
        strategy: Choice | None = None,
        strategies: Mapping[str, Choice] | None = None,
        allow_code: bool = False,
        **settings: Any,
    ) -> None:
        if not isinstance(scenario, Scenario):
            named = labelled({"update": update, "strategy": strategy, "strategies": strategies})
            scenario = code_for(scenario, allow_code).read(settings | named)
        self._case, self._run = scenario, scenario.settings.run
        self._rule = update if callable(update) else _updates.find(self._run.update, self._run.inertia)
        super().__init__(rng=self._run.seed)
        self.weeks = self._run.weeks or scenario.weeks
        self._system_operator = SystemOperator(self, scenario)
        self._market_operator = MarketOperator(self, scenario)
        chosen = cast(scenario, strategy, strategies or {})
        self._consumers = {
            consumer.name: ConsumerAgent(self, who, consumer.name, chosen[who])
            for who, consumer in enumerate(scenario.consumers)
        }
        # Mesa 3.3.1 counts agents in a table that would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if self._run.rounds == "equilibrium":
            self._refuse_other_strategies()
        self._recorder = Recorder(scenario)
        self.datacollector = collector()

    def step(self) -> None:
        """Announce, bid, confirm, clear, deliver, settle and observe."""
        game, schedule = self._open(self._recorder.weeks)
        solution = self._bid(game, schedule)
        ledger = self._operate(game)
        verdict = solution.check if solution else check(game, ledger.bids, self._run.make_tolerance())
        self._recorder.add(ledger, schedule.trace, verdict, solution)
        for consumer in self._consumers.values():
            consumer.observe(ledger, verdict.gain)
        self.datacollector.collect(self)
        self.running = self._recorder.weeks < self.weeks

    def results(self) -> Results:
        """The tables of the weeks stepped so far."""
        return self._recorder.results()

    def _open(self, index: int, opening: Callable[[Game], Bids] | None = None) -> tuple[Game, Schedule]:
        operator = self._system_operator
        week = operator.announce(index)
        game = self._market_operator.publish(week)
        operator.book = (opening or operator.standing_bids)(game)
        for consumer in self._consumers.values():
            consumer.prepare(game, self._run, index)
        rng = stream(self._run.seed, index, "update rule")
        return game, Schedule(operator, self._consumers, self._rule, rng, game, self._run.ties)

    def _bid(self, game: Game, schedule: Schedule) -> Solution | None:
        """Fill the book: by so many rounds, or with an equilibrium."""
        if self._run.rounds != "equilibrium":
            for _ in range(self._run.rounds):
                schedule.round()
            return None
        solution = self._solve(game, schedule)
        self._system_operator.receive({agent.who: agent.play(solution) for agent in self._consumers.values()})
        return solution

    def _solve(self, game: Game, schedule: Schedule) -> Solution:
        run = self._run
        schedule.run_to_end(
            min(run.patience, run.max_rounds) if run.search else run.max_rounds, stop_at_war=run.search
        )
        return solve(game, schedule.trace, run.make_tolerance(), search=run.search)

    def _operate(self, game: Game) -> WeekOutcome:
        """From the closing of bids to their payment."""
        system, market, consumers = self._system_operator, self._market_operator, self._consumers.values()
        game, bids = game if game.week is system.week else market.publish(system.week), system.book
        out = np.column_stack([consumer.outages() for consumer in consumers])
        withdrawn = np.column_stack([c.withdraws(game, bids, out[:, c.who]) for c in consumers])
        award = system.clear(withdrawn)
        extra = np.column_stack([consumer.extra_load(game, award) for consumer in consumers])
        game = market.read_meters(game, bids, award, extra, out & (award.cleared > 0))
        cuts = game.best_cuts(bids.day, award)
        delivery = together([c.deliver(game, cuts[c.who], extra[:, c.who]) for c in consumers])
        return WeekOutcome(game, bids, withdrawn, award, delivery, market.settle(game, award, delivery))

    def _refuse_other_strategies(self) -> None:
        for agent in self._consumers.values():
            if agent.strategy_name != DEFAULT:
                raise InputError(
                    f"in an equilibrium everybody bids a best response, but consumer {agent.name!r} uses "
                    f"{agent.strategy_name!r}; give a number of rounds, or add --strategy {DEFAULT}"
                )


def all_best_responding(scenario: Scenario, update: str | _updates.UpdateRule | None) -> MarketModel:
    """A model in which the scenario's own strategies are set aside."""
    return MarketModel(scenario, update=update, strategies={c.name: DEFAULT for c in scenario.consumers})
