"""The update rules compared on the paper's cases and the demo: python -m experiments.update_rules"""

from argparse import ArgumentParser
from pathlib import Path

import pandas as pd

import spsim

OUT = Path("results/update-rules")
STARTS = {"paper-linear": 20, "paper-quadratic": 20, "demo": 8}
COLUMNS = ["update", "converged", "cycled", "stalled", "equilibrium", "rounds", "price", "max_gain"]


def main() -> dict[tuple[str, str], pd.DataFrame]:
    summaries = {}
    for scenario, starts in STARTS.items():
        for ties in ("actual", "optimistic"):
            study = spsim.compare(scenario, ties=ties, starts=starts)
            study.save(OUT / f"{scenario}-{ties}", overwrite=True)
            summaries[scenario, ties] = study.summary[COLUMNS].set_index("update")
    print(pd.concat(summaries).round(2).to_string())
    print(f"Intervals and plots are in {OUT}")
    return summaries


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
