"""`spsim check`."""

from dataclasses import replace
from typing import Any

from spsim.errors import InputError
from spsim.plugins.naming import Named
from spsim.results.answers import Findings
from spsim.scenario.folder import PathLike
from spsim.scenario.likely_mistakes import find_warnings
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario
from spsim.strategy.loading import DEFAULT
from spsim.text import clock, count


def check(scenario: PathLike, **settings: Any) -> Findings:
    """Every problem that keeps a scenario from running, or else its likely mistakes."""
    try:
        case = read_scenario(scenario, settings)
    except InputError as error:
        return Findings(errors=str(error).splitlines(), warnings=[], notes=[])
    zones, times = case.system.zones, case.system.times
    size = (
        f"{count(len(case.consumers), 'consumer')}, {count(len(zones), 'zone')}, {count(case.weeks, 'week')}"
    )
    about = f"{case.name} has {size}, from {clock(times[0])} to {clock(times[-1])}."
    return Findings(errors=_faults(case), warnings=find_warnings(case), notes=[about, *case.notes])


def _faults(scenario: Scenario) -> list[str]:
    """What shows only in setting a run up: unknown names, a solver that cannot serve, and barred bids."""
    from spsim.simulation.model import MarketModel  # Mesa is slow to import

    found = []
    try:
        MarketModel(_without_code(scenario))
    except InputError as error:
        found.append(str(error))
    dated = {scenario.week_holding(day) for day in scenario.opening.entries if day}
    for index in sorted({scenario.week_holding(None), *dated}):
        try:
            game = scenario.game(scenario.week(index))
            scenario.opening.standing(game)
            for bidder in game.bidders:
                game.solver.method(bidder, "actual")
        except InputError as error:
            found.append(str(error))
    return list(dict.fromkeys(found))


def _without_code(scenario: Scenario) -> Scenario:
    """A check runs nobody's code, so a strategy in a Python file is taken on trust."""

    def installed(text: str) -> str:
        return DEFAULT if Named.parse(text).file else text

    run = scenario.settings.run
    listed = {name: (installed(text), place) for name, (text, place) in scenario.strategies.items()}
    return replace(scenario, strategies=listed).with_run(
        strategy=run.strategy and installed(run.strategy),
        strategies={name: installed(text) for name, text in run.strategies.items()},
    )
