"""Running a PuLP model in CBC or HiGHS, and trusting it only when it finishes.

PuLP is slow to import, so it is imported where it is first needed.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from math import isfinite
from typing import Any, Literal

from spsim.bidding.consumer import Consumer
from spsim.errors import SolverError

BackendName = Literal["auto", "cbc", "highs"]


class NoOptimum(SolverError):
    """A solver finished in time without an optimum, as when the model is infeasible or unbounded."""


@dataclass(frozen=True)
class Backend:
    """A MILP solver, and the seconds that it may take over one model."""

    name: BackendName = "auto"
    time_limit: float = 60.0
    is_precise: bool = False
    """Whether CBC must give more than the eight digits that it prints."""

    def resolved(self) -> Literal["cbc", "highs"]:
        """Return the solver that really runs: under `auto`, CBC where it can, and else HiGHS."""
        if self.name != "auto":
            return self.name
        return "highs" if self.fallback_note() else "cbc"

    def fallback_note(self) -> str | None:
        """Say why HiGHS stands in for CBC; None if it does not."""
        if self.name != "auto":
            return None
        from spsim.bidding.solvers.cbc import why_cbc_cannot_run

        cause = why_cbc_cannot_run()
        return f"HiGHS solves the MILPs in place of CBC, because {cause}." if cause else None

    def solve(self, problem: Any) -> None:
        """Solve a PuLP problem to a proven optimum, or raise a SolverError."""
        import pulp

        note = self.fallback_note()
        if note:
            _warn_once(note)
        label = "CBC" if self.resolved() == "cbc" else "HiGHS"
        started = time.monotonic()
        try:
            problem.solve(self._pulp_solver())
        except (pulp.PulpError, pulp.PulpSolverError, OSError, IndexError, ValueError) as error:
            raise SolverError(f"{label} failed ({error}); try the other backend") from error
        # CBC can call a stopped solve optimal, so the clock decides.
        if time.monotonic() - started >= self.time_limit:
            raise SolverError(f"{label} ran out of time after {self.time_limit:g} s; raise time_limit")
        if problem.sol_status != pulp.LpSolutionOptimal:
            status = pulp.LpSolution[problem.sol_status].lower()
            raise NoOptimum(f"{label} found no proven optimum ({status}); try the other backend")
        values = [variable.varValue for variable in problem.variables()]
        if not all(value is not None and isfinite(value) for value in values):
            raise SolverError(f"{label} gave no value for some variables; try the other backend")

    def _pulp_solver(self) -> Any:
        import pulp

        from spsim.bidding.solvers.cbc import Cbc

        if self.resolved() == "cbc":
            return Cbc(self.time_limit, is_precise=self.is_precise)
        return pulp.HiGHS(
            msg=False, timeLimit=self.time_limit, gapRel=0, gapAbs=0, mip_feasibility_tolerance=1e-9
        )


@contextmanager
def named_in_errors(consumer: Consumer, week_start: date) -> Iterator[None]:
    """Say whose problem it was, if a solver fails."""
    process = f" with process {consumer.process!r}" if consumer.process else ""
    whose = f"consumer {consumer.name!r}{process}, week of {week_start}: "
    try:
        yield
    except SolverError as error:
        raise type(error)(whose + str(error).removeprefix(whose)) from error


@cache
def _warn_once(note: str) -> None:
    logging.getLogger("spsim").warning(note)
