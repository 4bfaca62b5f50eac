"""The update rules compared on the paper's cases and the demo: python -m experiments.update_rules"""

from pathlib import Path

import pandas as pd

import spsim

OUT = Path("results/update-rules")
COLUMNS = ["update", "converged", "cycled", "stalled", "equilibrium", "rounds", "price", "max_gain"]


def main() -> None:
    summaries = {}
    for scenario in ("paper-linear", "paper-quadratic", "demo"):
        for ties in ("actual", "optimistic"):
            study = spsim.compare(scenario, ties=ties)
            study.save(OUT / f"{scenario}-{ties}", overwrite=True)
            summaries[scenario, ties] = study.summary[COLUMNS].set_index("update")
    print(pd.concat(summaries).round(2).to_string())
    print(f"Intervals and plots are in {OUT}")


if __name__ == "__main__":
    main()
