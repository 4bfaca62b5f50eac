"""What is wrong with a scenario that shows only once a run is set up."""

from dataclasses import replace

from spsim._errors import InputError
from spsim.scenario._scenario import Scenario
from spsim.simulation._casting import DEFAULT
from spsim.simulation._naming import Named


def faults(scenario: Scenario) -> list[str]:
    """Unknown strategies and update rules, a solver that cannot serve, and dated bids that are barred."""
    from spsim.simulation._model import MarketModel  # Mesa is slow to import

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
        return DEFAULT if Named.parse(text)[0] else text

    run = scenario.settings.run
    listed = {name: (installed(text), place) for name, (text, place) in scenario.strategies.items()}
    return replace(scenario, strategies=listed).with_run(
        strategy=run.strategy and installed(run.strategy),
        strategies={name: installed(text) for name, text in run.strategies.items()},
    )
