"""Running the CBC that ships with PuLP, whatever the path of the temporary folder.

PuLP's own runner splits CBC's command line on spaces, and leaves its files behind when CBC fails. Here CBC
runs inside a folder of its own, so it sees only short ASCII file names, and the folder is always removed.
"""

import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pulp

_MODEL_FILE = "model.mps"
_SOLUTION_FILE = "model.sol"
_BINARY_FILE = "model.bin"
_DECIMALS = 9
"""Of a precise solution. Beyond them lies only the rounding of the model's file."""
_OPTIONS = {
    "integerTolerance": "1e-9",
    "preprocess": "off",
    "heuristicsOnOff": "off",
    "flowCoverCuts": "off",
    "ratio": "0",
    "allow": "0",
    "timeMode": "elapsed",
}
"""CBC's flow cover cuts can cut off the optimum of an aggregator's model. `ratio` and `allow` are the relative
and the absolute gap from the optimum."""


def cbc_path() -> str:
    return str(Path(pulp.PULP_CBC_CMD.pulp_cbc_path).absolute())


@cache
def why_cbc_cannot_run() -> str | None:
    """Try CBC once, and say what stops it; None if nothing does.

    PuLP's macOS binary is for Intel only, so it can be there and still not start.
    """
    try:
        with _scratch_folder() as folder:
            _run(["-quit"], folder)
    except pulp.PulpSolverError as error:
        return str(error)
    return None


class Cbc(pulp.COIN_CMD):  # type: ignore[misc]
    """A PuLP solver. PuLP still writes the model and reads the solution."""

    def __init__(self, time_limit: float, *, is_precise: bool = False) -> None:
        super().__init__(path=cbc_path(), msg=False, timeLimit=time_limit)
        self._is_precise = is_precise

    def actualSolve(self, lp: Any, **_: Any) -> int:
        arguments = [_MODEL_FILE]
        if lp.sense == pulp.LpMaximize:
            arguments.append("-max")
        arguments += ["-sec", str(self.timeLimit)]
        for option, value in _OPTIONS.items():
            arguments += [f"-{option}", value]
        arguments += ["-solve", "-printingOptions", "all", "-solution", _SOLUTION_FILE]
        if self._is_precise:
            arguments += ["-saveSolution", _BINARY_FILE]

        with _scratch_folder() as folder:
            variables, variable_names, constraint_names, _name = lp.writeMPS(
                str(Path(folder, _MODEL_FILE)), rename=True
            )
            _run(arguments, folder)
            solution = Path(folder, _SOLUTION_FILE)
            if not solution.exists():
                raise pulp.PulpSolverError(f"CBC wrote no solution in {Path(folder).parent}")
            status, values, *_duals, solution_status = self.readsol_MPS(
                str(solution), lp, variables, variable_names, constraint_names
            )
            if self._is_precise and solution_status == pulp.LpSolutionOptimal:
                precise = _read_columns(Path(folder, _BINARY_FILE))
                values = {variable.name: value for variable, value in zip(variables, precise, strict=True)}
        lp.assignVarsVals(values)
        lp.assignStatus(status, solution_status)
        return int(status)


def _read_columns(path: Path) -> list[float]:
    """Return the variables' values from CBC's binary solution.

    It holds the numbers of rows and columns as two integers, and then doubles: the objective, the rows' values,
    their duals, the columns' values and their reduced costs.
    """
    data = path.read_bytes()
    n_rows, n_columns = np.frombuffer(data, np.int32, count=2).tolist()
    doubles = np.frombuffer(data, np.float64, offset=8)
    start = 1 + 2 * n_rows
    return list(doubles[start : start + n_columns].round(_DECIMALS).tolist())


def _scratch_folder() -> TemporaryDirectory[str]:
    """Make a folder for one solve. Python passes over a temporary folder that cannot be written."""
    try:
        return TemporaryDirectory(prefix="spsim-cbc-", ignore_cleanup_errors=True)
    except OSError as error:
        raise pulp.PulpSolverError(f"CBC has no temporary folder to write in: {error}") from error


def _run(arguments: list[str], folder: str) -> None:
    try:
        finished = subprocess.run(
            [cbc_path(), *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # On Windows, a console window would otherwise flash for every solve.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            check=False,
        )
    except OSError as error:
        raise pulp.PulpSolverError(f"CBC does not start: {error}") from error
    if finished.returncode != 0:
        raise pulp.PulpSolverError(f"CBC stopped with exit code {finished.returncode}")
