"""The chart of one hour's merit order, with the bids in it; or of the bids alone, where there is no such order."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.clearing.day import AuctionDay
from spsim.results.figures.chart import BLACK, BLUE, GREY, ORANGE, PINK, Chart, Panel, Series
from spsim.results.figures.day import day_heading
from spsim.results.figures.run_tables import RunTables, TableRows
from spsim.text import count


class _StepKind(NamedTuple):
    name: str
    colour: str
    order_in_tie: int
    is_bid: bool


_PLANT = _StepKind(name="Plants", colour=GREY, order_in_tie=1, is_bid=False)
_DEFICIT = _StepKind(name="Deficit", colour=PINK, order_in_tie=2, is_bid=False)
_CLEARED = _StepKind(name="Bids cleared", colour=BLUE, order_in_tie=0, is_bid=True)
_NOT_CLEARED = _StepKind(name="Bids not cleared", colour=ORANGE, order_in_tie=3, is_bid=True)

_CAPTION = (
    "The block's busiest hour, near the margin; double-click for the whole fleet. A bid is cleared against "
    "the mean cost of its whole block, so one that is cheap in this hour can still be left out; it then "
    "takes no room. Withdrawn bids are not shown."
)


@dataclass
class _Step:
    """A plant, the deficit, or the bids at one price. Its price is in R$/MWh, and all else in MW."""

    kind: _StepKind
    price: float
    volume: float
    bidders: str = ""
    start: float = 0.0
    """The width of all the steps before it."""

    @property
    def width(self) -> float:
        """A bid that is not cleared takes no room, or the load would no longer meet the marginal plant."""
        return 0.0 if self.kind is _NOT_CLEARED else self.volume

    @property
    def end(self) -> float:
        return self.start + self.width

    @property
    def label(self) -> str:
        volume = f"{self.volume:,.1f} MW"
        return f"{self.bidders}: {volume}" if self.bidders else volume


def merit_order(run: RunTables, day: date, zone: str) -> Chart:
    """Chart the busiest hour of the day's block, or of the whole day if it has no block."""
    if not run.has_merit_order:
        return _bids_against_value(run, day, zone)
    hours = run.hours_of[day, zone]
    bids = run.bids_of[day, zone]
    has_block = hours["in_block"].any()
    demand = hours["load"] + hours["exports"]
    busiest = np.argmax(np.where(hours["in_block"], demand, -np.inf) if has_block else demand)
    time = hours["time"][busiest]
    load = float(demand[busiest])

    cost, capacity = run.plants(time, zone)
    steps = _steps(cost, capacity, bids, load)
    left, right = _range_near_margin(steps, load)
    prices_in_range = [step.price for step in steps if step.start < right and step.end > left]
    top = 1.12 * max([1, *prices_in_range])
    load_name = "Load" if run.flows is None else "Load plus net exports"
    load_line = Series(load_name, [load, load], [0, top], colour=BLACK, dashed=True)

    title = f"Merit order: {day_heading(run, day, zone)}, {time.astype('datetime64[h]').item():%H:%M}"
    if not has_block:
        title += " (no auction)"
    elif len(bids["price"]) == 0:
        title += " (no bids)"
    caption = _CAPTION
    if run.lines:
        caption += " A plant in another zone can set this zone's marginal cost."
    return Chart(
        title=title,
        x_label="Capacity, cheapest first (MW)",
        panels=[Panel("Cost or bid (R$/MWh)", [*_step_series(steps), load_line], y_from=0, y_to=top)],
        x_range=(left, right),
        caption=caption,
    )


def _bids_against_value(run: RunTables, day: date, zone: str) -> Chart:
    """Chart the bids, cleared ones first, against what the system saves by each volume."""
    bids = run.bids_of[day, zone]
    cleared = _bid_steps(_CLEARED, bids, bids["cleared"])
    not_cleared = _bid_steps(_NOT_CLEARED, bids, bids["volume"] - bids["cleared"])
    steps = [*sorted(cleared, key=attrgetter("price")), *sorted(not_cleared, key=attrgetter("price"))]
    _lay_side_by_side(steps)
    series = _step_series(steps)

    title = f"Bids and their value: {day_heading(run, day, zone)}"
    week = run.week_of(day)
    zone_number = run.zones.index(zone)
    if day not in week.zones[zone_number].blocks:
        title += " (no auction)"
    else:
        series += _value_series(week.auction_days[week.dates.index(day)], zone_number)
        if not steps:
            title += " (no bids)"
    return Chart(
        title=title,
        x_label="Demand response (MW)",
        panels=[Panel("Value or bid (R$/MWh)", series)],
        caption="Values are means over the block's hours. A bid that is not cleared takes no room. Withdrawn "
        "bids are not shown.",
    )


