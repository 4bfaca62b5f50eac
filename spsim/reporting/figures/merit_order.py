"""The merit order, with the bids in it."""

from datetime import date
from typing import Any

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.reporting.chart import BLACK, BLUE, GREY, ORANGE, PINK, Chart, Panel, Series
from spsim.reporting.figures.day import heading
from spsim.reporting.figures.run import Run
from spsim.results.week_outcome import Columns
from spsim.text import count

_COLOURS = {"Plants": GREY, "Deficit": PINK, "Bids cleared": BLUE, "Bids not cleared": ORANGE}
_PLANT, _DEFICIT, _CLEARED, _REFUSED = range(4)
_CAPTION = (
    "The block's busiest hour, near the margin; double-click for the whole fleet. A bid is cleared against "
    "the mean cost of its whole block, so one that is cheap in this hour can still be left out; it then "
    "takes no room."
)


def merit_order(run: Run, day: date, zone: str) -> Chart:
    hours = run.hours_of[day, zone]
    demand = hours["load"] + hours["exports"]
    hour = int(np.where(hours["in_block"] | ~hours["in_block"].any(), demand, -np.inf).argmax())
    time, load, bids = hours["time"][hour], float(demand[hour]), run.bids_of[day, zone]
    steps = _steps(*run.plants(time, zone), bids, load)
    left, right = _view(steps, load)
    seen = (steps["start"] < right) & (steps["start"] + steps["width"] > left)
    top = 1.12 * float(steps["price"][seen].max(initial=1))
    name = "Load" if run.flows is None else "Load plus net exports"
    series = [*_series(steps), Series(name, [load, load], [0, top], colour=BLACK, dashed=True)]
    when = f"{heading(run, day, zone)}, {time.astype('datetime64[h]').item():%H:%M}"
    return Chart(
        f"Merit order: {when}{'' if len(bids['price']) else ' (no bids)'}",
        "Capacity, cheapest first (MW)",
        [Panel("Cost or bid (R$/MWh)", series, y_from=0, y_to=top)],
        x_range=(left, right),
        caption=_CAPTION
        + (" A plant in another zone can set this zone's marginal cost." if run.lines else ""),
    )


def _steps(cost: Floats, capacity: Floats, bids: Columns, load: float) -> Columns:
    """Plants and bids, cheapest first. At one price, cleared bids come before plants and the others after."""
    rows: list[tuple[Any, ...]] = [(c, 1, _PLANT, mw, "") for c, mw in zip(cost[:-1], capacity[:-1])]
    rows.append((cost[-1], 1, _DEFICIT, load - capacity[:-1].sum(), ""))
    rows += [(price, 0, _CLEARED, *rest) for price, *rest in _pooled(bids, bids["cleared"])]
    rows += [(price, 2, _REFUSED, *rest) for price, *rest in _pooled(bids, bids["volume"] - bids["cleared"])]
    rows = sorted(row for row in rows if row[3] > VOLUME_TOLERANCE)
    steps = {
        name: np.array([row[n] for row in rows])
        for n, name in enumerate(("price", "rank", "kind", "mw", "who"))
    }
    # A bid that is not cleared takes no room, or the load would no longer meet the marginal plant.
    width = np.where(steps["kind"] == _REFUSED, 0, steps["mw"])
    return steps | {"width": width, "start": width.cumsum() - width}


def _pooled(bids: Columns, volume: Floats) -> list[tuple[float, float, str]]:
    """Equal bids make one step, which keeps hundreds of them legible."""
    pools: dict[float, list[tuple[str, float]]] = {}
    for name, price, mw in zip(bids["consumer"], bids["price"].tolist(), volume.tolist()):
        if mw > VOLUME_TOLERANCE:
            pools.setdefault(price, []).append((name, mw))
    return [
        (price, sum(mw for _, mw in pool), pool[0][0] if len(pool) == 1 else count(len(pool), "consumer"))
        for price, pool in pools.items()
    ]


def _view(steps: Columns, load: float) -> tuple[float, float]:
    """The bids and the load, with some plants on either side: in the whole fleet a bid is a hairline."""
    ends, offered = steps["start"] + steps["width"], steps["kind"] >= _CLEARED
    if not offered.any():
        return min(load, 0), 1.02 * float(ends.max(initial=max(load, 1)))
    left, right = min(steps["start"][offered].min(), load), max(ends[offered].max(), load)
    room = max(0.25 * (right - left), 2 * steps["mw"][offered].sum())
    return float(max(left - room, min(load, 0))), float(min(right + room, 1.02 * ends.max()))


def _series(steps: Columns) -> list[Series]:
    series = []
    for kind, (name, colour) in enumerate(_COLOURS.items()):
        own = {key: column[steps["kind"] == kind] for key, column in steps.items()}
        start, price, width = own["start"], own["price"], own["width"]
        labels = [
            f"{who}{': ' if who else ''}{mw:,.1f} MW" for who, mw in zip(own["who"], own["mw"].tolist())
        ]
        if labels and kind != _REFUSED:
            series.append(Series(name, start, price, "block", width=width, labels=labels, colour=colour))
        if labels and kind >= _CLEARED:  # A thin bid, or one at a price of 0, would not be seen as a block.
            series.append(Series(name, start + width / 2, price, "points", labels=labels, colour=colour))
    return series
