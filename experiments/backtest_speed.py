"""How a backtest's time and memory grow with its years, on synthetic prices and a synthetic meter.

    python -m experiments.backtest_speed [YEARS]

The mill bids every day under the programme's rules, so its baseline stays that of its first months, which is the
hardest case. Each length runs in a process of its own, after a short backtest that loads the libraries.
"""

import argparse
import resource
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


def write_mill(folder: Path, weeks: int) -> Path:
    rng = np.random.default_rng(0)
    times = pd.date_range("2015-01-03", periods=(_HISTORY_WEEKS + weeks) * 168, freq="h")
    load = 20 * rng.lognormal(0, 0.03, len(times))
    marginal_cost = 700 * rng.lognormal(0, 0.3, len(times))
    prices = pd.DataFrame({"time": times, "marginal_cost": marginal_cost.round(2), "spot_price": 400})
    meter = pd.DataFrame({"time": times, "consumer": "Mill", "load": load.round(2)})
    prices[: _HISTORY_WEEKS * 168].to_csv(folder / "price_history.csv", index=False)
    prices[_HISTORY_WEEKS * 168 :].to_csv(folder / "system.csv", index=False)
    meter.to_csv(folder / "loads.csv", index=False)
    (folder / "consumers.csv").write_text("consumer,max_volume,linear_cost\nMill,10,250\n")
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", type=int, nargs="?", default=10)
    lengths = sorted({1, parser.parse_args().years})
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(measure, lengths), index=pd.Index(lengths, name="years"))
    print(table.assign(times_one_year=table["seconds"] / table["seconds"][1]).round(1).to_string())


if __name__ == "__main__":
    main()
