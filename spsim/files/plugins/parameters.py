"""A plug-in's parameters are its constructor's arguments, checked against their annotations."""

import math
from collections.abc import Mapping
from inspect import Parameter, signature
from typing import Any

from pydantic import TypeAdapter, ValidationError

from spsim.errors import InputError, unknown
from spsim.validation import reason

_TYPE_BY_DEFAULT: dict[type, Any] = {bool: bool, str: str, float: float, int: int | float}
"""For a parameter with no annotation. A default of 1 does not say that 1.5 is wrong."""


def declared(kind: type) -> dict[str, Parameter]:
    """Return the constructor's arguments that can be given by name."""
    arguments = signature(kind, eval_str=True).parameters
    by_name = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    return {name: argument for name, argument in arguments.items() if argument.kind in by_name}


def checked(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the given parameters, once each is known to the constructor and of the right type."""
    known = declared(kind) if given else {}
    for name in given:
        if name not in known:
            raise InputError(unknown("parameter", name, known) if known else "it takes no parameters")
    return {name: _checked_value(known[name], value) for name, value in given.items()}


def _checked_value(parameter: Parameter, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{parameter.name} = {value!r}: should be a finite number")
    expected = parameter.annotation
    if expected is Parameter.empty:
        expected = _TYPE_BY_DEFAULT.get(type(parameter.default), Any)
    try:
        return TypeAdapter(expected).validate_python(value, strict=True)
    except ValidationError as error:
        reasons = ", or ".join(map(reason, error.errors()))
        raise InputError(f"{parameter.name} = {value!r}: {reasons}") from None
