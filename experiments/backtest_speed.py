"""How a backtest's time and memory grow with its years, and advice's time with its bidders, on synthetic data.

    python -m experiments.backtest_speed [YEARS]

The mill bids every day under the programme's rules, so its baseline stays that of its first months, which is the
hardest case. Each length runs in a process of its own, after a short backtest that loads the libraries.
Advice is timed as whole processes of `spsim advise`, on half a year of data.
"""

import argparse
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import spsim

_SETTINGS = 'format = 1\n[market]\nrules = "brazil"\n[[products]]\nstart_hour = 18\nhours = 4\n'
_HISTORY_WEEKS = 13
"""Readings before the prices, so that the first week has a baseline and every week costs alike."""


def write_mill(folder: Path, weeks: int, n_mills: int = 1) -> Path:
    rng = np.random.default_rng(0)
    times = pd.date_range("2015-01-03", periods=(_HISTORY_WEEKS + weeks) * 168, freq="h")
    names = ["Mill", *(f"Mill {number}" for number in range(2, n_mills + 1))]
    loads = 20 * rng.lognormal(0, 0.03, (n_mills, len(times)))
    marginal_cost = 700 * rng.lognormal(0, 0.3, len(times))
    prices = pd.DataFrame({"time": times, "marginal_cost": marginal_cost.round(2), "spot_price": 400})
    meter = pd.concat(
        pd.DataFrame({"time": times, "consumer": name, "load": load.round(2)})
        for name, load in zip(names, loads)
    )
    prices[: _HISTORY_WEEKS * 168].to_csv(folder / "price_history.csv", index=False)
    prices[_HISTORY_WEEKS * 168 :].to_csv(folder / "system.csv", index=False)
    meter.to_csv(folder / "loads.csv", index=False)
    mills = pd.DataFrame({"consumer": names, "max_volume": 10, "linear_cost": 250 + 10 * np.arange(n_mills)})
    mills.to_csv(folder / "consumers.csv", index=False)
    (folder / "scenario.toml").write_text(_SETTINGS)
    return folder


def measure(years: int) -> dict[str, float]:
    """Return a backtest's seconds of CPU, and the process's peak memory in MB as Linux counts it."""
    with TemporaryDirectory() as temporary:
        spsim.backtest(write_mill(Path(temporary), weeks=1), "Mill")
        folder = write_mill(Path(temporary), weeks=52 * years)
        start = time.process_time()
        spsim.backtest(folder, "Mill")
        seconds = time.process_time() - start
    return {"seconds": seconds, "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def advice_seconds(n_mills: int, *, saved: bool) -> float:
    """Return the seconds of CPU that one sheet takes for so many bidders, with or without its page and workbook."""
    with TemporaryDirectory() as temporary:
        command = [sys.executable, "-m", "spsim", "advise", str(write_mill(Path(temporary), 13, n_mills))]
        command += ["--out", str(Path(temporary, "sheet"))] if saved else []
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", type=int, nargs="?", default=10)
    lengths = sorted({1, parser.parse_args().years})
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(measure, lengths), index=pd.Index(lengths, name="years"))
    print(table.assign(times_one_year=table["seconds"] / table["seconds"][1]).round(1).to_string())
    for saved in (False, True):
        one, twenty = (advice_seconds(n_mills, saved=saved) for n_mills in (1, 20))
        print(
            f"Advice for 20 bidders{', saved,' * saved} takes {twenty / one:.1f} times the {one:.1f} s for one."
        )


if __name__ == "__main__":
    main()
