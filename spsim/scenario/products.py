"""Laying the `[[products]]` of a scenario on its hours, and on the weeks that repeat them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import combinations

import numpy as np

from spsim.arrays import Ints, Times
from spsim.errors import InputError, unknown
from spsim.files.tables.names import zone_name
from spsim.market.calendar import WEEKDAYS, ProductRule, week_start
from spsim.market.rules import Rules
from spsim.scenario.settings import Settings
from spsim.scenario.system import UNNAMED, System, in_zone
from spsim.text import clock

_DAY = timedelta(days=1)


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
    products: list[ProductRule]
    times: Times
    """The system's hours."""

    def product_on(self, day: date) -> ProductRule | None:
        """Return the product that the settings give a day, whether or not the data reach it."""
        return next((product for product in self.products if product.offered_on(day, self.rules)), None)

    def block_on(self, day: date) -> Ints | None:
        """Return the clock hours of `product_on(day)`, if there is one."""
        product = self.product_on(day)
        return None if product is None else product.start_hour + np.arange(product.hours)

    def hours_on(self, day: date) -> Ints | None:
        """Return the block's positions in the system's hours, or None if the day has no product.

        A repeated week has the products of its own dates. Once they have all ended, they repeat with the data.
        """
        day_in_data = self.period.day_in_data(day)
        if not self.rules.holiday_products and self.rules.calendar.is_holiday(day):
            return None
        dated = day_in_data if day > self.last_day else day
        product = next((product for product in self.products if product.covers(dated)), None)
        if product is None:
            return None
        hours = self.position(day_in_data) + product.start_hour + np.arange(product.hours)
        return hours if hours[0] >= 0 and hours[-1] < len(self.times) else None

    def position(self, day: date) -> int:
        """Return the position of a day's first hour in the system's hours, which may not reach it."""
        return int((np.datetime64(day, "h") - self.times[0]).astype(int))

    def __contains__(self, day: object) -> bool:
        return isinstance(day, date) and self.hours_on(day) is not None

    @cached_property
    def last_day(self) -> date:
        """The day on which the last product ends."""
        return max((product.last_day for product in self.products), default=date.max)

    @cached_property
    def days_of_data(self) -> list[date]:
        days: list[date] = np.unique(self.times.astype("datetime64[D]")).tolist()
        return days

    @cached_property
    def dates(self) -> list[date]:
        """The days of the data on which a product is auctioned."""
        return [day for day in self.days_of_data if day in self]

    def is_left_out(self, day: date) -> bool:
        """Tell whether a day has no product, though its weekday has one on other dates."""
        of_weekday = [product for product in self.products if WEEKDAYS[day.weekday()] in product.days]
        return bool(of_weekday) and not any(product.covers(day) for product in of_weekday)

    def gaps(self) -> list[tuple[date, date]]:
        """Return the first and last day of each stretch that the products' dates leave out.

        They are sought from the data's first day on. The last one may never end.
        """
        weekdays = {weekday for product in self.products for weekday in product.days}
        gaps = []
        for weekday in weekdays:
            covered_until = self.days_of_data[0] - _DAY
            own = [product for product in self.products if weekday in product.days]
            for product in sorted(own, key=lambda product: product.first_day):
                if (product.first_day - covered_until).days > 1:
                    gaps.append((covered_until + _DAY, product.first_day - _DAY, weekday))
                covered_until = max(covered_until, product.last_day)
            if covered_until < date.max:
                gaps.append((covered_until + _DAY, date.max, weekday))
        return sorted({(first, last) for first, last, weekday in gaps if _first_of([weekday], first, last)})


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
    numbered = {
        number: product
        for number, product in enumerate(settings.products, start=1)
        if zone == UNNAMED or zone_name(product.zone or zone) == zone
    }
    _refuse_overlaps(numbered, source, in_zone(zone, system.zones))
    laid = ZoneProducts(
        period=DataPeriod.of(system),
        rules=settings.market,
        products=list(numbered.values()),
        times=system.times,
    )
    for day in (laid.days_of_data[0], laid.days_of_data[-1]):
        block = laid.block_on(day)
        if block is None or day in laid:
            continue
        hours = laid.position(day) + block
        if ((hours >= 0) & (hours < len(system.times))).any():
            raise InputError(f"{source}: the hours of system.csv cover only part of the product on {day}")
    return laid


def _refuse_overlaps(numbered: dict[int, ProductRule], source: str, where: str) -> None:
    for (number, one), (other_number, other) in combinations(numbered.items(), 2):
        weekdays = sorted(set(one.days) & set(other.days))
        first = max(one.first_day, other.first_day)
        last = min(one.last_day, other.last_day)
        shared_day = _first_of(weekdays, first, last)
        if shared_day is None:
            continue
        which = f"[[products]] number {number} and number {other_number}"
        if first == date.min:
            raise InputError(
                f"{source}: two products fall on {', '.join(weekdays)}{where}, but a day has only one block; "
                f"give {which} other days, or dates with from and to"
            )
        raise InputError(
            f"{source}: two products fall on {shared_day}{where}, but a day has only one block; "
            f"{which} overlap, so end the earlier one with to = {first - _DAY}"
        )


def _first_of(weekdays: Sequence[str], first: date, last: date) -> date | None:
    """Return the first day between two that falls on one of these weekdays, if any does."""
    days = (first + offset * _DAY for offset in range(min((last - first).days + 1, 7)))
    return next((day for day in days if WEEKDAYS[day.weekday()] in weekdays), None)
