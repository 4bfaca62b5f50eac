"""The operative week and its products."""

from datetime import date, timedelta
from functools import cache
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from spsim.market.rules import Rules
from spsim.validation import Hour, Section

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_SATURDAY = 5


def week_start(day: date) -> date:
    """The Saturday that opens the operative week of a day."""
    return day - timedelta(days=(day.weekday() - _SATURDAY) % 7)


def months_after(day: date, months: int) -> date:
    """The first day of the month that many months on."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def is_holiday(day: date, rules: Rules) -> bool:
    return rules.holidays == "brazil" and day in _national_holidays(day.year)


def day_type(day: date, rules: Rules) -> Literal["working", "saturday", "rest"]:
    if day.weekday() > _SATURDAY or is_holiday(day, rules):
        return "rest"
    return "saturday" if day.weekday() == _SATURDAY else "working"


@cache
def _national_holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and the paper's rules never need it

    return frozenset(holidays.country_holidays("BR", years=year))


class ProductRule(Section):
    """A `[[products]]` table: the block that is auctioned on some days of every week."""

    start_hour: Hour
    hours: Annotated[int, Field(ge=1, le=24)]
    days: Annotated[list[Weekday], Field(min_length=1)] = Field(default_factory=lambda: list(WEEKDAYS[:6]))
    zone: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_day_names(cls, table: object) -> object:
        names = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", *WEEKDAYS)
        if isinstance(table, dict) and isinstance(days := table.get("days"), list):
            return table | {"days": [str(d).lower()[:3] if str(d).lower() in names else d for d in days]}
        return table

    @model_validator(mode="after")
    def _within_one_day(self) -> Self:
        if self.start_hour + self.hours > 24:
            raise ValueError(f"{self.hours} hours from {self.start_hour}:00 run past midnight")
        return self

    def offered_on(self, day: date, rules: Rules) -> bool:
        return WEEKDAYS[day.weekday()] in self.days and (rules.holiday_products or not is_holiday(day, rules))
