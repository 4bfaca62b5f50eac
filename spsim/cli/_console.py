"""Printing. Users' text is never read as markup or as terminal codes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

_WIDEST = 10_000
"""A table is never squeezed to fit: that would cut digits off."""


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "", *, error: bool = False) -> None:
    print(_plain(text), file=sys.stderr if error else sys.stdout)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")


def say_json(answer: Mapping[str, Any]) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False))


def money(amount: float) -> str:
    return f"R$ {round(amount, 2) + 0:,.2f}"


def say_figures(figures: Mapping[str, str]) -> None:
    width = max(map(len, figures))
    for name, figure in figures.items():
        say(f"  {name:<{width}}  {figure}")


def say_table(table: "pd.DataFrame", columns: Mapping[str, tuple[str, str]]) -> None:
    """Show these columns, each with its heading and its format."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, form in columns.values():
        shown.add_column(
            heading, justify="right" if form[-1:] in ("f", "g", "d", "%") and form[0] != "%" else "left"
        )
    for row in table[list(columns)].itertuples(index=False):
        shown.add_row(*(_cell(value, form) for value, (_, form) in zip(row, columns.values())))
    Console(width=_WIDEST, markup=False, emoji=False, highlight=False).print(shown)


def _cell(value: Any, form: str) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _plain(format(round(value, 9) + 0 if isinstance(value, float) else value, form))


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error, when that is a terminal."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
