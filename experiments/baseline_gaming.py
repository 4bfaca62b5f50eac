"""Baseline methods against a consumer that inflates its own: python -m experiments.baseline_gaming

A synthetic mill of 50 MW bids 10 MW. It stays out for June and July, and from August bids every day, so that
no later day counts and its baseline freezes. The inflating mill burns 10 MW more in the block while it waits.
"""

import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

import spsim
from experiments._findings import publish
from experiments._scenarios import write_scenario

HOURS = pd.date_range("2025-05-31", "2025-11-28 23:00", freq="h")
ENTERS = date(2025, 8, 1)
SETTINGS = 'format = 1\n[market]\nrules = "brazil"\n[[products]]\nstart_hour = 18\nhours = 4\n'


class Mill(spsim.Strategy):
    def __init__(self, inflation: float) -> None:
        self.inflation = inflation

    def bid(self, view: spsim.View) -> list[spsim.Bid]:
        return [spsim.Bid(p.date, 700, 10) for p in view.products if p.may_bid and p.date >= ENTERS]

    def extra_load(self, product: spsim.Product) -> float:
        return self.inflation * (product.date < ENTERS)


def main() -> None:
    tables = {
        "plants": pd.DataFrame({"plant": ["Base", "Peak"], "cost": [200, 900], "capacity": [5000, 2000]}),
        "system": pd.DataFrame(
            {"time": HOURS, "load": 4000 + 2000 * HOURS.hour.isin(range(18, 22)), "spot_price": 250}
        ),
        "consumers": pd.DataFrame({"consumer": ["Mill"], "max_volume": 10, "linear_cost": 450}),
        "loads": pd.DataFrame({"time": HOURS, "consumer": "Mill", "load": 50, "fixed_load": 35}),
    }
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        write_scenario(Path(folder), SETTINGS, tables)
        cases = [
            ("honest", "ccee", 0),
            *((method, method, 10) for method in ("ccee", "caiso", "pjm", "nyiso", "epe")),
        ]
        for label, method, inflation in cases:
            results = spsim.run(folder, baseline=method, strategy=Mill(inflation))
            figures = {name: results.summary[name] for name in ("paid", "real", "saving")}
            rows[label] = figures | {"profit": results.bids["profit"].sum()}
    panels = {"Energy (MWh)": ["paid", "real"], "Money (R$)": ["saving", "profit"]}
    publish(
        "baseline-gaming",
        "An honest mill, and an inflating one under each baseline (synthetic)",
        rows,
        panels,
    )


if __name__ == "__main__":
    main()
