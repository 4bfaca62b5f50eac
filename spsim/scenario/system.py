"""`system.csv`: each zone's spot price, and either the load on its plants or its published marginal cost."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints, Times
from spsim.errors import InputError, unknown
from spsim.files.tables.table import Table
from spsim.files.tables.times import clock_change_remark
from spsim.market.dispatch.published import PublishedPrices
from spsim.text import clock, name_order

COLUMNS = ("time", "load"), ("spot_price", "zone")
PUBLISHED_COLUMNS = ("time", "marginal_cost"), ("spot_price", "zone", "slope", "premium")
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
    """MW, shape (hour, zone); NaN under published prices."""
    spot: Floats | None
    """R$/MWh, shape (hour, zone); None if it is to be computed."""
    marginal_cost: Floats | None = None
    """The published R$/MWh, shape (hour, zone). This and the next two are None for a system of plants."""
    slope: Floats | None = None
    """The R$/MWh by which each MW of reduction lowers the marginal cost."""
    premium: Floats | None = None
    """The R$/MWh that a reduction saves beyond the marginal cost."""

    @property
    def has_published_prices(self) -> bool:
        return self.marginal_cost is not None

    def published(self, hours: slice) -> PublishedPrices | None:
        """Return some hours' published prices, if the system has any."""
        if self.marginal_cost is None or self.slope is None or self.premium is None:
            return None
        return PublishedPrices(
            without_dr=self.marginal_cost[hours], slope=self.slope[hours], premium=self.premium[hours]
        )

    @property
    def years_without_spot(self) -> range:
        """The years for which a spot price must be computed."""
        if self.spot is not None:
            return range(0)
        return range(self.times[0].item().year, self.times[-1].item().year + 1)


def gives_prices(table: Table) -> bool:
    """Tell whether the table gives published marginal costs, in place of a load."""
    return "marginal_cost" in table.columns


def read_system(table: Table, premium: float = 0.0) -> System:
    """Read a table that has exactly one row for each hour and zone. `premium` is the setting of that name."""
    times = table.times("time")
    load = np.full(len(table), np.nan) if gives_prices(table) else table.numbers("load")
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
    system = System(times=hours, zones=zones, load=by_hour_and_zone(load), spot=spot)
    if not gives_prices(table):
        return system

    if premium and not table.blanks("premium").all():
        table.note(f"the setting premium = {premium:g} holds only where the column premium is empty.")
    return system._replace(
        marginal_cost=by_hour_and_zone(table.numbers("marginal_cost", signed=True)),
        slope=by_hour_and_zone(table.numbers("slope", default=0.0)),
        premium=by_hour_and_zone(table.numbers("premium", default=premium)),
    )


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
