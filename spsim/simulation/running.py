"""Stepping a model to its end, with each finished week kept on disk so that a stopped run can go on."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from spsim.errors import StrategyError
from spsim.results.checkpoints import Journal
from spsim.simulation.model import MarketModel
from spsim.strategy.state import restore, state_of
from spsim.version import VERSION


def run_to_end(
    model: MarketModel, journal: Journal | None, progress: Callable[[int, int], None] | None
) -> None:
    if journal:
        _catch_up(model, journal.open(_plan(model)))
    while model.running:
        model.step()
        if journal:
            journal.add(model._recorder.weeks, _last_week(model))
        if progress:
            progress(model._recorder.weeks, model.weeks)


def _plan(model: MarketModel) -> str:
    """All that the results hang on. A run that a solver's time limit stopped may go on with a longer one."""
    files = model._case.with_run(time_limit=1.0).digests()
    return json.dumps([VERSION, "run", files], sort_keys=True)


def _last_week(model: MarketModel) -> dict[str, Any]:
    """Every week draws from streams of its own, so no generator needs saving."""
    week = model._system_operator.week
    saved: dict[str, Any] = {
        "tables": model._recorder.last_week(),
        "system_operator": model._system_operator.memory(),
        "market_operator": model._market_operator.memory(week.dates),
    }
    # A strategy whose state is not plain data can still run; a stop then costs the weeks since it last was.
    with suppress(StrategyError):
        saved["strategies"] = [state_of(agent.strategy) for agent in model._consumers.values()]
    return saved


def _catch_up(model: MarketModel, saved: dict[int, Any]) -> None:
    whole = next(week for week in range(1, len(saved) + 2) if week not in saved)
    last = max((week for week in range(1, whole) if "strategies" in saved[week]), default=0)
    for week in range(1, last + 1):
        model._recorder.add_saved(saved[week]["tables"])
        model._market_operator.remember(saved[week]["market_operator"])
    if last:
        model._system_operator.remember(saved[last]["system_operator"])
        for agent, state in zip(model._consumers.values(), saved[last]["strategies"]):
            restore(agent.strategy, state)
    model.running = last < model.weeks
