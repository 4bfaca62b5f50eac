"""A run's tables as plain data, which charts and pages take. `Results` adds the methods that draw and save."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.results.frames import read_csv
from spsim.results.market_power import of_market
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE
from spsim.validation import parse_toml
from spsim.version import VERSION

TABLES = (
    "bids",
    "hours",
    "weeks",
    "equilibria",
    "flows",
    "rounds",
    "gains",
    "commitments",
    "market_power",
    "books",
)
_SUMMED_COLUMNS = (
    "cleared",
    "delivered",
    "paid",
    "real",
    "payments",
    "spot_payments",
    "ess_payments",
    "system_cost_without_dr",
    "realised_cost",
    "saving",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class RunRecord:
    """The tables, notes and scenario of a run. `Results` describes each."""

    name: str
    bids: pd.DataFrame = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    weeks: pd.DataFrame = field(repr=False)
    equilibria: pd.DataFrame | None = field(default=None, repr=False)
    rounds: pd.DataFrame | None = field(default=None, repr=False)
    gains: pd.DataFrame | None = field(default=None, repr=False)
    flows: pd.DataFrame | None = field(default=None, repr=False)
    commitments: pd.DataFrame | None = field(default=None, repr=False)
    market_power: pd.DataFrame | None = field(default=None, repr=False)
    books: pd.DataFrame | None = field(default=None, repr=False)
    notes: list[str]
    scenario_files: dict[str, bytes] = field(repr=False)
    version: str = field(default=VERSION, repr=False)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that this run has, by name."""
        return {name: getattr(self, name) for name in TABLES if getattr(self, name) is not None}

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that the run used, laid out as in `scenario.toml`."""
        return parse_toml(self.scenario_files[SETTINGS_FILE].decode(), SETTINGS_FILE)

    @property
    def summary(self) -> dict[str, float]:
        """Totals over the run, in MWh and R$, and how far its weeks were from equilibrium.

        Under published prices, `system_cost_without_dr` and `realised_cost` are not known, and are NaN.
        """
        return {
            "weeks": len(self.weeks),
            **{name: float(self.weeks[name].sum(skipna=False)) for name in _SUMMED_COLUMNS},
            "equilibrium_weeks": int(self.weeks["is_equilibrium"].sum()),
            "max_gain": float(self.weeks["max_gain"].max()),
            "last_gain": float(self.weeks["max_gain"].iloc[-1]),
        }

    @property
    def competition(self) -> dict[str, float]:
        """The market's `hhi` (up to 10,000), `lerner` index and `withheld` MW over the whole run.

        They are NaN if nothing was cleared, or if the results have no `market_power`.
        """
        return of_market(self.market_power)


def read_record(folder: Path, manifest: dict[str, Any]) -> RunRecord:
    if manifest["kind"] != "run":
        raise ValueError(f"it holds the output of spsim {manifest['kind']}")
    listed = manifest["files"]
    tables = {name: read_csv(folder / f"{name}.csv") for name in TABLES if f"{name}.csv" in listed}
    scenario_paths = [folder / name for name in listed if name.startswith(f"{SAVED_SCENARIO}/")]
    return RunRecord(
        name=manifest["name"],
        notes=manifest["notes"],
        scenario_files={path.name: path.read_bytes() for path in scenario_paths},
        version=manifest["spsim"],
        **tables,
    )
