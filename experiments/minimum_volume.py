"""A minimum bid of 5 MW against 1 MW: python -m experiments.minimum_volume

The synthetic demo under the programme's rules, with twelve more loads of 1 to 4 MW.
"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

import spsim
from experiments import make_demo
from experiments.findings import PANELS_OF_TOTALS, Figures, publish, totals


def outcome(minimum: int, weeks: int | None = None) -> Figures:
    rng = np.random.default_rng(5)
    names = [f"Small {number}" for number in range(1, 13)]
    small = pd.DataFrame(
        {"consumer": names, "max_volume": [1, 2, 3, 4] * 3, "linear_cost": rng.integers(250, 600, 12)}
    )
    consumers = pd.concat([make_demo.CONSUMERS.drop(columns="min_volume"), small])
    with tempfile.TemporaryDirectory() as folder:
        make_demo.write(Path(folder))
        consumers.to_csv(Path(folder, "consumers.csv"), index=False)
        results = spsim.run(folder, rules="brazil", rounds="equilibrium", min_volume=minimum, weeks=weeks)
    small_bids = results.bids[results.bids["consumer"].isin(names)]
    return totals(results) | {"small_loads_profit": small_bids["profit"].sum()}


def main() -> dict[str, Figures]:
    rows = {f"{minimum} MW": outcome(minimum) for minimum in (5, 1)}
    publish(
        "minimum-volume", "The minimum bid, on the synthetic demo with small loads", rows, PANELS_OF_TOTALS
    )
    return rows


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
