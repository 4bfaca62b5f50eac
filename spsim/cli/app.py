"""The `spsim` command. A subcommand reads its flags, makes one public Python call, and prints the answer."""

import atexit
import gc
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import spsim
from spsim.cli import (
    advice,
    bid,
    importing,
    many_runs,
    one_week,
    run,
    scenarios,
    statement,
    studies,
    viewing,
)
from spsim.cli.console import say
from spsim.errors import InputError, SpsimError


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """Typer's help shows <bool> beside a switch, its own --help included, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        say(f"spsim {spsim.__version__}")
        raise typer.Exit


@app.callback()
def _spsim(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Simulate the weekly demand-response auctions of Brazil's Structural Program. Try: spsim demo"""


_COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "To begin": {
        "demo": viewing.demo,
        "init": scenarios.init,
        "import": importing.import_,
        "check": scenarios.check,
    },
    "For bidders": {
        "baseline": advice.baseline,
        "advise": advice.advise,
        "backtest": advice.backtest,
        "settle": statement.settle,
        "bid": bid.bid,
    },
    "For market designers": {
        "run": run.run,
        "clear": one_week.clear,
        "equilibrium": one_week.equilibrium,
        "verify": one_week.verify,
        "sweep": many_runs.sweep,
        "report": viewing.report,
        "dashboard": viewing.dashboard,
    },
    "For researchers": {
        "paper": studies.paper,
        "compare": studies.compare,
        "tournament": many_runs.tournament,
        "strategies": scenarios.strategies,
    },
}
for audience, commands in _COMMANDS.items():
    for name, command in commands.items():
        app.command(name, cls=_Command, rich_help_panel=audience)(command)


def main() -> None:
    """Bad input exits with 2 and a solver's failure with 1, each with a message and no traceback."""
    # The libraries' many long-lived objects are not worth scanning over and over, nor once more at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A console that lacks a letter of some name must show an escape, and not fail.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="spsim")
    except SpsimError as error:
        say(f"Error: {error}", error=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
