"""Printing. Users' text is never read as markup or as terminal codes. Rich is imported only where it draws."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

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


def say_answer(answer: Any, as_json: bool, show: Callable[[Any], None]) -> None:
    if as_json:
        say_json(answer.as_dict())
    else:
        show(answer)


def say_figures(figures: Mapping[str, str]) -> None:
    width = max(map(len, figures))
    for name, figure in figures.items():
        say(f"  {name:<{width}}  {figure}")


def say_table(table: "pd.DataFrame", columns: Mapping[str, tuple[str, str]]) -> None:
    """Show these columns, each with its heading and its format."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, form in columns.values():
        numeric = form[-1:] in ("f", "g", "d", "%") and not form.startswith("%")
        shown.add_column(heading, justify="right" if numeric else "left")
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
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
