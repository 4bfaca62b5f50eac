"""`system.csv`: the load that the plants must serve, and the spot price, in each zone."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints, Times
from spsim.errors import InputError, unknown
from spsim.scenario.tables.table import Table
from spsim.scenario.tables.times import clock_change_remark
from spsim.text import clock, name_order

COLUMNS = ("time", "load"), ("spot_price", "zone")
HOUR = np.timedelta64(1, "h")
UNNAMED = "system"
"""The name of the only zone, when the tables name none."""
FIRST_YEAR = 1000
LAST_YEAR = 9000
"""These leave room to look back and ahead within the years that Python's dates can hold."""


class System(NamedTuple):
    """The power system's hourly data."""

    times: Times
    """Consecutive hours."""
    zones: list[str]
    load: Floats
    """MW, shape (hour, zone)."""
    spot: Floats | None
    """R$/MWh, shape (hour, zone); None if it is to be computed."""

    @property
    def years_without_spot(self) -> range:
        """The years for which a spot price must be computed."""
        if self.spot is not None:
            return range(0)
        return range(self.times[0].item().year, self.times[-1].item().year + 1)


def read_system(table: Table) -> System:
    """Read a table that has exactly one row for each hour and zone."""
    times = table.times("time")
    load = table.numbers("load")
    table.refuse(
        (times < np.datetime64(str(FIRST_YEAR))) | (times >= np.datetime64(str(LAST_YEAR + 1))),
        lambda r: f"{clock(times[r])} is outside the years {FIRST_YEAR} to {LAST_YEAR}",
    )
    zones = zone_names(table)
    zone = zone_numbers(table, zones)
    _refuse_repeats_and_gaps(table, times, zone, zones)
    hours = np.arange(times.min(), times.max() + HOUR)
    _refuse_short_zones(table, times, zone, zones, hours)

    order = np.lexsort((times, zone))

    def by_hour_and_zone(values: Floats) -> Floats:
        return values[order].reshape(len(zones), len(hours)).T

    spot = None
    if not table.blanks("spot_price").all():
        spot = by_hour_and_zone(table.numbers("spot_price"))
    elif "spot_price" in table.columns:
        table.note("spot_price is empty in every row, so the spot price is computed.")
    return System(times=hours, zones=zones, load=by_hour_and_zone(load), spot=spot)


def _refuse_repeats_and_gaps(table: Table, times: Times, zone: Ints, zones: list[str]) -> None:
    hour = times.astype(np.int64)
    timezone = table.dialect.timezone
    table.refuse_repeats(
        (hour * len(zones) + zone).tolist(),
        what=lambda r: f"hour {clock(times[r])}{in_zone(zones[zone[r]], zones)}",
        remark=lambda r: clock_change_remark(times[r], timezone),
    )

    order = np.lexsort((hour, zone))
    same_zone = np.diff(zone[order]) == 0
    missing_before = np.zeros(len(table), dtype=np.int64)
    missing_before[order[1:]] = np.where(same_zone, np.diff(hour[order]) - 1, 0)

    def explain(r: int) -> str:
        start = times[r] - missing_before[r] * HOUR
        return (
            f"a gap in the hours{in_zone(zones[zone[r]], zones)}: nothing from {clock(start)} "
            f"until {clock(times[r])}{clock_change_remark(start, timezone)}"
        )

    table.refuse(missing_before > 0, explain)


def _refuse_short_zones(table: Table, times: Times, zone: Ints, zones: list[str], hours: Times) -> None:
    """Every zone must begin and end with the others."""
    is_short = np.bincount(zone) < len(hours)
    if is_short.any():
        short = int(is_short.argmax())
        missing = np.setdiff1d(hours, times[zone == short])[0]
        where = in_zone(zones[short], zones)
        raise InputError(f"{table.source}: a gap in the hours{where}: no row for {clock(missing)}")


def in_zone(name: str, zones: list[str]) -> str:
    """Return the words that name a zone in a message, which are needed only where there are several."""
    return f" in zone {name!r}" if len(zones) > 1 else ""


def zone_names(table: Table) -> list[str]:
    return sorted(set(table.zones("zone")) - {""}, key=name_order) or [UNNAMED]


def zone_numbers(table: Table, zones: list[str]) -> Ints:
    """Return the position of each row's zone among `zones`. Where there is only one, it need not be named."""
    names = table.zones("zone", required=len(zones) > 1)
    if zones == [UNNAMED] and len(set(names) - {""}) == 1:
        return np.zeros(len(names), dtype=np.int64)
    number_of = {name: number for number, name in enumerate(zones)} | {"": 0}
    table.refuse(
        [name not in number_of for name in names],
        lambda r: f"{unknown('zone', names[r], zones)}, as in system.csv",
    )
    return np.array([number_of[name] for name in names], dtype=np.int64)
