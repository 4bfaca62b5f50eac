"""The Mesa model. One step is one weekly auction."""

from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from spsim._errors import InputError, unknown
from spsim.equilibrium._check import check
from spsim.results._ledger import Ledger
from spsim.results._recorder import Recorder
from spsim.results._results import Results
from spsim.scenario._folder import PathLike
from spsim.scenario._reading import read_scenario
from spsim.simulation._casting import Choice, cast, label
from spsim.simulation._consumer_agent import ConsumerAgent
from spsim.simulation._operators import MarketOperator, SystemOperator
from spsim.simulation._random import stream
from spsim.simulation._updates import RULES

_MODEL_REPORTS = (
    "week",
    "rounds",
    "max_gain",
    "system_cost",
    "realised_cost",
    "system_cost_without_dr",
    "payments",
    "saving",
    "cleared",
    "delivered",
)
_AGENT_REPORTS = ("name", "cleared", "delivered", "revenue", "profit", "gain")


class MarketModel(mesa.Model):
    """The market as a Mesa model. It takes the same scenario and settings as `spsim.run`."""

    def __init__(
        self,
        scenario: PathLike,
        *,
        strategy: Choice | None = None,
        strategies: Mapping[str, Choice] | None = None,
        **settings: Any,
    ) -> None:
        settings["strategy"] = label(strategy) if strategy else None
        named = isinstance(strategies, Mapping)
        settings["strategies"] = (
            {k: label(s) for k, s in strategies.items()} if strategies and named else strategies
        )
        self._case = case = read_scenario(scenario, settings)
        self._run = case.settings.run
        if self._run.update not in RULES:
            raise InputError(unknown("update rule", self._run.update, RULES))
        super().__init__(rng=self._run.seed)
        self.weeks = self._run.weeks or case.weeks
        self._system_operator, self._market_operator = SystemOperator(self, case), MarketOperator(self)
        self._consumers = {
            consumer.name: ConsumerAgent(self, who, consumer.name, chosen)
            for who, (consumer, chosen) in enumerate(
                zip(case.consumers, cast(case, strategy, strategies or {}))
            )
        }
        self._recorder = Recorder(case)
        self.datacollector = mesa.DataCollector(
            model_reporters={
                name: lambda model, k=name: model._recorder.latest[k] for name in _MODEL_REPORTS
            },
            agent_reporters={name: name for name in _AGENT_REPORTS},
        )

    def step(self) -> None:
        """Announce, bid, clear, deliver, settle and observe."""
        index, operator, consumers = self._recorder.weeks, self._system_operator, self._consumers.values()
        week = operator.announce(index)
        game = self._case.game(week, self._market_operator.price(week))
        operator.open_book(game)
        for consumer in consumers:
            consumer.prepare(game, self._run, index)
        rng = stream(self._run.seed, index, "update rule")
        for _ in range(self._run.rounds):
            self._round(rng)

        bids, cleared = operator.book, operator.clear()
        cut = np.column_stack([consumer.deliver(bids, cleared) for consumer in consumers])
        ledger = Ledger(game, bids, cleared, cut, self._market_operator.settle(game, bids, cleared, cut))
        verdict = check(game, bids, self._run.make_tolerance())
        self._recorder.add(ledger, self._run.rounds, verdict)
        for consumer in consumers:
            consumer.observe(ledger, verdict.gain)
        self.datacollector.collect(self)
        self.running = self._recorder.weeks < self.weeks

    def results(self) -> Results:
        """The tables of the weeks stepped so far."""
        return self._recorder.results()

    def _round(self, rng: np.random.Generator) -> None:
        operator = self._system_operator
        for turn in RULES[self._run.update](list(self._consumers), rng):
            agents = [self._consumers[name] for name in turn]
            operator.receive({agent.who: agent.revise(operator.book) for agent in agents})
