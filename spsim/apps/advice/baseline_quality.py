"""How good a baseline is: each method against the load of past days on which the consumer made no bid."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.advice.history import History
from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats
from spsim.bidding.bid_limits import allowed_volume
from spsim.market.baselines import BASELINE_METHODS
from spsim.market.calendar import week_start
from spsim.market.clearing.auction import Award
from spsim.market.ledger import Ledger
from spsim.market.rules import Rules
from spsim.market.settlement import settle
from spsim.market.week import Week

WEEKS_TRIED = 52
_NAMED_METHODS = [name for name in BASELINE_METHODS if name != "high_x_of_y"]
"""That one is the form of the others, and its numbers are the user's to choose."""
_COLUMNS = ["method", "in_use", "days", "bias", "error", "credited", "failure_chance"]


class _Trial(NamedTuple):
    """One day under one method. Energies are MWh over the product's hours."""

    load: float
    """The size of the load, to which errors are compared."""
    above: float
    """How far the baseline lay above the load, in the hours when it did."""
    below: float
    would_fail: float
    """1 or 0; NaN on a day when the load could not make the smallest bid."""


def method_table(history: History, until: date) -> pd.DataFrame:
    """Return a row for the scenario's method and each other bundled one, over the year before `until`.

    They are compared on the same days: those on which all have a baseline, of the methods that ever have one.
    """
    rules = history.seat.rules
    others = {
        name: Rules(baseline=name, holidays=rules.holidays)
        for name in _NAMED_METHODS
        if name != rules.baseline
    }
    weeks = _weeks_tried(history, until)
    trials = {name: _trials(history, weeks, each) for name, each in {rules.baseline: rules, **others}.items()}
    with_days = [set(by_day) for by_day in trials.values() if by_day]
    if not with_days:
        return pd.DataFrame(columns=_COLUMNS)
    shared_days = sorted(set.intersection(*with_days))

    rows = []
    for name, by_day in trials.items():
        days = pd.DataFrame(
            [by_day[day] for day in shared_days if by_day], columns=_Trial._fields, dtype=float
        )
        load = days["load"].sum() or np.nan
        rows.append(
            {
                "method": name,
                "in_use": name == rules.baseline,
                "days": len(days),
                "bias": (days["above"].sum() - days["below"].sum()) / load,
                "error": (days["above"].sum() + days["below"].sum()) / load,
                "credited": days["above"].mean(),
                "failure_chance": days["would_fail"].mean(),
            }
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _weeks_tried(history: History, until: date) -> list[Week]:
    if not history.is_metered:
        return []
    starts = [until - timedelta(weeks=back) for back in range(WEEKS_TRIED, 0, -1)]
    last_day = history.latest(history.has_readings) or date.min
    return [
        history.seat.week_ahead(start)
        for start in starts
        if week_start(history.first_day) <= start <= last_day
    ]


def _trials(history: History, weeks: list[Week], method: Rules) -> dict[date, _Trial]:
    """Try one method on each day with a product, readings and no bid."""
    owner = np.zeros(history.meter.shape[2], dtype=np.int64)
    ledger = Ledger(lambda day: history.loads_on(day).normal, history.first_day, owner, method)
    bid_days = history.bid_days.tolist()
    for day in bid_days if method.baseline_skips == "bid" else history.called_days:
        ledger.leave_out(day, [0])

    trials = {}
    for week in weeks:
        of_days = [history.loads_on(week.start + timedelta(days=offset)) for offset in range(7)]
        normal, fixed, given = (np.concatenate(mw) for mw in zip(*of_days))  # (hour, site)
        computed = ledger.baselines(week, until=week.start + timedelta(weeks=1)).mw
        baseline = _in_all(computed if method.computes_baselines else given)
        load = _in_all(normal)
        would_fail = _would_fail(history.seat, week, baseline, load, cuttable=normal - fixed)
        for row, (day, hours) in enumerate(zip(week.dates, week.hours_of_date)):
            if day in bid_days or np.isnan((baseline + load)[hours]).any():
                continue
            block = week.zones[0].blocks[day]
            error = (baseline - load)[block]
            trials[day] = _Trial(
                load=np.abs(load[block]).sum(),
                above=np.maximum(error, 0).sum(),
                below=np.maximum(-error, 0).sum(),
                would_fail=would_fail[row],
            )
    return trials


def _would_fail(seat: Seat, week: Week, baseline: Floats, load: Floats, cuttable: Floats) -> Floats:
    """Call the consumer each day for the most that it could cut, let it cut just that, and apply the delivery test.

    So only the baseline can make it fail. `cuttable` has shape (hour, site), and the other MW (hour, 1).
    """
    most_of_site = [site.max_volume for site in seat.consumer.sites]
    most = np.nan_to_num(_in_all(np.minimum(cuttable, most_of_site)))
    blocks = [week.zones[0].blocks[day] for day in week.dates]
    volume = np.reshape(
        [allowed_volume(seat.consumer, seat.rules, most[block].min()) for block in blocks], (-1, 1)
    )
    call = Award(cleared=volume, paid_price=np.zeros(volume.shape))
    metered = np.nan_to_num(load) - week.hourly(volume)
    failed = settle(week, np.nan_to_num(baseline), metered, call, spot=np.zeros(load.shape)).failed
    return np.where(volume > 0, week.daily(failed.astype(float)) > 0, np.nan)[:, 0]


def _in_all(mw: Floats) -> Floats:
    """Add up the sites: (hour, site) to (hour, 1)."""
    return np.asarray(mw.sum(axis=1, keepdims=True))
