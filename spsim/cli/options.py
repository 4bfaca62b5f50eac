"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spsim.errors import InputError


def option(text: str, metavar: str, *names: str) -> Any:
    """A flag that takes a value. Its help states the default in words."""
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def switch(name: str, text: str) -> Any:
    """A flag that takes no value."""
    return typer.Option(name, help=text, show_default=False)


# What to simulate.
Scenario = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario folder, a results folder, or a bundled scenario."),
]
Week = Annotated[str | None, option("Any day of the week wanted. Default: the first week.", "DATE")]
BidFile = Annotated[Path | None, option("A table of bids. Default: the scenario's bids.csv.", "FILE")]
Set = Annotated[
    list[str] | None, option("Any setting of scenario.toml; may be repeated.", "NAME=VALUE", "--set")
]
AllowCode = Annotated[
    bool, switch("--allow-code", "Run the Python files that the scenario names. Only if you trust them.")
]

# How bids are found.
Solver = Annotated[str | None, option("auto (default), merit, milp or kkt.", "NAME")]
Backend = Annotated[str | None, option("What solves a MILP: auto (default), cbc or highs.", "NAME")]
Ties = Annotated[
    str | None, option("What a bidder expects of a tie: actual (default) or optimistic.", "BELIEF")
]
Update = Annotated[str | None, option("sequential (default), shuffled, simultaneous or inertia.", "RULE")]
Search = Annotated[
    bool | None, switch("--search/--no-search", "Search directly where the schedule finds no equilibrium.")
]
Seed = Annotated[int | None, option("The seed of all random draws. Default: 0.", "N")]

# Where a study runs.
Workers = Annotated[int | None, option("Local processes. Default: one for each core.", "N")]
Scheduler = Annotated[str | None, option("Run on the Dask cluster with this scheduler.", "ADDRESS")]

# What is printed and saved.
Json = Annotated[bool, switch("--json", "Print only JSON.")]
Out = Annotated[Path | None, option("Where to save. Default: a new folder in results/.", "DIR")]
Overwrite = Annotated[bool, switch("--overwrite", "Replace earlier results in that folder.")]
Resume = Annotated[bool, switch("--resume", "Go on with the unfinished work in --out.")]
NoReport = Annotated[bool, switch("--no-report", "Save the tables without report.html.")]
Xlsx = Annotated[bool, switch("--xlsx", "Save the tables as an Excel workbook too, results.xlsx.")]


def value_of(text: str) -> Any:
    """Read a value as TOML would. What is not one TOML value, such as a bare word, is text."""
    from spsim.validation import parse_toml  # It imports pydantic, which `--help` does without.

    if text.lower() in ("true", "false"):  # Python and spreadsheets write them with capitals.
        return text.lower() == "true"
    try:
        document = parse_toml(f"value = {text}", "the command line")
    except InputError:
        return text
    return document["value"] if len(document) == 1 else text


def settings(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """Return the `--set` assignments, and over them the flags that were given."""
    from spsim.scenario.settings import table_of

    assigned = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write NAME=VALUE")
        name = name.strip()
        table_of(name)  # Refuses an unknown name, which might else be taken for an argument such as `out`.
        assigned[name] = value_of(text.strip())
    return assigned | {name: value for name, value in flags.items() if value is not None}
