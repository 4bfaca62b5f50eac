"""What is wrong with a scenario that shows only once a run is set up."""

from spsim._errors import InputError
from spsim.scenario._scenario import Scenario


def faults(scenario: Scenario) -> list[str]:
    """Unknown strategies and update rules, a solver that cannot serve, and dated bids that are barred."""
    from spsim.simulation._model import MarketModel  # Mesa is slow to import

    found = []
    try:
        MarketModel(scenario)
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
