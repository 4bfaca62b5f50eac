"""A coming week's load and baseline. The load's cases are the consumer's latest days of the same type."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.history import History
from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.consumer import Loads
from spsim.market.baselines import NO_REST_DAY, SHORT_HISTORY, BaselineMethod
from spsim.market.calendar import DayType
from spsim.market.ledger import Ledger
from spsim.market.metering import Baselines
from spsim.market.week import Week

N_LOAD_CASES = 20
_LIKE_DAYS: dict[DayType, int] = {"working": 20, "saturday": 10, "rest": 10}
"""Four weeks of working days. Each of the rarer days makes two cases."""
MIN_LIKE_DAYS = 4
LOAD_WINDOW = 182
"""Older days than this are not used."""
_NUDGE = np.linspace(1e-3, 2e-3, 24)[:, None]
"""MW, added to a day's readings to see whether a baseline depends on them.

It differs by hour, or else a same-day adjustment would cancel it.
"""


class LoadForecast(NamedTuple):
    """The week's loads in equally likely cases."""

    cases: Loads
    """MW, shape (case, hour of the week, site); NaN on a day that cannot be forecast."""
    published: Floats
    """The baseline in MW, shape (hour of the week, site); NaN wherever the scenario's method gives none."""
    without_history: list[date]
    """The days with a product that have too few like days before them."""
    without_baseline: list[date]
    """Those whose baseline cannot be formed."""
    fallbacks: dict[str, list[date]]
    """For each way in which the baseline method fell back, the days on which it did."""


def forecast_loads(
    known: History, week: Week, until: date, method: BaselineMethod | None = None
) -> LoadForecast:
    """Forecast the days of a week that have a product, from the readings before `until`.

    A baseline `method` that served the earlier weeks of the same record need not go through them again.
    """
    seat = known.seat
    n_cases = N_LOAD_CASES if known.is_metered else 1
    shape = (n_cases, len(week.times), len(seat.consumer.sites))
    cases = Loads._make(np.full(shape, np.nan) for _ in Loads._fields)
    like_days = _like_days(known, until)
    without_history = []
    for day, hours in zip(week.dates, week.hours_of_date):
        block = week.hour_of_day[week.zones[0].blocks[day]]
        of_day = _cases_of_day(known, day, block, like_days[seat.day_type(day)])
        if of_day is None:
            without_history.append(day)
            continue
        for column, mw in zip(cases, of_day):
            column[:, hours] = mw

    published = _work_out_baselines(known, week, until, cases.normal.mean(axis=0), method)
    fallbacks = {
        reason: [day for day, fell_back in zip(week.dates, where[:, 0]) if fell_back]
        for reason, where in published.fallbacks.items()
    }
    # As in a run, the given baseline stands where the method has none, and it is the load if none is given.
    baseline = np.where(np.isnan(published.mw), cases.baseline, published.mw)
    lacking = lacks_baseline(known, week, published, consumer=0)
    return LoadForecast(
        cases=cases._replace(baseline=np.where(np.isnan(baseline), cases.normal, baseline)),
        published=published.mw,
        without_history=without_history,
        without_baseline=[day for day, lacks in zip(week.dates, lacking) if lacks],
        fallbacks=fallbacks,
    )


def lacks_baseline(history: History, week: Week, baselines: Baselines, consumer: int) -> Bools:
    """Tell on which days the history is too short for a baseline, and `loads.csv` gives none; shape (day,).

    A holiday's own load stands for its baseline, but not in a week whose other days still lack one.
    """
    nowhere = np.zeros(week.block_hours.shape, dtype=bool)
    is_too_short = baselines.fallbacks.get(SHORT_HISTORY, nowhere)[:, consumer]
    if history.has_given_baseline or not is_too_short.any():
        return nowhere[:, consumer]
    return np.asarray(is_too_short | baselines.fallbacks.get(NO_REST_DAY, nowhere)[:, consumer])


def _like_days(known: History, until: date) -> dict[DayType, list[date]]:
    """Return the days of each type that were read in full, the latest first."""
    by_type: dict[DayType, list[date]] = {day_type: [] for day_type in _LIKE_DAYS}
    for age in range(1, LOAD_WINDOW + 1):
        day = until - timedelta(days=age)
        if known.has_row(day) and known.has_readings[known.row(day)]:
            by_type[known.seat.day_type(day)].append(day)
    return by_type


