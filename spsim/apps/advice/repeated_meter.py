"""Letting a year of meter readings stand for all the years whose prices are on record."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.history import History
from spsim.apps.advice.language import Language
from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats, Ints
from spsim.bidding.consumer import Loads
from spsim.errors import InputError
from spsim.scenario.lines import without_lines
from spsim.scenario.loads import LoadProfiles, Readings
from spsim.scenario.opening_bids import OpeningBids
from spsim.scenario.products import DataPeriod
from spsim.scenario.system import System

_YEAR = 364
"""Days: whole weeks, so that each reading keeps its weekday."""
_FEWEST_DAYS = 350
_DAYS_BEFORE = 124
"""The readings begin four months before the prices, so that the first day has a baseline."""
_LONGEST_GAP = 7


class RepeatedMeter(NamedTuple):
    seat: Seat
    """In a scenario of this consumer alone, which spans all the prices."""
    filled_prices: set[date]
    """The days that lacked prices, and took those of an earlier one."""
    notes: list[str]


def with_repeated_meter(history: History, language: Language) -> RepeatedMeter:
    """Give each day without readings those of the same time of year, on a day of the same type."""
    seat = history.seat
    scenario = seat.scenario
    system, filled_prices = _system_of_all_prices(history)
    first_day = system.times[0].astype("datetime64[D]")
    days = np.arange(first_day - _DAYS_BEFORE, system.times[-1].astype("datetime64[D]") + 1)
    times = np.arange(days[0], days[-1] + 1, dtype="datetime64[h]")

    as_written = {site.name: site for site in scenario.loads.sites}
    sites = [as_written[site.name] for site in seat.consumer.sites]
    readings = {}
    if history.is_metered:
        rows = _rows_standing_for(days.tolist(), history)
        for position, site in enumerate(sites):
            loads = Loads._make(mw[rows, :, position].ravel() for mw in history.loads)
            readings[site.name] = Readings(time=times, loads=loads)

    products = replace(scenario.blocks[seat.zone], period=DataPeriod.of(system), times=system.times)
    alone = replace(
        scenario,
        system=system,
        network=without_lines(system.zones, scenario.name),
        blocks=[products],
        fleets=[scenario.fleets[seat.zone]],
        consumers=[seat.consumer],
        loads=LoadProfiles(sites=sites, hours=system.times, as_read=readings).with_readings(readings),
        opening=OpeningBids(),
    )
    read = np.flatnonzero(history.has_readings)
    notes = [
        language.say(
            "Your load from %(first)s to %(last)s stands for the same time of year wherever prices have no "
            "readings. Your past bids are left out.",
            first=language.long_date(history.day(read[0])),
            last=language.long_date(history.day(read[-1])),
        )
    ]
    if any(first <= products.days_of_data[-1] for first, _ in products.gaps()):
        notes.append(language.say("Days that the dates of [[products]] leave out earn nothing."))
    return RepeatedMeter(seat=Seat(alone, 0), filled_prices=filled_prices, notes=notes)


def _system_of_all_prices(history: History) -> tuple[System, set[date]]:
    """Return the zone's prices from the first whole day to the last, and the days that had to be filled."""
    seat = history.seat
    premium = seat.scenario.system.premium
    if premium is None or not seat.bids_are_judged_alone or np.ptp(premium[:, seat.zone]):
        raise InputError("--repeat-meter needs published prices, with no slope and one premium for all hours")
    priced = np.flatnonzero(history.has_prices)
    if not len(priced):
        raise InputError("--repeat-meter needs whole days of prices")
    for before in np.flatnonzero(np.diff(priced) > _LONGEST_GAP + 1):
        raise InputError(
            f"--repeat-meter needs prices without a long gap, but there are none between "
            f"{history.day(priced[before])} and {history.day(priced[before + 1])}"
        )
    rows = np.arange(priced[0], priced[-1] + 1)
    latest_priced = priced[priced.searchsorted(rows, side="right") - 1]

    def by_hour(prices: Floats) -> Floats:
        return np.where(np.isnan(prices[rows]), prices[latest_priced], prices[rows]).reshape(-1, 1)

    n_hours = 24 * len(rows)
    system = System(
        times=np.datetime64(history.day(rows[0]), "h") + np.arange(n_hours),
        zones=[seat.consumer.zone],
        load=np.full((n_hours, 1), np.nan),
        spot=by_hour(history.spot),
        marginal_cost=by_hour(history.marginal_cost),
        slope=np.zeros((n_hours, 1)),
        premium=np.full((n_hours, 1), premium[0, seat.zone]),
    )
    return system, {history.day(row) for row in rows[rows != latest_priced]}


def _rows_standing_for(days: list[date], history: History) -> Ints:
    """Return, for each day, the row of the history whose load it takes: its own, if it was read."""
    read = np.flatnonzero(history.has_readings)
    if len(read) < _FEWEST_DAYS:
        raise InputError(
            f"--repeat-meter needs a year of readings ({_FEWEST_DAYS} whole days), "
            f"but {history.seat.consumer.name!r} has {len(read)}"
        )
    rows = []
    for day in days:
        alike = read[history.day_types[read] == history.seat.day_type(day)]
        apart = np.abs(alike - history.row(day))
        apart_in_year = np.minimum(apart % _YEAR, -apart % _YEAR)
        # The nearest time of year, and then the nearest year.
        rows.append(alike[np.lexsort((apart, apart_in_year))[0]])
    return np.array(rows)
