"""`system.csv`: the load that the plants must serve, and the spot price, in each zone."""

from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats, Ints, Times
from spsim._errors import InputError, unknown
from spsim._text import clock, name_order
from spsim.scenario.tables._table import Table

COLUMNS = ("time", "load"), ("spot_price", "zone")
HOUR = np.timedelta64(1, "h")
UNNAMED = "system"


class System(NamedTuple):
    times: Times
    zones: list[str]
    load: Floats
    """By hour and zone."""
    spot: Floats | None


def read_system(table: Table) -> System:
    times, load = table.times("time"), table.numbers("load")
    zones = zone_names(table)
    zone, hour = zone_numbers(table, zones), (times - times.min()).astype(np.int64)
    where = [f" in zone {name!r}" * (len(zones) > 1) for name in zones]
    table.refuse_repeats(
        (hour * len(zones) + zone).tolist(), lambda r: f"hour {clock(times[r])}{where[zone[r]]}"
    )
    order, gap = np.lexsort((hour, zone)), np.zeros(len(table), dtype=np.int64)
    gap[order[1:]] = (np.diff(hour[order]) - 1) * (np.diff(zone[order]) == 0)
    table.refuse(
        gap > 0,
        lambda r: (
            f"a gap in the hours{where[zone[r]]}: nothing from {clock(times[r] - gap[r] * HOUR)} "
            f"until {clock(times[r])}"
        ),
    )
    hours = np.arange(times.min(), times.max() + HOUR)
    for short in np.flatnonzero(np.bincount(zone) < len(hours))[:1]:
        missing = np.setdiff1d(hours, times[zone == short])[0]
        raise InputError(f"{table.source}: a gap in the hours{where[short]}: no row for {clock(missing)}")
    spot = (
        None
        if table.blanks("spot_price").all()
        else table.numbers("spot_price")[order].reshape(len(zones), -1).T
    )
    return System(hours, zones, load[order].reshape(len(zones), -1).T, spot)


def zone_names(table: Table) -> list[str]:
    return sorted(set(table.zones("zone")) - {""}, key=name_order) or [UNNAMED]


def zone_numbers(table: Table, zones: list[str]) -> Ints:
    """Each record's zone. Where there is only one, it need not be named."""
    names = table.zones("zone", required=len(zones) > 1)
    known = {name: number for number, name in enumerate(zones)} | {"": 0}
    if zones == [UNNAMED] and len(set(names) - {""}) == 1:
        return np.zeros(len(names), dtype=np.int64)
    table.refuse(
        [name not in known for name in names],
        lambda r: f"{unknown('zone', names[r], zones)}, as in system.csv",
    )
    return np.array([known[name] for name in names], dtype=np.int64)
