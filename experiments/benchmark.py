"""Speed and memory: python -m experiments.benchmark [A_REAL_YEAR] [--real-size FOLDER] [--only-real-size]

Give the folder of a scenario of a year's real data, and of the same year with 62 firms; without one, the rows that need
it are left out. The method is in docs/benchmarks.md. Needs Linux or macOS, and an idle machine.
"""

import compileall
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

import spsim
from experiments import environment_speed
from experiments.commitment_benchmark import committed_day
from experiments.scenarios import EVENING_BLOCK, write_scenario
from spsim.bidding.best_response import BestResponses
from spsim.scenario.reading import read_scenario

WEEKS = 51
SEEDS = 120
ZONED = "brazil"
LEARNER = ("demo", "Steel")
FIRMS = 62
CASES = 32
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A small process runs this in between, since a child's peak memory starts at its parent's."""


class Row(NamedTuple):
    work: str
    result: str


class Run(NamedTuple):
    scenario: Path
    settings: Mapping[str, Any]


class Usage(NamedTuple):
    """The time and the peak memory of a process. Two are compared by their time."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


Measurement = TypeVar("Measurement", float, Usage)


def synthetic(folder: Path, consumers: int = 10, plants: int = 45, *, crowded: bool = False) -> Path:
    """Write one week of six auctions. More consumers bring more load and larger plants, so the market stays alike.

    In a `crowded` market they offer eight times as much, at linear costs on both sides of the price.
    """
    rng = np.random.default_rng(8)
    size = consumers / 10
    capacity = np.round(rng.uniform(30, 500, plants) * 45 / plants * size, 1)
    max_volume = rng.integers(5, 51, consumers)
    linear_cost = rng.integers(200, 520, consumers)
    plant_cost = rng.uniform(20, 1400, plants).round(2)
    hours = pd.date_range("2025-03-08", periods=168, freq="h")
    load = (capacity.sum() * rng.uniform(0.8, 1, len(hours))).round()
    names = range(1, consumers + 1)
    columns: dict[str, dict[str, Any]] = {
        "plants": {"plant": range(plants), "cost": plant_cost, "capacity": capacity},
        "system": {"time": hours, "load": load, "spot_price": 200},
        "consumers": {
            "consumer": names,
            "max_volume": max_volume,
            "linear_cost": linear_cost,
            "quadratic_cost": 1.0,
        },
        "bids": {"consumer": names, "price": linear_cost + 200, "volume": max_volume},
    }
    if crowded:
        columns["consumers"]["max_volume"] = 8 * max_volume
        columns["consumers"]["linear_cost"] = rng.uniform(300, 1400, consumers).round(2)
        columns["consumers"]["quadratic_cost"] = 0
    tables = {name: pd.DataFrame(table) for name, table in columns.items()}
    return write_scenario(folder / f"{consumers}-{plants}-{crowded}", EVENING_BLOCK, tables)


def in_turn(tries: int, *measures: Callable[[], Measurement]) -> list[list[Measurement]]:
    """Return each measure's tries. They take turns, so that a slow spell of the machine falls on all alike."""
    measured: list[list[Measurement]] = [[] for _ in measures]
    for _ in range(tries):
        for measure, results in zip(measures, measured):
            results.append(measure())
    return measured


def fastest(tries: int, *measures: Callable[[], Measurement]) -> list[Measurement]:
    return [min(results) for results in in_turn(tries, *measures)]


def seconds(work: Callable[..., object], *arguments: Any, **settings: Any) -> float:
    started = time.perf_counter()
    work(*arguments, **settings)
    return time.perf_counter() - started


def process(*arguments: object) -> Usage:
    """Measure a whole Python process with these arguments."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    elapsed, peak_memory = subprocess.check_output(command).split()
    # macOS counts bytes, and Linux kilobytes.
    units_in_a_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Usage(seconds=float(elapsed), megabytes=float(peak_memory) / units_in_a_megabyte)


def import_mesa() -> Usage:
    return process("-c", "import mesa")


def spsim_run(folder: Path, *arguments: object) -> Usage:
    return process("-m", "spsim", "run", *arguments, "--no-report", "--out", folder / "out", "--overwrite")


def seconds_a_response(scenario: Path, solver: str, together: bool) -> float:
    """Time one round, and return the share of one consumer and day. It includes building the week's curves."""
    case = read_scenario(scenario, {"solver": solver, "backend": "cbc", "ties": "optimistic"})
    game = case.game(case.week(0))
    bids = case.opening.standing(game)
    everybody = list(range(len(game.bidders)))
    groups = [everybody] if together else [[consumer] for consumer in everybody]
    total = sum(seconds(BestResponses(game, bids, group, "optimistic").evaluate_all) for group in groups)
    return total / bids.price.size


