"""Baseline methods against a consumer that inflates its own: python -m experiments.baseline_gaming

A synthetic mill of 50 MW bids 10 MW. It stays out for June and July, and from August bids every day, so that
no later day counts and its baseline freezes. The inflating mill burns 10 MW more in the block while it waits.
"""

import tempfile
from argparse import ArgumentParser
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import spsim
from experiments.findings import Figures, publish, totals
from experiments.scenarios import write_scenario

HOURS = pd.date_range("2025-05-31", "2025-11-28 23:00", freq="h")
ENTERS = date(2025, 8, 1)
SETTINGS = 'format = 1\n[market]\nrules = "brazil"\n[[products]]\nstart_hour = 18\nhours = 4\n'
BASELINES = ("ccee", "caiso", "pjm", "nyiso", "epe")
PANELS = {"Energy (MWh)": ["paid", "real"], "Money (R$)": ["saving", "profit"]}


class Mill(spsim.Strategy):
    """Burns `inflation` MW more in every block until it enters, and then bids every day."""

    def __init__(self, inflation: float) -> None:
        self.inflation = inflation

    def bid(self, view: spsim.View) -> list[spsim.Bid]:
        days = [product.date for product in view.products if product.may_bid and product.date >= ENTERS]
        return [spsim.Bid(day, price=700, volume=10) for day in days]

    def extra_load(self, product: spsim.Product) -> float:
        return self.inflation if product.date < ENTERS else 0


def write_market(folder: Path) -> Path:
    system_load = np.where(HOURS.hour.isin(range(18, 22)), 6000, 4000)
    tables = {
        "plants": pd.DataFrame({"plant": ["Base", "Peak"], "cost": [200, 900], "capacity": [5000, 2000]}),
        "system": pd.DataFrame({"time": HOURS, "load": system_load, "spot_price": 250}),
        "consumers": pd.DataFrame({"consumer": ["Mill"], "max_volume": 10, "linear_cost": 450}),
        "loads": pd.DataFrame({"time": HOURS, "consumer": "Mill", "load": 50, "fixed_load": 35}),
    }
    return write_scenario(folder, SETTINGS, tables)


def outcome(market: Path, baseline: str, inflation: float) -> Figures:
    figures = totals(spsim.run(market, baseline=baseline, strategy=Mill(inflation)))
    return {name: figures[name] for name in ("paid", "real", "saving", "profit")}


def main() -> dict[str, Figures]:
    with tempfile.TemporaryDirectory() as folder:
        market = write_market(Path(folder))
        rows = {"honest": outcome(market, "ccee", inflation=0)}
        for baseline in BASELINES:
            rows[baseline] = outcome(market, baseline, inflation=10)
    publish(
        "baseline-gaming",
        "An honest mill, and an inflating one under each baseline (synthetic)",
        rows,
        PANELS,
    )
    return rows


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
