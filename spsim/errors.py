"""The errors that spsim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SpsimError(Exception):
    """Something went wrong, and the message says what."""


class InputError(SpsimError, ValueError):
    """A file, a setting or an argument cannot be used."""


class StrategyError(InputError):
    """A strategy failed, or made a bid that the rules refuse."""


class SolverError(SpsimError):
    """A solver failed, ran out of time or gave an answer that does not hold."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the likeliest one meant or else the choices."""
    choices = list(known)
    if close := get_close_matches(name, choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    shown = choices if len(choices) <= 20 else [*choices[:20], "..."]
    return f"unknown {kind} {name!r}; choose from {', '.join(shown)}"
