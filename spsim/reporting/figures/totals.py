"""The charts of totals over a run."""

import numpy as np
import pandas as pd

from spsim.arrays import VOLUME_TOLERANCE
from spsim.reporting.chart import BLUE, ORANGE, Chart, Panel, Series
from spsim.reporting.figures.run import Run

_MOST_NAMES = 24


def accounts(run: Run) -> pd.DataFrame:
    """Each consumer's totals, from the largest profit down."""
    bids = run.bids.assign(cleared=run.bids["cleared"] * run.bids["hours"])
    columns = ["cleared", "paid", "real", "revenue", "cost", "profit"]
    totals = bids.groupby(["consumer", "zone"], sort=False)[columns].sum().reset_index()
    return totals.sort_values("profit", ascending=False, kind="stable")


def profits(run: Run) -> Chart:
    totals = accounts(run)
    names = totals["consumer"].tolist()
    named = len(names) <= _MOST_NAMES
    x = names if named else np.arange(1, len(names) + 1)
    bars = Series("Profit", x, totals["profit"], "stack", labels=names)
    return Chart(
        "Each consumer's profit over the run",
        "Consumer" if named else "Consumers, ranked by profit",
        [Panel("Profit (R$)", [bars])],
    )


def congestion(run: Run) -> Chart:
    assert run.flows is not None
    flows = run.flows[run.flows["capacity"] > 0]
    full = 100 * (flows["flow"] >= flows["capacity"] - VOLUME_TOLERANCE)
    lines = flows.assign(full=full).groupby(["from", "to"], sort=False)[["flow", "full"]].mean()
    x = [f"{start} → {end}" for start, end in lines.index]
    return Chart(
        "Use of the lines over the run",
        "Line",
        [
            Panel("Mean flow (MW)", [Series("Mean flow", x, lines["flow"], "bar", colour=BLUE)], y_from=0),
            Panel("Hours (%)", [Series("At its limit", x, lines["full"], "bar", colour=ORANGE)], y_from=0),
        ],
    )
