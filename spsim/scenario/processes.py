"""Giving consumers their processes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from spsim.bidding.process import Process
from spsim.errors import InputError, ProcessError, unknown
from spsim.files.plugins.loading import PluginKind, label
from spsim.scenario.own_code import CodeFiles, Plugins
from spsim.scenario.scenario import Scenario

PROCESSES = PluginKind(noun="process", base=Process, group="spsim.processes", error=ProcessError)


class _NotLoaded(Process):
    """Stands in for a process where a scenario is read only for its data."""

    def build(self, problem: Any, cut: Any) -> None:
        return None


def with_processes(
    scenario: Scenario,
    in_table: Mapping[str, tuple[str, str]],
    given: Mapping[str, Any] | None,
    code: CodeFiles,
    loads: Callable[[str], bool],
) -> Scenario:
    """Return the scenario with each consumer's process loaded, if `loads` is true of its text.

    The `processes` setting comes before `in_table`, which has each text with its row, and an empty text there
    takes a process away. `given` is the setting as the user gave it, where an object stands for its label.
    """
    in_settings = dict(scenario.settings.run.processes)
    if strangers := sorted(in_settings.keys() - scenario.consumer_positions.keys()):
        raise InputError(f"processes: {unknown('consumer', strangers[0], scenario.consumer_names)}")
    chosen = {**in_table, **{name: (text, "processes") for name, text in in_settings.items()}}

    processes = Plugins()
    for name, (text, place) in chosen.items():
        if not text:
            continue
        if not loads(text):
            processes[name] = _NotLoaded()
            continue
        if name in in_settings:
            text = in_settings[name] = code.take(text, by_user=bool(given), noun="process")
        else:
            code.take_from_table(text, place, noun="process")
        choice = (given or {}).get(name, text)
        try:
            processes[name] = PROCESSES.create(text if isinstance(choice, str) else choice, code.files)
        except InputError as error:
            raise type(error)(f"{place}: {error}") from error
    _refuse_shared(processes)

    consumers = [
        replace(each, process=in_settings.get(each.name, each.process)) for each in scenario.consumers
    ]
    loaded = replace(scenario, consumers=consumers, processes=processes, files=scenario.files | code.files)
    return loaded.with_run(processes=in_settings)


def with_process(scenario: Scenario, name: str, choice: object, code: CodeFiles) -> Scenario:
    """Return the scenario with the process of a consumer who has just entered; `choice` is None if it has none."""
    processes = Plugins({other: process for other, process in scenario.processes.items() if other != name})
    if choice:
        if isinstance(choice, str):
            choice = code.take(choice, by_user=True, noun="process")
        processes[name] = PROCESSES.create(choice, code.files)
    _refuse_shared(processes)
    return replace(scenario, processes=processes)


def _refuse_shared(processes: Mapping[str, Process]) -> None:
    owners: dict[int, str] = {}
    for name, process in processes.items():
        owner = owners.setdefault(id(process), name)
        if owner != name:
            raise InputError(
                f"processes: {owner!r} and {name!r} have the same object {label(process)}, and would share its "
                "state; give each its own"
            )
