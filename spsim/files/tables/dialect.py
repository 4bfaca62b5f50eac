"""The `[tables]` table of a scenario: what settles a file that could be read in two ways."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from spsim.validation import Section


class Dialect(Section):
    """Each setting decides only what a file leaves open, so tables from different hands can share a folder."""

    decimal: Literal["auto", "point", "comma"] = "auto"
    date_order: Literal["auto", "day_first", "month_first"] = "auto"
    first_hour: Literal["auto", 0, 1] = "auto"
    encoding: str = "auto"
    sheet: str | None = None
    timezone: str = "America/Sao_Paulo"

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode("ascii" if name == "auto" else name)
        except (LookupError, ValueError):
            raise ValueError("should name an encoding, such as 'cp850' or 'mac_roman'") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            raise ValueError("should name a time zone, such as 'America/Sao_Paulo'") from None
        return name


def how_to_set(setting: str, *values: object) -> str:
    """Return the advice to give a `[tables]` setting one of these values."""
    choices = " or ".join(f'"{value}"' if isinstance(value, str) else str(value) for value in values)
    return f"set {setting} = {choices} under [tables] in scenario.toml, or use --set {setting}={values[0]}"
