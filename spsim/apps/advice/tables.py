"""The tables of the three answers."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.advice.choice import ComingWeek
from spsim.apps.advice.history import History
from spsim.apps.advice.load_forecast import LoadForecast, days_used
from spsim.apps.advice.replay import POLICIES, Replay
from spsim.apps.advice.wording import Offer, Wording
from spsim.arrays import Floats
from spsim.market.week import Week
from spsim.results.bid_figures import bid_figures
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns

_CHANCE_BANDS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


def baseline_hours(known: History, week: Week, forecast: LoadForecast) -> pd.DataFrame:
    """Return a row for each hour of the days with a product, where both its baseline and its load are known.

    The load is the meter's where it has a reading, and else the mean of the forecast's cases.
    """
    cases = forecast.cases
    parts = []
    for day, hours in zip(week.dates, week.hours_of_date):
        read = known.loads_on(day)
        load = _first_known(read.normal, cases.normal[:, hours].mean(axis=0))
        baseline = _first_known(
            forecast.published[hours], read.baseline, read.normal, cases.baseline[:, hours].mean(axis=0)
        )
        by_case = _first_known(read.normal, cases.normal[:, hours]).sum(axis=2)  # (case, 24)
        columns: Columns = {
            "time": week.times[hours],
            "baseline": baseline.sum(axis=1),
            "load": load.sum(axis=1),
            "load_low": by_case.min(axis=0),
            "load_high": by_case.max(axis=0),
            "is_forecast": np.isnan(read.normal.sum(axis=1)),
            "in_product": week.in_block[hours, 0],
        }
        is_shown = ~np.isnan(columns["baseline"] + columns["load"]) & (day not in forecast.without_baseline)
        parts.append({name: column[is_shown] for name, column in columns.items()})
    return frame(parts)


def _first_known(*choices: Floats) -> Floats:
    """Return, element by element, the first of these that is not NaN."""
    result = choices[0]
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def baseline_days(known: History, week: Week, forecast: LoadForecast, until: date) -> pd.DataFrame:
    """Return the days from which the week's baselines come. Days of the week that share them are listed once."""
    used = days_used(known, week, until, forecast.cases.normal.mean(axis=0)) if known.is_metered else {}
    first_with: dict[tuple[date, ...], date] = {}
    for day, earlier_days in used.items():
        first_with.setdefault(tuple(earlier_days), day)
    pairs = [(day, earlier) for earlier_days, day in first_with.items() for earlier in earlier_days]
    seat = known.seat
    block_load = [
        known.loads_on(earlier).normal[seat.block_on(day)].sum(axis=1).mean() for day, earlier in pairs
    ]
    columns: Columns = {
        "start": np.array([day for day, _ in pairs], dtype="datetime64[D]"),
        "day_type": np.array([seat.day_type(day) for day, _ in pairs], dtype=object),
        "date": np.array([earlier for _, earlier in pairs], dtype="datetime64[D]"),
        "load": np.array(block_load, dtype=float),
    }
    return frame([columns])


def advice_figures(coming: ComingWeek, wording: Wording) -> dict[str, Any]:
    """Return the week's `bids` and `prices` tables and its totals, as for any bid under uncertainty."""
    price, volume, auctions = coming.sheet
    figures = bid_figures(auctions, price, volume, coming.settings, coming.largest_volume)

    rows = auctions.rows.tolist()
    plans = coming.plans
    has_volume = coming.largest_volume > 0
    blocks = [coming.week.hour_of_day[coming.week.zones[0].blocks[day]] for day in coming.week.dates]
    figures["bids"] = figures["bids"].assign(
        chance=auctions.chance(price, volume),
        start_hour=[int(block[0]) for block in blocks],
        hours=[len(block) for block in blocks],
        conditional=coming.is_conditional & (volume > 0),
        until_limit=auctions.may_be_withdrawn(volume),
        deliverable=[plans[row].share_passing(volume[row]) if volume[row] else np.nan for row in rows],
        safe_volume=[plans[row].safe_volume if row in plans else np.nan for row in rows],
        marginal_cost=np.where(has_volume, np.median(auctions.marginal_cost, axis=1), np.nan),
        spot_price=np.where(has_volume, np.median(auctions.spot, axis=1), np.nan),
        reason=[wording.reason(coming, Offer(row, price[row], volume[row])) for row in rows],
    )
    return figures


def site_cuts(coming: ComingWeek) -> pd.DataFrame:
    """Return a row for each advised bid of an aggregator and each of its sites; none for a single load."""
    consumer = coming.history.seat.consumer
    volume = coming.sheet.volume
    energy = coming.cut_by_site() if consumer.members else np.zeros((len(volume), 0))
    row, site = np.nonzero((volume > 0)[:, None] & np.ones(energy.shape, dtype=bool))
    columns: Columns = {
        "date": np.array(coming.week.dates, dtype="datetime64[D]")[row],
        "consumer": np.full(len(row), consumer.name, dtype=object),
        "site": np.array([member.name for member in consumer.members], dtype=object)[site],
        "cut": (energy[row, site] / coming.week.block_hours[row, 0]).round(6),
        "energy": energy[row, site].round(6),
    }
    return frame([columns])


def backtest_tables(replays: Sequence[Replay]) -> dict[str, Any]:
    """Return the `policies`, `calibration` and `bids` tables of finished replays."""
    bids = frame([columns for replay in replays for columns in replay.rows])
    totals = []
    for policy in POLICIES:
        own = bids[bids["policy"] == policy]
        totals.append(
            {
                "policy": policy,
                "profit": own["profit"].sum(),
                "failures": int((own["status"] == "failed").sum()),
                "bids": int((own["volume"] > 0).sum()),
                "days_cleared": int((own["cleared"] > 0).sum()),
                "days_withdrawn": int((own["status"] == "withdrawn").sum()),
                "days_suspended": int((own["status"] == "suspended").sum()),
                "delivered": own["delivered"].sum(),
                "reachable": policy != "hindsight",
            }
        )
    return {"policies": pd.DataFrame(totals), "calibration": calibration(bids), "bids": bids}


def calibration(bids: pd.DataFrame) -> pd.DataFrame:
    """Group the confirmed bids by their stated chance, and count how many of each group cleared."""
    stated = bids[bids["chance"].notna() & (bids["status"] != "withdrawn")]
    band = np.digitize(stated["chance"], _CHANCE_BANDS[1:-1])
    rows = [
        {
            "chance_from": _CHANCE_BANDS[number],
            "chance_to": _CHANCE_BANDS[number + 1],
            "bids": int((band == number).sum()),
            "chance": stated["chance"][band == number].mean(),
            "share_cleared": (stated["cleared"][band == number] > 0).mean(),
        }
        for number in np.unique(band).tolist()
    ]
    return pd.DataFrame(rows, columns=["chance_from", "chance_to", "bids", "chance", "share_cleared"])
