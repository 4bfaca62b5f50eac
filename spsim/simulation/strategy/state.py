"""What a strategy or a process has learnt, as plain data that JSON gives back exactly."""

import math
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from spsim.bidding.process import Process
from spsim.errors import InputError, ProcessError, StrategyError
from spsim.stateful import Stateful


def state_of(learner: Stateful) -> dict[str, Any]:
    """Return a copy of its state between two weeks.

    Whoever saves it must keep the order of its keys, on which the learner may depend.
    """
    try:
        state = learner.get_state()
        fault = next(_json_faults(state, "state"), None) if type(state) is dict else "state is not a dict"
    except Exception as error:
        raise _error(learner, f"cannot be saved: {error!r}") from error
    if fault:
        raise _error(
            learner,
            f"cannot be saved: {fault}. Keep to dicts with text keys, lists, text, finite numbers, "
            "booleans and None, or convert the rest in get_state and set_state",
        )
    return deepcopy(state)


def restore(learner: Stateful, state: dict[str, Any]) -> None:
    """Give a saved state to a new strategy or process, made with the same parameters."""
    try:
        learner.set_state(deepcopy(state))
    except Exception as error:
        raise _error(learner, f"cannot be restored: {error!r}") from error


def _error(learner: Stateful, fault: str) -> InputError:
    kind = ProcessError if isinstance(learner, Process) else StrategyError
    return kind(f"the state of {type(learner).__name__} {fault}")


def _json_faults(value: Any, place: str) -> Iterator[str]:
    """Yield each part of a value that JSON would not give back as it is.

    JSON would quietly turn a tuple into a list, and a key into text, so types must match exactly.
    """
    if type(value) is dict:
        for key, item in value.items():
            if type(key) is not str:
                yield f"{place} has the key {key!r}"
            yield from _json_faults(item, f"{place}[{key!r}]")
    elif type(value) is list:
        for index, item in enumerate(value):
            yield from _json_faults(item, f"{place}[{index}]")
    elif isinstance(value, float):  # NumPy's float64 is one, and loses nothing
        if not math.isfinite(value):
            yield f"{place} is {value}"
    elif value is not None and type(value) not in (str, int, bool):
        yield f"{place} is of type {type(value).__name__}"
