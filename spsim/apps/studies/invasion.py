"""Who survives: what each entrant gains when it is alone among copies of another, the resident.

Seats differ, so an invader is not compared with the residents beside it. Its advantage is its profit less what
the resident earns in that same seat, with the same seed, when nobody invades.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spsim.apps.studies.intervals import Interval, any_width, mean
from spsim.apps.studies.job import JobResult
from spsim.apps.studies.seatings import Invasion
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.study import Study
from spsim.text import guarded, listed, unguarded

_MARGIN = 0.01
"""The share of the resident's profit up to which an advantage counts as none."""
_CENT = 0.01


def with_invasions(study: Study, seatings: Sequence[Invasion], results: Sequence[JobResult]) -> Study:
    """Add to a tournament the tables, the chart and the sentence on who survives."""
    seats = _seat_rows(seatings, results)
    pairs = _pair_rows(seats)
    has_failures = any(result.error for result in results)
    notes = (
        ["Each pair of the invasion table leaves out its seeds with a failed run."] if has_failures else []
    )
    return replace(
        study,
        finding=f"{study.finding} {_in_words(pairs)}",
        tables=study.tables | {"invasion": pairs, "invasion_seats": seats},
        notes=notes + study.notes,
        options=study.options | {"invasion": True},
        charts=study.charts | {"invasion": _chart(pairs, study.summary["strategy"].tolist())},
    )


def _seat_rows(seatings: Sequence[Invasion], results: Sequence[JobResult]) -> pd.DataFrame:
    """List each invader's R$ a week in each seat, beside the resident's. A failed run leaves NaN."""

    def profit(result: JobResult, seat: str) -> float:
        return np.nan if result.error else float(result.answer["profits"].get(seat, 0.0))

    runs = list(zip(seatings, results))
    uninvaded = {(seating.seed, seating.resident): result for seating, result in runs if not seating.invader}
    rows = [
        {
            "seed": seating.seed,
            "resident": guarded(seating.resident),
            "invader": guarded(seating.invader),
            "consumer": seating.seat,
            "profit": profit(result, seating.seat),
            "resident_profit": profit(uninvaded[seating.seed, seating.resident], seating.seat),
        }
        for seating, result in runs
        if seating.invader and seating.seat
    ]
    return pd.DataFrame(rows)


def _pair_rows(seats: pd.DataFrame) -> pd.DataFrame:
    """Average each pair over its seats, with seeds as the independent samples. A seed counts only if whole."""
    rows = []
    for (resident, invader), of_pair in seats.groupby(["resident", "invader"], sort=False):
        by_seed = of_pair.groupby("seed")[["profit", "resident_profit"]]
        is_whole = by_seed.count().min(axis=1) == by_seed.size()
        means = by_seed.mean()[is_whole]
        resident_profit = mean(means["resident_profit"]).value
        advantage = mean(means["profit"] - means["resident_profit"])
        rows.append(
            {
                "resident": resident,
                "invader": invader,
                "verdict": _verdict(advantage, resident_profit),
                **advantage.columns("advantage"),
                "profit": mean(means["profit"]).value,
                "resident_profit": resident_profit,
                "seeds": len(means),
            }
        )
    return pd.DataFrame(rows)


def _verdict(advantage: Interval, resident_profit: float) -> str:
    """Judge by the ends of the interval, or by the one seed that gives none."""
    margin = max(_MARGIN * abs(resident_profit), _CENT)
    if np.fmin(advantage.low, advantage.value) > margin:
        return "invades"
    if np.fmax(advantage.high, advantage.value) <= margin:
        return "resisted"
    return "unsettled"


def _in_words(pairs: pd.DataFrame) -> str:
    """Say which strategies resist invasion."""
    verdicts = {unguarded(str(name)): set(rows) for name, rows in pairs.groupby("resident")["verdict"]}
    resisting = [name for name, found in verdicts.items() if found == {"resisted"}]
    open_cases = [name for name, found in verdicts.items() if "unsettled" in found and "invades" not in found]
    if resisting:
        names = listed(resisting, most=len(resisting))
        verb, them = ("resists", "it") if len(resisting) == 1 else ("resist", "them")
        words = f"{names} {verb} invasion: alone among {them}, no other entrant gains over {_MARGIN:.0%}"
    elif open_cases:
        words = "no strategy is shown to resist invasion"
    else:
        words = "no strategy resists invasion"
    if open_cases:
        words += f"; for {listed(open_cases, most=len(open_cases))} that is not settled"
    opening = "On one seed," if pairs["seeds"].max() == 1 else "In this field,"
    return f"{opening} {words}."


def _chart(pairs: pd.DataFrame, entrants: list[str]) -> Chart:
    """Draw a group of bars for each resident. In the order of the ranking, the entrants keep their colours."""
    series = []
    for invader in entrants:
        # A resident among its own kind has no advantage, and so leaves a gap.
        rows = pairs[pairs["invader"] == invader].set_index("resident").reindex(entrants)
        series.append(
            Series(
                unguarded(invader),
                x=[unguarded(resident) for resident in entrants],
                y=rows["advantage"].to_numpy(),
                kind="bar",
                band=(rows["advantage_low"].to_numpy(), rows["advantage_high"].to_numpy()),
            )
        )
    intervals = ", with 95% intervals" if any_width(pairs) else ""
    caption = (
        "Each group is a market in which the resident holds every seat. A bar is what a seat gains by changing "
        "alone to another strategy. Where no bar rises above zero, the resident resists invasion."
    )
    panel = Panel("Advantage a week (R$)", series)
    return Chart(f"Advantage of a lone invader{intervals}", "Resident", [panel], caption=caption)
