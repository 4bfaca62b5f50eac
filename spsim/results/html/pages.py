"""Filling the report's templates from a folder of results."""

import base64
import gzip
import json
from datetime import date
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from spsim.market.calendar import week_start
from spsim.notes import in_brief
from spsim.results.figures import stored
from spsim.results.figures.catalogue import (
    CHARTS_OF_A_DAY,
    CHARTS_OF_A_DAY_AND_ZONE,
    RESIDUAL_CURVE,
    chart_names,
    make_chart,
)
from spsim.results.figures.chart import Chart
from spsim.results.figures.interactive import CONFIG, TEMPLATE, Spec, bare_figure, fitting_script
from spsim.results.figures.residual_curve import NoResidualCurve
from spsim.results.figures.run_tables import RunTables
from spsim.results.frames import read_csv
from spsim.results.html.headlines import finding, headlines
from spsim.results.html.tables import PageColumn, name_with_unit, page_columns, settings_rows
from spsim.results.market_power import market_in_words
from spsim.results.record import read_record
from spsim.results.scope import used_settings, weeks_in_words
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE
from spsim.text import count
from spsim.validation import parse_toml

_OF_ROUNDS = ["converged", "cycled", "stalled", "price_war", "equilibrium", "rounds", "max_gain"]
_OF_CYCLES = ["cycle_length", "swing", "cycle_payments"]


def run_page(folder: Path, manifest: dict[str, Any]) -> str:
    results = read_record(folder, manifest)
    run = RunTables(results)
    names = [name for name in chart_names(run) if not _is_single_point(run, name)]
    charts = {name: make_chart(run, name) for name in names if name != RESIDUAL_CURVE}
    why_no_curve = ""
    try:
        charts[RESIDUAL_CURVE] = make_chart(run, RESIDUAL_CURVE)
    except NoResidualCurve as refusal:
        why_no_curve = str(refusal)
    # The demo saves charts that set its run beside other runs.
    has_comparisons = stored.FILE in manifest["files"]
    comparisons = stored.loads((folder / stored.FILE).read_bytes()) if has_comparisons else {}
    charts |= comparisons
    daily = [name for name in names if name in CHARTS_OF_A_DAY | CHARTS_OF_A_DAY_AND_ZONE]
    opening_day, opening_zone = run.busiest()
    consumers = run.consumer_totals.copy()
    consumers.insert(1, "profit", consumers.pop("profit"))  # A phone shows only the first columns.
    if len(run.zones) == 1:
        consumers = consumers.drop(columns="zone")
    return _render(
        "run.html",
        script_data={
            "charts": _packed_charts({name: charts[name] for name in charts if name not in daily}),
            "weeks": _packed_weeks(run, daily),
            "day": str(opening_day),
            "zone": run.zones.index(opening_zone),
        },
        charts=charts,
        daily=daily,
        comparisons=list(comparisons),
        why_no_curve=why_no_curve,
        finding=finding(results),
        name=results.name,
        notes=in_brief(results.notes),
        version=results.version,
        settings=used_settings("run", {}, results.settings),
        answers=headlines(results),
        weeks=count(len(results.weeks), "week"),
        days=run.days,
        zones=run.zones,
        consumers=page_columns(consumers),
        market_power=_market_power(results.market_power),
    )


def study_page(folder: Path, manifest: dict[str, Any]) -> str:
    charts = stored.loads((folder / stored.FILE).read_bytes())
    settings_file = f"{SAVED_SCENARIO}/{SETTINGS_FILE}"
    summary = read_csv(folder / "summary.csv")
    settings = {}
    if settings_file in manifest["files"]:
        settings = parse_toml((folder / settings_file).read_bytes().decode(), settings_file)
    return _render(
        "study.html",
        script_data={"charts": _packed_charts(charts)},
        charts=charts,
        kind=manifest["kind"],
        name=manifest["name"],
        notes=in_brief(manifest["notes"]),
        options=manifest["options"],
        version=manifest["spsim"],
        settings=used_settings(manifest["kind"], manifest["options"], settings),
        weeks=weeks_in_words(manifest["options"], settings) if settings else "",
        finding=manifest.get("finding", ""),
        summaries=[page_columns(part) for part in _summary_parts(manifest["kind"], summary)],
        cycles=_cycles(summary),
        invasion=page_columns(read_csv(folder / "invasion.csv"))
        if "invasion.csv" in manifest["files"]
        else None,
        differences=_differences(folder) if "differences.csv" in manifest["files"] else None,
    )


