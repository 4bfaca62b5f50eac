"""A process's PuLP model, read into plain numbers so that it can be copied into any of spsim's own.

`build` works on a problem of its own, and only the numbers are kept. So a user's names never meet spsim's, and
never reach a solver's files.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple, Self

import pandas as pd
import pulp

from spsim.arrays import VOLUME_TOLERANCE, Floats, Times
from spsim.bidding.process import Process

_OPERATOR_ERRORS = ("Non-constant expressions", "LpVariable", "LpAffineExpression")
"""What Python and PuLP say of a product, a power, an `abs` or a `max` of variables."""


class InvalidModel(Exception):
    """What is wrong with a process, as the end of a sentence about it."""


class _Variable(NamedTuple):
    low: float | None
    high: float | None
    category: str


class _Sum(NamedTuple):
    """constant + sum(coefficient x variable). Each term is keyed by its hour, or by its own variable's number."""

    of_cut: dict[int, float]
    of_own: dict[int, float]
    constant: float

    def expression(self, cut: Sequence[Any], own: Sequence[Any]) -> Any:
        """Return it in these variables. A cut may be a number or an expression too."""
        terms = [coefficient * cut[hour] for hour, coefficient in self.of_cut.items()]
        terms += [coefficient * own[number] for number, coefficient in self.of_own.items()]
        return pulp.lpSum(terms) + self.constant

    def value(self, cut: Floats) -> float:
        """Return it for a cut in MW, shape (hour,), without any terms in the process's own variables."""
        return self.constant + sum(coefficient * cut[hour] for hour, coefficient in self.of_cut.items())


class _Constraint(NamedTuple):
    """left <= 0, or left == 0."""

    left: _Sum
    is_equality: bool

    def holds(self, cut: Floats) -> bool:
        excess = self.left.value(cut)
        return (abs(excess) if self.is_equality else excess) <= VOLUME_TOLERANCE


@dataclass(frozen=True, kw_only=True)
class ProcessModel:
    """A process's week. A `cut` has one entry for each hour of the week's products, in order of time."""

    variables: list[_Variable]
    """Its own, beside the cut."""
    constraints: list[_Constraint]
    cost: _Sum
    """R$."""

    @classmethod
    def of(cls, process: Process, times: Times, normal_load: Floats) -> Self:
        """Let a process build its model for these hours, whose loads are in MW."""
        problem = pulp.LpProblem("process")
        cut = [problem.add_variable(f"cut_{hour}", 0, mw) for hour, mw in enumerate(normal_load.tolist())]
        try:
            cost = process.build(problem, dict(zip(pd.DatetimeIndex(times), cut)))
        except Exception as error:
            if isinstance(error, TypeError) and _is_not_linear(str(error)):
                raise InvalidModel(f"is not linear: {error}") from error
            raise InvalidModel(f"failed with {error!r}") from error
        _refuse_what_would_be_lost(problem, cost)

        reader = _Reader(cut)
        in_problem = [*problem.constraints(), *_changes_to_cut(problem, cut, normal_load)]
        constraints = [
            # PuLP's sense is 1 for >=, so multiplying by -1 turns that into <=.
            _Constraint(
                left=reader.sum_of(constraint, sign=-constraint.sense or 1),
                is_equality=constraint.sense == pulp.LpConstraintEQ,
            )
            for constraint in in_problem
        ]
        if cost is None or isinstance(cost, Real):
            cost = _finite(cost or 0)
        week_cost = reader.sum_of(pulp.lpSum([cost]))
        return cls(variables=reader.variables, constraints=constraints, cost=week_cost)

    @property
    def only_restrains(self) -> bool:
        """Whether the signs alone show that a smaller cut is always allowed, and never dearer."""
        if any(each.is_equality and each.left.of_cut for each in self.constraints):
            return False
        sums = [self.cost, *(each.left for each in self.constraints)]
        return all(coefficient > 0 for each in sums for coefficient in each.of_cut.values())

    @property
    def has_cost(self) -> bool:
        """Whether its cost can change at all."""
        return bool(self.cost.of_cut or self.cost.of_own)

    def add_to(self, problem: Any, cut: Sequence[Any]) -> Any:
        """Add the constraints on a cut of PuLP expressions or zeros, and return the cost."""
        own = self._own_variables(problem)
        for constraint in self.constraints:
            left = constraint.left.expression(cut, own)
            # One without a variable is about hours with no cut, which is known to be allowed.
            if len(left):
                problem.addConstraint(left == 0 if constraint.is_equality else left <= 0)
        return self.cost.expression(cut, own)

    def add_loosely_to(self, problem: Any, cut: Floats) -> Any:
        """Add the constraints on a cut in MW, and return a variable for the most by which any is broken."""
        own = self._own_variables(problem)
        breach = problem.add_variable("breach", 0)
        for constraint in self.constraints:
            left = constraint.left.expression(cut.tolist(), own)
            problem.addConstraint(left <= breach)
            if constraint.is_equality:
                problem.addConstraint(-left <= breach)
        return breach

    def _own_variables(self, problem: Any) -> list[Any]:
        return [
            problem.add_variable(f"process_{number}", *each) for number, each in enumerate(self.variables)
        ]


