"""A run's charts by name."""

from collections.abc import Callable
from datetime import date, datetime

from spsim.errors import InputError, unknown
from spsim.results.figures import whole_run
from spsim.results.figures.chart import Chart
from spsim.results.figures.day import bids_by_round, dispatch, network
from spsim.results.figures.merit_order import merit_order
from spsim.results.figures.residual_curve import residual_curve
from spsim.results.figures.run_tables import RunTables
from spsim.text import Day

CHARTS_OF_A_DAY_AND_ZONE: dict[str, Callable[[RunTables, date, str], Chart]] = {
    "merit_order": merit_order,
    "dispatch": dispatch,
}
CHARTS_OF_A_DAY: dict[str, Callable[[RunTables, date], Chart]] = {
    "network": network,
    "bids_by_round": bids_by_round,
}
CHARTS_OF_THE_RUN: dict[str, Callable[[RunTables], Chart]] = {
    "bids_by_week": whole_run.bids_by_week,
    "savings": whole_run.savings,
    "prices": whole_run.prices,
    "equilibrium": whole_run.equilibrium,
    "gains": whole_run.gains,
    "profits": whole_run.profits,
    "congestion": whole_run.congestion,
}
RESIDUAL_CURVE = "residual_curve"
"""It takes a day and a zone too, but needs a best response, so a report holds it for one day only."""
_NAMES = (*CHARTS_OF_A_DAY_AND_ZONE, *CHARTS_OF_A_DAY, *CHARTS_OF_THE_RUN, RESIDUAL_CURVE)


def chart_names(run: RunTables) -> list[str]:
    """Return the charts whose tables this run has, in the report's order."""
    return [name for name in _NAMES if _unmet_need(run, name) is None]


def make_chart(run: RunTables, name: str, day: Day = None, zone: str | None = None) -> Chart:
    """Make the chart that a user asks for. The day and the zone default to those with the largest payments."""
    if name not in _NAMES:
        raise InputError(unknown("chart", str(name), chart_names(run)))
    need = _unmet_need(run, name)
    if need:
        raise InputError(f"chart {name!r} needs a run with {need}")
    if day is not None and name in CHARTS_OF_THE_RUN:
        raise InputError(f"chart {name!r} takes no day")
    if zone is not None and name not in (*CHARTS_OF_A_DAY_AND_ZONE, RESIDUAL_CURVE):
        raise InputError(f"chart {name!r} takes no zone")
    if zone is not None and zone not in run.zones:
        raise InputError(unknown("zone", str(zone), run.zones))

    if name in CHARTS_OF_THE_RUN:
        return CHARTS_OF_THE_RUN[name](run)
    asked_day = None if day is None else _day_of_run(run, day)
    if name == RESIDUAL_CURVE:
        return residual_curve(run, asked_day, zone)
    shown_day, shown_zone = run.busiest(asked_day, zone)
    if name in CHARTS_OF_A_DAY:
        return CHARTS_OF_A_DAY[name](run, shown_day)
    return CHARTS_OF_A_DAY_AND_ZONE[name](run, shown_day, shown_zone)


def _unmet_need(run: RunTables, name: str) -> str | None:
    if name == "network" and len(run.zones) == 1:
        return "more than one zone"
    if name == "congestion" and run.flows is None:
        return "lines between zones"
    if name == "bids_by_round" and run.results.rounds is None:
        return "rounds.csv"
    if name == "gains" and run.results.gains is None:
        return "gains.csv"
    return None


def _day_of_run(run: RunTables, day: date | str) -> date:
    text = str(day.date() if isinstance(day, datetime) else day)
    days = {known.isoformat(): known for known in run.days}
    if text not in days:
        raise InputError(f"day {text!r} is not in the run; write one from {run.days[0]} to {run.days[-1]}")
    return days[text]
