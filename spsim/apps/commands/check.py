"""`spsim check`."""

from dataclasses import replace
from typing import Any

from spsim.apps.commands.one_week import lapse_notes
from spsim.errors import InputError
from spsim.files.plugins.loading import Named, is_label
from spsim.notes import routine_last
from spsim.results.answers import Findings
from spsim.results.run_notes import unused_bid_notes
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.likely_mistakes import find_warnings
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario
from spsim.simulation.strategy.loading import DEFAULT
from spsim.text import clock, count


def check(scenario: ScenarioLike, **settings: Any) -> Findings:
    """Find every problem that keeps a scenario from running, or else its likely mistakes.

    It runs no week, and none of the Python code that the scenario may name.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    **settings
        Any `[market]` or `[run]` setting by its bare name, to check the scenario under it.

    Returns
    -------
    Findings
        The `errors`, `warnings` and `notes`, as sentences. A fault in the scenario is listed, not raised.

    Examples
    --------
    >>> import spsim
    >>> spsim.check("false-fixed-point").errors
    []
    >>> spsim.check("false-fixed-point", update="shufled").errors
    ["unknown update rule 'shufled'; did you mean 'shuffled'?"]
    """
    from spsim.simulation.model import MarketModel  # Mesa is slow to import

    try:
        inputs = read_scenario(scenario, settings, loads_process=_is_in_no_file)
    except InputError as error:
        return Findings(errors=str(error).splitlines(), warnings=[], notes=[])
    errors = []
    warnings = [*find_warnings(inputs), *unused_bid_notes(inputs, inputs.weeks_to_run, changes=[])]

    # Unknown strategies and update rules show only in setting a run up.
    try:
        MarketModel(_without_code(inputs))
    except InputError as error:
        errors.append(str(error))

    # A solver that cannot serve, and bids that cannot stand, show only in opening a week.
    weeks_with_bids = {inputs.week_index(day) for day in inputs.opening.dates}
    for week_index in sorted({inputs.week_holding(None), *weeks_with_bids}):
        try:
            game = inputs.game(inputs.week(week_index))
            warnings += lapse_notes(inputs, game)
            for consumer, bidder in enumerate(game.bidders):
                if bidder.process:
                    bidder.process.check()
                game.solver_of(consumer).method("actual")
        except InputError as error:
            errors.append(str(error))
    return Findings(
        errors=list(dict.fromkeys(errors)),
        warnings=warnings,
        notes=[_size(inputs), *routine_last(inputs.notes)],
    )


def _size(scenario: Scenario) -> str:
    consumers = count(len(scenario.consumers), "consumer")
    zones = count(len(scenario.system.zones), "zone")
    weeks = count(scenario.weeks, "week")
    times = scenario.system.times
    return f"{scenario.name} has {consumers}, {zones}, {weeks}, from {clock(times[0])} to {clock(times[-1])}."


def _is_in_no_file(process: str) -> bool:
    return is_label(process) or not Named.parse(process, "process").file


def _without_code(scenario: Scenario) -> Scenario:
    """Put the default in place of each strategy in a Python file, which a check takes on trust."""

    def without_file(strategy: str) -> str:
        return DEFAULT if Named.parse(strategy).file else strategy

    run = scenario.settings.run
    in_table = {name: (without_file(text), place) for name, (text, place) in scenario.strategies.items()}
    return replace(scenario, strategies=in_table).with_run(
        strategy=without_file(run.strategy) if run.strategy else None,
        strategies={name: without_file(text) for name, text in run.strategies.items()},
    )
