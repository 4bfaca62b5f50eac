"""When does the programme save money, and who gets it? python -m experiments.savings [WEEKS] [--learning]

One synthetic zone under the programme's rules. Its evening peak needs a few of eight peakers. With start-ups, each
costs money to start and must then run for six hours above a minimum output; without, it is a step of the merit order.
Strategic bids are a checked equilibrium where the searches find one, and learnt on the other days. With `--learning`,
it measures how well learning does on all those days.
"""

import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import NamedTuple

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
PANELS = {"R$": ["plants_saving", "profit", "saving"]}


class Strategic(NamedTuple):
    """A market under strategic bids."""

    market: Path
    results: spsim.Results
    days: pd.DataFrame
    """For each day, the row of `equilibria.csv` from the search or from the learning that gave its bids."""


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
        "solved": np.nan,
        "worst_gain": np.nan,
    }


def days_of(results: spsim.Results) -> pd.DataFrame:
    assert results.equilibria is not None
    return results.equilibria.set_index("date")


def strategic(market: Path, dispatch: str) -> Strategic:
    """Operate a checked equilibrium on the days that have one, and a learnt book on the rest."""
    searched = spsim.run(market, dispatch=dispatch, rounds="equilibrium")
    days = days_of(searched)
    unsolved = days.index[days["kind"] == "none"]
    if unsolved.empty:
        return Strategic(market, searched, days)
    learnt = spsim.run(market, dispatch=dispatch, rounds="learning")
    # No day bears on another here, since baselines are flat and reliable consumers are never suspended.
    bids = searched.bids.mask(searched.bids["date"].isin(unsolved), learnt.bids)
    scenario = spsim.Scenario.read(market).replace(bids=bids[["date", "consumer", "price", "volume"]])
    results = spsim.run(scenario, dispatch=dispatch, rounds=0)
    assert results.bids[["price", "volume"]].equals(bids[["price", "volume"]])
    return Strategic(market, results, pd.concat([days.drop(unsolved), days_of(learnt).loc[unsolved]]))


def strategic_cases(folder: Path, weeks: int, dispatch: str) -> dict[str, Strategic]:
    """Run strategic bids, and run them again at the spot price that their cleared MW would have formed."""
    start_ups = dispatch == "commitment"
    market = write_market(folder / dispatch, weeks, start_ups=start_ups, spot_price=None)
    usual = strategic(market, dispatch)
    spot_price = usual.results.hours["spot_price_with_dr"]
    repriced = write_market(
        folder / f"{dispatch}_repriced", weeks, start_ups=start_ups, spot_price=spot_price
    )
    return {"equilibrium": usual, "priced in": strategic(repriced, dispatch)}


def cases(folder: Path, weeks: int, start_ups: bool) -> dict[str, Figures]:
    """Return each kind of bidder's outcome. `solved` and `worst_gain`, a day's relative gain, are percentages."""
    dispatch = "commitment" if start_ups else "merit_order"
    runs = strategic_cases(folder, weeks, dispatch)
    usual = runs["equilibrium"]
    usual_spot_price = usual.results.hours["spot_price"]
    truthful = spsim.run(usual.market, dispatch=dispatch, strategy="truthful")
    rows = {f"{dispatch} truthful": outcome(truthful, usual_spot_price)}
    for case, run in runs.items():
        rows[f"{dispatch} {case}"] = outcome(run.results, usual_spot_price) | {
            "solved": 100 * (run.days["kind"] != "learnt").mean(),
            "worst_gain": 100 * run.days["relative_gain"].max(),
        }
    return rows


def learnt_days(run: Strategic, dispatch: str) -> pd.DataFrame:
    """Learn every day under two seeds. Gains, and gaps between payments, are percentages."""
    first = spsim.run(run.market, dispatch=dispatch, rounds="learning")
    started = time.process_time()
    second = days_of(spsim.run(run.market, dispatch=dispatch, rounds="learning", seed=1))
    seconds = time.process_time() - started
    payments = days_of(first)["payments"]
    pure_payments = run.results.bids.groupby("date")["revenue"].sum().where(run.days["kind"] == "pure")
    figures = {
        "gain": 100 * days_of(first)["relative_gain"],
        "second_gain": 100 * second["relative_gain"],
        "second_gap": 100 * (second["payments"] / payments - 1),
        "above_pure": 100 * (payments / pure_payments - 1),
        "payments": payments,
        "second_payments": second["payments"],
        "drawn_payments": first.bids.groupby("date")["revenue"].sum(),
        "pure_payments": pure_payments,
        "seconds": seconds / len(second),
    }
    return pd.DataFrame(figures)


def measure_learning(weeks: int = WEEKS) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        by_case = {
            f"{dispatch} {case}": learnt_days(run, dispatch)
            for dispatch in ("merit_order", "commitment")
            for case, run in strategic_cases(Path(folder), weeks, dispatch).items()
        }
    days = pd.concat(by_case, names=["case"])
    print(days.to_string(float_format="{:,.1f}".format))
    print(days.describe(percentiles=[0.1, 0.5, 0.9]).to_string(float_format="{:,.1f}".format))
    return days


def main(weeks: int = WEEKS) -> dict[str, Figures]:
    with tempfile.TemporaryDirectory() as folder:
        rows = cases(Path(folder), weeks, start_ups=False) | cases(Path(folder), weeks, start_ups=True)
    publish("savings", "Who gains from the programme (synthetic)", rows, PANELS)
    return rows


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("weeks", nargs="?", type=int, default=WEEKS)
    parser.add_argument("--learning", action="store_true", help="measure learning on every day instead")
    arguments = parser.parse_args()
    (measure_learning if arguments.learning else main)(arguments.weeks)
