"""Calling a user's rule, so that whatever goes wrong in it is an error that names the rule."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from spsim.arrays import Floats
from spsim.errors import RuleError, SpsimError

T = TypeVar("T")


def rule_error(rule: object, what: str) -> RuleError:
    return RuleError(f"the rule {type(rule).__name__} {what}")


def call_rule(rule: object, method: Callable[..., T], *arguments: Any) -> T:
    """Call one of a rule's methods."""
    try:
        return method(*arguments)
    except SpsimError:
        raise
    except Exception as error:
        raise rule_error(rule, f"failed in {method.__name__} with {error!r}") from error


def as_numbers(rule: object, answer: object, shape: tuple[int, ...], *, allow_nan: bool = False) -> Floats:
    """Return a rule's answer as finite numbers of exactly this shape."""
    try:
        numbers = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise rule_error(rule, f"gave a {type(answer).__name__} where an array of numbers is due") from None
    if numbers.shape != shape:
        given = "None" if answer is None else f"an array of shape {numbers.shape}"
        raise rule_error(rule, f"gave {given} where an array of shape {shape} is due")
    wrong = np.isinf(numbers) if allow_nan else ~np.isfinite(numbers)
    if wrong.any():
        raise rule_error(rule, f"gave {numbers[wrong][0]}, which is not a finite number")
    return numbers


def read_only(values: Floats) -> Floats:
    """Return a view through which a rule cannot change spsim's own array."""
    view = values.view()
    view.flags.writeable = False
    return view
