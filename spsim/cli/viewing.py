"""The commands for looking at results: `demo`, `report` and `dashboard`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

from spsim.cli import options
from spsim.cli.console import Heading, progress_bar, say, say_table
from spsim.cli.saving import output_folder
from spsim.notes import in_brief
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.apps.studies.demo import Demo

from pathlib import Path

import typer

import spsim

_LINE_LENGTH = 80


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The saved results of a run or a study.")],
) -> None:
    """Make report.html again from saved results."""
    say(f"Wrote {spsim.report(folder)}")


def dashboard(
    scenario: options.Scenario,
    host: Annotated[
        str, options.option("Where to listen. Default: 127.0.0.1, this computer only.", "ADDRESS")
    ] = "127.0.0.1",
    port: Annotated[int, options.option("Default: 8765. With 0, any that is free.", "N")] = 8765,
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
) -> None:
    """Step through the weeks in a browser. Needs the dashboard extra."""
    from spsim.apps.dashboard.server import serve

    settings = options.settings(assignments, allow_code=allow_code)
    serve(scenario, settings, host, port, say)


def demo(
    weeks: Annotated[int | None, options.option("Weeks to simulate. Default: 12.", "N")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """See who gains when consumers bid strategically, and how their bids converge."""
    from spsim.apps.studies.demo import run_demo
    from spsim.results.saving import check_target

    with output_folder(out, "demo") as folder, progress_bar("Runs") as progress:
        check_target(folder, [], overwrite=overwrite)
        runs = run_demo(weeks, progress)
        runs.save(folder, overwrite=overwrite, report=not no_report)

    _show_who_gains(runs)
    _show_convergence(runs)
    for note in in_brief(runs.equilibrium.notes):
        _say_paragraph(f"Note: {note.gist}")
    say(f"Saved in {folder}" if no_report else f"Saved in {folder}; open {folder / 'report.html'}")


def _show_who_gains(runs: "Demo") -> None:
    from spsim.results.html.headlines import finding, rounded_money

    results = runs.equilibrium
    consumers = count(results.bids["consumer"].nunique(), "consumer")
    say(f"Who gains when {consumers} bid to cut their load? (synthetic data)")
    _say_paragraph(f"{finding(results)} {runs.split_in_words}")
    table = runs.who_gains
    table["profit"] = table["profit"].map(rounded_money)
    table["saving"] = table["saving"].map(rounded_money)
    table["checked"] = [
        f"{passed} of {count(len(results.weeks), 'week')}" for passed in table["equilibrium_weeks"]
    ]
    headings = {
        "bidding": Heading("Bids"),
        "profit": Heading("Consumers gain"),
        "saving": Heading("System saves"),
        "checked": Heading("Pass the check"),
    }
    say_table(table, headings)
    gain = money(results.summary["max_gain"])
    say(f"In equilibrium, the most that anyone could gain by changing its bids is {gain}.\n")


def _show_convergence(runs: "Demo") -> None:
    from spsim.apps.studies.demo import COARSE_TICK, MAX_ROUNDS

    weeks = count(len(runs.by_rounds["sequential"].weeks), "week")
    say("Do bids get there by best responses alone, with no search?")
    say(f"Tried on {weeks}, with price steps of R$ {COARSE_TICK} and up to {MAX_ROUNDS} rounds:")
    table = runs.convergence
    table["settled"] = [f"{row.settled_days} of {row.days} days" for row in table.itertuples()]
    headings = {
        "update": Heading("Updates"),
        "settled": Heading("Reach an equilibrium"),
        "mean_rounds": Heading("Mean rounds", ".1f"),
        "most_rounds": Heading("Most rounds", "d"),
    }
    say_table(table, headings)


def _say_paragraph(text: str) -> None:
    """Wrap text to a terminal's width, and keep each amount on one line."""
    unbroken = text.replace("R$ ", "R$\N{NO-BREAK SPACE}")
    say(textwrap.fill(unbroken, _LINE_LENGTH).replace("\N{NO-BREAK SPACE}", " "))
