"""A week's baselines, from applying a method to the meters' history day by day."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.baselines import SHORT_HISTORY, BaselineMethod, MeterHistory
from spsim.market.own_rules import as_numbers, call_rule
from spsim.market.week import Week
from spsim.notes import with_list
from spsim.text import count


class Baselines(NamedTuple):
    """One week's baselines."""

    mw: Floats
    """Shape (hour, site); NaN wherever the method gives none."""
    fallbacks: dict[str, Bools]
    """For each way in which the method fell back, where it did: shape (day, consumer)."""


def apply_method(
    method: BaselineMethod | None, week: Week, owner: Ints, history_of: Callable[[date, Ints], MeterHistory]
) -> Baselines:
    """Work out each day's baselines from `history_of(day, block)`. `owner` is each site's consumer."""
    mw = np.full((len(week.times), len(owner)), np.nan)
    if method is None:
        return Baselines(mw=mw, fallbacks={})
    fallbacks: dict[str, Bools] = {}
    for day_index, (day, hours) in enumerate(zip(week.dates, week.hours_of_date)):
        for zone_index, zone in enumerate(week.zones):
            in_zone = week.consumer_zone[owner] == zone_index
            if day not in zone.blocks or not in_zone.any():
                continue
            whole_day, reasons = _one_day(method, history_of(day, week.hour_of_day[zone.blocks[day]]))
            mw[hours] = np.where(in_zone, whole_day[week.hour_of_day[hours]].round(9), mw[hours])
            for reason, sites in reasons.items():
                where = fallbacks.setdefault(reason, np.zeros(week.block_hours.shape, dtype=bool))
                where[day_index, owner[sites & in_zone]] = True
    return Baselines(mw=mw, fallbacks={reason: where for reason, where in fallbacks.items() if where.any()})


def _one_day(method: BaselineMethod, history: MeterHistory) -> tuple[Floats, dict[str, Bools]]:
    """Return a day's baseline, shape (24, site), and the sites that fell back, by reason."""
    answer = call_rule(method, method.baseline, history)
    baseline = as_numbers(method, answer, history.today.shape, allow_nan=True)
    unexplained = np.asarray(np.isnan(baseline[history.block]).any(axis=0))
    reasons = {}
    for reason, sites in history.fallbacks.items():
        reasons[reason] = as_numbers(method, sites, unexplained.shape) > 0
        unexplained &= ~reasons[reason]
    return baseline, {SHORT_HISTORY: unexplained, **reasons}


def fallback_notes(days: Mapping[str, Mapping[str, int]]) -> list[str]:
    """Word the baselines' fallbacks. `days[reason][consumer]` counts the days with a product."""
    notes = []
    for reason, by_consumer in days.items():
        for_whom = [f"{name} ({count(n_days, 'day')})" for name, n_days in by_consumer.items() if n_days]
        if for_whom:
            notes.append(with_list("Baselines fell back for", for_whom, "consumer", f": {reason}."))
    return notes
