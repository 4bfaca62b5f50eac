"""Filling the templates."""

import base64
import gzip
import json
import tomllib
from collections.abc import Iterator
from datetime import date
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from spsim.market.calendar import week_start
from spsim.reporting.chart import Chart
from spsim.reporting.figures import stored as _stored
from spsim.reporting.figures.catalogue import catalogue, chart
from spsim.reporting.figures.interactive import CONFIG, TEMPLATE, specification
from spsim.reporting.figures.run import Run
from spsim.reporting.figures.totals import accounts
from spsim.reporting.html.headlines import headlines
from spsim.reporting.html.tables import settings_rows, shown
from spsim.results.frames import read_csv
from spsim.results.results import load_results
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE
from spsim.text import count


def run_page(folder: Path) -> str:
    run = Run(results := load_results(folder))
    entries, (day, zone) = catalogue(run), run.busiest()
    charts = {name: chart(run, name) for name in entries if name not in _single_points(run)}
    consumers = accounts(run).drop(columns=[] if len(run.zones) > 1 else ["zone"])
    return _render(
        "run.html",
        charts,
        {"day": str(day), "zone": run.zones.index(zone), "weeks": dict(_weeks(run))},
        daily=[name for name, entry in entries.items() if entry.of],
        name=results.name,
        notes=results.notes,
        version=results._version,
        settings=results.settings,
        answers=headlines(results),
        weeks=count(len(results.weeks), "week"),
        days=run.days,
        zones=run.zones,
        consumers=shown(consumers),
    )


def _single_points(run: Run) -> list[str]:
    """The charts through time that would only repeat the answers, in a run this short."""
    weekly = ["bids_by_week", "savings", "equilibrium"] if len(run.results.weeks) == 1 else []
    return [*weekly, "prices"] if len(run.days) == 1 else weekly


def study_page(folder: Path, manifest: dict[str, Any]) -> str:
    saved = f"{SAVED_SCENARIO}/{SETTINGS_FILE}"
    return _render(
        "study.html",
        _stored.loads((folder / _stored.FILE).read_bytes()),
        {},
        daily=[],
        **{key: manifest[key] for key in ("kind", "name", "notes", "options")},
        version=manifest["spsim"],
        settings=tomllib.loads((folder / saved).read_bytes().decode()) if saved in manifest["files"] else {},
        summary=shown(read_csv(folder / "summary.csv")),
    )


def _weeks(run: Run) -> Iterator[tuple[str, str]]:
    """Every day's charts, packed a week at a time, so that the page unpacks only what it shows."""
    for start, days in groupby(run.days, week_start):
        yield str(start), _packed({str(day): _day(run, day) for day in days})


def _day(run: Run, day: date) -> dict[str, list[Any]]:
    """Each chart for each zone, or just once if it shows them all."""
    return {
        name: [specification(draw(run, day, zone)) for zone in run.zones]
        if "zone" in of
        else [specification(draw(run, day))]
        for name, (draw, of) in catalogue(run).items()
        if of
    }


def _packed(value: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _render(template: str, charts: dict[str, Chart], data: dict[str, Any], **values: Any) -> str:
    loader = PackageLoader(__package__, ".")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.filters["rows"] = settings_rows
    fixed = {name: specification(each) for name, each in charts.items() if name not in values["daily"]}
    return pages.get_template(template).render(
        **values,
        charts=charts,
        data=data | {"template": TEMPLATE, "config": CONFIG, "charts": _packed(fixed)},
        style=(files(__package__) / "report.css").read_text(encoding="utf-8"),
        script=(files(__package__) / "report.js").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
    )
