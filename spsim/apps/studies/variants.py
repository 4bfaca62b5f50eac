"""What a sweep may vary: a setting, a value in a table, or the scenario itself."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import Any

from spsim.apps.commands.scenario import Scenario
from spsim.apps.commands.table_values import names_table_value, with_values
from spsim.apps.studies.limits import MAX_RUNS
from spsim.apps.studies.setups import Setup, number_alike, objects_among
from spsim.errors import InputError
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.settings import table_of
from spsim.simulation.strategy.files import code_for
from spsim.simulation.strategy.loading import labelled
from spsim.text import valid_unicode

SCENARIO = "scenario"
_OF_EVERY_PRODUCT = {"hours": "products.hours", "start_hour": "products.start_hour"}


def listed_values(name: str, given: Any, fixed_settings: Mapping[str, Any]) -> list[Any]:
    """Check that something can be varied over what was given, and return that as a list."""
    if name != SCENARIO and not _is_in_a_table(name):
        table_of(name)  # refuses an unknown setting
    if name == "seed":
        raise InputError("seed cannot be varied; give the first seed and the number of seeds")
    if fixed_settings.get(name) is not None:
        raise InputError(f"{name} is both set and varied")

    values = []
    # A set has no order, so the rows would change from one call to the next.
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset):
        values = list(islice(given, MAX_RUNS + 1))  # a generator may never end
    if len(values) > MAX_RUNS:
        raise InputError(f"{name} is given more values than the {MAX_RUNS:,} runs that one study may have")
    if not values or any(value is None for value in values):
        raise InputError(f"{name} = {given!r}: give a list of values to vary it over")
    # NumPy's numbers become Python's, which the settings and TOML take.
    values = [value.item() if hasattr(value, "item") else value for value in values]
    # Dates become text, which a study's JSON can hold.
    return [str(value).removesuffix(" 00:00:00") if isinstance(value, date) else value for value in values]


def labels_of(name: str, values: list[Any]) -> list[Any]:
    """Return the values as plain data, no two alike."""
    if name == SCENARIO:
        labels = _scenario_labels(values)
    else:
        labels = number_alike([labelled({name: value})[name] for value in values])
    seen = set()
    for label in labels:
        key = label if isinstance(label, Hashable) and not isinstance(label, tuple) else repr(label)
        if key in seen:
            raise InputError(f"{name} is given the value {label!r} twice")
        seen.add(key)
    return labels


def read_variant(
    scenario: ScenarioLike, chosen: Mapping[str, Any], settings: Mapping[str, Any], allow_code: bool
) -> Setup:
    """Read the scenario under the fixed settings and one value of each thing that is varied."""
    scenario = chosen.get(SCENARIO, scenario)
    in_tables = {
        _OF_EVERY_PRODUCT.get(name, name): value for name, value in chosen.items() if _is_in_a_table(name)
    }
    if len(in_tables) < sum(map(_is_in_a_table, chosen)):
        raise InputError(
            "hours and start_hour are the same as products.hours and products.start_hour; vary each once"
        )
    varied_settings = {
        name: value for name, value in chosen.items() if name != SCENARIO and not _is_in_a_table(name)
    }
    settings = {**settings, **varied_settings}
    if not in_tables:
        return Setup.read(code_for(scenario, allow_code), settings)

    # The tables are checked under the settings, since those say how they are read and which columns count.
    objects = objects_among(settings)
    plain = {name: value for name, value in settings.items() if name not in objects and value is not None}
    unchanged = Scenario.read(scenario, allow_code=allow_code, **plain)
    setup = Setup.read(code_for(with_values(unchanged, in_tables), allow_code), objects)
    # What a change of preset did is noted only by the reading that made it.
    reread = unchanged.replace().notes
    notes = [note for note in unchanged.notes if note not in reread] + setup.scenario.notes
    return replace(setup, scenario=replace(setup.scenario, notes=notes))


def _is_in_a_table(name: str) -> bool:
    return name in _OF_EVERY_PRODUCT or names_table_value(str(name))


def _scenario_labels(scenarios: list[Any]) -> list[str]:
    """Call a folder as it was given, and a `Scenario` by its name, with its place in the list if that is shared."""
    names = [each.name if isinstance(each, Scenario) else valid_unicode(str(each)) for each in scenarios]
    totals = Counter(names)
    return [
        f"{name} {place}" if isinstance(each, Scenario) and totals[name] > 1 else name
        for place, (name, each) in enumerate(zip(names, scenarios), start=1)
    ]