def _cases_of_day(known: History, day: date, block: Ints, like_days: list[date]) -> Loads | None:
    """Return a day's loads, shape (case, 24, site); None if too few like days are on record."""
    seat = known.seat
    if not known.is_metered:
        max_volume = {site.name: site.max_volume for site in seat.scenario.loads.sites}
        flat = np.tile([max_volume[site.name] for site in seat.consumer.sites], (1, 24, 1))
        return Loads(normal=flat, fixed=np.zeros(flat.shape), baseline=flat)
    if len(like_days) < MIN_LIKE_DAYS:
        return None

    n_wanted = _LIKE_DAYS[seat.day_type(day)]
    latest = [known.row(like) for like in like_days[:n_wanted]]
    rows = np.resize(latest, N_LOAD_CASES)  # repeats them as often as needed
    normal = known.loads.normal[rows]
    fixed = known.loads.fixed[rows]

    # A called day's block is only an estimate, which is smoother than a real day. Another day's stands in.
    called = np.flatnonzero(known.is_called[rows])
    if len(called):
        stand_ins = np.resize(known.uncalled_rows(seat.day_type(day), n_wanted) or latest, len(rows))
        in_case = np.ix_(called, block)
        in_history = np.ix_(stand_ins[called], block)
        normal[in_case] = known.loads.normal[in_history]
        fixed[in_case] = known.loads.fixed[in_history]
    return Loads(normal=normal, fixed=fixed, baseline=known.loads.baseline[latest[0]][None])


def _work_out_baselines(
    known: History, week: Week, until: date, expected_load: Floats, method: BaselineMethod | None
) -> Baselines:
    """Apply the scenario's method to the readings before `until`. Its MW are NaN wherever it gives none.

    `expected_load`, shape (hour of the week, site), serves a method that adjusts to the day's own load.
    """
    if not known.is_metered:
        return Baselines(mw=np.full(expected_load.shape, np.nan), fallbacks={})
    load_on = _load_by_day(known, week, expected_load)
    return _ledger(known, load_on, expected_load.shape[1], method).baselines(week, until)


def days_used(known: History, week: Week, until: date, expected_load: Floats) -> dict[date, list[date]]:
    """Return, for each day with a product, the earlier days from which its baseline comes.

    It works for any method, a user's own too. Beside the true meter stand copies that each read a little
    higher on one of the days that the method looks at. A day is used if its copy gets another baseline.
    """
    load_on = _load_by_day(known, week, expected_load)
    n_hours, n_sites = expected_load.shape
    looked_at: set[date] = set()

    def noting(day: date) -> Floats:
        if day < until and known.has_row(day):
            looked_at.add(day)
        return load_on(day)

    _ledger(known, noting, n_sites).baselines(week, until)
    candidates = sorted(looked_at)
    copy_of = {day: copy for copy, day in enumerate(candidates, start=1)}
    n_copies = len(candidates) + 1

    def nudged(day: date) -> Floats:
        copies = np.tile(load_on(day)[:, None], (1, n_copies, 1))  # (24, copy, site)
        if day in copy_of:
            copies[:, copy_of[day]] += _NUDGE
        return copies.reshape(24, -1)

    baselines = _ledger(known, nudged, n_copies * n_sites).baselines(week, until)
    mw = baselines.mw.reshape(n_hours, n_copies, n_sites)
    differs = np.asarray((np.abs(mw[:, 1:] - mw[:, :1]) > 0).any(axis=2))  # (hour, candidate)
    return {
        day: [candidates[position] for position in np.flatnonzero(differs[hours].any(axis=0))]
        for day, hours in zip(week.dates, week.hours_of_date)
    }


def _load_by_day(known: History, week: Week, expected_load: Floats) -> Callable[[date], Floats]:
    """Return a function from a date to MW, shape (24, site): the readings, or else the week's forecast."""
    forecast = {day: expected_load[hours] for day, hours in zip(week.dates, week.hours_of_date)}
    unknown = np.full((24, expected_load.shape[1]), np.nan)

    def load_on(day: date) -> Floats:
        read = known.loads.normal[known.row(day)] if known.has_row(day) else unknown
        return np.where(np.isnan(read), forecast[day], read) if day in forecast else read

    return load_on


def _ledger(
    known: History, load_on: Callable[[date], Floats], n_sites: int, method: BaselineMethod | None = None
) -> Ledger:
    """Return the market operator's ledger for one consumer, without the days that its bids leave out."""
    unread = np.full((24, n_sites), np.nan)

    def counted_load(day: date) -> Floats:
        return unread if known.has_row(day) and known.is_left_out[known.row(day)] else load_on(day)

    return Ledger(counted_load, known.first_day, np.zeros(n_sites, dtype=np.int64), known.seat.rules, method)
