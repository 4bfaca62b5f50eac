"""The commands for preparing a scenario: `spsim check`, `init` and `strategies`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spsim
from spsim.cli import options
from spsim.cli.console import say, say_answer, say_json, say_notes
from spsim.text import count

if TYPE_CHECKING:
    from spsim.results.answers import Findings


def check(
    scenario: options.Scenario,
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """List all of a scenario's problems at once, and warn of likely mistakes."""
    findings = spsim.check(scenario, **options.settings(assignments, allow_code=allow_code or None))
    say_answer(findings, as_json, _show_findings)
    if findings.errors:
        raise typer.Exit(2)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    consumers: Annotated[
        int | None, typer.Option(metavar="N", help="Write a synthetic population of so many consumers.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The population's seed, 0 by default.")
    ] = None,
) -> None:
    """Write a commented scenario to edit."""
    spsim.init(folder, consumers=consumers, seed=seed)
    say(f"Wrote a scenario in {folder}. Edit it, then: spsim run {shlex.quote(str(folder))}")


def strategies(as_json: options.Json = False) -> None:
    """List the installed strategies, with their parameters and sources."""
    from spsim.simulation.strategy.catalogue import catalogue

    entries = catalogue()
    if as_json:
        say_json({"strategies": entries})
        return
    for entry in entries:
        _show_strategy(entry)


def _show_strategy(entry: dict[str, Any]) -> None:
    parameters = ", ".join(f"{name}={default}" for name, default in entry["parameters"].items())
    say(f"{entry['name']}({parameters})" if parameters else entry["name"])
    needs = "Needs the rivals' bids." if entry["needs_rival_bids"] else ""
    for line in (entry["error"], entry["description"], needs, entry["citation"]):
        if line:
            say(f"    {line}")


def _show_findings(findings: "Findings") -> None:
    for error in findings.errors:
        say(f"Error: {error}", error=True)
    say_notes(findings.warnings, "Warning")
    say_notes(findings.notes)
    say(f"{count(len(findings.errors), 'error')}, {count(len(findings.warnings), 'warning')}.")
