"""`spsim check` and `spsim init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spsim
from spsim.cli import options as o
from spsim.cli.console import say, say_answer, say_notes
from spsim.text import count

if TYPE_CHECKING:
    from spsim.results.answers import Findings


def check(scenario: o.Scenario, assignments: o.Set = None, as_json: o.Json = False) -> None:
    """List all of a scenario's problems at once, and warn of likely mistakes."""
    findings = spsim.check(scenario, **o.settings(assignments))
    say_answer(findings, as_json, _show_findings)
    if findings.errors:
        raise typer.Exit(2)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a commented scenario to edit."""
    spsim.init(folder)
    say(f"Wrote a scenario in {folder}. Edit it, then: spsim run {folder}")


def _show_findings(findings: "Findings") -> None:
    for error in findings.errors:
        say(f"Error: {error}", error=True)
    for warning in findings.warnings:
        say(f"Warning: {warning}")
    say_notes(findings.notes)
    say(f"{count(len(findings.errors), 'error')}, {count(len(findings.warnings), 'warning')}.")
