"""Carrying out a long command, which can be stopped and resumed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import typer

from spsim.cli.console import progress_bar, say
from spsim.cli.options import fresh_folder

T = TypeVar("T")


def carry_out(
    call: Callable[..., T], scenario: str, name: str, out: Path | None, resume: bool, given: dict[str, Any]
) -> tuple[T, Path]:
    """The call's result, and where it is saved: by default in a fresh folder with this name."""
    folder = out or fresh_folder(name)
    try:
        with progress_bar("Weeks" if call.__name__ == "run" else "Runs") as progress:
            # A fresh folder has nothing to resume, and the call says so.
            answer = call(scenario, out=out if resume else folder, resume=resume, progress=progress, **given)
    except KeyboardInterrupt:
        say(f"Stopped. To go on, repeat the command with --out {folder} --resume", error=True)
        raise typer.Exit(130) from None
    return answer, folder
