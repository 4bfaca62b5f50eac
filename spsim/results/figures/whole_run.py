"""The charts of a whole run: those that follow it through time, and those of its totals."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spsim.arrays import VOLUME_TOLERANCE
from spsim.results.figures.chart import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY, Chart, Panel, Series
from spsim.results.figures.day import PRICE_LINES
from spsim.results.figures.run_tables import RunTables

_WEEK_LABEL = "Week, by its first day"
# Beyond these numbers, a chart changes its form so as to stay legible.
_MAX_NAMED_DATES = 7
_MAX_DAILY_MEANS = 100
_MAX_CONSUMER_LINES = 10
_MAX_WEEKS_OF_CONSUMER_LINES = 60
_MAX_NAMED_CONSUMERS = 24
_MAX_PERIODS_OF_GAIN = 15


def savings(run: RunTables) -> Chart:
    weeks = run.results.weeks
    x = _date_axis(weeks["start"])
    saving = [Series("Saving, after payments", x, weeks["saving"], "stack", colour=BLUE)]
    payments = [
        Series("Paid at the spot price", x, weeks["spot_payments"], "stack", colour=SKY),
        Series("Paid through the ESS", x, weeks["ess_payments"], "stack", colour=ORANGE),
    ]
    energy = [
        Series("Paid for and truly cut", x, weeks["real"], "stack", colour=GREEN),
        Series("Paid for, not cut", x, weeks["paid"] - weeks["real"], "stack", colour=RED),
        Series("Cleared, not paid for", x, weeks["cleared"] - weeks["paid"], "stack", colour=GREY),
    ]
    return Chart(
        title="Saving, payments and reduction by week",
        x_label=_WEEK_LABEL,
        panels=[
            Panel("Saving (R$)", saving),
            Panel("Payments (R$)", payments, y_from=0),
            Panel("Energy (MWh)", energy, y_from=0),
        ],
    )


def prices(run: RunTables) -> Chart:
    has_auctions = run.hours["in_block"].any()
    hours = run.hours[run.hours["in_block"]] if has_auctions else run.hours
    period = hours["time"].dt.normalize()
    is_weekly = period.nunique() > _MAX_DAILY_MEANS
    if is_weekly:
        period = period.dt.to_period("W-FRI").dt.start_time  # The programme's weeks end on Friday.

    panels = []
    left_out = []
    for zone in run.zones:
        own = hours[hours["zone"] == zone]
        if own.empty:
            left_out.append(zone)
            continue
        means = own.groupby(period)[[line.column for line in PRICE_LINES]].mean().reindex(period.unique())
        quantity = zone if len(run.zones) > 1 else "Price"
        panels.append(Panel(f"{quantity} (R$/MWh)", _price_series(means)))

    which_hours = "the auctioned hours" if has_auctions else "all hours, since none was auctioned"
    return Chart(
        title=f"Prices in {which_hours}: the mean of each {'week' if is_weekly else 'day'}",
        x_label=_WEEK_LABEL if is_weekly else "Day",
        panels=panels,
        caption=f"Zones with no auction are left out: {', '.join(left_out)}." if left_out else "",
    )


def bids_by_week(run: RunTables) -> Chart:
    weeks = run.results.weeks
    x = _date_axis(weeks["start"])
    bids = run.bids[["week", "consumer"]].copy()
    bids["offered"] = run.bids["volume"] * run.bids["hours"]  # MWh
    bids["cleared"] = run.bids["cleared"] * run.bids["hours"]  # MWh
    bids["asked"] = bids["offered"] * run.bids["price"]  # R$

    own = bids.groupby(["week", "consumer"], sort=False)[["offered", "asked"]].sum()
    mean_price = own["asked"] / own["offered"].where(own["offered"] > 0)
    week_by_consumer = pd.DataFrame(mean_price.unstack(sort=False).reindex(weeks["week"]))

    totals = bids.groupby("week")[["offered", "cleared"]].sum().reindex(weeks["week"], fill_value=0)
    energy = [
        Series("Cleared", x, totals["cleared"], "stack", colour=BLUE),
        Series("Offered, not cleared", x, totals["offered"] - totals["cleared"], "stack", colour=ORANGE),
    ]
    return Chart(
        title="Bids by week",
        x_label=_WEEK_LABEL,
        panels=[
            Panel("Mean bid (R$/MWh)", _consumer_lines(x, week_by_consumer)),
            Panel("Energy (MWh)", energy, y_from=0),
        ],
        caption="A consumer's mean bid is weighted by the energy it offered; a gap is a week with no bid. "
        "Equal bids cover one another.",
    )


def equilibrium(run: RunTables) -> Chart:
    weeks = run.results.weeks
    x = _date_axis(weeks["start"])
    passed = weeks["is_equilibrium"]
    is_mixed = weeks["kind"] == "mixed"
    is_learnt = weeks["kind"] == "learnt"
    groups = [
        ("Not an equilibrium", ORANGE, ~passed & ~is_learnt),
        ("Learnt, and no Nash equilibrium", ORANGE, is_learnt),
        ("Pure equilibrium", BLUE, passed & ~is_mixed),
        ("Mixed equilibrium", BLACK, passed & is_mixed),
    ]
    series = [
        Series(name, x, weeks["max_gain"].where(in_group), "points", colour=colour)
        for name, colour, in_group in groups
        if in_group.any()
    ]
    caption = "A gain is what one consumer could still earn in the week by changing its bids."
    if is_learnt.any():
        caption = (
            "A gain is what one consumer could add to its week by one bid a day against the learnt books."
        )
    if run.results.equilibria is not None:
        caption += " Consumers whose bids were fixed, if any, are left out."
    return Chart(
        title=f"Distance from equilibrium: {passed.sum():,} of {len(weeks):,} at equilibrium",
        x_label=_WEEK_LABEL,
        panels=[Panel("Largest gain (R$, log scale)", series, log=True)],
        caption=caption,
    )


def gains(run: RunTables) -> Chart:
    table = run.results.gains
    assert table is not None
    # Learners explore, so single weeks of a long run would hide the trend.
    length = math.ceil(len(run.results.weeks) / _MAX_PERIODS_OF_GAIN)
    first_week = (table["week"] - 1) // length * length + 1
    means = table.groupby([first_week, "consumer"], sort=False)[["expected_profit", "gain"]].mean()
    best_profit = means["expected_profit"] + means["gain"]
    percent = 100 * means["gain"] / best_profit.where(best_profit > 0)

    gain_by_consumer = pd.DataFrame(means["gain"].unstack(sort=False))
    percent_by_consumer = pd.DataFrame(percent.unstack(sort=False))
    x = _date_axis(run.results.weeks.set_index("week")["start"][gain_by_consumer.index])
    return Chart(
        title="What a best response would have added to each consumer's profit",
        x_label=_WEEK_LABEL if length == 1 else f"Period of {length} weeks, by its first day",
        panels=[
            Panel("Gain (R$ a week)", _consumer_lines(x, gain_by_consumer), y_from=0),
            Panel("Gain (% of best profit)", _consumer_lines(x, percent_by_consumer), y_from=0),
        ],
        caption="At an equilibrium every gain is within the check's tolerance, except those of consumers with "
        "fixed bids. A gap is a period in which no bid could earn anything.",
    )


def profits(run: RunTables) -> Chart:
    totals = run.consumer_totals
    names = totals["consumer"].tolist()
    by_name = len(names) <= _MAX_NAMED_CONSUMERS
    x = names if by_name else np.arange(1, len(names) + 1)
    return Chart(
        title="Each consumer's profit over the run",
        x_label="Consumer" if by_name else "Consumers, ranked by profit",
        panels=[Panel("Profit (R$)", [Series("Profit", x, totals["profit"], "stack", labels=names)])],
    )


def congestion(run: RunTables) -> Chart:
    assert run.flows is not None
    is_open = run.flows["capacity"] > 0
    flows = run.flows[is_open]
    flows = flows.assign(at_limit=flows["flow"] >= flows["capacity"] - VOLUME_TOLERANCE)
    means = flows.groupby(["from", "to"], sort=False)[["flow", "at_limit"]].mean()
    x = [f"{start} → {end}" for start, end in means.index]
    mean_flow = Series("Mean flow", x, means["flow"], "bar", colour=BLUE)
    at_limit = Series("At its limit", x, 100 * means["at_limit"], "bar", colour=ORANGE)
    return Chart(
        title="Use of the lines over the run",
        x_label="Line",
        panels=[Panel("Mean flow (MW)", [mean_flow], y_from=0), Panel("Hours (%)", [at_limit], y_from=0)],
        caption="" if is_open.all() else "Hours in which a line has no capacity are left out.",
    )


def _date_axis(dates: Any) -> NDArray[Any]:
    """Return dates as x values. A few stand as names, since an axis of time would mark the hours between them."""
    days: NDArray[Any] = np.asarray(dates).astype("datetime64[D]")
    return days.astype(str) if len(days) <= _MAX_NAMED_DATES else days


def _price_series(means: pd.DataFrame) -> list[Series]:
    x = _date_axis(means.index)
    # A dashed line has no marks, and so would not show a lone point.
    may_dash = len(x) != 1
    return [
        Series(line.name, x, means[line.column], colour=line.colour, dashed=line.dashed and may_dash)
        for line in PRICE_LINES
    ]


def _consumer_lines(x: NDArray[Any], figures: pd.DataFrame) -> list[Series]:
    """Return a line for each consumer's column while they can be told apart, and else their median and range."""
    if len(figures.columns) <= _MAX_CONSUMER_LINES and len(x) <= _MAX_WEEKS_OF_CONSUMER_LINES:
        return [
            Series(f"Consumer {name}" if name.isdigit() else name, x, figures[name])
            for name in figures.columns
        ]
    low, median, high = figures.quantile([0, 0.5, 1], axis=1).to_numpy()
    return [Series("Median consumer, and the range", x, median, band=(low, high), colour=BLACK)]
