"""The checks that every strategy and every process should pass."""

import json
from copy import deepcopy
from typing import Any

from spsim.bidding.process import Process
from spsim.errors import ProcessError
from spsim.files.plugins.loading import PluginKind
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.processes import PROCESSES
from spsim.scenario.scenario import Scenario
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.files import code_for
from spsim.simulation.strategy.loading import STRATEGIES, Choice, label
from spsim.simulation.strategy.state import restore, state_of
from spsim.stateful import Stateful

_WEEKS = 4


def check_strategy(
    strategy: Choice, scenario: ScenarioLike = "demo", *, allow_code: bool = False, **settings: Any
) -> None:
    """Check that a strategy's bids are valid, follow from the seed, and survive a saved state.

    Every consumer of the scenario plays the strategy, in three runs that must give the same bids. In the
    third, each strategy is replaced after every week by a new one that takes up its state.

    Parameters
    ----------
    strategy : str, Strategy or subclass of Strategy
        The strategy to check, in any form that `run` takes.
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    allow_code : bool
        Whether the strategy may be loaded from a Python file, which runs that file.
    **settings
        Any `[market]` or `[run]` setting by its bare name. `weeks` is 4 unless it is given.

    Raises
    ------
    StrategyError
        If a check fails. The message says which, and what to change.

    Examples
    --------
    >>> import spsim
    >>> spsim.check_strategy("truthful", "false-fixed-point")
    """
    settings = {"weeks": _WEEKS, "strategy": strategy, "strategies": {}, "allow_code": allow_code} | settings
    _check_runs(STRATEGIES, strategy, scenario, settings, randomness="draw only from view.rng")


def check_process(
    process: str | Process | type[Process],
    scenario: ScenarioLike = "demo",
    *,
    consumer: str | None = None,
    allow_code: bool = False,
    **settings: Any,
) -> None:
    """Check that a process's model is sound week after week, that it is repeatable, and that it can be resumed.

    One consumer has the process, in three runs that must give the same bids. In the third, the process is
    replaced after every week by a new one that takes up its state.

    Parameters
    ----------
    process : str, Process or subclass of Process
        The process to check, in any form that `run` takes. An object is copied, and so left as it is.
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str, optional
        Who has the process. By default, the first by name.
    allow_code : bool
        Whether the process may be loaded from a Python file, which runs that file.
    **settings
        Any `[market]` or `[run]` setting by its bare name. `weeks` is 4 unless it is given.

    Raises
    ------
    ProcessError
        If a check fails. The message says which, and what to change.

    Examples
    --------
    >>> import spsim
    >>> spsim.check_process("battery", "false-fixed-point")
    """
    settings = {"weeks": _WEEKS, "allow_code": allow_code} | settings
    if consumer is None:
        consumer = code_for(scenario, allow_code).read(settings).consumer_names[0]
    settings["processes"] = {**settings.get("processes", {}), consumer: process}
    inputs = code_for(scenario, allow_code).read(settings | {"processes": deepcopy(settings["processes"])})
    _check_build_changes_nothing(inputs, consumer)
    _check_runs(PROCESSES, process, scenario, settings, randomness="draw nothing at random")


def _check_build_changes_nothing(scenario: Scenario, consumer: str) -> None:
    process = scenario.processes[consumer]
    before = state_of(process)
    game = scenario.game(scenario.week(scenario.week_holding(None)))
    bidder = game.bidders[scenario.consumer_index(consumer)]
    if bidder.process:
        bidder.process.check()
    if process.get_state() != before:
        raise ProcessError(
            f"process {bidder.consumer.process!r} changed its state in build, which may be called several times "
            "a week; change it only in observe"
        )


def _check_runs(
    kind: PluginKind, choice: object, scenario: ScenarioLike, settings: dict[str, Any], randomness: str
) -> None:
    what = f"{kind.noun} {label(choice)!r}"
    first = _play(scenario, settings, restoring=False)
    if _play(scenario, settings, restoring=False) != first:
        raise kind.error(
            f"{what} gave two results for one seed; {randomness}, and keep no memory in the class"
        )
    if _play(scenario, settings, restoring=True) != first:
        raise kind.error(
            f"{what} gave another result once its state was saved and restored; "
            "get_state must hold all that it has learnt, and set_state must put it back"
        )


def _play(scenario: ScenarioLike, settings: dict[str, Any], *, restoring: bool) -> tuple[str, list[Any]]:
    """Return a run's table of bids as text, and the last states of its strategies and processes."""
    model = MarketModel(scenario, **deepcopy(settings))
    while model.running:
        model.step()
        if restoring:
            new = MarketModel(scenario, **deepcopy(settings))
            for old_learner, new_learner in zip(_learners(model), _learners(new)):
                restore(new_learner, json.loads(json.dumps(state_of(old_learner))))
            model.inputs.processes.update(new.inputs.processes)
            for consumer, new_consumer in zip(model.consumers, new.consumers):
                consumer.strategy = new_consumer.strategy
    return model.results().bids.to_csv(), [state_of(learner) for learner in _learners(model)]


def _learners(model: MarketModel) -> list[Stateful]:
    return [*(consumer.strategy for consumer in model.consumers), *model.inputs.processes.values()]
