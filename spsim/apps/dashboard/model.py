"""The model that SolaraViz steps, and makes anew at each Reset."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import mesa

from spsim.errors import InputError, SpsimError
from spsim.files.plugins.entry_points import installed
from spsim.results.figures.run_tables import RunTables
from spsim.scenario.folder import locate
from spsim.scenario.own_code import RULE_KINDS
from spsim.simulation import update_rules
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy import loading
from spsim.simulation.turns import require_somebody_to_revise

UNCHANGED = "as in the scenario"
NOBODY = "(nobody)"


class LaunchOptions(NamedTuple):
    """What `spsim dashboard` was given."""

    scenario: str
    settings: dict[str, Any]


class LiveModel(mesa.Model):
    """A market made from the page's choices, or the reason why they were refused.

    It holds a `MarketModel` and is not one, because SolaraViz would show a refused choice as a traceback. It takes
    neither `scenario` nor `**kwargs`, to which Mesa 3.5 passes an object of its own.

    `deviant` is one consumer who plays the strategy `deviation`, whatever the others play.
    """

    def __init__(
        self,
        launch: LaunchOptions,
        update: str = UNCHANGED,
        rounds: int | str = UNCHANGED,
        rules: str = UNCHANGED,
        clearing: str = UNCHANGED,
        payment: str = UNCHANGED,
        bid_cap: str = "",
        strategy: str = UNCHANGED,
        deviant: str = NOBODY,
        deviation: str = loading.DEFAULT,
    ) -> None:
        super().__init__(rng=0)
        self.market: MarketModel | None = None
        self.so_far: RunTables | None = None
        self.error = ""
        self._folder = Path(launch.scenario)
        self.running: bool = True
        choices: dict[str, Any] = {
            "update": update,
            "rounds": rounds,
            "rules": rules,
            "clearing": clearing,
            "payment": payment,
            "bid_cap": _typed_cap(bid_cap),
            "strategy": strategy,
        }
        changes = {name: value for name, value in choices.items() if value != UNCHANGED}
        try:
            self._folder = locate(launch.scenario)
            market = MarketModel(launch.scenario, **(launch.settings | changes))
            if deviant != NOBODY:
                market = _with_deviant(market, deviant, deviation)
            _check_choices(market)
            self.market = market
        except InputError as error:
            self._stop(error)

    def step(self) -> None:
        if self.market is None or not self.running:
            return
        try:
            self.market.step()
            self.so_far = RunTables(self.market.results(), self.market.inputs)
            self.running = self.market.running
        except SpsimError as error:
            self._stop(error)

    def _stop(self, error: SpsimError) -> None:
        self.error = self.without_paths(str(error))
        self.running = False

    def without_paths(self, text: str) -> str:
        """Name the scenario's files without their folder, which is the server's and means nothing to a visitor."""
        return text.replace(f"{self._folder}{os.sep}", "")


def _check_choices(market: MarketModel) -> None:
    """Refuse at Reset, and in the page's own words, what the first step would refuse."""
    advice = "choose that strategy for somebody, or a number of rounds a week, and press Reset."
    require_somebody_to_revise(market.consumers.get("strategy"), market.inputs.settings.run, advice)


def _typed_cap(text: str) -> float | str:
    """Read the cap's box. Text that is no number is left for the settings to take, as "none", or to refuse."""
    try:
        return float(text)
    except ValueError:
        return text.strip() or UNCHANGED


def _with_deviant(market: MarketModel, consumer: str, strategy: str) -> MarketModel:
    """Start from the scenario as it was read, which already holds the files of the others' strategies."""
    strategies = market.inputs.settings.run.strategies | {consumer: strategy}
    return MarketModel(market.inputs.with_run(strategies=strategies))


def controls(market: MarketModel) -> dict[str, dict[str, Any]]:
    """Return the page's choices, in the form that SolaraViz takes as `model_params`."""
    strategies = list(installed(loading.GROUP))
    other_strategies = [name for name in strategies if name != loading.DEFAULT]
    return {
        "update": _select("Update rule", [UNCHANGED, *update_rules.known(), *installed(update_rules.GROUP)]),
        "rounds": _select("Rounds a week", [UNCHANGED, 1, 2, 5, 10, "equilibrium"]),
        "rules": _select("Market rules", [UNCHANGED, "paper", "brazil"]),
        "clearing": _select("Clearing", [UNCHANGED, *RULE_KINDS["clearing"].names()]),
        "payment": _select("Payment", [UNCHANGED, *RULE_KINDS["payment"].names()]),
        "bid_cap": {"type": "InputText", "label": "Cap on bids (R$/MWh, or none)", "value": ""},
        "strategy": _select("Everybody's strategy", [UNCHANGED, *strategies]),
        "deviant": _select("Except for", [NOBODY, *market.consumers.get("name")]),
        "deviation": _select("Who instead plays", [loading.DEFAULT, *other_strategies]),
    }


def _select(label: str, values: list[Any]) -> dict[str, Any]:
    return {"type": "Select", "label": label, "values": values, "value": values[0]}
