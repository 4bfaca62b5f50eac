"""The commands. Each hands its flags to the Python call of the same name."""

import atexit
import gc
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import spsim
from spsim._errors import InputError, SpsimError
from spsim.cli import _display as display
from spsim.cli import _many, _sheet, _strategies, _studies, _viewing
from spsim.cli import _options as o
from spsim.cli._console import say, say_json
from spsim.cli._import import import_
from spsim.cli._resuming import carry_out

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show(answer: Any, as_json: bool, show: Callable[[Any], None]) -> None:
    if as_json:
        say_json(answer.as_dict())
    else:
        show(answer)


def _version(asked: bool) -> None:
    if asked:
        say(f"spsim {spsim.__version__}")
        raise typer.Exit


@app.callback()
def _spsim(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Simulate the weekly demand-response auctions of Brazil's Structural Program. Try: spsim run demo"""


@app.command()
def run(
    scenario: o.Scenario,
    weeks: Annotated[int | None, o.option("Weeks to simulate. Default: all in the data.", "N")] = None,
    update: o.Update = None,
    rounds: Annotated[
        str | None, o.option("Revisions of the bids each week. Default: 1.", "N|equilibrium")
    ] = None,
    search: o.Search = None,
    strategy: Annotated[str | None, o.option("One strategy for every consumer.", "NAME")] = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    seed: o.Seed = None,
    allow_code: o.AllowCode = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    resume: o.Resume = False,
    no_report: _viewing.NoReport = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Simulate week after week, and save the tables."""
    from spsim.scenario._folder import locate

    flags = {"weeks": weeks, "update": update, "rounds": rounds and o.value_of(rounds), "strategy": strategy}
    settings = o.settings(
        assignments, **flags, solver=solver, backend=backend, ties=ties, seed=seed, search=search
    )
    given = {"overwrite": overwrite, "report": not no_report, "allow_code": allow_code, **settings}
    results, out = carry_out(spsim.run, scenario, locate(scenario).resolve().name, out, resume, given)
    if as_json:
        say_json({**results.summary, "notes": results.notes, "out": str(out)})
    else:
        display.show_run(results)
        say(f"Saved in {out}" + ("" if no_report else f"; open {out / 'report.html'}"))


@app.command()
def clear(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Clear, deliver and settle one week's bids."""
    _show(
        spsim.clear(scenario, bids=bids, week=week, **o.settings(assignments)), as_json, display.show_clearing
    )


@app.command()
def bid(
    scenario: o.Scenario,
    consumer: Annotated[str, o.option("Whose bid to find.", "NAME")],
    bids: o.BidFile = None,
    week: o.Week = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    cases: _sheet.Cases = None,
    past_weeks: _sheet.PastWeeks = None,
    load_error: _sheet.LoadError = None,
    spot_error: _sheet.SpotError = None,
    rival_error: _sheet.RivalError = None,
    risk: _sheet.Risk = None,
    tail: _sheet.Tail = None,
    seed: o.Seed = None,
    out: _sheet.Out = None,
    overwrite: o.Overwrite = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Find one consumer's best response to the others' bids, known or uncertain."""
    errors = {"load_error": load_error, "spot_error": spot_error, "rival_error": rival_error}
    asked = {"cases": cases, "past_weeks": past_weeks, "risk": risk, "tail": tail, **errors}
    settings = o.settings(assignments, solver=solver, backend=backend, ties=ties, seed=seed, **asked)
    answer = spsim.bid(scenario, consumer, bids=bids, week=week, out=out, overwrite=overwrite, **settings)
    _show(answer, as_json, partial(_sheet.show_sheet, out=out) if cases or past_weeks else display.show_bid)


@app.command()
def verify(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Check whether one week's bids are an equilibrium."""
    settings = o.settings(assignments, solver=solver, backend=backend)
    _show(spsim.verify(scenario, bids=bids, week=week, **settings), as_json, display.show_verification)


@app.command()
def equilibrium(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    update: o.Update = None,
    search: o.Search = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    seed: o.Seed = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Find one week's equilibrium, pure or mixed, and check it."""
    settings = o.settings(
        assignments, update=update, search=search, solver=solver, backend=backend, ties=ties, seed=seed
    )
    _show(
        spsim.find_equilibrium(scenario, bids=bids, week=week, **settings), as_json, display.show_equilibrium
    )


app.command()(_studies.paper)
app.command()(_studies.compare)
app.command()(_viewing.report)
app.command()(_viewing.dashboard)
app.command()(_many.sweep)
app.command()(_many.tournament)
app.command()(_strategies.strategies)


@app.command()
def check(scenario: o.Scenario, assignments: o.Set = None, as_json: o.Json = False) -> None:
    """List all of a scenario's problems at once, and warn of likely mistakes."""
    findings = spsim.check(scenario, **o.settings(assignments))
    _show(findings, as_json, display.show_findings)
    if findings.errors:
        raise typer.Exit(2)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a commented scenario to edit."""
    spsim.init(folder)
    say(f"Wrote a scenario in {folder}. Edit it, then: spsim run {folder}")


app.command("import")(import_)


def main() -> None:
    """Bad input exits with 2 and a solver's failure with 1, each with a message and no traceback."""
    # The libraries' many long-lived objects are not worth scanning over and over, nor once more at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="spsim")
    except SpsimError as error:
        say(f"Error: {error}", error=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
