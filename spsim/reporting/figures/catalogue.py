"""A run's charts by name."""

from collections.abc import Callable
from datetime import date, datetime
from typing import NamedTuple

from spsim.errors import InputError, unknown
from spsim.reporting.chart import Chart
from spsim.reporting.figures import day as _day
from spsim.reporting.figures import totals as _totals
from spsim.reporting.figures import weeks as _weeks
from spsim.reporting.figures.merit_order import merit_order
from spsim.reporting.figures.run import Run
from spsim.text import Day


class Entry(NamedTuple):
    draw: Callable[..., Chart]
    of: tuple[str, ...] = ()
    """What it shows one of: a day, or a day and a zone."""


_CHARTS = {
    "merit_order": Entry(merit_order, ("day", "zone")),
    "dispatch": Entry(_day.dispatch, ("day", "zone")),
    "network": Entry(_day.network, ("day",)),
    "bids_by_round": Entry(_day.bids_by_round, ("day",)),
    "bids_by_week": Entry(_weeks.bids_by_week),
    "savings": Entry(_weeks.savings),
    "prices": Entry(_weeks.prices),
    "equilibrium": Entry(_weeks.equilibrium),
    "profits": Entry(_totals.profits),
    "congestion": Entry(_totals.congestion),
}


def _lacking(run: Run) -> dict[str, str]:
    needs = {
        "network": ("more than one zone", len(run.zones) > 1),
        "congestion": ("lines between zones", run.flows is not None),
        "bids_by_round": ("rounds.csv", run.results.rounds is not None),
    }
    return {name: what for name, (what, there) in needs.items() if not there}


def catalogue(run: Run) -> dict[str, Entry]:
    return {name: entry for name, entry in _CHARTS.items() if name not in _lacking(run)}


def chart(run: Run, name: str, day: Day = None, zone: str | None = None) -> Chart:
    if name in _lacking(run):
        raise InputError(f"chart {name!r} needs a run with {_lacking(run)[name]}")
    if name not in _CHARTS:
        raise InputError(unknown("chart", str(name), catalogue(run)))
    draw, of = _CHARTS[name]
    for what, value in (("day", day), ("zone", zone)):
        if value is not None and what not in of:
            raise InputError(f"chart {name!r} takes no {what}")
    if zone is not None and zone not in run.zones:
        raise InputError(unknown("zone", str(zone), run.zones))
    shown = run.busiest(None if day is None else _day_of(run, day), zone) if of else ()
    return draw(run, *shown[: len(of)])


def _day_of(run: Run, day: date | str) -> date:
    days = {known.isoformat(): known for known in run.days}
    if (text := str(day.date() if isinstance(day, datetime) else day)) not in days:
        raise InputError(f"day {text!r} is not in the run; write one from {run.days[0]} to {run.days[-1]}")
    return days[text]
