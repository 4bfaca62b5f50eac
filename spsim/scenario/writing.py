"""Writing a scenario folder, so that it is never left half written."""

import os
from collections.abc import Mapping
from pathlib import Path

from spsim.errors import InputError
from spsim.files.transaction import commit, locked, recover, staging, write_to_disk
from spsim.scenario.folder import FILES_FOR_ADVICE, SETTINGS_FILE, TABLE_FILES, is_file


def check_free(folder: Path, *others: str) -> None:
    """Refuse a folder that holds any file of a scenario, or one of these others."""
    recover(folder)
    try:
        present = sorted(folder.iterdir()) if os.path.lexists(folder) else []
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    taken = [path for path in present if path.name.lower() in (SETTINGS_FILE, *TABLE_FILES, *others)]
    if taken:
        raise InputError(f"{taken[0]} already exists; choose another folder")


def write_scenario(folder: Path, files: Mapping[str, str | bytes], *, overwrite: bool) -> None:
    """Write a scenario's files. With `overwrite`, no table is left of a scenario that the folder held."""
    recover(folder)
    # A folder without settings may be a run's, whose bids.csv is no scenario's.
    if not (overwrite and is_file(folder / SETTINGS_FILE)):
        check_free(folder, *FILES_FOR_ADVICE)
        write_new(folder, files)
        return
    try:
        with locked(folder):
            own_names = (*TABLE_FILES, *FILES_FOR_ADVICE)
            old_names = [path.name for path in folder.iterdir() if path.name.lower() in own_names]
            replace_files(folder, {**dict.fromkeys(old_names), **files})
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None


def write_new(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write all the files, given by name, or none of them. None of them may exist yet."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            for name in files:
                if os.path.lexists(folder / name):
                    raise InputError(f"{folder / name} already exists; choose another folder")
            replace_files(folder, files)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None


def replace_files(folder: Path, files: Mapping[str, str | bytes | None]) -> None:
    """Write the files, and remove those given as None, in one step that is undone if it is cut short."""
    # No scenario opens without system.csv, so that leaves first and returns last.
    old_names = sorted(files, key=lambda name: name != "system.csv")
    new_names = [name for name in reversed(old_names) if files[name] is not None]
    with staging(folder) as stage:
        for name in new_names:
            content = files[name]
            data = content if isinstance(content, bytes) else str(content).encode(errors="replace")
            write_to_disk(stage / name, data)
        commit(folder, old_names, new_names)
