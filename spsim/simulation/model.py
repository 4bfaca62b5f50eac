"""The Mesa model. It orders the phases of each weekly auction, and the agents do the work."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from spsim.bidding.game import Game
from spsim.bidding.process import Process
from spsim.equilibrium.search import Solution
from spsim.equilibrium.verification import check
from spsim.errors import InputError
from spsim.files.plugins.loading import label
from spsim.market.bids import Bids
from spsim.results.recorder import Recorder
from spsim.results.results import Results
from spsim.results.week_outcome import WeekOutcome, stack_deliveries
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.processes import with_process
from spsim.scenario.scenario import Scenario
from spsim.simulation import update_rules
from spsim.simulation.bidding_rounds import BiddingRounds
from spsim.simulation.changes import as_listed, unfit_bids, with_value
from spsim.simulation.consumer_agent import ConsumerAgent, DeliveryPlans
from spsim.simulation.data_collection import make_collector
from spsim.simulation.entry_and_exit import Load, with_consumer, without_consumer
from spsim.simulation.forecast import with_forecast_cases
from spsim.simulation.market_operator import MarketOperator
from spsim.simulation.mesa_support import MesaSeed, PortableModel, seed_from
from spsim.simulation.strategy.files import Code, code_for
from spsim.simulation.strategy.interface import Strategy
from spsim.simulation.strategy.loading import DEFAULT, Choice, assign_strategies, labelled
from spsim.simulation.system_operator import SystemOperator
from spsim.simulation.update_rules import UpdateRule


class MarketModel(PortableModel):
    """The market as a Mesa model. One step is one weekly auction.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    update : str or callable, optional
        The update rule, which says who revises its bids when.
    strategy : str, Strategy or subclass of Strategy, optional
        How every consumer bids. An object is copied for each of them.
    strategies : mapping, optional
        The strategies of single consumers, by name. They come before `strategy`.
    allow_code : bool
        Whether a strategy or a process may be loaded from a Python file, which runs that file.
    rng : int or numpy.random.Generator, optional
        The `seed` setting, under the name that Mesa's tools give it.
    **settings
        Any `[market]` or `[run]` setting by its bare name, such as `weeks=4` or `rules="brazil"`. In
        `processes`, which is by consumer's name, a `Process` or its class may stand in place of text.

    Attributes
    ----------
    consumers : mesa.agent.AgentSet
        The consumers now in the market, in order of name.
    consumers_by_name : dict of str to ConsumerAgent
        The same consumers.
    system_operator : SystemOperator
        The agent that keeps the book of bids and clears it.
    market_operator : MarketOperator
        The agent that works out baselines, pays and suspends.
    weeks, weeks_done : int
        How many weeks the run lasts, and how many it has finished.
    datacollector : mesa.DataCollector
        Each week's totals, and each consumer's figures, in MWh and R$.

    Examples
    --------
    >>> import spsim
    >>> model = spsim.MarketModel("false-fixed-point", weeks=2)
    >>> model.run_model()
    >>> model.results().bids["price"].tolist()
    [999.99, 999.98, 999.97, 999.96]
    """

    def __init__(
        self,
        scenario: ScenarioLike | Scenario,
        *,
        update: str | UpdateRule | None = None,
        strategy: Choice | None = None,
        strategies: Mapping[str, Choice] | None = None,
        allow_code: bool = False,
        rng: MesaSeed | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(scenario, Scenario):
            if rng is not None:
                settings["seed"] = seed_from(rng, settings.get("seed"))
            labels = labelled({"update": update, "strategy": strategy, "strategies": strategies})
            scenario = code_for(scenario, allow_code).read(settings | labels)
        else:
            # A scenario that has been read may serve many runs, each from the same first state.
            scenario = scenario.with_own_processes()
        run = scenario.settings.run
        super().__init__(seed=run.seed)

        # The scenario with the consumers now in the market. Mesa has taken the name `scenario`.
        self.inputs = scenario
        self.weeks = scenario.weeks_to_run
        self.recorder = Recorder(scenario)
        self.datacollector = make_collector()
        self._update_rule = update if callable(update) else update_rules.find(run.update, run.inertia)
        self._default_strategy = strategy
        self._allow_code = allow_code
        self._rounds: BiddingRounds | None = None  # None between weeks

        self.system_operator = SystemOperator(self)
        self.market_operator = MarketOperator(self)
        self.consumers_by_name: dict[str, ConsumerAgent] = {}
        chosen = assign_strategies(scenario, strategy, strategies or {})
        for name, (strategy_name, own_strategy) in zip(scenario.consumer_names, chosen):
            self.consumers_by_name[name] = ConsumerAgent(self, name, strategy_name, own_strategy)

    @property
    def consumers(self) -> AgentSet:
        """The consumers now in the market, in order of name. Shuffling this set does not reorder the market."""
        return AgentSet(self.consumers_by_name.values(), random=self.random)

    @property
    def weeks_done(self) -> int:
        """How many weeks are finished."""
        return self.recorder.weeks

    def step(self) -> None:
        """Run one week, from its announcement to its payment. After `open_week`, finish that week."""
        rounds = self._rounds or self._announce_next_week()
        try:
            equilibrium = self._collect_bids(rounds)
            outcome = self._operate_week()
            self.record_week(rounds, equilibrium, outcome)
        finally:
            self._close_week()

    def open_week(self) -> None:
        """Announce the next week and stop before the bidding, which `step` then goes on with.

        In between, `ConsumerAgent.view` shows what a consumer knows, and `ConsumerAgent.submit` bids for it.

        Examples
        --------
        >>> import spsim
        >>> model = spsim.MarketModel("false-fixed-point")
        >>> model.open_week()
        >>> consumer = model.consumers_by_name["B"]
        >>> consumer.submit([spsim.Bid(product.date, 700, 30) for product in consumer.view().products])
        >>> model.step()
        >>> consumer.revenue
        21000.0
        """
        if self._rounds is None:
            self._announce_next_week()

    def results(self) -> Results:
        """Return the tables of the weeks that are finished.

        Returns
        -------
        Results
            The same tables and notes that `spsim.run` gives.
        """
        return self.recorder.results()

    # The phases of a week

    def _announce_next_week(self) -> BiddingRounds:
        return self._announce_week(self.inputs.first_week + self.weeks_done)

    def _announce_week(
        self, week_index: int, opening_bids: Callable[[Game], Bids] | None = None
    ) -> BiddingRounds:
        """Publish the products, forecasts and baselines, and open the book with the standing bids."""
        self.check_can_step()
        forecast = self.market_operator.publish(self.system_operator.announce(week_index))
        forecast = with_forecast_cases(forecast, self.inputs.settings.run.seed, week_index)
        self.system_operator.open_book(forecast, opening_bids(forecast) if opening_bids else None)
        self._drop_unfit_bids(forecast)
        self.consumers.do("open_week", week_index, forecast)
        self._rounds = BiddingRounds(
            game=forecast,
            week_index=week_index,
            operator=self.system_operator,
            consumers=self.consumers_by_name,
            update_rule=self._update_rule,
            settings=self.inputs.settings.run,
        )
        return self._rounds

    def _drop_unfit_bids(self, forecast: Game) -> None:
        """Let the standing bids lapse that are outside volumes which have changed since they were made."""
        book = self.system_operator.book
        is_unfit = unfit_bids(forecast, book)
        for who in np.flatnonzero(is_unfit.any(axis=0)).tolist():
            volume = np.where(is_unfit[:, who], 0.0, book.volume[:, who])
            self.system_operator.receive({who: (book.price[:, who], volume)})
            self.recorder.add_unfit_bids(self.inputs.consumer_names[who], int(is_unfit[:, who].sum()))

    def _collect_bids(self, rounds: BiddingRounds) -> Solution | None:
        """Fill the book by a number of rounds, or else by a search or by learning, whose outcome is returned."""
        number_of_rounds = self.inputs.settings.run.rounds
        if isinstance(number_of_rounds, str):
            equilibrium = rounds.find_equilibrium()
            offers = {consumer.who: consumer.play(equilibrium) for consumer in self.consumers}
            self.system_operator.receive(offers)
            return equilibrium
        for _ in range(number_of_rounds):
            rounds.run_round()
        self.consumers.do("send_submitted_bids")
        return None

    def _operate_week(self) -> WeekOutcome:
        """Take the closed book through confirmation, clearing, delivery and payment."""
        system_operator = self.system_operator
        market_operator = self.market_operator
        consumers = self.consumers

        # The day before, the true load is known and bids may be withdrawn.
        day_ahead = market_operator.publish(system_operator.week)
        withdrawn = np.column_stack(consumers.map("choose_withdrawals", day_ahead))
        award = system_operator.clear(withdrawn)
        system_operator.carry_bids_forward()

        # Extra load on uncleared days can raise a baseline later in the same week.
        extra_load = np.column_stack(consumers.map("choose_extra_load", award))
        market_operator.read_meters(day_ahead, system_operator.book, award, extra_load)
        market_operator.update_baselines(day_ahead.week)

        # Each consumer delivers what pays it best, unless it has an outage.
        outages = np.column_stack(consumers.map("outages"))
        terms = market_operator.final_terms(day_ahead, award, outages)
        delivery = stack_deliveries(consumers.map("deliver", DeliveryPlans(terms, award)))

        settlement = market_operator.settle(terms, award, delivery)
        return WeekOutcome(
            game=terms,
            bids=system_operator.book,
            withdrawn=withdrawn,
            award=award,
            delivery=delivery,
            settlement=settlement,
        )

    def record_week(self, rounds: BiddingRounds, equilibrium: Solution | None, outcome: WeekOutcome) -> None:
        """Measure how far the bids were from an equilibrium, add the week to the tables, and let all learn.

        A subclass that needs no tables can replace this.

        Parameters
        ----------
        rounds : BiddingRounds
            The week's rounds of bidding.
        equilibrium : Solution or None
            The outcome of the search for an equilibrium, or None in a run with a number of rounds.
        outcome : WeekOutcome
            What was cleared, delivered and paid.
        """
        if equilibrium:
            verdict = equilibrium.check
        else:
            verdict = check(rounds.game, outcome.bids, self.inputs.settings.run.make_tolerance())
        self.recorder.add(rounds.game, outcome, rounds.history, verdict, equilibrium)
        self._record_for_notes(rounds.game)
        self.consumers.do("observe", outcome, verdict.gain)
        self.datacollector.collect(self)

    def _record_for_notes(self, forecast: Game) -> None:
        self.recorder.add_for_notes(
            forecast, self.system_operator.lapsed_bids, self.market_operator.baseline_fallbacks
        )

    def _close_week(self) -> None:
        self._rounds = None
        self.system_operator.close_week()
        self.market_operator.close_week()
        self.consumers.do("close_week")
        self.running = self.weeks_done < self.weeks

    # Changes between weeks

    def add_consumer(
        self,
        name: str,
        *,
        max_volume: float,
        strategy: Choice | None = None,
        load: Load = None,
        process: str | Process | type[Process] | None = None,
        **columns: Any,
    ) -> ConsumerAgent:
        """Let a consumer enter the market between two weeks. It leaves again by its `remove()`.

        Parameters
        ----------
        name : str
            Its name. Under the name of one that has left, it takes up that one's suspension and meter record.
        max_volume : float
            The most MW that it may bid.
        strategy : str, Strategy or subclass of Strategy, optional
            How it bids. The default is the run's `strategy`, or else `best_response`.
        load : float, pandas.Series or pandas.DataFrame, optional
            Its normal load in MW: one number, a Series by hour, or a table like `loads.csv`. The hours must
            cover the scenario's data, and earlier ones are history. The default is `max_volume` throughout.
        process : str, Process or subclass of Process, optional
            Its own constraints and costs.
        **columns
            Any other column of `consumers.csv` except `aggregator`, such as `linear_cost` (R$/MWh) or `zone`.

        Returns
        -------
        ConsumerAgent
            The new agent, which bids from the next week on.

        Examples
        --------
        >>> import spsim
        >>> model = spsim.MarketModel("false-fixed-point", weeks=2)
        >>> model.step()
        >>> mill = model.add_consumer("Mill", max_volume=10, linear_cost=150, strategy="truthful")
        >>> model.step()
        >>> model.consumers.get("name"), mill.cleared
        (['A', 'B', 'Mill'], 10.0)
        """
        self._refuse_during_week("enter")
        name = str(name)
        row = {"max_volume": max_volume, "process": label(process), **columns}
        after = with_consumer(self.inputs, name, row, load)
        after = with_process(after, name, process, Code(Path(), self._allow_code, dict(after.files)))
        strategy_name, own_strategy = self._strategy_for(after, name, strategy)
        self._change_consumers(after)
        entrant = ConsumerAgent(self, name, strategy_name, own_strategy)
        by_name = self.consumers_by_name | {name: entrant}
        self.consumers_by_name = {each: by_name[each] for each in after.consumer_names}
        return entrant

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Take an agent out of the model, and a consumer out of the market too. `agent.remove()` calls this.

        Parameters
        ----------
        agent : mesa.Agent
            An agent of this model.
        """
        if isinstance(agent, ConsumerAgent) and self.consumers_by_name.get(agent.name) is agent:
            self._refuse_during_week("leave")
            del self.consumers_by_name[agent.name]
            self._change_consumers(without_consumer(self.inputs, agent.name))
        super().deregister_agent(agent)

    def change_column(self, name: str, column: str, value: Any) -> None:
        """Give a consumer another cost or limit from the next week on. Setting its attribute calls this.

        Parameters
        ----------
        name : str
            The consumer.
        column : str
            The column of `consumers.csv`.
        value : object
            What the cell would hold. None is a blank cell.
        """
        self._refuse_during_week("change")
        before = self.inputs
        after = with_value(before, name, column, value)
        old_value = getattr(as_listed(before, name), column)
        new_value = getattr(as_listed(after, name), column)
        if new_value != old_value:
            self.inputs = after
            self.market_operator.change_consumers(before, after)
            what = f"changed {column} from {old_value} to {new_value}"
            self.recorder.add_change(name, what, before, after)

    def change_strategy(self, consumer: ConsumerAgent, choice: Choice) -> tuple[str, Strategy]:
        """Make a consumer's new strategy, and note the change. Setting its `strategy` calls this.

        Parameters
        ----------
        consumer : ConsumerAgent
            One that is in the market.
        choice : str, Strategy or subclass of Strategy
            An object that another consumer holds is copied, so that they do not share a memory.

        Returns
        -------
        tuple of (str, Strategy)
            The strategy's name, and the strategy.
        """
        if self.consumers_by_name.get(consumer.name) is not consumer:
            raise InputError(f"consumer {consumer.name!r} has left the market")
        if choice is consumer.strategy:
            return consumer.strategy_name, consumer.strategy
        if any(choice is other.strategy for other in self.consumers_by_name.values()):
            choice = deepcopy(choice)
        name, strategy = self._strategy_for(self.inputs, consumer.name, choice)
        what = f"changed strategy from {consumer.strategy_name} to {name}"
        self.recorder.add_change(consumer.name, what, self.inputs, self.inputs)
        return name, strategy

    def check_can_step(self) -> None:
        """Raise an `InputError` if an operator or the last consumer has been removed."""
        for operator in (self.system_operator, self.market_operator):
            if operator not in self.agents:
                raise InputError(
                    f"the {operator.name} has been removed, and the market cannot run without it"
                )
        if not self.consumers_by_name:
            raise InputError("every consumer has left the market; add one with add_consumer")

    def _change_consumers(self, after: Scenario) -> None:
        before = self.inputs
        self.inputs = after
        self.system_operator.change_consumers(before, after)
        self.market_operator.change_consumers(before, after)
        self.consumers.do("change_consumers", after)
        self.recorder.change_consumers(before, after)

    def _refuse_during_week(self, verb: str) -> None:
        if self._rounds is not None:
            raise InputError(f"a consumer can {verb} only between weeks; finish the open week with step()")

    def _strategy_for(self, scenario: Scenario, name: str, choice: Choice | None) -> tuple[str, Strategy]:
        code = Code(Path(), self._allow_code, dict(scenario.files))
        if isinstance(choice, str):
            choice = code.take(choice, by_user=True)
        entrant = scenario.consumers[scenario.consumer_index(name)]
        alone = replace(scenario, consumers=[entrant], strategies={}, files=code.files).with_run(
            strategies={}
        )
        [chosen] = assign_strategies(alone, self._default_strategy, {name: choice} if choice else {})
        return chosen

    # Checkpoints

    def last_week_state(self) -> dict[str, Any]:
        """Return the last week's rows and the operators' state after it, as data that JSON can hold.

        Every week draws from random streams of its own, so no generator needs saving.
        """
        return {
            "tables": self.recorder.last_week(),
            "system_operator": self.system_operator.memory(),
            "market_operator": self.market_operator.memory(self.system_operator.week.dates),
        }

    def restore_week(self, state: dict[str, Any]) -> None:
        """Take the next week from what `last_week_state` gave, in place of running it.

        Parameters
        ----------
        state : dict
            That week's state, from a model of the same scenario and settings.
        """
        # The state holds neither the week's lapsed bids nor its baselines, so both are worked out again.
        rounds = self._announce_next_week()
        self.system_operator.remember(state["system_operator"])
        self.market_operator.remember(state["market_operator"])
        self.market_operator.update_baselines(self.system_operator.week)
        self.recorder.add_saved(state["tables"])
        self._record_for_notes(rounds.game)
        self._close_week()

    @classmethod
    def open_best_response_rounds(
        cls,
        scenario: Scenario,
        update: str | UpdateRule | None,
        week_index: int,
        opening_bids: Callable[[Game], Bids] | None = None,
    ) -> BiddingRounds:
        """Return the rounds of any one week, in which everybody bids a best response whatever its strategy.

        Parameters
        ----------
        scenario : Scenario
            A scenario that has been read, such as another model's `inputs`.
        update : str, callable or None
            An update rule given as an object; otherwise the scenario's own is used.
        week_index : int
            The week, counted from 0 in the data. It opens as if no week had come before it.
        opening_bids : callable, optional
            Makes the first book from the week's game, in place of the scenario's bids.
        """
        model = cls(scenario, update=update, strategies=dict.fromkeys(scenario.consumer_names, DEFAULT))
        return model._announce_week(week_index, opening_bids)
