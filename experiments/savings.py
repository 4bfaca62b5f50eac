"""When does the programme save money, and who gets it? python -m experiments.savings [WEEKS]

One synthetic zone under the programme's rules. Its evening peak needs a few of eight peakers. With start-ups, each
costs money to start and must then run for six hours above a minimum output; without, it is a step of the merit order.
"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spsim
from experiments import make_demo
from experiments.findings import Figures, publish, totals
from experiments.scenarios import bell, write_scenario

SETTINGS = 'format = 1\n[market]\nrules = "brazil"\n[[products]]\nstart_hour = 18\nhours = 4\n'
WEEKS = 4
N_PEAKERS = 8
PLANTS = pd.DataFrame(
    {
        "plant": ["Base", "Gas", *(f"Peaker {number + 1}" for number in range(N_PEAKERS))],
        "cost": [200, 450, *(800 + 50 * np.arange(N_PEAKERS))],
        "capacity": [5000, 300, *[70] * N_PEAKERS],
    }
)
START_UPS = {
    "min_output": [0, 0, *[50] * N_PEAKERS],
    "start_cost": [0, 0, *[20_000] * N_PEAKERS],
    "min_up": [0, 0, *[6] * N_PEAKERS],
}
BIDDERS: dict[str, dict[str, Any]] = {
    "truthful": {"strategy": "truthful"},
    "equilibrium": {"rounds": "equilibrium"},
}
PANELS = {"R$": ["plants_saving", "profit", "saving"]}


def write_market(folder: Path, weeks: int, *, start_ups: bool, spot_price: "pd.Series[float] | None") -> Path:
    """Write the market. With no `spot_price`, spsim computes it without demand response, as the programme does."""
    hours = pd.date_range("2025-07-05", periods=168 * weeks, freq="h")
    peak_of_day = np.random.default_rng(16).uniform(800, 1300, 7 * weeks).repeat(24)
    system = pd.DataFrame({"time": hours, "load": (4500 + peak_of_day * bell(hours, 19.5, 4)).round()})
    tables = {
        "plants": PLANTS.assign(**START_UPS) if start_ups else PLANTS,
        "system": system if spot_price is None else system.assign(spot_price=spot_price),
        "consumers": make_demo.CONSUMERS,
    }
    return write_scenario(folder, SETTINGS, tables)


def outcome(results: spsim.Results, usual_spot_price: "pd.Series[float]") -> Figures:
    """Return who gains what, in R$. `spot_bill` is the change in what the whole load costs at the spot price."""
    figures = totals(results)
    hours = results.hours
    return {
        "paid": figures["paid"],
        "plants_saving": figures["saving"] + figures["payments"],
        "payments": figures["payments"],
        "ess": results.summary["ess_payments"],
        "profit": figures["profit"],
        "saving": figures["saving"],
        "spot_bill": float((hours["spot_price"] - usual_spot_price) @ hours["load"]),
        "solved": figures.get("solved", np.nan),
        "near": figures.get("near", np.nan),
    }


def cases(folder: Path, weeks: int, start_ups: bool) -> dict[str, Figures]:
    """Run each kind of bidder, then the equilibrium again at the spot price that its cleared MW would have formed."""
    dispatch = "commitment" if start_ups else "merit_order"
    market = write_market(folder / dispatch, weeks, start_ups=start_ups, spot_price=None)
    runs = {
        bidders: spsim.run(market, dispatch=dispatch, **settings) for bidders, settings in BIDDERS.items()
    }
    usual = runs["equilibrium"].hours
    repriced = write_market(market, weeks, start_ups=start_ups, spot_price=usual["spot_price_with_dr"])
    runs["priced in"] = spsim.run(repriced, dispatch=dispatch, rounds="equilibrium")
    return {f"{dispatch} {case}": outcome(results, usual["spot_price"]) for case, results in runs.items()}


def main(weeks: int = WEEKS) -> dict[str, Figures]:
    with tempfile.TemporaryDirectory() as folder:
        rows = cases(Path(folder), weeks, start_ups=False) | cases(Path(folder), weeks, start_ups=True)
    publish("savings", "Who gains from the programme (synthetic)", rows, PANELS)
    return rows


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("weeks", nargs="?", type=int, default=WEEKS)
    main(parser.parse_args().weeks)
