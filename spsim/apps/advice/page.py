"""The page for the consumer: one file that needs no script and no network, laid out for a phone first."""

from datetime import date
from importlib.resources import files
from itertools import groupby
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Advice, Backtest, Baseline, Statement
from spsim.apps.advice.charts import HEIGHT, WIDTH, LineChart, line_chart
from spsim.apps.advice.history import closing_day
from spsim.apps.advice.language import Language
from spsim.apps.advice.replay import POLICIES
from spsim.market.calendar import DayType
from spsim.version import VERSION

_HOURS_LABELLED = (0, 6, 12, 18, 24)


class Profile(NamedTuple):
    """The mean baseline and load of the week's days that are of one type, in one month, with one product."""

    days: list[date]
    chart: LineChart
    baseline: float
    """The mean MW in the product's hours."""
    load: float
    is_forecast: bool
    used: dict[str, list[int]]
    """The days that make the baseline, by the name of their month."""


def page_of(
    answer: Baseline | Advice | Backtest | Statement, adviser: Adviser, past: Backtest | str = ""
) -> str:
    """Return an answer's page. With advice, `past` is its track record, or why it has none."""
    language = adviser.language
    week = date.fromisoformat(answer.week)
    writer = adviser.note_writer
    on_input = [*adviser.input_notes.warnings, *adviser.input_notes.routine]
    # These stand beside the figures that rest on them, and not among the other notes.
    judged = [] if isinstance(answer, Baseline | Statement) else [writer.how_bids_are_judged()]
    caveats = [*judged, *writer.rules_not_verified()]
    shown: dict[str, Any] = {
        "answer": answer,
        "week": week,
        "closing_day": closing_day(week),
        "caveats": caveats,
        "notes": [note for note in answer.notes if note not in (*answer.warnings, *caveats, *on_input)],
        "input_notes": adviser.input_notes,
    }
    if not answer.consumer:
        return _environment(language).get_template("portfolio.html").render(shown)
    if isinstance(answer, Baseline | Advice):
        shown["profiles"] = _profiles(answer, adviser)
    record = answer if isinstance(answer, Backtest) else past
    if isinstance(record, Backtest):
        shown["past"] = _past(record, language)
        shown["past_notes"] = [note for note in record.notes if note not in answer.notes]
    else:
        shown["why_no_past"] = record
    template = f"{type(answer).__name__.lower()}.html"
    return _environment(language).get_template(template).render(shown)


def _environment(language: Language) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spsim.apps.advice"),
        extensions=["jinja2.ext.i18n"],
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.install_gettext_translations(language.translations, newstyle=True)  # type: ignore[attr-defined]
    environment.globals |= {
        "language": language,
        "as_date": date.fromisoformat,
        "style": (files("spsim.apps.advice") / "templates" / "page.css").read_text(encoding="utf-8"),
        "version": VERSION,
        "chart_width": WIDTH,
        "chart_height": HEIGHT,
    }
    return environment


def _profiles(answer: Baseline | Advice, adviser: Adviser) -> list[Profile]:
    seat = adviser.seat
    dates = answer.hours["time"].dt.date
    groups: dict[tuple[DayType, int, str], list[date]] = {}
    for day in dates.unique():
        groups.setdefault((seat.day_type(day), day.month, str(seat.block_on(day))), []).append(day)
    largest_first = sorted(groups.items(), key=lambda group: -len(group[1]))

    profiles = []
    for (day_type, _, _), days in largest_first:
        hours = answer.hours[dates.isin(days)]
        in_product = hours[hours["in_product"]]
        # Each set of days is listed once, under the first day of the week that it serves.
        of_type = answer.days[
            (answer.days["day_type"] == day_type) & (answer.days["start"].dt.date <= days[0])
        ]
        used = of_type.loc[of_type["start"] == of_type["start"].max(), "date"].dt.date
        profiles.append(
            Profile(
                days=days,
                chart=_day_chart(hours, adviser.language),
                baseline=in_product["baseline"].mean(),
                load=in_product["load"].mean(),
                is_forecast=bool(hours["is_forecast"].any()),
                used={
                    month: [day.day for day in of_month]
                    for month, of_month in groupby(used, key=adviser.language.month)
                },
            )
        )
    return profiles


def _day_chart(hours: pd.DataFrame, language: Language) -> LineChart:
    """Draw some days' mean baseline and load, and the load's range, as steps of one hour."""
    hour_of_day = hours["time"].dt.hour
    by_hour = hours.groupby(hour_of_day).agg(
        {"baseline": "mean", "load": "mean", "load_low": "min", "load_high": "max"}
    )
    edges = np.add.outer(by_hour.index.to_numpy(dtype=float), [0, 1]).ravel()
    steps = {name: by_hour[name].to_numpy().repeat(2) for name in by_hour}
    product = hour_of_day[hours["in_product"]]
    return line_chart(
        edges,
        {"load": steps["load"], "baseline": steps["baseline"]},
        x_labels={hour: f"{hour}h" for hour in _HOURS_LABELLED if edges[0] <= hour <= edges[-1]},
        y_label=language.number,
        band=(steps["load_low"], steps["load_high"]),
        shaded=(product.min(), product.max() + 1),
    )


def _past(backtest: Backtest, language: Language) -> dict[str, Any]:
    """Return what the page shows of a backtest, with a chart of each policy's running profit in R$ thousands."""
    bids = backtest.bids
    # The record begins when a bid was first possible, which may be months after the data begin.
    start = bids.loc[bids["volume"] > 0, "date"].min() if bids["volume"].any() else bids["date"].min()
    by_day = bids[bids["date"] >= start].pivot(index="date", columns="policy", values="profit")
    running = by_day.cumsum() / 1000
    days = pd.DatetimeIndex(by_day.index)
    day_number = (days - days[0]).days.to_numpy(dtype=float)
    labelled = [0, len(days) // 2, len(days) - 1]
    label = language.short_month if day_number[-1] > 90 else language.weekday
    monthly = by_day.groupby(days.to_period("M")).sum()
    return {
        "start": start.date(),
        "end": date.fromisoformat(backtest.end),
        "policies": {row["policy"]: row for row in backtest.policies.to_dict("records")},
        "calibration": backtest.calibration.to_dict("records"),
        "months": [{"month": month.start_time, **row} for month, row in monthly.to_dict("index").items()],
        "chart": line_chart(
            day_number,
            {policy: running[policy].to_numpy() for policy in reversed(POLICIES)},
            x_labels={float(day_number[position]): label(days[position]) for position in labelled},
            y_label=language.number,
        ),
    }
