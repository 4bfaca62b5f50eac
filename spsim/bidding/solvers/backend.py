"""Running a PuLP model in CBC or HiGHS, and trusting it only when it finishes."""

import subprocess
import time
from dataclasses import dataclass
from functools import cache
from math import isfinite
from typing import Any, Literal

from spsim.errors import SolverError

BackendName = Literal["auto", "cbc", "highs"]


def _cbc_path() -> str:
    import pulp

    return str(pulp.PULP_CBC_CMD.pulp_cbc_path)


@cache
def _cbc_runs() -> bool:
    """PuLP's macOS binary is Intel only: it can be there and still not start."""
    try:
        return subprocess.run([_cbc_path(), "-quit"], capture_output=True, check=False).returncode == 0
    except OSError:
        return False


@dataclass(frozen=True)
class Backend:
    name: BackendName = "auto"
    time_limit: float = 60.0

    def resolved(self) -> Literal["cbc", "highs"]:
        """Return the solver that really runs: under `auto`, CBC where it starts, and else HiGHS."""
        if self.name == "auto":
            return "cbc" if _cbc_runs() else "highs"
        return self.name

    def solve(self, problem: Any) -> None:
        import pulp

        use_cbc = self.resolved() == "cbc"
        label, started = "CBC" if use_cbc else "HiGHS", time.monotonic()
        try:
            problem.solve(self._cbc() if use_cbc else self._highs())
        except (pulp.PulpError, pulp.PulpSolverError, OSError, IndexError, ValueError) as error:
            raise SolverError(f"{label} failed ({error}); try the other backend") from error
        # CBC can call a stopped solve optimal, so the clock decides.
        if time.monotonic() - started >= self.time_limit:
            raise SolverError(f"{label} ran out of time after {self.time_limit:g} s; raise time_limit")
        if problem.sol_status != pulp.LpSolutionOptimal:
            status = pulp.LpSolution[problem.sol_status].lower()
            raise SolverError(f"{label} found no proven optimum ({status}); try the other backend")
        if not all(v.varValue is not None and isfinite(v.varValue) for v in problem.variables()):
            raise SolverError(f"{label} gave no value for some variables; try the other backend")

    def _cbc(self) -> Any:
        import pulp

        options = ["integerTolerance 1e-9", "preprocess off", "heuristicsOnOff off"]
        return pulp.COIN_CMD(
            path=_cbc_path(), msg=False, timeLimit=self.time_limit, gapRel=0, gapAbs=0, options=options
        )

    def _highs(self) -> Any:
        import pulp

        return pulp.HiGHS(
            msg=False, timeLimit=self.time_limit, gapRel=0, gapAbs=0, mip_feasibility_tolerance=1e-9
        )
