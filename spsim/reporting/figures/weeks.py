"""The charts that follow a run through time."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spsim.reporting.chart import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY, Chart, Panel, Series
from spsim.reporting.figures.day import PRICES
from spsim.reporting.figures.run import Run

_WEEK = "Week, by its first day"
_FEW_DATES, _MOST_DAYS, _MOST_LINES, _MOST_WEEKS = 7, 100, 10, 60


def _axis(dates: Any) -> NDArray[Any]:
    """A few dates stand as names: an axis of time would mark the hours between them."""
    days: NDArray[Any] = np.asarray(dates).astype("datetime64[D]")
    return days.astype(str) if len(days) <= _FEW_DATES else days


def savings(run: Run) -> Chart:
    weeks = run.results.weeks
    x = _axis(weeks["start"])
    money = [
        Series("Paid at the spot price", x, weeks["spot_payments"], "stack", colour=SKY),
        Series("Paid through the ESS", x, weeks["ess_payments"], "stack", colour=ORANGE),
    ]
    saving = Series("Saving, after payments", x, weeks["saving"], "stack", colour=BLUE)
    energy = [
        Series("Paid for and truly cut", x, weeks["real"], "stack", colour=GREEN),
        Series("Paid for, not cut", x, weeks["paid"] - weeks["real"], "stack", colour=RED),
        Series("Cleared, not paid for", x, weeks["cleared"] - weeks["paid"], "stack", colour=GREY),
    ]
    panels = [
        Panel("Saving (R$)", [saving]),
        Panel("Payments (R$)", money, y_from=0),
        Panel("Energy (MWh)", energy, y_from=0),
    ]
    return Chart("Saving, payments and reduction by week", _WEEK, panels)


def prices(run: Run) -> Chart:
    hours = run.hours[run.hours["in_block"]] if run.hours["in_block"].any() else run.hours
    period = hours["time"].dt.normalize()
    if weekly := period.nunique() > _MOST_DAYS:
        period = period.dt.to_period("W-FRI").dt.start_time
    panels, periods = [], period.unique()
    for zone in (zone for zone in run.zones if (hours["zone"] == zone).any()):
        means = hours[hours["zone"] == zone].groupby(period)[list(PRICES)].mean().reindex(periods)
        series = [
            Series(name, _axis(periods), means[column], **_look(look, len(periods)))
            for column, (name, look) in PRICES.items()
        ]
        panels.append(Panel(f"{zone if len(run.zones) > 1 else 'Price'} (R$/MWh)", series))
    title = f"Prices in the auctioned hours: the mean of each {'week' if weekly else 'day'}"
    return Chart(title, _WEEK if weekly else "Day", panels)


def _look(look: dict[str, Any], points: int) -> dict[str, Any]:
    """A dashed line has no marks, and would not show a lone point."""
    return look | {"dashed": False} if points == 1 else look


def bids_by_week(run: Run) -> Chart:
    weeks, bids = run.results.weeks, run.bids
    x, offered = _axis(weeks["start"]), bids["volume"] * bids["hours"]
    table = bids.assign(offered=offered, value=offered * bids["price"], taken=bids["cleared"] * bids["hours"])
    totals = table.groupby("week")[["offered", "taken"]].sum().reindex(weeks["week"], fill_value=0)
    own = table.groupby(["week", "consumer"], sort=False)[["offered", "value"]].sum()
    mean = (
        (own["value"] / own["offered"].where(own["offered"] > 0)).unstack(sort=False).reindex(weeks["week"])
    )
    volumes = [
        Series("Cleared", x, totals["taken"], "stack", colour=BLUE),
        Series("Offered, not cleared", x, totals["offered"] - totals["taken"], "stack", colour=ORANGE),
    ]
    return Chart(
        "Bids by week",
        _WEEK,
        [
            Panel("Mean bid (R$/MWh)", _by_consumer(x, pd.DataFrame(mean))),
            Panel("Energy (MWh)", volumes, y_from=0),
        ],
        caption="A consumer's mean bid is weighted by the energy it offered; a gap is a week with no bid. "
        "Equal bids cover one another.",
    )


def _by_consumer(x: NDArray[Any], prices: pd.DataFrame) -> list[Series]:
    """A line for each consumer while they can be told apart, and then their median and range."""
    if len(prices.columns) <= _MOST_LINES and len(x) <= _MOST_WEEKS:
        names = [f"Consumer {name}" if name.isdigit() else name for name in prices.columns]
        return [Series(name, x, column) for name, (_, column) in zip(names, prices.items())]
    low, median, high = prices.quantile([0, 0.5, 1], axis=1).to_numpy()
    return [Series("Median consumer, and the range", x, median, band=(low, high), colour=BLACK)]


def equilibrium(run: Run) -> Chart:
    weeks = run.results.weeks
    x, passed = _axis(weeks["start"]), weeks["is_equilibrium"]
    kinds = {
        ("Not an equilibrium", ORANGE): ~passed,
        ("Pure equilibrium", BLUE): passed & (weeks["kind"] != "mixed"),
        ("Mixed equilibrium", BLACK): passed & (weeks["kind"] == "mixed"),
    }
    series = [
        Series(name, x, weeks["max_gain"].where(holds), "points", colour=colour)
        for (name, colour), holds in kinds.items()
        if holds.any()
    ]
    return Chart(
        f"Distance from equilibrium: {passed.sum():,} of {len(weeks):,} at equilibrium",
        _WEEK,
        [Panel("Largest gain (R$, log scale)", series, log=True)],
        caption="A gain is what one consumer could still earn in the week by changing its bids.",
    )
