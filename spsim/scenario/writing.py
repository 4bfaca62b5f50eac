"""Writing a new scenario folder, without replacing anything."""

import os
from collections.abc import Mapping
from pathlib import Path

from spsim.errors import InputError
from spsim.scenario.folder import SETTINGS_FILE, TABLE_FILES


def check_free(folder: Path, *others: str) -> None:
    """Refuse a folder that holds any file of a scenario, or one of these others."""
    try:
        present = sorted(folder.iterdir()) if os.path.lexists(folder) else []
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    taken = [path for path in present if path.name.lower() in (SETTINGS_FILE, *TABLE_FILES, *others)]
    if taken:
        raise InputError(f"{taken[0]} already exists; choose another folder")


def write_new(folder: Path, files: Mapping[str, str]) -> None:
    """Write all the files, given as text by name, or none of them."""
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", errors="replace", newline="") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
