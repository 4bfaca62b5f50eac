"""Arguments and flags that several commands share."""

import itertools
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from spsim.errors import InputError


def option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


Scenario = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario folder, a results folder, or a bundled scenario."),
]
Week = Annotated[str | None, option("Any day of the week wanted. Default: the first week.", "DATE")]
BidFile = Annotated[Path | None, option("A table of bids. Default: the scenario's bids.csv.", "FILE")]
Solver = Annotated[str | None, option("auto (default), merit, milp or kkt.", "NAME")]
Backend = Annotated[str | None, option("What solves a MILP: auto (default), cbc or highs.", "NAME")]
Ties = Annotated[
    str | None, option("What a bidder expects of a tie: actual (default) or optimistic.", "BELIEF")
]
Update = Annotated[str | None, option("sequential (default), shuffled, simultaneous or inertia.", "RULE")]
Seed = Annotated[int | None, option("The seed of all random draws. Default: 0.", "N")]
Set = Annotated[
    list[str] | None, option("Any setting of scenario.toml; may be repeated.", "NAME=VALUE", "--set")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Search = Annotated[
    bool | None,
    typer.Option(
        "--search/--no-search",
        help="Search directly where the schedule finds no equilibrium.",
        show_default=False,
    ),
]
Out = Annotated[Path | None, option("Where to save. Default: a new folder in results/.", "DIR")]
AllowCode = Annotated[
    bool,
    typer.Option("--allow-code", help="Run the Python files that strategies name. Only if you trust them."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with the unfinished work in --out.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in that folder.")]


def fresh_folder(name: str) -> Path:
    """`results/NAME`, or `results/NAME-2` and so on if that is taken."""
    paths = (Path("results", name if n == 1 else f"{name}-{n}") for n in itertools.count(1))
    return next(path for path in paths if not path.exists())


def value_of(text: str) -> Any:
    """A value as TOML would read it; bare words are text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def settings(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The `--set` assignments, and over them the flags that were given."""
    from spsim.scenario.settings import table_of

    given = {}
    for assignment in assignments or []:
        name, equals, text = map(str.strip, assignment.partition("="))
        if not equals:
            raise InputError(f"--set {assignment}: write NAME=VALUE")
        table_of(name)
        given[name] = value_of(text)
    return given | {name: value for name, value in flags.items() if value is not None}
