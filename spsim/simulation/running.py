"""Stepping a model to its end, with each finished week kept on disk so that a stopped run can go on."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from spsim.errors import ProcessError, StrategyError
from spsim.results.checkpoints import Journal
from spsim.results.plans import PLAN_VERSION, scenario_digests
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.state import restore, state_of


def run_to_end(
    model: MarketModel, journal: Journal | None, progress: Callable[[int, int], None] | None
) -> None:
    """Run the weeks that the journal does not hold yet. `progress` is told the weeks done and in all."""
    if journal:
        _restore_weeks(model, journal.open(_plan(model)))
    while model.running:
        model.step()
        if journal:
            journal.add(model.weeks_done, _checkpoint(model))
        if progress:
            progress(model.weeks_done, model.weeks)


def _plan(model: MarketModel) -> str:
    """Return a text that changes with anything that changes the results.

    The time limit is left out, so that a run that it stopped may go on with a longer one.
    """
    digests = scenario_digests(model.inputs.with_run(time_limit=1.0))
    return json.dumps([PLAN_VERSION, "run", digests], sort_keys=True)


def _checkpoint(model: MarketModel) -> dict[str, Any]:
    checkpoint = model.last_week_state()
    # One whose state is not plain data can still run; a stop then costs the weeks since it last was.
    with suppress(StrategyError, ProcessError):
        if processes := model.inputs.processes:
            checkpoint["processes"] = {name: state_of(process) for name, process in processes.items()}
        checkpoint["strategies"] = [state_of(consumer.strategy) for consumer in model.consumers]
    return checkpoint


def _restore_weeks(model: MarketModel, checkpoints: dict[int, Any]) -> None:
    """Restore the unbroken weeks from the first on, up to the last that holds the strategies' states."""
    last_usable = 0
    week = 1
    while week in checkpoints:
        if "strategies" in checkpoints[week]:
            last_usable = week
        week += 1
    for week in range(1, last_usable + 1):
        model.restore_week(checkpoints[week])
        # Announcing the next week may build its processes.
        for name, state in checkpoints[week].get("processes", {}).items():
            restore(model.inputs.processes[name], state)
    if last_usable:
        for consumer, state in zip(model.consumers, checkpoints[last_usable]["strategies"]):
            restore(consumer.strategy, state)
