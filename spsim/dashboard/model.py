"""The model that SolaraViz steps, and makes anew at each Reset."""

from typing import Any, NamedTuple

import mesa

from spsim.errors import InputError, SpsimError
from spsim.plugins.entry_points import installed
from spsim.reporting.figures.run import Run
from spsim.simulation import update_rules as _updates
from spsim.simulation.model import MarketModel
from spsim.strategy import loading as _casting

UNCHANGED = "as in the scenario"
NOBODY = "(nobody)"


class Source(NamedTuple):
    """What the command was given."""

    scenario: str
    settings: dict[str, Any]


class LiveModel(mesa.Model):
    """It holds a market, because SolaraViz would show a refused choice as a traceback.

    It takes neither `scenario` nor `**kwargs`, to which Mesa 3.5 passes an object of its own.
    """

    def __init__(
        self,
        source: Source,
        update: str = UNCHANGED,
        rounds: int | str = UNCHANGED,
        rules: str = UNCHANGED,
        clearing: str = UNCHANGED,
        payment: str = UNCHANGED,
        strategy: str = UNCHANGED,
        deviant: str = NOBODY,
        deviation: str = _casting.DEFAULT,
    ) -> None:
        super().__init__(rng=0)
        market = {"rules": rules, "clearing": clearing, "payment": payment}
        chosen: dict[str, Any] = {"update": update, "rounds": rounds, "strategy": strategy, **market}
        settings = source.settings | {name: value for name, value in chosen.items() if value != UNCHANGED}
        self.market: MarketModel | None = None
        self.so_far: Run | None = None
        self.error = ""
        try:
            self.market = MarketModel(source.scenario, **settings)
            if deviant != NOBODY:
                settings["strategies"] = self.market._run.strategies | {deviant: deviation}
                self.market = MarketModel(source.scenario, **settings)
        except InputError as error:
            self.market, self.error, self.running = None, str(error), False

    def step(self) -> None:
        if not (self.market and self.running):
            return
        try:
            self.market.step()
            self.so_far, self.running = Run(self.market.results(), self.market._case), self.market.running
        except SpsimError as error:
            self.error, self.running = str(error), False


def controls(market: MarketModel) -> dict[str, dict[str, Any]]:
    """The choices, in the form that SolaraViz takes as `model_params`."""
    strategies = list(installed(_casting.GROUP))
    choices: dict[str, tuple[str, list[Any]]] = {
        "update": ("Update rule", [UNCHANGED, *_updates.known(), *installed(_updates.GROUP)]),
        "rounds": ("Rounds a week", [UNCHANGED, 1, 2, 5, 10, "equilibrium"]),
        "rules": ("Market rules", [UNCHANGED, "paper", "brazil"]),
        "clearing": ("Clearing", [UNCHANGED, "partial", "all_or_nothing"]),
        "payment": ("Payment", [UNCHANGED, "pay_as_bid", "uniform"]),
        "strategy": ("Everybody's strategy", [UNCHANGED, *strategies]),
        "deviant": ("Except for", [NOBODY, *market._consumers]),
        "deviation": ("Who instead plays", sorted(strategies, key=lambda name: name != _casting.DEFAULT)),
    }
    return {
        name: {"type": "Select", "label": label, "values": values, "value": values[0]}
        for name, (label, values) in choices.items()
    }
