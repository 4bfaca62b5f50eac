"""Spot prices (PLD), from CCEE's hourly CSV or its wide workbook."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spsim.arrays import Bools
from spsim.errors import InputError
from spsim.scenario.importers.series import Series, split
from spsim.scenario.importers.sources import Published, Sources
from spsim.scenario.tables.columns import Column
from spsim.scenario.tables.headers import HOUR
from spsim.scenario.tables.table import Table

_HOURLY = Published(
    "CCEE's hourly prices",
    {"month": "mes_referencia", "zone": "submercado", "day": "dia", HOUR: "hora", "spot_price": "pld_hora"},
)
_OWN = ("time", "spot_price"), ("zone",)


class _Wide(Published):
    def lacking(self, header: list[str]) -> list[str]:
        """Other tables have an hour and a submarket too; only this one has dates for names."""
        dated = any(name[:1].isdigit() for name in header)
        return super().lacking(header) + ([] if dated else ["pld_hora"])


_WIDE = _Wide("CCEE's price history, one column a day", {HOUR: "hora", "zone": "submercado"})


def read_spot(path: Path, sources: Sources) -> dict[str, Series]:
    layout, table = sources.open(path, "spot prices", [_HOURLY, _WIDE], _OWN)
    if layout is _HOURLY:
        table = _dated(table)
    elif layout is _WIDE:
        table = _stacked(table)
    zones = table.zones("zone", required="zone" in table.columns)
    return split(table, zones, table.times("time"), table.numbers("spot_price", np.nan))


def _dated(table: Table) -> Table:
    """The date is split between a month, as 202411, and a day."""
    dates = [
        f"{month[:4]}-{month[4:]}-{day:0>2}" for month, day in zip(table.text("month"), table.text("day"))
    ]
    distinct, codes = np.unique(np.array(dates, dtype=object), return_inverse=True)
    return replace(table, columns=table.columns | {"time": Column(distinct.tolist(), codes)})


def _stacked(table: Table) -> Table:
    """One record for each price. A footnote holds none, and the rows of a repeated hour hold one day's."""
    days = [(name, column) for name, column in table.unused if name]
    given = np.array([~column.blanks() for _, column in days])
    if not given.any():
        raise InputError(f"{table.source}: there are no prices below the header")
    day, record = np.nonzero(given)
    offsets = np.cumsum([0, *(len(column.distinct) for _, column in days)])
    prices = Column(
        [cell for _, column in days for cell in column.distinct],
        np.array([column.codes + offset for (_, column), offset in zip(days, offsets)])[given],
    )
    columns = {name: column.keeping(record) for name, column in table.columns.items()}
    dates = Column([name for name, _ in days], day)
    columns |= {"time": _mended(dates, given.sum(axis=0)[record] == 1), "spot_price": prices}
    return replace(table, columns=columns, rows=table.rows[record], unused=[])


def _mended(dates: Column, alone_in_row: Bools) -> Column:
    """Clocks went back on 16 February 2019, as CCEE's footnote says, but that hour stands under the 15th."""
    if len(dates.distinct) == 1:
        return dates
    misplaced = alone_in_row & dates.spread([str(day).startswith("2019-02-15") for day in dates.distinct])
    return Column([*dates.distinct, "2019-02-16"], np.where(misplaced, len(dates.distinct), dates.codes))
