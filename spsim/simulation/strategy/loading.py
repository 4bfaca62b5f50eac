"""Giving each consumer its strategy."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from spsim.errors import InputError, StrategyError, unknown
from spsim.files.plugins.loading import PluginKind
from spsim.files.plugins.loading import label as label
from spsim.scenario.own_code import with_rule_labels
from spsim.scenario.scenario import Scenario
from spsim.simulation.strategy.interface import Strategy

GROUP = "spsim.strategies"
DEFAULT = "best_response"
Choice = str | Strategy | type[Strategy]
STRATEGIES = PluginKind(noun="strategy", base=Strategy, group=GROUP, error=StrategyError)


def labelled(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as they are saved, with a label in place of each object."""
    saved = with_rule_labels(settings)
    for name in ("update", "strategy"):
        if name in saved:
            saved[name] = label(saved[name])
    if isinstance(saved.get("strategies"), Mapping):
        saved["strategies"] = {consumer: label(choice) for consumer, choice in saved["strategies"].items()}
    return saved


def assign_strategies(
    scenario: Scenario, for_everyone: Choice | None, by_consumer: Mapping[str, Choice]
) -> list[tuple[str, Strategy]]:
    """Return each consumer's strategy with its name. What is passed in Python stands in for its label."""
    run = scenario.settings.run
    names = [consumer.name for consumer in scenario.consumers]
    if strangers := sorted(run.strategies.keys() - set(names)):
        raise InputError(f"strategies: {unknown('consumer', strangers[0], names)}")
    chosen = []
    for name in names:
        in_table, place = scenario.strategies.get(name, (DEFAULT, ""))
        choice = by_consumer.get(name) or run.strategies.get(name) or for_everyone or run.strategy or in_table
        if choice is for_everyone:
            choice = deepcopy(choice)  # so that consumers do not share a memory
        try:
            chosen.append((label(choice), _create(choice, scenario)))
        except InputError as error:
            if place and choice == in_table:
                raise type(error)(f"{place}: {error}") from error
            raise
    return chosen


def _create(choice: Choice, scenario: Scenario) -> Strategy:
    strategy: Strategy = STRATEGIES.create(choice, scenario.files)
    if strategy.needs_rival_bids and scenario.settings.run.information == "private":
        raise InputError(
            f"strategy {label(choice)!r} needs the rivals' bids, which information = 'private' hides"
        )
    return strategy
