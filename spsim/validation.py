"""Reading settings safely: TOML within limits, and values checked by pydantic with errors in a user's terms."""

import re
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spsim.errors import InputError

LARGEST = 1e9
"""No price or volume may exceed this, which keeps sums of millionths within 64 bits."""

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=10**6)]
Hour = Annotated[int, Field(ge=0, le=23)]

_MAX_NESTING = 50
_MAX_DIGITS = 300
"""A longer whole number is too large to become a float."""
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{_MAX_NESTING}}}")
_MAX_SHOWN = 200
"""The characters of a value that a message repeats."""


class Section(BaseModel):
    """A table of settings, which refuses unknown names and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Build the section from those of the values that are its own. None takes the default."""
        given = {
            name: python_value(values[name]) for name in cls.model_fields if values.get(name) is not None
        }
        try:
            return cls(**given)
        except ValidationError as error:
            problems = [
                f"{problem['loc'][0]} = {shown(problem['input'])}: {reason(problem)}"
                for problem in error.errors()
            ]
            raise InputError("\n".join(problems)) from None


def python_value(value: Any) -> Any:
    """Turn a NumPy scalar into Python's own type, which is the only one that strict checking accepts."""
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        return value.item()
    return value


def reason(problem: Mapping[str, Any]) -> str:
    """Return why pydantic refused a value, without its boilerplate."""
    return str(problem["msg"]).removeprefix("Value error, ").removeprefix("Input ")


def shown(value: object) -> str:
    """Return a value's `repr` for a message, cut short if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # Python refuses to write out thousands of digits or levels.
        return "a value too large to show"
    return text if len(text) <= _MAX_SHOWN else f"{text[:_MAX_SHOWN]}..."


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Parse TOML, or raise an InputError that begins with `source`.

    Whatever is returned can be printed, copied and saved: it is neither nested too deeply for Python's
    stack nor holds a number of hundreds of digits.
    """
    too_deep = InputError(f"{source}: values are nested more than the limit of {_MAX_NESTING} deep")
    too_long = InputError(f"{source}: a number has more than the limit of {_MAX_DIGITS} digits")
    if _LONG_DOTTED_KEY.search(text):  # tomllib's time and memory grow with the square of a key's length.
        raise too_deep
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: {error}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:  # from Python's own limit on the digits of an integer
        raise too_long from None

    too_large = 10**_MAX_DIGITS
    level: list[Any] = [document]
    for _ in range(_MAX_NESTING):
        if any(isinstance(value, int) and abs(value) >= too_large for value in level):
            raise too_long
        level = [member for value in level for member in _members(value)]
    if level:
        raise too_deep
    return document


def _members(value: object) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []
