"""Speed and memory: python -m experiments.benchmark [A_REAL_YEAR]

Give the folder of a scenario of a year's real data; without one, the rows that need it are left out. Short times are
the least of several tries, and each ratio is of times from this one run. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments._scenarios import write_scenario
from spsim.bidding._position import Turn
from spsim.scenario._reading import read_scenario

Row = tuple[str, str]
TRIES = 3
SETTINGS = "format = 1\n[[products]]\nstart_hour = 18\nhours = 4\n"


def synthetic(folder: Path, consumers: int = 10, plants: int = 45) -> Path:
    """One week of six auctions. More consumers bring more load and larger plants, so the market stays alike."""
    rng, size = np.random.default_rng(8), consumers / 10
    capacity = np.round(rng.uniform(30, 500, plants) * 45 / plants * size, 1)
    hours, names = pd.date_range("2025-03-08", periods=168, freq="h"), range(1, consumers + 1)
    most, cost = rng.integers(5, 51, consumers), rng.integers(200, 520, consumers)
    tables: dict[str, dict[str, Any]] = {
        "plants": {
            "plant": range(plants),
            "cost": rng.uniform(20, 1400, plants).round(2),
            "capacity": capacity,
        },
        "system": {
            "time": hours,
            "load": (capacity.sum() * rng.uniform(0.8, 1, 168)).round(),
            "spot_price": 200,
        },
        "consumers": {"consumer": names, "max_volume": most, "linear_cost": cost, "quadratic_cost": 1.0},
        "bids": {"consumer": names, "price": cost + 200, "volume": most},
    }
    return write_scenario(
        folder / f"{consumers}-{plants}", SETTINGS, {k: pd.DataFrame(v) for k, v in tables.items()}
    )


def process(*arguments: object, tries: int = TRIES) -> tuple[float, float]:
    """The seconds and the peak MB of a whole Python process."""

    def once() -> tuple[float, float]:
        started = time.perf_counter()
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            raise SystemExit(f"failed: {arguments}")
        return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    return min(once() for _ in range(tries))


def response(scenario: Path, solver: str, tries: int) -> float:
    """Seconds for one consumer and one day, over a round. Each try has a new week, so nothing is cached."""
    case, times = read_scenario(scenario, {"solver": solver, "backend": "cbc", "ties": "optimistic"}), []
    for _ in range(tries):
        game = case.game(case.week(0))
        bids, started = case.opening.standing(game), time.perf_counter()
        Turn(game, bids, ties="optimistic").positions()
        times.append((time.perf_counter() - started) / bids.price.size)
    return min(times)


def solvers(folder: Path) -> Iterator[Row]:
    kkt = response(synthetic(folder), "kkt", 1)
    yield "One best response by `kkt`", f"{kkt * 1e3:,.0f} ms"
    for solver, tries in (("merit", 30), ("milp", TRIES)):
        seconds = response(synthetic(folder), solver, tries)
        yield f"The same by `{solver}`", f"{seconds * 1e3:.3g} ms, {kkt / seconds:,.0f} times faster"


def whole_runs(run: Callable[..., tuple[float, float]], year: str | None) -> Iterator[Row]:
    def both(seconds: float, memory: float) -> str:
        return f"{seconds:.1f} s, {memory:.0f} MB"

    if year:
        yield "A real year, one round a week", both(*run(year))
        yield "The same, to a checked equilibrium", both(*run(year, "--rounds", "equilibrium"))
        yield (
            "The same, one round, under the programme's rules",
            both(*run(year, "--set", "rules=brazil", tries=1)),
        )
        mesa, four = process("-c", "import mesa")[0], run(year, "--weeks", 4)[0]
        yield (
            "Four weeks of it, against importing Mesa",
            f"{four:.2f} s against {mesa:.2f} s: {four / mesa:.2f} times",
        )
    yield "`brazil`, 12 weeks", both(*run("brazil", tries=1))
    yield "`spsim --help`", f"{process('-m', 'spsim', '--help')[0]:.2f} s"


def growth(run: Callable[..., tuple[float, float]], folder: Path) -> Iterator[Row]:
    pairs = {
        "100 to 1,000 consumers, 4 weeks": [(synthetic(folder, n), "--weeks", 4) for n in (100, 1000)],
        "51 to 510 weeks": [(synthetic(folder), "--weeks", n) for n in (51, 510)],
        "45 to 450 plants, 51 weeks": [(synthetic(folder, 10, n), "--weeks", 51) for n in (45, 450)],
    }
    for name, pair in pairs.items():
        (small, light), (large, heavy) = (run(*arguments, tries=1) for arguments in pair)
        yield name, f"{large / small:.1f} times the time, {heavy / light:.1f} times the memory"
    seconds, _ = run(synthetic(folder, 1000), "--rounds", "equilibrium", tries=1)
    found = pd.read_csv(folder / "out/weeks.csv")["kind"][0]
    yield "1,000 consumers, one week, to an equilibrium", f"{seconds:.1f} s ({found})"


def sweeps(folder: Path) -> Iterator[Row]:
    sweep = (
        "-m",
        "spsim",
        "sweep",
        synthetic(folder),
        "--seeds",
        40,
        "--set",
        "weeks=51",
        "--out",
        folder / "sweep",
    )
    one, two = (process(*sweep, "--overwrite", "--workers", n, tries=1)[0] for n in (1, 2))
    yield "A sweep of 40 years on two cores, against one", f"{one / two:.2f} times faster"


def main(year: str | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*arguments: object, tries: int = TRIES) -> tuple[float, float]:
            saving = ("--no-report", "--out", folder / "out", "--overwrite")
            return process("-m", "spsim", "run", *arguments, *saving, tries=tries)

        for rows in (solvers(folder), whole_runs(run, year), growth(run, folder), sweeps(folder)):
            for work, result in rows:
                print(f"| {work} | {result} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
