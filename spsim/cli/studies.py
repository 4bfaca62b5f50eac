"""`spsim paper` and `compare`, and the printing that all studies share."""

from collections.abc import Callable, Mapping
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spsim
from spsim.cli import options
from spsim.cli.console import CONSUMER, Heading, say, say_json, say_notes, say_table
from spsim.cli.saving import notes_on_workbook, output_folder, resumable, say_workbook
from spsim.results.scope import has_width
from spsim.text import count

if TYPE_CHECKING:
    import pandas as pd

    from spsim.results.study import Study

_PAPER_HEADINGS = {
    "consumer": CONSUMER,
    "price": Heading("Price\nR$/MWh", ".2f"),
    "published_price": Heading("Paper", ".2f"),
    "volume": Heading("Volume\nMW", ".1f"),
    "published_volume": Heading("Paper", ".1f"),
}
# Several tables, so that each fits a terminal.
_COMPARISON_HEADINGS = (
    {
        "converged": Heading("Days converged", ".0%"),
        "cycled": Heading("Cycled", ".0%"),
        "stalled": Heading("Stalled", ".0%"),
        "equilibrium": Heading("Pass the check", ".0%"),
    },
    {
        "price_war": Heading("In a price war", ".0%"),
        "rounds": Heading("Rounds to converge", ".1f"),
        "max_gain": Heading("Largest gain, R$", ",.0f"),
    },
    {
        "price": Heading("Cleared bids, R$/MWh", ",.2f"),
        "paid_price": Heading("Paid, R$/MWh", ",.2f"),
    },
    {
        "system_cost": Heading("System cost, R$", ",.0f"),
        "realised_cost": Heading("Realised cost, R$", ",.0f"),
    },
)
_CYCLE_HEADINGS = {
    "cycle_length": Heading("Longest cycle, rounds", "d"),
    "swing": Heading("Swing, R$/MWh", ",.2f"),
    "cycle_payments": Heading("Paid over a cycle, R$ a day", ",.0f"),
}
_DIFFERENCE_HEADINGS = {
    "payments": "Payments",
    "averaged_payments": "Payments, cycles averaged",
    "saving": "Saving",
    "profit": "Consumers' profit",
}


def paper(
    solver: Annotated[str, options.option("milp (default), merit or kkt.", "NAME")] = "milp",
    backend: options.Backend = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    as_json: options.Json = False,
) -> None:
    """Compute the paper's Tables I and II beside the published values, and draw its figures."""
    with output_folder(out, "paper") as folder:
        study = spsim.paper(
            solver=solver,
            backend=backend or "auto",
            out=folder,
            overwrite=overwrite,
            report=not no_report,
            xlsx=xlsx,
        )
    say_study(study, _show_paper, folder, xlsx=xlsx, as_json=as_json)


def compare(
    context: typer.Context,
    scenario: options.Scenario,
    update: Annotated[
        list[str] | None, options.option("A rule to compare; may be repeated. Default: all four.", "RULE")
    ] = None,
    starts: Annotated[int, options.option("Sets of opening bids. Default: 20, or 1 with --weeks.", "N")] = 20,
    max_rounds: Annotated[
        int | None, options.option("Rounds until a day has stalled. Default: 40, or 60 with --weeks.", "N")
    ] = None,
    week: options.Week = None,
    weeks: Annotated[
        int | None, options.option("Follow each rule through a run of this many weeks.", "N")
    ] = None,
    strategy: Annotated[
        str | None, options.option("With --weeks: one strategy for every consumer.", "NAME")
    ] = None,
    solver: options.Solver = None,
    ties: options.Ties = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Compare the update rules on one week or over many: how bids move, and what is paid."""
    settings = options.settings(
        assignments,
        weeks=weeks,
        strategy=strategy,
        max_rounds=max_rounds,
        solver=solver,
        ties=ties,
        seed=seed,
        allow_code=allow_code or None,
    )
    source_of_starts = context.get_parameter_source("starts")
    if source_of_starts and source_of_starts.name != "DEFAULT":  # The default depends on the weeks.
        settings["starts"] = starts
    with output_folder(out, "compare", resume=resume) as folder, resumable(folder, "Starts") as progress:
        study = spsim.compare(
            scenario,
            updates=update,
            week=week,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            report=not no_report,
            xlsx=xlsx,
            progress=progress,
            **settings,
        )
    say_study(study, _show_comparison, folder, xlsx=xlsx, as_json=as_json)


def say_study(
    study: "Study", show: "Callable[[Study], None]", folder: Path, *, xlsx: bool, as_json: bool
) -> None:
    """Print a saved study: as JSON, or as `show` lays it out, with its notes and its place."""
    notes = study.notes + notes_on_workbook({"summary": study.summary, **study.tables}, xlsx)
    if as_json:
        say_json(study.as_dict() | {"notes": notes, "out": str(folder)})
        return
    if study.finding:
        say(study.finding)
        say()
    show(study)
    say_notes(notes, saved_in=folder)
    say(f"Saved in {folder}")
    say_workbook(folder, xlsx)


def say_means(summary: "pd.DataFrame", labels: Mapping[str, Heading], means: Mapping[str, Heading]) -> None:
    """Show the columns that label each row, and then each mean with its interval."""
    shown = summary.copy()
    headings = dict(labels)
    for name, heading in means.items():
        rows = zip(summary[name], summary[f"{name}_low"], summary[f"{name}_high"])
        shown[name] = [_with_interval(mean, low, high, heading.cell_format) for mean, low, high in rows]
        headings[name] = Heading(heading.title)
    say_table(shown, headings)


def say_differences(study: "Study", labels: Mapping[str, Heading]) -> None:
    """Show each later alternative's weekly differences in money from the first, a measure a line."""
    table = study.tables["differences"].rename(columns={"low": "difference_low", "high": "difference_high"})
    table = table[table["measure"].isin(_DIFFERENCE_HEADINGS)]
    if not len(study.tables.get("cycles", [])):
        table = table[table["measure"] != "averaged_payments"]
    if len(table):
        table = table.assign(measure=table["measure"].map(_DIFFERENCE_HEADINGS))
        difference = {"difference": Heading("Difference from the first, R$ a week", ",.0f")}
        say_means(table, {**labels, "measure": Heading("")}, difference)


def _with_interval(mean: float, low: float, high: float, cell_format: str) -> str:
    if isnan(mean):
        return "-"
    if not has_width(low, high):
        return f"{mean:{cell_format}}"
    return f"{mean:{cell_format}} ({low:{cell_format}} to {high:{cell_format}})"


def _show_paper(study: "Study") -> None:
    for (table, context), rows in study.summary.groupby(["table", "context"], sort=False):
        costs = "linear" if table == "I" else "quadratic"
        say(f"Table {table} ({costs} costs), {context}")
        say_table(rows, _PAPER_HEADINGS)


def _show_comparison(study: "Study") -> None:
    from spsim.apps.studies.intervals import any_width  # SciPy is slow to import

    chosen = study.options
    scope = (
        f"week of {chosen['week']}" if "week" in chosen else f"{count(chosen['weeks'], 'week')}, costs a week"
    )
    intervals = ", with 95% intervals" if any_width(study.summary) else ""
    say(f"{study.name}, {scope}: {count(chosen['starts'], 'start')}{intervals}")
    rule = {"update": Heading("Update rule")}
    for means in _COMPARISON_HEADINGS:
        say_means(study.summary, rule, means)
    cycling = study.summary[study.summary["cycle_length"] > 0]
    if len(cycling):
        say_table(cycling, rule | _CYCLE_HEADINGS)
    say_differences(study, rule)
