"""Laying the `[[products]]` of a scenario on its hours."""

from datetime import date

import numpy as np

from spsim.arrays import Ints
from spsim.errors import InputError, unknown
from spsim.scenario.settings import Settings
from spsim.scenario.system import UNNAMED, System, in_zone
from spsim.scenario.tables.names import zone_name
from spsim.text import clock


def lay_products(settings: Settings, system: System, source: str) -> list[dict[date, Ints]]:
    """For each zone and auction day, the positions of the block in the system's hours."""
    for product in settings.products:
        if product.zone and zone_name(product.zone) not in system.zones and system.zones != [UNNAMED]:
            raise InputError(f"{source}: [[products]]: {unknown('zone', product.zone, system.zones)}")
    blocks = [_blocks(zone, settings, system, source) for zone in system.zones]
    if not any(blocks):
        raise InputError(
            f"{source}: no product falls between {clock(system.times[0])} and {clock(system.times[-1])}"
        )
    return blocks


def _blocks(zone: str, settings: Settings, system: System, source: str) -> dict[date, Ints]:
    products = [p for p in settings.products if zone == UNNAMED or zone_name(p.zone or zone) == zone]
    days = [day for product in products for day in set(product.days)]
    if shared := sorted({day for day in days if days.count(day) > 1}):
        where = in_zone(zone, system.zones)
        raise InputError(
            f"{source}: two products fall on {', '.join(shared)}{where}, but a day has only one block"
        )
    blocks, times = {}, system.times
    for day in np.unique(times.astype("datetime64[D]")).tolist():
        for product in (product for product in products if product.offered_on(day, settings.market)):
            midnight = (np.datetime64(day, "h") - times[0]).astype(int)
            hours = midnight + product.start_hour + np.arange(product.hours)
            known = (hours >= 0) & (hours < len(times))
            if known.all():
                blocks[day] = hours
            elif known.any():
                raise InputError(f"{source}: the hours of system.csv cover only part of the product on {day}")
    return blocks