def solvers(folder: Path) -> Iterator[Row]:
    market = synthetic(folder)

    def measure(solver: str, tries: int, together: bool = True) -> Callable[[], float]:
        return lambda: min(seconds_a_response(market, solver, together) for _ in range(tries))

    kkt, milp, merit, merit_alone = fastest(
        3,
        measure("kkt", tries=1),
        measure("milp", tries=3),
        measure("merit", tries=20),
        measure("merit", tries=20, together=False),
    )
    yield Row("One best response by `kkt`", f"{kkt * 1e3:,.0f} ms")
    others = {"`merit`": merit, "`merit`, one consumer at a time": merit_alone, "`milp` in CBC": milp}
    for solver, taken in others.items():
        yield Row(f"The same by {solver}", f"{taken * 1e3:.3g} ms, {kkt / taken:,.0f} times faster")


def against(usage: Usage, other: Usage) -> str:
    return f"{usage}: {usage.seconds / other.seconds:.2f} times"


def real_year(folder: Path, year: str) -> Iterator[Row]:
    run_year = partial(spsim_run, folder, year)
    to_equilibrium = ("--rounds", "equilibrium")
    mesa, four_weeks, one_round, equilibrium = fastest(
        3, import_mesa, partial(run_year, "--weeks", 4), run_year, partial(run_year, *to_equilibrium)
    )
    yield Row("A real year, one round a week", str(one_round))
    yield Row("A real year, to a checked equilibrium every week", str(equilibrium))
    yield Row("Four weeks of a real year, against importing Mesa", against(four_weeks, mesa))


def firms_in_zones(folder: Path) -> Path:
    """Write the bundled zones with synthetic firms, dealt out among the zones in turn."""
    scenario = spsim.Scenario.read(ZONED)
    firms = spsim.population(FIRMS)
    if "zone" in scenario.plants:
        firms["zone"] = np.resize(scenario.plants["zone"].unique(), FIRMS)
    scenario.replace(consumers=firms, loads=None, bids=None).save(folder / "zones")
    return folder / "zones"


def real_size(folder: Path, year: str | None, year_of_62: str | None) -> Iterator[Row]:
    """Time whole runs under the programme's rules, against importing Mesa."""
    to_equilibrium = ("--rounds", "equilibrium")
    week_ahead = (*to_equilibrium, "--set", "forecast_error=0.05", "--set", f"forecast_cases={CASES}")
    in_part = ("--weeks", "1", "--set", "clearing=partial")  # As whole bids, they are refused.
    runs: dict[str, tuple[int, object, tuple[str, ...]]] = {
        "62 firms, a year at one round a week": (2, year_of_62, ()),
        "62 firms, a year to equilibrium": (1, year_of_62, to_equilibrium),
        "10 firms, a year to equilibrium": (2, year, to_equilibrium),
        "The bundled `brazil`, 12 weeks": (2, ZONED, ()),
        "62 firms over its four zones, one week, cleared in part": (1, firms_in_zones(folder), in_part),
        "1,000 crowded consumers, one round of one week": (1, synthetic(folder, 1000, crowded=True), ()),
        "10 firms, a year bid a week ahead": (1, year, week_ahead),
        "62 firms, a year bid a week ahead": (1, year_of_62, week_ahead),
    }
    for work, (tries, scenario, flags) in runs.items():
        if scenario is None:
            print(f"No scenario was given for: {work}.", file=sys.stderr)
            continue
        run = partial(spsim_run, folder, scenario, "--set", "rules=brazil", *flags)
        mesa, usage = fastest(tries, import_mesa, run)
        yield Row(work, against(usage, mesa))


