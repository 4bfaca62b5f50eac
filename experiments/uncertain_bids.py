"""Bidding under uncertainty, out of sample: python -m experiments.uncertain_bids [SEEDS]

One consumer of the synthetic demo bids on a load forecast, at the same time as its rivals, and is paid on the
true load. It has seen only the bids of earlier weeks. The rivals do not react to it, so with one seed every
strategy meets the same loads, forecasts and rivals' bids.
"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

import spsim
from spsim.apps.studies.intervals import mean
from spsim.bidding.uncertainty.settings import RiskPreference

CONSUMER = "Steel"
FORECAST_ERROR = 0.02
RIVALS = ("markup", "zero_intelligence")
BENCHMARKS = ("truthful", "best_response")
PAST_WEEKS = "--past-weeks"
"""Not a strategy: the sheet of `spsim bid` over all the earlier weeks, which has no forecast."""
STRATEGIES = (*BENCHMARKS, "hedged", "hedged(risk=0.5)", PAST_WEEKS)


def weekly_profit(strategy: str, rivals: str, seed: int, weeks: int | None) -> list[float]:
    """Return the R$ earned in each week but the first, in which there are no rivals' bids to go by."""
    bids = spsim.run(
        "demo",
        weeks=weeks,
        strategy=rivals,
        strategies={CONSUMER: "truthful" if strategy == PAST_WEEKS else strategy},
        update="simultaneous",
        forecast_error=FORECAST_ERROR,
        seed=seed,
    ).bids
    own = bids["consumer"] == CONSUMER
    if strategy == PAST_WEEKS:
        return [sheet_profit(bids[~own], week) for week in range(2, bids["week"].max() + 1)]
    return bids[own].groupby("week")["profit"].sum().tolist()[1:]


def sheet_profit(rivals: pd.DataFrame, week: int) -> float:
    """Return the R$ that a sheet made from the earlier weeks earns in this one."""
    earlier = rivals[rivals["week"] < week]
    now = rivals[rivals["week"] == week]
    day = now["date"].min().date()
    sheet = spsim.bid("demo", CONSUMER, bids=earlier, week=day, past_weeks=week - 1)
    paid = spsim.clear("demo", bids=pd.concat([now, sheet.bids], join="inner"), week=day).bids
    return float(paid.loc[paid["consumer"] == CONSUMER, "profit"].sum())


def study(rivals: str, seeds: int, weeks: int | None = None) -> pd.DataFrame:
    """Return each strategy's R$ a week, with 95% intervals over seeds. Those of the differences are paired."""
    # Each array has the shape (seed, week).
    profit = {
        strategy: np.array([weekly_profit(strategy, rivals, seed, weeks) for seed in range(seeds)])
        for strategy in STRATEGIES
    }
    rows = []
    for strategy, own in profit.items():
        row = mean(own.mean(axis=1)).columns("profit")
        row |= mean(RiskPreference(tail=0.25).bad_case(own)).columns("worst_quarter")
        for benchmark in BENCHMARKS:
            row |= mean((own - profit[benchmark]).mean(axis=1)).columns(f"over_{benchmark}")
        rows.append({"rivals": rivals, "strategy": strategy, **row})
    return pd.DataFrame(rows)


def main(seeds: int) -> None:
    table = pd.concat(study(rivals, seeds) for rivals in RIVALS)
    folder = Path("results", "uncertain-bids")
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "table.csv", index=False)
    print(f"{CONSUMER} on the synthetic demo: R$ a week, with 95% intervals over {seeds} seeds")
    print(table.to_string(index=False, float_format="{:,.0f}".format))
    print(f"Saved in {folder}")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=10)
    main(parser.parse_args().seeds)
