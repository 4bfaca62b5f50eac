"""The hourly marginal cost of the two days for which DESSEM's schedule is at hand, against ONS's."""

from pathlib import Path
from typing import Any

import pandas as pd

import spsim
from experiments.history_charges import BLOCK

OCTOBER = "2025-10-11"
NOVEMBER = "2025-11-01"
_NO_BIDS: dict[str, Any] = {"consumer": "nobody", "max_volume": 5, "cost": 100_000}
"""A scenario needs a consumer. This one is too dear ever to clear."""


def marginal_cost(folder: Path) -> list[float]:
    return spsim.run(folder).hours["marginal_cost_without_dr"].tolist()


def import_october(public: Path, folder: Path, dispatch: str) -> Path:
    """Import the day whose files have thermal plants only."""
    files: dict[str, Any] = {"plants": public / "dessem/pdo_term.dat", "load": public / "dessem/pdo_sist.dat"}
    return spsim.import_scenario(folder, dispatch=dispatch, **files, **_NO_BIDS).folder


def thermal_plants(public: Path, scratch: Path) -> pd.DataFrame:
    """Return October's plants as the block begins: each one's `cost` in R$/MWh, and its MW of free `capacity`."""
    folder = import_october(public, scratch / "plants", "merit_order")
    rows = pd.read_csv(folder / "plants.csv", parse_dates=["from"])
    # A plant has a row for each change during the day.
    so_far: pd.DataFrame = rows[rows["from"].dt.hour <= BLOCK.start]
    return so_far.sort_values("from").groupby("plant").last()


def october(public: Path, scratch: Path) -> dict[str, list[float]]:
    """Return the marginal cost under each form."""
    forms = {"Thermal commitment": "commitment", "Thermal merit order": "merit_order"}
    return {
        form: marginal_cost(import_october(public, scratch / dispatch, dispatch))
        for form, dispatch in forms.items()
    }


def november(public: Path, scratch: Path) -> dict[str, list[float]]:
    """Return the marginal cost under each form. The first is what `spsim import` writes."""
    tables = public / f"dessem/sintese_{NOVEMBER}"
    folder = spsim.import_scenario(scratch / "stack", plants=tables, load=tables, **_NO_BIDS).folder
    costs = {"Water values": marginal_cost(folder)}

    with_units = [tables, public / "dessem/termdat.dat"]
    record = spsim.import_scenario(scratch / "units", plants=with_units, load=tables, **_NO_BIDS)
    costs["With thermal units"] = marginal_cost(record.folder)

    plants = pd.read_csv(folder / "plants.csv")
    output = _hydro_output(tables)
    lowest = plants["plant"].map(output.min()).clip(upper=plants["capacity"])
    plants["must_run"] = pd.concat([plants["must_run"], lowest], axis=1).max(axis=1)
    plants.to_csv(folder / "plants.csv", index=False)
    costs["With hydro minimums"] = marginal_cost(folder)

    plants["daily_energy"] = (
        plants["plant"].map(output.sum()) + 0.001
    )  # Rounding must not make it too little.
    plants.to_csv(folder / "plants.csv", index=False)
    costs["With minimums and daily energy"] = marginal_cost(folder)
    return costs


def _hydro_output(tables: Path) -> pd.DataFrame:
    """Return the MW that DESSEM scheduled, with a row an hour and a column for each plant's imported name."""
    rows = pd.read_parquet(tables / "GHID_UHE.parquet").query("estagio <= 48")
    rows = rows.merge(pd.read_parquet(tables / "UHE.parquet")[["codigo_usina", "usina"]])
    rows["plant"] = [f"UHE {name} ({code})" for name, code in zip(rows["usina"], rows["codigo_usina"])]
    rows["hour"] = (rows["estagio"] - 1) // 2
    return rows.pivot_table(index="hour", columns="plant", values="valor")