def growth(folder: Path) -> Iterator[Row]:
    """Compare a small run with one ten times its size."""
    plain = [synthetic(folder, consumers=n) for n in (100, 1000)]
    crowded = [synthetic(folder, consumers=n, crowded=True) for n in (100, 1000)]
    smaller_crowded = [synthetic(folder, consumers=n, crowded=True) for n in (10, 100)]
    to_equilibrium = {"rounds": "equilibrium"}
    whole_bids = {"clearing": "all_or_nothing", "volume_step": 1}
    pairs: dict[str, list[Run]] = {
        "100 to 1,000 consumers, 4 weeks": [Run(market, {"weeks": 4}) for market in plain],
        "The same, one week, to equilibrium": [Run(market, to_equilibrium) for market in plain],
        "The same, crowded": [Run(market, to_equilibrium) for market in crowded],
        "100 to 1,000 consumers under whole bids, one round": [Run(market, whole_bids) for market in plain],
        "The same, to equilibrium": [Run(market, whole_bids | to_equilibrium) for market in plain],
        "10 to 100 crowded consumers under whole bids, one round": [
            Run(market, whole_bids) for market in smaller_crowded
        ],
        "51 to 510 weeks": [Run(synthetic(folder), {"weeks": weeks}) for weeks in (WEEKS, 10 * WEEKS)],
        "45 to 450 plants, 51 weeks": [Run(synthetic(folder, plants=n), {"weeks": WEEKS}) for n in (45, 450)],
    }
    for work, pair in pairs.items():
        yield Row(work, growth_between(folder, *pair))


def growth_between(folder: Path, small: Run, large: Run) -> str:
    """Time the Python calls, since the start of a process would flatter the ratio. Memory needs a process."""
    calls = [partial(seconds, spsim.run, run.scenario, **run.settings) for run in (small, large)]
    small_time, large_time = fastest(2, *calls)
    flags = [f"--set={name}={value}" for name, value in large.settings.items()]
    megabytes = spsim_run(folder, large.scenario, *flags).megabytes
    result = (
        f"{small_time:.2f} s to {large_time:.2f} s: {large_time / small_time:.1f} times; {megabytes:.0f} MB"
    )
    if large.settings.get("rounds") == "equilibrium":
        [kind] = pd.read_csv(folder / "out/weeks.csv")["kind"]
        result += f" ({kind})"
    return result


def commitment(folder: Path) -> Row:
    """Time a whole process that tabulates the day's savings, and then finds one best bid."""
    [usage] = fastest(2, partial(process, "-m", "spsim", "bid", committed_day(folder), "--consumer", 0))
    return Row("Unit commitment: a day of 100 plants and 300 MW of bids, to the first best bid", str(usage))


def sweep(folder: Path) -> Row:
    command = ["-m", "spsim", "sweep", synthetic(folder), "--seeds", SEEDS, "--weeks", WEEKS]
    command += ["--out", folder / "sweep", "--overwrite"]
    one = process(*command, "--workers", 1).seconds
    two = process(*command, "--workers", 2).seconds
    return Row(
        "A sweep of 120 years on two cores, against one",
        f"{two:.0f} s against {one:.0f} s: {one / two:.2f} times faster",
    )


def rows(year: str | None, year_of_62: str | None, *, only_real_size: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from real_size(folder, year, year_of_62)
        if only_real_size:
            return
        yield from solvers(folder)
        if year:
            yield from real_year(folder, year)
        else:
            print("No real year was given, so its three rows are left out.", file=sys.stderr)
        yield from growth(folder)
        yield commitment(folder)
        yield Row(
            "The learning environment, against `MarketModel.step`",
            environment_speed.comparison(*LEARNER, tries=3),
        )
        yield sweep(folder)
        [help_text] = fastest(5, partial(process, "-m", "spsim", "--help"))
        yield Row("`spsim --help`", f"{help_text.seconds:.2f} s")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("real_year", nargs="?")
    parser.add_argument("--real-size", help="the same year with 62 firms")
    parser.add_argument("--only-real-size", action="store_true", help="measure only the first table")
    arguments = parser.parse_args()
    # pip compiles what it installs, but a checkout stays uncompiled where PYTHONDONTWRITEBYTECODE is set.
    compileall.compile_dir(Path(spsim.__file__).parent, quiet=1)
    for row in rows(arguments.real_year, arguments.real_size, only_real_size=arguments.only_real_size):
        print(f"| {row.work} | {row.result} |", flush=True)
