"""Giving each consumer its strategy."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from spsim.errors import InputError, StrategyError, unknown
from spsim.plugins.entry_points import installed, load
from spsim.plugins.naming import Named
from spsim.plugins.parameters import checked
from spsim.scenario.scenario import Scenario
from spsim.strategy.files import defined_in
from spsim.strategy.interface import Strategy

GROUP = "spsim.strategies"
DEFAULT = "best_response"
Choice = str | Strategy | type[Strategy]


def label(choice: object) -> Any:
    """What the saved settings call a strategy or an update rule, which may be an object."""
    if choice is None or isinstance(choice, str):
        return choice
    return f"<{getattr(choice, '__name__', type(choice).__name__)}>"


def labelled(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as they are saved, with a label for each object."""
    named = dict(settings) | {
        name: label(settings[name]) for name in ("update", "strategy") if name in settings
    }
    if isinstance(some := settings.get("strategies"), Mapping):
        named["strategies"] = {consumer: label(choice) for consumer, choice in some.items()}
    return named


def cast(
    scenario: Scenario, everyone: Choice | None, some: Mapping[str, Choice]
) -> list[tuple[str, Strategy]]:
    """Each consumer's strategy and its name. What is passed in Python stands in for its label."""
    run, names = scenario.settings.run, [consumer.name for consumer in scenario.consumers]
    if strangers := sorted(run.strategies.keys() - set(names)):
        raise InputError(f"strategies: {unknown('consumer', strangers[0], names)}")
    chosen = []
    for name in names:
        listed, place = scenario.strategies.get(name, (DEFAULT, ""))
        choice = some.get(name) or run.strategies.get(name) or everyone or run.strategy or listed
        # One object given for everyone is copied, so that consumers do not share a memory.
        choice = deepcopy(choice) if choice is everyone else choice
        try:
            chosen.append((label(choice), _instance(choice, scenario)))
        except InputError as error:
            raise type(error)(f"{place}: {error}" if place and choice == listed else str(error)) from error
    return chosen


def _instance(choice: Choice, scenario: Scenario) -> Strategy:
    found, given = _find(choice, scenario.files) if isinstance(choice, str) else (choice, {})
    what = f"strategy {label(choice)!r}"
    if not issubclass(found if isinstance(found, type) else type(found), Strategy):
        raise StrategyError(f"{what} is not a subclass of spsim.Strategy")
    try:
        if given and not isinstance(found, type):
            raise InputError("it is an object, which takes no parameters")
        strategy: Strategy = found(**checked(found, given)) if isinstance(found, type) else found
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    except Exception as error:
        raise StrategyError(f"{what} cannot be created: {error!r}") from error
    if strategy.needs_rival_bids and scenario.settings.run.information == "private":
        raise InputError(f"{what} needs the rivals' bids, which information = 'private' hides")
    return strategy


def _find(text: str, files: Mapping[str, bytes]) -> tuple[Any, dict[str, Any]]:
    if text.startswith("<"):
        raise InputError(f"strategy {text} was passed in Python; pass it again to repeat this run")
    file, name, parameters = Named.parse(text)
    if file:
        if (file := Path(file).name) not in files:
            raise InputError(f"strategy {text!r} is in a Python file, which this command does not load")
        return defined_in(file, files[file], name), parameters
    if name not in installed(GROUP):
        raise InputError(unknown("strategy", name, installed(GROUP)))
    return load(installed(GROUP)[name]), parameters
