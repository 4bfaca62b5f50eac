"""The results of a run."""

import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spsim.errors import InputError
from spsim.reporting.html.writing import report_after_saving
from spsim.results.frames import read_csv, to_csv
from spsim.results.saving import read_manifest, write_folder
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE, PathLike
from spsim.text import Day
from spsim.version import VERSION

if TYPE_CHECKING:
    from spsim.reporting.chart import Chart
    from spsim.reporting.figures.run import Run

TABLES = ("bids", "hours", "weeks", "equilibria", "flows", "rounds")
FILES = (*(f"{name}.csv" for name in TABLES), f"{SAVED_SCENARIO}/{SETTINGS_FILE}")
_SUMS = (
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
class Results:
    """The tables of a run. Get one from `run`, `load_results` or `MarketModel.results`."""

    name: str
    bids: pd.DataFrame = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    weeks: pd.DataFrame = field(repr=False)
    equilibria: pd.DataFrame | None = field(default=None, repr=False)
    """How each day's equilibrium was found, in a run with `rounds = "equilibrium"`."""
    rounds: pd.DataFrame | None = field(default=None, repr=False)
    """The volume and the range of prices that were bid for each day, round by round."""
    flows: pd.DataFrame | None = field(default=None, repr=False)
    """The scheduled flow on each line, where there are lines."""
    notes: list[str]
    _scenario: dict[str, bytes] = field(repr=False)
    _version: str = VERSION

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that the run used, as in `scenario.toml`."""
        return tomllib.loads(self._scenario[SETTINGS_FILE].decode())

    @property
    def summary(self) -> dict[str, float]:
        """Totals over the run, in MWh and R$, and how far its weeks were from equilibrium."""
        return {
            "weeks": len(self.weeks),
            **{name: float(self.weeks[name].sum()) for name in _SUMS},
            "equilibrium_weeks": int(self.weeks["is_equilibrium"].sum()),
            "max_gain": float(self.weeks["max_gain"].max()),
            "last_gain": float(self.weeks["max_gain"].iloc[-1]),
        }

    def chart(self, name: str, *, day: Day = None, zone: str | None = None) -> "Chart":
        """One of the report's charts. By default, of the day and zone with the largest payments."""
        from spsim.reporting.figures.catalogue import chart  # Most runs draw nothing.

        return chart(self._arranged, name, day, zone)

    @cached_property
    def _arranged(self) -> "Run":
        from spsim.reporting.figures.run import Run

        return Run(self)

    def save(self, folder: PathLike, *, overwrite: bool = False, report: bool = True) -> None:
        """Write the tables, a scenario that gives them again, and the report."""
        tables = {name: getattr(self, name) for name in TABLES}
        files = {f"{name}.csv": to_csv(table) for name, table in tables.items() if table is not None}
        files |= {f"{SAVED_SCENARIO}/{name}": data for name, data in self._scenario.items()}
        about = {"spsim": self._version, "kind": "run", "name": self.name, "notes": self.notes}
        write_folder(Path(folder), about, files, overwrite)
        if report:
            report_after_saving(Path(folder))


def load_results(folder: PathLike) -> Results:
    """Open a folder that `run` or `Results.save` wrote."""
    path = Path(folder)
    manifest = read_manifest(path)
    try:
        if manifest["kind"] != "run":
            raise ValueError(f"it holds the output of spsim {manifest['kind']}")
        inputs = [path / name for name in manifest["files"] if name.startswith(f"{SAVED_SCENARIO}/")]
        return Results(
            name=manifest["name"],
            notes=manifest["notes"],
            **{name: read_csv(path / f"{name}.csv") for name in TABLES if f"{name}.csv" in manifest["files"]},
            _scenario={file.name: file.read_bytes() for file in inputs},
            _version=manifest["spsim"],
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be opened as a run's results: {error}") from None
