"""`system.csv`: the load that the plants must serve, and the spot price, in each zone."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints, Times
from spsim.errors import InputError, unknown
from spsim.scenario.tables.table import Table
from spsim.text import clock, name_order

COLUMNS = ("time", "load"), ("spot_price", "zone")
HOUR = np.timedelta64(1, "h")
UNNAMED = "system"


class System(NamedTuple):
    times: Times
    zones: list[str]
    load: Floats
    """By hour and zone."""
    spot: Floats | None

    @property
    def years_without_spot(self) -> range:
        """The years for which a spot price must be computed."""
        first, last = (time.item().year for time in self.times[[0, -1]])
        return range(first, last + 1) if self.spot is None else range(0)


def read_system(table: Table) -> System:
    times, load = table.times("time"), table.numbers("load")
    zones = zone_names(table)
    zone, hour = zone_numbers(table, zones), (times - times.min()).astype(np.int64)
    where = [in_zone(name, zones) for name in zones]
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
    if (counts := np.bincount(zone)).min() < len(hours):
        short = int((counts < len(hours)).argmax())
        missing = np.setdiff1d(hours, times[zone == short])[0]
        raise InputError(f"{table.source}: a gap in the hours{where[short]}: no row for {clock(missing)}")
    given = not table.blanks("spot_price").all()
    spot = table.numbers("spot_price")[order].reshape(len(zones), -1).T if given else None
    return System(hours, zones, load[order].reshape(len(zones), -1).T, spot)


def in_zone(name: str, zones: list[str]) -> str:
    """For a message, which names the zone only where there are several."""
    return f" in zone {name!r}" if len(zones) > 1 else ""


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
