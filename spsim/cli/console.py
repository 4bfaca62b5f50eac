"""Printing. Users' text is never read as markup or as terminal codes. Rich is imported only where it draws."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spsim.notes import in_brief
from spsim.progress import watching_rounds

if TYPE_CHECKING:
    import pandas as pd

_UNLIMITED_WIDTH = 10_000
"""A table is never squeezed to fit: that would cut digits off."""
_LONG_ROUNDS = 0.5
"""Seconds after which a week's rounds get a bar of their own."""


class Heading(NamedTuple):
    """How a column is shown: its title, and the format of its cells as `format` takes it."""

    title: str
    cell_format: str = ""

    @property
    def is_numeric(self) -> bool:
        is_date = self.cell_format.startswith("%")
        return self.cell_format.endswith(("f", "g", "d", "%")) and not is_date


DATE = Heading("Date", "%a %Y-%m-%d")
CONSUMER = Heading("Consumer")
PRICE = Heading("Price\nR$/MWh", ",.2f")
VOLUME = Heading("Volume\nMW", ",.3f")
CLEARED = Heading("Cleared\nMW", ",.3f")
PROFIT = Heading("Profit\nR$", ",.2f")
BID_HEADINGS = {"date": DATE, "consumer": CONSUMER, "price": PRICE, "volume": VOLUME, "cleared": CLEARED}


def say(text: str = "", *, error: bool = False) -> None:
    print(_escaped(text), file=sys.stderr if error else sys.stdout)


def say_notes(notes: Iterable[str], label: str = "Note", *, saved_in: Path | None = None) -> None:
    """Show notes in brief and, if that leaves something out, say where to find them whole."""
    brief = in_brief(notes)
    for note in brief:
        say(f"{label}: {note.gist}")
    if any(note.whole for note in brief):
        where = f"They are whole in {saved_in / 'results.toml'}" if saved_in else "--json gives them whole"
        say(f"Some {label.lower()}s are shortened here. {where}.")


def say_json(answer: Mapping[str, Any]) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False))


def say_answer(answer: Any, as_json: bool, show: Callable[[Any], None]) -> None:
    if as_json:
        say_json(answer.as_dict())
    else:
        show(answer)


def say_figures(figures: Mapping[str, str]) -> None:
    """Show named figures, one a line and aligned."""
    width = max(len(name) for name in figures)
    for name, figure in figures.items():
        say(f"  {name:<{width}}  {figure}")


def say_table(table: "pd.DataFrame", headings: Mapping[str, Heading]) -> None:
    """Show the columns that have a heading, in the headings' order."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings.values():
        shown.add_column(heading.title, justify="right" if heading.is_numeric else "left")
    for row in table[list(headings)].itertuples(index=False):
        cells = [_cell(value, heading.cell_format) for value, heading in zip(row, headings.values())]
        shown.add_row(*cells)
    Console(width=_UNLIMITED_WIDTH, markup=False, emoji=False, highlight=False).print(shown)


@contextmanager
def progress_bar(what: str | None = None) -> Iterator[Callable[[int, int], None]]:
    """Give a function of (done, total) that draws a bar on standard error, when that is a terminal.

    Long rounds get a second bar while they last. Without `what`, that is the only one.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what or "", total=None, visible=what is not None)
        rounds = bar.add_task("Rounds", visible=False)
        started = time.monotonic()

        def show_rounds(done: int, total: int) -> None:
            nonlocal started
            if done == 0:
                started = time.monotonic()
                bar.reset(rounds, visible=False)
            is_long = done < total and time.monotonic() - started > _LONG_ROUNDS
            bar.update(rounds, completed=done, total=total, visible=is_long)

        with watching_rounds(show_rounds):
            yield lambda done, total: bar.update(task, completed=done, total=total)


def _cell(value: Any, cell_format: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        value = round(value, 9) + 0  # Rounding error must not show as -0.00.
    return _escaped(format(value, cell_format))


def _escaped(text: str) -> str:
    """Spell out control characters, as in \\x1b, so that a terminal does not obey them."""
    return "".join(
        character if character.isprintable() or character == "\n" else repr(character)[1:-1]
        for character in text
    )
