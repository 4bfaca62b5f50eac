"""Laying the `[[products]]` of a scenario on its hours, and on the weeks that repeat them."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from spsim.arrays import Ints
from spsim.errors import InputError, unknown
from spsim.files.tables.names import zone_name
from spsim.market.calendar import WEEKDAYS, ProductRule, week_start
from spsim.market.rules import Rules
from spsim.scenario.settings import Settings
from spsim.scenario.system import UNNAMED, System, in_zone
from spsim.text import clock


@dataclass(frozen=True)
class DataPeriod:
    """The whole operative weeks that the data touch. Later weeks repeat them, under their own dates."""

    start: date
    """The Saturday of the first week."""
    weeks: int

    @classmethod
    def of(cls, system: System) -> "DataPeriod":
        start = week_start(system.times[0].item().date())
        last_day = system.times[-1].item().date()
        return cls(start=start, weeks=(last_day - start).days // 7 + 1)

    def day_in_data(self, day: date) -> date:
        """Return the day whose data stand for this one: itself, unless it lies in a repeated week."""
        if day < self.start:
            return day
        return self.start + timedelta(days=(day - self.start).days % (7 * self.weeks))


@dataclass(frozen=True)
class ZoneProducts:
    """One zone's products. `day in products` says whether one is auctioned that day, in any week."""

    period: DataPeriod
    rules: Rules
    by_weekday: dict[str, ProductRule]
    by_day: dict[date, tuple[ProductRule, Ints]]
    """For each day of the data, its weekday's product and the block's positions in the system's hours.

    Holidays are here too, since the day that repeats a holiday is usually a working day.
    """

    def product_on(self, day: date) -> ProductRule | None:
        """Return the product that the settings give a day, whether or not the data reach it."""
        product = self.by_weekday.get(WEEKDAYS[day.weekday()])
        return product if product and product.offered_on(day, self.rules) else None

    def hours_on(self, day: date) -> Ints | None:
        """Return the block's positions in the system's hours, or None if the day has no product."""
        day_in_data = self.period.day_in_data(day)
        if day_in_data not in self.by_day:
            return None
        product, hours = self.by_day[day_in_data]
        return hours if product.offered_on(day, self.rules) else None

    def __contains__(self, day: object) -> bool:
        return isinstance(day, date) and self.hours_on(day) is not None

    @property
    def dates(self) -> list[date]:
        """The days of the data on which a product is auctioned."""
        return [day for day in self.by_day if day in self]


def lay_products(settings: Settings, system: System, source: str) -> list[ZoneProducts]:
    """Return the products of each zone. `source` names the settings file in messages."""
    for product in settings.products:
        if product.zone and zone_name(product.zone) not in system.zones and system.zones != [UNNAMED]:
            raise InputError(f"{source}: [[products]]: {unknown('zone', product.zone, system.zones)}")
    zones = [_lay_zone(zone, settings, system, source) for zone in system.zones]
    if not any(products.dates for products in zones):
        raise InputError(
            f"{source}: no product falls between {clock(system.times[0])} and {clock(system.times[-1])}"
        )
    return zones


def _lay_zone(zone: str, settings: Settings, system: System, source: str) -> ZoneProducts:
    by_weekday = _products_by_weekday(zone, settings, system, source)
    by_day = {}
    for day in np.unique(system.times.astype("datetime64[D]")).tolist():
        product = by_weekday.get(WEEKDAYS[day.weekday()])
        if product is None:
            continue
        midnight = (np.datetime64(day, "h") - system.times[0]).astype(int)
        hours = midnight + product.start_hour + np.arange(product.hours)
        in_data = (hours >= 0) & (hours < len(system.times))
        if in_data.all():
            by_day[day] = (product, hours)
        elif in_data.any() and product.offered_on(day, settings.market):
            raise InputError(f"{source}: the hours of system.csv cover only part of the product on {day}")
    return ZoneProducts(
        period=DataPeriod.of(system), rules=settings.market, by_weekday=by_weekday, by_day=by_day
    )


def _products_by_weekday(
    zone: str, settings: Settings, system: System, source: str
) -> dict[str, ProductRule]:
    by_weekday: dict[str, ProductRule] = {}
    taken_twice = set()
    for product in settings.products:
        if zone == UNNAMED or zone_name(product.zone or zone) == zone:
            taken_twice |= by_weekday.keys() & set(product.days)
            by_weekday.update(dict.fromkeys(product.days, product))
    if taken_twice:
        days = ", ".join(sorted(taken_twice))
        raise InputError(
            f"{source}: two products fall on {days}{in_zone(zone, system.zones)}, but a day has only one block"
        )
    return by_weekday