class _Reader:
    """Numbers a process's own variables as they first appear."""

    def __init__(self, cut: list[Any]) -> None:
        self._hour_of = {id(variable): hour for hour, variable in enumerate(cut)}
        self._number_of: dict[int, int] = {}
        self.variables: list[_Variable] = []

    def sum_of(self, expression: Any, sign: int = 1) -> _Sum:
        read = _Sum(of_cut={}, of_own={}, constant=sign * _finite(expression.constant))
        for variable, coefficient in expression.items():
            if not _finite(coefficient):
                continue
            if id(variable) in self._hour_of:
                read.of_cut[self._hour_of[id(variable)]] = sign * float(coefficient)
            else:
                read.of_own[self._number(variable)] = sign * float(coefficient)
        return read

    def _number(self, variable: Any) -> int:
        if id(variable) not in self._number_of:
            low, high = (
                None if each is None else _finite(each) for each in (variable.lowBound, variable.upBound)
            )
            if low is not None and high is not None and low > high:
                raise InvalidModel(f"cannot be met: {variable.name} must be from {low:g} up to {high:g}")
            if variable.cat not in (pulp.LpContinuous, pulp.LpInteger):
                raise InvalidModel(f"gave {variable.name} the unknown category {variable.cat!r}")
            self._number_of[id(variable)] = len(self.variables)
            self.variables.append(_Variable(low=low, high=high, category=variable.cat))
        return self._number_of[id(variable)]


def _finite(number: Any) -> float:
    if not isfinite(number):
        raise InvalidModel(f"has {number} where its model needs a finite number")
    return float(number)


def _is_not_linear(message: str) -> bool:
    return any(words in message for words in _OPERATOR_ERRORS)


def _refuse_what_would_be_lost(problem: Any, cost: object) -> None:
    if problem.objective is not None:
        raise InvalidModel("gave the problem an objective; return the cost from build instead")
    if problem.sos1 or problem.sos2:
        raise InvalidModel("has special ordered sets, which are not supported; use binary variables")
    is_cost = isinstance(cost, Real | pulp.LpVariable | pulp.LpAffineExpression) and not isinstance(
        cost, bool
    )
    if cost is not None and not is_cost:
        raise InvalidModel(
            f"returned a {type(cost).__name__} from build, in place of its cost: an expression, a number or None"
        )


def _changes_to_cut(problem: Any, cut: list[Any], normal_load: Floats) -> list[Any]:
    """Return as constraints whatever the process did to the cut's own bounds and category."""
    constraints = []
    for variable, mw in zip(cut, normal_load.tolist()):
        if variable.lowBound:
            constraints.append(variable >= variable.lowBound)
        if variable.upBound not in (mw, None):
            constraints.append(variable <= variable.upBound)
        if variable.cat != pulp.LpContinuous:
            constraints.append(variable == problem.add_variable("whole", 0, cat=variable.cat))
    return constraints
