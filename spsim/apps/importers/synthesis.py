"""A day's hydro and thermal plants, and their load, from the Parquet tables of `sintetizador-dessem`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from spsim.apps.importers.decks import check_amounts
from spsim.apps.importers.plants import Plant, PlantList
from spsim.apps.importers.readings import HOUR, MINUTE, Readings
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.files.tables.names import SUBMARKETS
from spsim.files.tables.problems import reading
from spsim.market.rules import Rules
from spsim.scenario.folder import read_bytes
from spsim.text import count

SYNTHESIS_FILE = "gter_ute"
"""The table that stands for its folder. The others are read from beside it."""
SYNTHESIS_METHOD = (
    "Plants: the first 48 periods of sintetizador-dessem's tables, averaged in pairs. Each plant runs between its "
    "limits, a thermal one at its cost and a hydro one at its water value. The water values come from DESSEM's "
    "own solution, so a marginal cost that agrees with DESSEM's is partly circular. They already price scarce "
    "water, so no daily_energy is set. Minimum flows, rivers and the network are ignored."
)

_HALF_HOURS = 48
_KEYS = ["codigo_usina", "data_inicio"]
_OUTPUT_COLUMNS = [*_KEYS, "valor", "limite_inferior", "limite_superior"]


def read_synthesis_plants(path: Path, record: ImportRecord) -> list[PlantList]:
    """Read the plants of each hour of the day. `path` is the table of thermal output."""
    thermal = _plants(path.parent, "UTE", "GTER_UTE", "CVU", record)
    hydro = _plants(path.parent, "UHE", "GHID_UHE", "VAGUA_UHE", record)
    hydro["cost"] = _within_reason(hydro["cost"], path.parent, record)
    check_amounts(thermal, ["cost"], name_column="plant", path=path.parent / "CVU.parquet")
    # Hydro and thermal plants are numbered apart, and only the thermal ones have units in termdat.
    hydro["plant"] = "UHE " + hydro["plant"]
    hydro["codigo_usina"] = 0
    rows = pd.concat([thermal, hydro])
    rows["hour"] = rows["data_inicio"].dt.floor("h")
    amounts = ["cost", "limite_inferior", "limite_superior"]
    means = rows.groupby(["hour", "plant", "submercado", "codigo_usina"], as_index=False)[amounts].mean()

    plant_lists = []
    for _, own in means.groupby("hour"):
        plants = []
        for row in own.to_dict("records"):
            plant = Plant.between(
                name=row["plant"],
                zone=row["submercado"],
                cost=row["cost"],
                lowest=row["limite_inferior"],
                highest=row["limite_superior"],
                code=row["codigo_usina"],
            )
            plants.append(plant)
        start = own["hour"].to_numpy()[0].astype("datetime64[h]")
        plant_lists.append(
            PlantList(source=str(path), start=start, end=start + HOUR, plants=plants, has_hydro=True)
        )
    return plant_lists


def read_synthesis_generation(path: Path, record: ImportRecord) -> dict[str, Readings]:
    """Read the MW that the hydro and thermal plants of each submarket generate."""
    rows = pd.concat(
        _outputs(path.parent, register, output, record, gives="load")
        for register, output in [("UTE", "GTER_UTE"), ("UHE", "GHID_UHE")]
    )
    totals = rows.pivot_table(index="data_inicio", columns="submercado", values="valor", aggfunc="sum")
    totals = totals.reindex(columns=list(SUBMARKETS), fill_value=0.0)
    times = totals.index.to_numpy().astype("datetime64[s]")
    return {
        zone: Readings(source=str(path), times=times, values=totals[zone].to_numpy(float), minutes=30)
        for zone in SUBMARKETS
    }


def _plants(folder: Path, register: str, output: str, costs: str, record: ImportRecord) -> pd.DataFrame:
    """Return a row for each plant and half hour, with its limits and its cost."""
    rows = _outputs(folder, register, output, record, gives="plants")
    cost_rows = _table(folder, costs, [*_KEYS, "valor"], record, gives="plants' costs")
    joined = rows.merge(cost_rows.rename(columns={"valor": "cost"}), on=_KEYS, how="left")
    if len(joined) > len(rows) or joined["cost"].isna().any():
        raise InputError(f"{folder / costs}.parquet lacks one value for each plant and half hour of {output}")
    return joined


def _outputs(folder: Path, register: str, output: str, record: ImportRecord, *, gives: str) -> pd.DataFrame:
    """Return the first day's rows of a table of output, with each plant's name and submarket."""
    path = folder / f"{output}.parquet"
    plants = _table(folder, register, ["codigo_usina", "usina", "submercado"], record, gives=gives)
    rows: pd.DataFrame = _table(folder, output, _OUTPUT_COLUMNS, record, gives=gives)
    midnight = rows["data_inicio"].min().floor("D")
    rows = rows[rows["data_inicio"] < midnight + pd.Timedelta(days=1)]
    rows = pd.merge(rows, plants, on="codigo_usina", how="left")
    rows["plant"] = [f"{name} ({code})" for name, code in zip(rows["usina"], rows["codigo_usina"])]

    half_hours = midnight.to_datetime64() + np.arange(_HALF_HOURS) * 30 * MINUTE
    for name, own in rows.groupby("plant"):
        if not own["submercado"].isin(SUBMARKETS).all():
            code = own["codigo_usina"].iloc[0]
            raise InputError(
                f"{path}: plant {code} is not in {register}.parquet with one of the four submarkets"
            )
        if not np.array_equal(np.sort(own["data_inicio"].to_numpy()), half_hours):
            raise InputError(f"{path}: {name} lacks one row for each half hour of {midnight:%Y-%m-%d}")
    check_amounts(rows, ["valor", "limite_inferior", "limite_superior"], name_column="plant", path=path)
    return rows


def _table(folder: Path, name: str, columns: list[str], record: ImportRecord, *, gives: str) -> pd.DataFrame:
    wanted = f"{name}.parquet"
    path = next((file for file in folder.iterdir() if file.name.lower() == wanted.lower()), folder / wanted)
    data = read_bytes(path)
    record.used(path, data, gives, "a table of sintetizador-dessem")
    with reading(str(path), "a Parquet table of sintetizador-dessem"):
        table: pd.DataFrame = pd.read_parquet(io.BytesIO(data))
        for column in columns:
            if column not in table:
                raise InputError(f"{path}: column {column!r} is missing")
        if table.empty:
            raise InputError(f"{path}: there are no rows")
        table = table[columns].astype({"codigo_usina": int})
        if "data_inicio" in table:
            table["data_inicio"] = table["data_inicio"].dt.tz_localize(
                None
            )  # Local times, though labelled UTC.
            table["valor"] = table["valor"].astype(float)
    return table


def _within_reason(
    water_values: "pd.Series[float]", folder: Path, record: ImportRecord
) -> "pd.Series[float]":
    """Bring water values between 0 and the deficit cost. DESSEM's penalties make some of them millions."""
    highest = Rules().deficit_cost
    n_outside = int(((water_values < 0) | (water_values > highest)).sum())
    if n_outside:
        record.estimated.append(
            f"{folder}: {count(n_outside, 'half-hourly water value')} below 0 or above R$ {highest:,.0f}/MWh "
            "were brought to those limits."
        )
    return water_values.clip(0, highest)
