"""Carrying out a command that saves: finding it a folder, and saying how to resume and what was saved."""

import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from spsim.cli.console import progress_bar, say
from spsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_PARENT = Path("results")


@contextmanager
def output_folder(out: Path | None, default_name: str, *, resume: bool = False) -> Iterator[Path]:
    """Give `out`, or else a new folder in `results/`, which is removed again if nothing is saved in it."""
    if out is not None:
        yield out
        return
    if resume:
        raise InputError("--resume needs --out, the folder of the unfinished work")
    had_parent = os.path.lexists(_DEFAULT_PARENT)
    folder = claim_folder(default_name)
    try:
        yield folder
    finally:
        with suppress(OSError):  # `rmdir` removes only an empty folder.
            folder.rmdir()
            if not had_parent:
                _DEFAULT_PARENT.rmdir()


def claim_folder(name: str) -> Path:
    """Make `results/NAME`, or `results/NAME-2` and so on if that is taken.

    Making a folder succeeds for just one of the processes that try at once, so it also claims it.
    """
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    while True:
        folder = _DEFAULT_PARENT / next(names)
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            if not os.path.lexists(folder):
                raise InputError(f"{folder} cannot be written: {error.strerror}") from None
        else:
            return folder


@contextmanager
def resumable(folder: Path, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Show the progress of work that is kept in `folder`. After Ctrl-C, say how to go on."""
    try:
        with progress_bar(unit) as progress:
            yield progress
    except KeyboardInterrupt:
        say(f"Stopped. To go on, repeat the command with --out {folder} --resume", error=True)
        raise typer.Exit(130) from None


def notes_on_workbook(tables: Mapping[str, "pd.DataFrame"], xlsx: bool) -> list[str]:
    """Say where the saved workbook, if there is one, met Excel's limits."""
    from spsim.results.workbook import workbook_notes

    return workbook_notes(tables) if xlsx else []


def say_workbook(folder: Path, xlsx: bool) -> None:
    from spsim.results.workbook import WORKBOOK

    if xlsx:
        say(f"For Excel, open {folder / WORKBOOK}")
