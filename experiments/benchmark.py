"""Speed and memory: python -m experiments.benchmark [A_REAL_YEAR]

Give the folder of a scenario of a year's real data; without one, the rows that need it are left out. The method is in
docs/benchmarks.md. Needs Linux or macOS, and an idle machine.
"""

import compileall
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

import spsim
from experiments._scenarios import EVENING_BLOCK, write_scenario
from spsim.bidding.best_response import BestResponses
from spsim.scenario.reading import read_scenario

WEEKS, SEEDS, ZONED = 51, 120, "brazil"
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""Run by a small process in between, since a child's peak memory starts at its parent's."""


class Row(NamedTuple):
    work: str
    result: str


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


T = TypeVar("T", float, Cost)


def synthetic(folder: Path, consumers: int = 10, plants: int = 45, *, crowded: bool = False) -> Path:
    """One week of six auctions. More consumers bring more load and larger plants, so the market stays alike.

    In a `crowded` one they offer eight times as much, at linear costs on both sides of the price.
    """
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
    if crowded:
        costs = {"linear_cost": rng.uniform(300, 1400, consumers).round(2), "quadratic_cost": 0}
        tables["consumers"] |= {"max_volume": 8 * most, **costs}
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    return write_scenario(folder / f"{consumers}-{plants}-{crowded}", EVENING_BLOCK, frames)


def in_turn(tries: int, *measures: Callable[[], T]) -> list[tuple[T, ...]]:
    """Each one's tries. They take turns, so that a slow spell of the machine falls on all alike."""
    return list(zip(*([measure() for measure in measures] for _ in range(tries))))


def least(tries: int, *measures: Callable[[], T]) -> list[T]:
    return list(map(min, in_turn(tries, *measures)))


def seconds(work: Callable[..., object], *arguments: Any, **settings: Any) -> float:
    started = time.perf_counter()
    work(*arguments, **settings)
    return time.perf_counter() - started


def process(*arguments: object) -> Cost:
    """Of a whole Python process, with its peak memory."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    taken, peak = map(float, subprocess.check_output(command).split())
    return Cost(taken, peak / (2**20 if sys.platform == "darwin" else 2**10))


def run(folder: Path, *arguments: object) -> Cost:
    return process("-m", "spsim", "run", *arguments, "--no-report", "--out", folder / "out", "--overwrite")


def response(scenario: Path, solver: str, together: bool) -> float:
    """Seconds for one consumer and one day, over a round. The week is new, so its staircases are built too."""
    case = read_scenario(scenario, {"solver": solver, "backend": "cbc", "ties": "optimistic"})
    game = case.game(case.week(0))
    bids, everybody = case.opening.standing(game), list(range(len(game.bidders)))
    groups = [everybody] if together else [[who] for who in everybody]
    return (
        sum(seconds(BestResponses(game, bids, group, "optimistic").evaluate_all) for group in groups)
        / bids.price.size
    )


def solvers(folder: Path) -> Iterator[Row]:
    market = synthetic(folder)

    def best(tries: int, solver: str, together: bool) -> float:
        return min(response(market, solver, together) for _ in range(tries))

    ways = [(1, "kkt", True), (3, "milp", True), (20, "merit", True), (20, "merit", False)]
    kkt, milp, merit, alone = least(3, *(partial(best, *way) for way in ways))
    yield Row("One best response by `kkt`", f"{kkt * 1e3:,.0f} ms")
    for how, each in (
        ("`merit`", merit),
        ("`merit`, one consumer at a time", alone),
        ("`milp` in CBC", milp),
    ):
        yield Row(f"The same by {how}", f"{each * 1e3:.3g} ms, {kkt / each:,.0f} times faster")


def real_year(folder: Path, year: str) -> Iterator[Row]:
    ways: list[list[object]] = [["--weeks", 4], [], ["--rounds", "equilibrium"]]
    runs = [partial(run, folder, year, *way) for way in ways]
    mesa, four, rounds, equilibrium = least(15, partial(process, "-c", "import mesa"), *runs)
    [real_rules] = least(3, partial(run, folder, year, "--set", "rules=brazil"))
    yield Row("A real year, one round a week", str(rounds))
    yield Row("The same, to a checked equilibrium every week", str(equilibrium))
    yield Row("The same, one round, under the programme's rules", str(real_rules))
    ratio = f"{four.seconds:.2f} s against {mesa.seconds:.2f} s: {four.seconds / mesa.seconds:.2f} times"
    yield Row("Four weeks of it, against importing Mesa", ratio)


def growth(folder: Path) -> Iterator[Row]:
    """Times are of the Python call, since the start of a process would flatter the ratio."""
    pairs = {
        "100 to 1,000 consumers, 4 weeks": [(synthetic(folder, n), 4) for n in (100, 1000)],
        "51 to 510 weeks": [(synthetic(folder), n) for n in (WEEKS, 10 * WEEKS)],
        "45 to 450 plants, 51 weeks": [(synthetic(folder, 10, n), WEEKS) for n in (45, 450)],
    }
    for work, pair in pairs.items():
        small, large = least(3, *(partial(seconds, spsim.run, case, weeks=weeks) for case, weeks in pair))
        light, heavy = (run(folder, case, "--weeks", weeks).megabytes for case, weeks in pair)
        yield Row(work, f"{large / small:.1f} times the time, {heavy / light:.1f} times the memory")


def thousand_consumers(folder: Path) -> Iterator[Row]:
    for work, crowded in (
        ("1,000 consumers, one week, to a checked equilibrium", False),
        ("The same, crowded", True),
    ):
        [cost] = least(
            2, partial(run, folder, synthetic(folder, 1000, crowded=crowded), "--rounds", "equilibrium")
        )
        yield Row(work, f"{cost} ({pd.read_csv(folder / 'out/weeks.csv')['kind'][0]})")


def sweep(folder: Path) -> Row:
    command = ("-m", "spsim", "sweep", synthetic(folder), "--seeds", SEEDS, "--weeks", WEEKS)
    saving = ("--out", folder / "sweep", "--overwrite")
    # These outlast a spell, so the least would be luck.
    tried = in_turn(3, *(partial(process, *command, *saving, "--workers", n) for n in (1, 2)))
    one, two = (fmean(cost.seconds for cost in costs) for costs in tried)
    ratio = f"{two:.0f} s against {one:.0f} s: {one / two:.2f} times faster"
    return Row("A sweep of 120 years on two cores, against one", ratio)


def rows(year: str | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from solvers(folder)
        if year:
            yield from real_year(folder, year)
        yield from growth(folder)
        yield from thousand_consumers(folder)
        yield sweep(folder)
        yield Row("`spsim --help`", f"{least(5, partial(process, '-m', 'spsim', '--help'))[0].seconds:.2f} s")
        yield Row("The bundled `brazil`, 12 weeks", str(run(folder, ZONED)))


if __name__ == "__main__":
    # pip compiles what it installs, but a checkout stays uncompiled where PYTHONDONTWRITEBYTECODE is set.
    compileall.compile_dir(Path(spsim.__file__).parent, quiet=1)
    for row in rows(sys.argv[1] if sys.argv[1:] else None):
        print(f"| {row.work} | {row.result} |", flush=True)
