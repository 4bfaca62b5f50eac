"""The results of a run."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import spsim
from spsim._errors import InputError
from spsim.results._frames import read_csv, to_csv
from spsim.results._saving import MANIFEST, write_folder
from spsim.scenario._folder import SAVED_SCENARIO, SETTINGS_FILE, TABLE_FILES, PathLike

FORMAT = 1
TABLES = ("bids", "hours", "weeks")
_SUMS = ("cleared", "delivered", "paid", "payments", "system_cost_without_dr", "realised_cost", "saving")


@dataclass(frozen=True, kw_only=True, eq=False)
class Results:
    """The tables of a run. Get one from `run`, `load_results` or `MarketModel.results`."""

    name: str
    bids: pd.DataFrame = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    weeks: pd.DataFrame = field(repr=False)
    equilibria: pd.DataFrame | None = field(default=None, repr=False)
    """How each day's equilibrium was found, in a run with `rounds = "equilibrium"`."""
    notes: list[str]
    _scenario: dict[str, bytes] = field(repr=False)
    _version: str = spsim.__version__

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

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tables, and beside them a scenario that gives them again."""
        manifest = {"format": FORMAT, "spsim": self._version, "name": self.name, "notes": self.notes}
        files = {MANIFEST: tomli_w.dumps(manifest).encode()}
        files |= {f"{table}.csv": to_csv(getattr(self, table)) for table in TABLES}
        files |= {f"{SAVED_SCENARIO}/{name}": data for name, data in self._scenario.items()}
        write_folder(Path(folder), files, overwrite)


def load_results(folder: PathLike) -> Results:
    """Open a folder that `run` or `Results.save` wrote."""
    path = Path(folder)
    try:
        manifest = tomllib.loads((path / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format"] > FORMAT:
            raise ValueError(f"format {manifest['format']} needs a newer spsim")
        inputs = [path / SAVED_SCENARIO / name for name in TABLE_FILES]
        inputs = [path / SAVED_SCENARIO / SETTINGS_FILE, *filter(Path.exists, inputs)]
        return Results(
            name=manifest["name"],
            notes=manifest["notes"],
            **{table: read_csv(path / f"{table}.csv") for table in TABLES},
            _scenario={file.name: file.read_bytes() for file in inputs},
            _version=manifest["spsim"],
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be opened as results: {error}") from None
