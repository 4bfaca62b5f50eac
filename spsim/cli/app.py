"""The `spsim` command. Each of its own hands its flags to the Python call of the same name."""

import atexit
import gc
import sys
from typing import Annotated

import typer

import spsim
from spsim.cli import bid as _bid
from spsim.cli import importing as _import
from spsim.cli import many as _many
from spsim.cli import one_week as _one_week
from spsim.cli import run as _run
from spsim.cli import scenarios as _scenarios
from spsim.cli import strategies as _strategies
from spsim.cli import studies as _studies
from spsim.cli import viewing as _viewing
from spsim.cli.console import say
from spsim.errors import InputError, SpsimError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        say(f"spsim {spsim.__version__}")
        raise typer.Exit


@app.callback()
def _spsim(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Simulate the weekly demand-response auctions of Brazil's Structural Program. Try: spsim run demo"""


for command in (
    _run.run,
    _one_week.clear,
    _bid.bid,
    _one_week.verify,
    _one_week.equilibrium,
    _studies.paper,
    _studies.compare,
    _viewing.report,
    _viewing.dashboard,
    _many.sweep,
    _many.tournament,
    _strategies.strategies,
    _scenarios.check,
    _scenarios.init,
    _import.import_,
):
    app.command(command.__name__.rstrip("_"))(command)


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
