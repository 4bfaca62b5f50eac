"""The operative week, its holidays and its products."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import Field, create_model, field_validator, model_validator

from spsim.errors import unknown
from spsim.validation import Hour, Section

if TYPE_CHECKING:
    from spsim.market.rules import Rules

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SATURDAY = 5
"""As `date.weekday` counts."""

DayType = Literal["working", "saturday", "rest"]
CALENDARS = ("brazil", "brazil_power", "none")
"""`brazil` is the national holidays. `brazil_power` adds Carnival Tuesday and Corpus Christi."""


def week_start(day: date) -> date:
    """Return the Saturday that opens the operative week of a day."""
    return day - timedelta(days=(day.weekday() - _SATURDAY) % 7)


def months_after(day: date, months: int) -> date:
    """Return the first day of the month that many months on."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


class Calendar:
    """Which days are holidays: those of the named calendars, and the user's own dates."""

    def __init__(self, holidays: str | Sequence[str]) -> None:
        entries = [holidays] if isinstance(holidays, str) else holidays
        self.names = [entry for entry in entries if entry in CALENDARS and entry != "none"]
        self.own_dates = {date.fromisoformat(entry) for entry in entries if entry not in CALENDARS}

    def is_holiday(self, day: date) -> bool:
        return day in self.own_dates or any(day in holidays_of(name, day.year) for name in self.names)

    def day_type(self, day: date) -> DayType:
        """Class a day for baselines. Sundays and holidays are days of rest."""
        if day.weekday() > _SATURDAY or self.is_holiday(day):
            return "rest"
        return "saturday" if day.weekday() == _SATURDAY else "working"


def holiday_entry(entry: object) -> str:
    """Check one item of the `holidays` setting, and return it as text."""
    if isinstance(entry, date) and not isinstance(entry, datetime):
        return entry.isoformat()
    if isinstance(entry, str) and entry in CALENDARS:
        return entry
    try:
        return date.fromisoformat(str(entry)).isoformat()
    except ValueError:
        advice = unknown("calendar", str(entry), CALENDARS)
        raise ValueError(f"{advice} (or list dates, as in ['brazil', '2025-03-03'])") from None


@cache
def holidays_of(calendar: str, year: int) -> frozenset[date]:
    """Return a named calendar's holidays. A year beyond the `holidays` library's range has none."""
    # These are slow to import, and the paper's rules never need them.
    import holidays
    import pandas as pd

    days = set(holidays.country_holidays("BR", years=year))
    if calendar == "brazil_power" and days:
        # The library's names for these two differ between its releases, so they are counted from Easter.
        easter = (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
        carnival_tuesday = easter - timedelta(days=47)
        corpus_christi = easter + timedelta(days=60)
        days |= {carnival_tuesday, corpus_christi}
    return frozenset(days)


_DATE_FIELDS: dict[str, Any] = {"from": (str | None, None), "to": (str | None, None)}
_Dated = create_model("_Dated", __base__=Section, **_DATE_FIELDS)  # A class's body cannot declare `from`.


class ProductRule(_Dated):  # type: ignore[misc, valid-type]
    """A `[[products]]` table: the block auctioned on some days of each week, between `from` and `to`."""

    start_hour: Hour
    hours: Annotated[int, Field(ge=1, le=24)]
    days: Annotated[list[Weekday], Field(min_length=1)] = Field(default_factory=lambda: list(WEEKDAYS[:6]))
    zone: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _shorten_day_names(cls, table: object) -> object:
        if not (isinstance(table, dict) and isinstance(table.get("days"), list)):
            return table
        return table | {"days": [_short_name(day) for day in table["days"]]}

    @field_validator("from", "to", mode="before")
    @classmethod
    def _date_as_text(cls, day: object) -> str | None:
        """Take a date in any of Python's and TOML's forms, and keep it as text, which JSON can hold too."""
        try:
            return None if day is None else date.fromisoformat(str(day).removesuffix(" 00:00:00")).isoformat()
        except ValueError:
            raise ValueError("should be a date, as in 2025-01-31") from None

    @model_validator(mode="after")
    def _check_hours_and_dates(self) -> Self:
        if self.first_day > self.last_day:
            raise ValueError(f"from = {self.first_day} is after to = {self.last_day}")
        if self.start_hour + self.hours > 24:
            raise ValueError(f"{self.hours} hours from {self.start_hour}:00 run past midnight")
        return self

    @property
    def first_day(self) -> date:
        return date.fromisoformat(getattr(self, "from") or str(date.min))

    @property
    def last_day(self) -> date:
        return date.fromisoformat(self.to or str(date.max))

    def covers(self, day: date) -> bool:
        """Tell whether a date is among the product's dates and weekdays, be it a holiday or not."""
        return WEEKDAYS[day.weekday()] in self.days and self.first_day <= day <= self.last_day

    def offered_on(self, day: date, rules: "Rules") -> bool:
        """Tell whether the product is auctioned for a date."""
        return self.covers(day) and (rules.holiday_products or not rules.calendar.is_holiday(day))


def _short_name(day: object) -> object:
    """Turn `Monday` into `mon`, and leave anything else for pydantic to refuse."""
    name = str(day).lower()
    return name[:3] if name in (*_FULL_NAMES, *WEEKDAYS) else day
