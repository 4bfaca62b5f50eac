"""A strategy's parameters are its constructor's arguments, checked against their annotations."""

from collections.abc import Mapping
from inspect import Parameter, signature
from typing import Any

from pydantic import TypeAdapter, ValidationError

from spsim.errors import InputError, unknown
from spsim.validation import reason


def declared(kind: type) -> dict[str, Parameter]:
    arguments = signature(kind, eval_str=True).parameters
    return {name: p for name, p in arguments.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def checked(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    known = declared(kind) if given else {}
    for name in given:
        if name not in known:
            raise InputError(unknown("parameter", name, known) if known else "it takes no parameters")
    return {name: _value(known[name], value) for name, value in given.items()}


def _value(parameter: Parameter, value: Any) -> Any:
    kind = parameter.annotation
    if kind is Parameter.empty:
        # A default of 1 does not say that 1.5 is wrong.
        kinds: dict[type, Any] = {bool: bool, str: str, float: float, int: int | float}
        kind = kinds.get(type(parameter.default), Any)
    try:
        if isinstance(value, float) and not abs(value) < float("inf"):
            raise InputError(f"{parameter.name} = {value!r}: should be a finite number")
        return TypeAdapter(kind).validate_python(value, strict=True)
    except ValidationError as error:
        reasons = ", or ".join(map(reason, error.errors()))
        raise InputError(f"{parameter.name} = {value!r}: {reasons}") from None
