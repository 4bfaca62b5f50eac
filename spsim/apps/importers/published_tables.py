"""The hourly tables of a scenario of published prices, from new readings laid over the stored rows.

A table is a DataFrame with `time`, a key (`zone` or `consumer`) and its values, in a row for each hour and key.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spsim.apps.importers.consumer_load import consumer_load, measured_load
from spsim.apps.importers.csv_text import clock_texts, csv_text
from spsim.apps.importers.days import MOST_DAYS
from spsim.apps.importers.earlier_import import PRICES, EarlierImport
from spsim.apps.importers.hourly import Period, describe_hours
from spsim.apps.importers.readings import DAY, HOUR, Readings, ReadingsByName
from spsim.arrays import Times
from spsim.errors import InputError
from spsim.text import clock, count, listed

PRICE_NAMES = {"marginal_cost": "marginal cost", "spot_price": "spot price"}
_ROUNDING = 1e-8
"""A stored value has nine decimals, so a smaller difference from a new one is no revision."""


def stored_readings(table: pd.DataFrame, key: str, name: str, column: str, source: str) -> list[Readings]:
    """Return the values that a stored table has for one zone or consumer: one set of readings, or none."""
    if column not in table:
        return []
    rows = table[(table[key] == name) & table[column].notna()]
    if rows.empty:
        return []
    return [
        Readings(source=source, times=rows["time"].to_numpy(), values=rows[column].to_numpy(), minutes=60)
    ]


def price_rows(
    new: dict[str, ReadingsByName], stored: pd.DataFrame, zones: Sequence[str], period: Period
) -> pd.DataFrame:
    """Return both prices of each zone: in every hour of the period, and in the other hours that are known.

    `new` holds the readings of each price by zone.
    """
    source = str(period.record.folder / "system.csv")
    by_zone = []
    for zone in zones:
        columns = {}
        for column in PRICES:
            what = f"{PRICE_NAMES[column]} of {zone}"
            old = stored_readings(stored, "zone", zone, column, source)
            parts = new[column].get(zone, [])
            if parts:
                known = period.known(parts, what, has_earlier=_hours(old))
                old = [_laid_over(known, old, parts, what, period)]
            columns[column] = _with_period_filled(old[0], what, period)
        by_zone.append(pd.DataFrame(columns).rename_axis("time").reset_index().assign(zone=zone))
    rows = pd.concat(by_zone).sort_values("time", kind="stable")[["time", "zone", *PRICES]]
    return _with_own_columns(rows, stored, "zone", source, period)


def load_rows(
    new: dict[str, ReadingsByName], earlier: EarlierImport, names: Sequence[str], period: Period
) -> pd.DataFrame:
    """Return each consumer's MW: in every hour of the period, and in the other hours that are known.

    `new` holds each consumer's readings by metering point.
    """
    source = str(period.record.folder / "loads.csv")
    stored = earlier.loads
    copied = earlier.memory.copied_hours
    by_consumer = []
    for name in names:
        old = stored_readings(stored, "consumer", name, "load", source)
        measured = np.setdiff1d(_hours(old), np.array((copied or {}).get(name, []), dtype="datetime64[h]"))
        if name in new:
            parts = [part for point in new[name].values() for part in point]
            known = measured_load(name, new[name], period, has_earlier=_hours(old))
            measured = np.union1d(measured, known.index.to_numpy().astype("datetime64[h]"))
            old = [_laid_over(known, old, parts, f"the load of {name!r}", period)]
        load = consumer_load(name, {"": old}, period, keep_later=True)
        if copied is not None:
            copied[name] = clock_texts(np.setdiff1d(load.index.to_numpy().astype("datetime64[h]"), measured))
        by_consumer.append(pd.DataFrame({"time": load.index, "consumer": name, "load": load.to_numpy()}))
    # Beside a computed baseline, a published one may be given for some days only.
    never_blank = ["fixed_load"] if earlier.settings.market.computes_baselines else ["fixed_load", "baseline"]
    return _with_own_columns(pd.concat(by_consumer), stored, "consumer", source, period, never_blank)


def table_text(table: pd.DataFrame) -> str:
    columns = {str(name): table[name].tolist() for name in table.columns if name != "time"}
    return csv_text({"time": clock_texts(table["time"].to_numpy()), **columns})


def _hours(readings: Sequence[Readings]) -> Times:
    return np.array(readings[0].times if readings else [], dtype="datetime64[h]")


def _laid_over(
    known: "pd.Series[float]", old: Sequence[Readings], parts: Sequence[Readings], what: str, period: Period
) -> Readings:
    """Join the new hourly values to the stored ones, which they replace. `parts` are the files that they came from."""
    files = listed(list(dict.fromkeys(part.source for part in parts)), 3)
    if old:
        stored = pd.Series(old[0].values, index=old[0].times)
        change = (known - stored).abs().dropna()
        revised = change[change > _ROUNDING]
        if len(revised):
            hours = describe_hours(revised.index.to_numpy().astype("datetime64[h]"))
            period.record.notes.append(
                f"{files}: {what} replaces other values in {old[0].source} in {count(len(revised), 'hour')}, "
                f"by up to {revised.max():,.6g}: {hours}."
            )
        known = known.combine_first(stored)
        files = f"{old[0].source} with {files}"
    return Readings(
        source=files, times=known.index.to_numpy(), values=np.asarray(known, dtype=np.float64), minutes=60
    )


def _with_period_filled(readings: Readings, what: str, period: Period) -> "pd.Series[float]":
    known = readings.times.astype("datetime64[h]")
    if known.max() - known.min() > MOST_DAYS * DAY:
        raise InputError(
            f"{readings.source}: {what} runs from {clock(known.min())} to {clock(known.max())}, "
            "more than the limit of 100 years; check the years"
        )
    during = pd.Series(period.values([readings], what), index=period.hours)
    every_hour = np.arange(known.min(), known.max())
    lacking = every_hour[~np.isin(every_hour.view(np.int64), np.append(known, period.hours).view(np.int64))]
    if len(lacking):
        period.record.notes.append(
            f"{readings.source}: {what} lacks {count(len(lacking), 'hour')} outside the scenario's days, which "
            f"stay unknown: {describe_hours(lacking)}."
        )
    return during.combine_first(pd.Series(readings.values, index=readings.times))


def _with_own_columns(
    rows: pd.DataFrame,
    stored: pd.DataFrame,
    key: str,
    source: str,
    period: Period,
    never_blank: Sequence[str] = (),
) -> pd.DataFrame:
    """Carry over the columns that the user has added. One that holds a single value is continued with it."""
    own_columns = [name for name in stored.columns if name not in rows.columns]
    if not own_columns:
        return rows
    rows = rows.merge(stored[["time", key, *own_columns]], on=["time", key], how="left")
    # A consumer needs such a value in all its rows, but a zone only in those of system.csv.
    is_needed = rows["time"].between(period.hours[0], period.hours[-1]) | (key == "consumer")
    last_hour_before = np.datetime64(period.record.earlier_imports[-1]["end"]) + 23 * HOUR
    for column in own_columns:
        for name, given in stored.dropna(subset=[column]).groupby(key):
            is_open = (rows[key] == name) & rows[column].isna() & is_needed
            if not is_open.any():
                continue
            whose = f"{source}: your {column} of {name!r}"
            has_blanks = (is_open & rows["time"].between(given["time"].min(), given["time"].max())).any()
            is_throughout = not has_blanks and given["time"].max() >= last_hour_before
            if is_throughout and given[column].nunique() == 1:
                rows.loc[is_open, column] = given[column].iloc[0]
                period.record.estimated.append(f"{whose} goes on as {given[column].iloc[0]}.")
            elif column in never_blank:
                raise InputError(
                    f"{whose} changes from hour to hour, so an update cannot continue it; take the column "
                    "out, update, and put it back with the new hours"
                )
            else:
                period.record.notes.append(f"{whose} is blank in the new hours.")
    return rows
