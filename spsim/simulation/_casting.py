"""Giving each consumer its strategy."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from spsim._errors import InputError, StrategyError, unknown
from spsim.scenario._scenario import Scenario
from spsim.simulation._plugins import installed, load
from spsim.simulation._strategy import Strategy

GROUP = "spsim.strategies"
DEFAULT = "best_response"
Choice = str | Strategy | type[Strategy]


def label(choice: object) -> Any:
    """What the saved settings call a strategy or an update rule, which may be an object."""
    if choice is None or isinstance(choice, str):
        return choice
    return f"<{getattr(choice, '__name__', type(choice).__name__)}>"


def labels(choices: object) -> Any:
    return (
        {name: label(choice) for name, choice in choices.items()} if isinstance(choices, Mapping) else choices
    )


def cast(
    scenario: Scenario, everyone: Choice | None, some: Mapping[str, Choice]
) -> list[tuple[str, Strategy]]:
    """Each consumer's strategy and its name. What is passed in Python stands in for its label."""
    run, names = scenario.settings.run, [consumer.name for consumer in scenario.consumers]
    for name in run.strategies.keys() - set(names):
        raise InputError(f"strategies: {unknown('consumer', name, names)}")
    chosen = []
    for name in names:
        listed, place = scenario.strategies.get(name, (DEFAULT, ""))
        choice = some.get(name) or run.strategies.get(name) or everyone or run.strategy or listed
        # One object given for everyone is copied, so that consumers do not share a memory.
        choice = deepcopy(choice) if choice is everyone else choice
        chosen.append((label(choice), _instance(choice, f"{place}: " if place and choice == listed else "")))
    return chosen


def _instance(choice: Choice, place: str) -> Strategy:
    found: object = choice
    if isinstance(choice, str):
        if choice.startswith("<"):
            raise InputError(f"strategy {choice} was passed in Python; pass it again to repeat this run")
        if choice not in installed(GROUP):
            raise InputError(place + unknown("strategy", choice, installed(GROUP)))
        found = load(installed(GROUP)[choice])
    try:
        strategy = found() if isinstance(found, type) else found
    except Exception as error:
        raise StrategyError(f"strategy {label(choice)!r} cannot be created: {error!r}") from error
    if not isinstance(strategy, Strategy):
        raise StrategyError(f"strategy {label(choice)!r} is not a subclass of spsim.Strategy")
    return strategy
