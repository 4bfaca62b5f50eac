"""The errors that spsim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SpsimError(Exception):
    """The base of spsim's errors. The message says what went wrong.

    Examples
    --------
    >>> import spsim
    >>> try:
    ...     spsim.run("demo", weeks=0)
    ... except spsim.SpsimError as error:
    ...     print(error)
    weeks = 0: should be greater than or equal to 1
    """


class InputError(SpsimError, ValueError):
    """A file, a setting or an argument cannot be used. A command exits with 2.

    Examples
    --------
    >>> import spsim
    >>> try:
    ...     spsim.bid("demo", "Stel")
    ... except spsim.InputError as error:
    ...     print(error)
    unknown consumer 'Stel'; did you mean 'Steel'?
    """


class StrategyError(InputError):
    """A strategy failed, or made a bid that the rules refuse.

    Examples
    --------
    >>> import spsim
    >>> try:
    ...     spsim.run("demo", strategy=dict)
    ... except spsim.StrategyError as error:
    ...     print(error)
    strategy '<dict>' is not a subclass of spsim.Strategy
    """


class RuleError(InputError):
    """A user's baseline, payment or clearing rule failed, or gave an answer that cannot be used.

    Examples
    --------
    >>> import spsim
    >>> class Generous(spsim.ClearingRule):
    ...     def clear(self, day, price, volume):
    ...         return 2 * volume
    >>> try:
    ...     spsim.clear("false-fixed-point", clearing=Generous)
    ... except spsim.RuleError as error:
    ...     print(error)
    the rule Generous cleared 60 MW of a bid of 30 MW
    """


class ProcessError(InputError):
    """A consumer's process failed, or its model is not linear, is unbounded or cannot be met.

    Examples
    --------
    >>> import spsim
    >>> class Square(spsim.Process):
    ...     def build(self, problem, cut):
    ...         return sum(mw * mw for mw in cut.values())
    >>> try:
    ...     spsim.run("false-fixed-point", processes={"A": Square})
    ... except spsim.ProcessError as error:
    ...     print("process '<Square>' of consumer 'A' is not linear" in str(error))
    True
    """


class SolverError(SpsimError):
    """A solver failed, ran out of time or gave an answer that does not hold. A command exits with 1.

    Examples
    --------
    >>> import spsim
    >>> try:
    ...     spsim.bid("paper-linear", "1", solver="milp", time_limit=1e-6)
    ... except spsim.SolverError as error:
    ...     print("ran out of time" in str(error))
    True
    """


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the likeliest one meant or else the choices."""
    choices = list(known)
    if close := get_close_matches(name, choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    shown = choices if len(choices) <= 20 else [*choices[:20], "..."]
    return f"unknown {kind} {name!r}; choose from {', '.join(shown)}"