def _summary_parts(kind: str, summary: pd.DataFrame) -> list[pd.DataFrame]:
    """A comparison's summary is too wide for a page, so how its rounds ended stands apart from the money."""
    if kind != "compare":
        return [summary]
    of_rounds = [
        name for name in summary if str(name).removesuffix("_low").removesuffix("_high") in _OF_ROUNDS
    ]
    return [summary[["update", *of_rounds]], summary.drop(columns=[*of_rounds, *_OF_CYCLES], errors="ignore")]


def _cycles(summary: pd.DataFrame) -> list[PageColumn] | None:
    """Return the columns on the cycles of a comparison's rules, if any had one."""
    if "cycle_length" not in summary or not summary["cycle_length"].any():
        return None
    return page_columns(summary.loc[summary["cycle_length"] > 0, ["update", *_OF_CYCLES]])


def _differences(folder: Path) -> list[PageColumn] | None:
    table = read_csv(folder / "differences.csv")
    if table.empty:
        return None
    table = table.rename(columns={"low": "difference_low", "high": "difference_high"})
    table["measure"] = table["measure"].map(name_with_unit)
    return page_columns(table.drop(columns=["paired_weeks", "data_weeks", "paired_seeds"]))


def _market_power(table: pd.DataFrame | None) -> dict[str, Any] | None:
    """Return the section's sentence and columns, unless the folder lacks the table or nothing was paid for."""
    if table is None or not table["paid"].any():
        return None
    columns = ["consumer", "share", "lerner", "withheld", "price", "marginal_cost", "markup"]
    by_share = table.sort_values("share", ascending=False, kind="stable")
    return {"words": market_in_words(table), "columns": page_columns(by_share[columns])}


def _is_single_point(run: RunTables, chart_name: str) -> bool:
    """Tell whether a chart through time would have one point, and so only repeat the headlines."""
    if chart_name in ("bids_by_week", "savings", "equilibrium", "gains"):
        return len(run.results.weeks) == 1
    return chart_name == "prices" and len(run.days) == 1


def _packed_charts(charts: dict[str, Chart]) -> str:
    return _packed({name: bare_figure(chart) for name, chart in charts.items()})


def _packed_weeks(run: RunTables, names: list[str]) -> dict[str, str]:
    """Pack every day's charts a week at a time, so that the page unpacks only the week that it shows."""
    return {
        str(start): _packed({str(day): _figures_of_day(run, day, names) for day in days})
        for start, days in groupby(run.days, week_start)
    }


def _figures_of_day(run: RunTables, day: date, names: list[str]) -> dict[str, list[Spec]]:
    """Return each chart for every zone, or just once if it shows them all."""
    figures = {}
    for name in names:
        if name in CHARTS_OF_A_DAY:
            charts = [CHARTS_OF_A_DAY[name](run, day)]
        else:
            charts = [CHARTS_OF_A_DAY_AND_ZONE[name](run, day, zone) for zone in run.zones]
        figures[name] = [_figure_or_title(chart) for chart in charts]
    return figures


def _figure_or_title(chart: Chart) -> Spec:
    """Return the figure, or only its title if there is nothing to draw, as on a day with no auction."""
    is_empty = not any(np.size(series.y) for panel in chart.panels for series in panel.series)
    return {"title": chart.title} if is_empty else bare_figure(chart)


def _packed(value: Any) -> str:
    """Compress a value for `unpack` in report.js. With no time stamp, the same results give the same bytes."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _render(template: str, script_data: dict[str, Any], **values: Any) -> str:
    """Fill a template with `values`, and put in it all that the page needs to work offline."""
    loader = PackageLoader(__package__, ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["rows"] = settings_rows
    environment.filters["unbroken"] = lambda text: text.replace("R$ ", "R$\N{NO-BREAK SPACE}")
    return environment.get_template(template).render(
        **values,
        data=script_data | {"template": TEMPLATE, "config": CONFIG},
        style=(files(__package__) / "report.css").read_text(encoding="utf-8"),
        script=(files(__package__) / "report.js").read_text(encoding="utf-8"),
        fitting_script=fitting_script(),
        plotly=get_plotlyjs(),
    )