def _value_series(day: AuctionDay, zone: int) -> list[Series]:
    """Return the value of demand response, up to all that the zone's consumers can offer."""
    if day.rules.has_commitment:
        volumes, mean_values = day.mean_values
        return [Series("Saving per MWh, starts included", volumes, mean_values, colour=BLACK, dashed=True)]
    offered = max(float(day.by_zone(day.max_volume)[zone]), 1.0)
    in_zone = np.eye(day.n_zones)[zone]
    values = [day.last_value(mw * in_zone)[zone] for mw in (0, offered)]
    return [Series("Value of one more MW", [0, offered], values, colour=BLACK, dashed=True)]


def _lay_side_by_side(steps: list[_Step]) -> None:
    for earlier, step in pairwise(steps):
        step.start = earlier.end


def _steps(cost: Floats, capacity: Floats, bids: TableRows, load: float) -> list[_Step]:
    """Lay the plants and the bids side by side, cheapest first. The last cost is that of a deficit."""
    steps = [_Step(_PLANT, price, mw) for price, mw in zip(cost[:-1].tolist(), capacity[:-1].tolist())]
    steps.append(_Step(_DEFICIT, price=float(cost[-1]), volume=float(load - capacity[:-1].sum())))
    steps += _bid_steps(_CLEARED, bids, bids["cleared"])
    steps += _bid_steps(_NOT_CLEARED, bids, bids["volume"] - bids["cleared"])
    steps = [step for step in steps if step.volume > VOLUME_TOLERANCE]
    steps.sort(key=lambda step: (step.price, step.kind.order_in_tie, step.volume))
    _lay_side_by_side(steps)
    return steps


def _bid_steps(kind: _StepKind, bids: TableRows, volume: Floats) -> list[_Step]:
    """Make one step of the bids at each price, which keeps hundreds of them legible."""
    by_price: dict[float, dict[str, float]] = {}
    for name, price, mw in zip(bids["consumer"], bids["price"].tolist(), volume.tolist()):
        if mw > VOLUME_TOLERANCE:
            by_price.setdefault(price, {})[name] = mw
    steps = []
    for price, volumes in by_price.items():
        names = list(volumes)
        bidders = names[0] if len(names) == 1 else count(len(names), "consumer")
        steps.append(_Step(kind, price, volume=sum(volumes.values()), bidders=bidders))
    return steps


def _range_near_margin(steps: list[_Step], load: float) -> tuple[float, float]:
    """Return the MW to show: the bids and the load, with some plants on either side.

    In the whole fleet a bid would be a hairline.
    """
    leftmost = min(load, 0.0)
    bids = [step for step in steps if step.kind.is_bid]
    if not bids:
        return leftmost, 1.02 * max([load, 1, *(step.end for step in steps)])
    rightmost = 1.02 * steps[-1].end
    left = min(bids[0].start, load)
    right = max(bids[-1].end, load)
    room = max(0.25 * (right - left), 2 * sum(step.volume for step in bids))
    return max(left - room, leftmost), min(right + room, rightmost)


def _step_series(steps: list[_Step]) -> list[Series]:
    series = []
    for kind in (_PLANT, _DEFICIT, _CLEARED, _NOT_CLEARED):
        own = [step for step in steps if step.kind is kind]
        if not own:
            continue
        start = np.array([step.start for step in own])
        width = np.array([step.width for step in own])
        price = np.array([step.price for step in own])
        labels = [step.label for step in own]
        if kind is not _NOT_CLEARED:
            series.append(
                Series(kind.name, start, price, "block", width=width, labels=labels, colour=kind.colour)
            )
        if kind.is_bid:  # A thin bid, or one at a price of 0, would not be seen as a block.
            series.append(
                Series(kind.name, start + width / 2, price, "points", labels=labels, colour=kind.colour)
            )
    return series
