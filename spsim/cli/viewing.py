"""The commands for looking at results."""

from pathlib import Path
from typing import Annotated

import typer

import spsim
from spsim.cli import options
from spsim.cli.console import say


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
