"""The table of a run under unit commitment: each day's starts and costs, and how exact they are."""

from collections.abc import Sequence

import numpy as np

from spsim.market.week import Week
from spsim.results.week_outcome import Columns, WeekOutcome
from spsim.text import money


def commitment_columns(outcome: WeekOutcome) -> Columns:
    """Return a week's rows of `commitments.csv`, one for each day. Costs are the plants' alone, in R$."""
    week = outcome.game.week
    dispatch = week.commitment
    assert week.plant_limits is not None
    is_committed = week.plant_limits.is_committed
    rows = []
    days = zip(dispatch.by_day(outcome.scheduled_reduction), dispatch.by_day(outcome.true_reduction))
    for (day, scheduled), (_, reduction) in days:
        schedules = {
            "without_dr": day.schedule(np.zeros_like(scheduled)),
            "scheduled": day.schedule(scheduled),
            "realised": day.realised(scheduled, reduction),
        }
        starts = {
            f"starts_{name}": int(day.plants.starts(schedule.on)[:, is_committed].sum())
            for name, schedule in schedules.items()
        }
        costs = {f"cost_{name}": schedule.cost for name, schedule in schedules.items()}
        gap = max(schedule.gap for schedule in schedules.values())
        rows.append({"cleared": float(scheduled.max()), **starts, **costs, "gap": round(gap, 2)})
    dates = np.unique(week.times.astype("datetime64[D]"))
    return {"date": dates, **{name: np.array([row[name] for row in rows]) for name in rows[0]}}


def week_gap_notes(week: Week) -> list[str]:
    """Say how exact the savings are against which a week's bids are judged."""
    if not week.rules.has_commitment:
        return []
    return gap_notes([day.table.gap for day in week.commitment.days if day.in_block.any()])


def gap_notes(gaps: Sequence[float]) -> list[str]:
    """Say how exact some days' commitments are, given each day's gap in R$."""
    largest = round(max(gaps, default=0.0), 2)
    if not largest:
        return []
    return [
        "The commitment is not proven the cheapest, since plants far from the margin were settled in advance. "
        f"A day's cost or saving may be off by up to {money(largest)}; a larger commitment_decisions narrows that."
    ]
