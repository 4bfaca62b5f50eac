"""Writing a folder of results without ever losing an earlier one, or a user's file."""

import shutil
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from spsim.errors import InputError
from spsim.scenario.folder import SETTINGS_FILE
from spsim.version import VERSION

MANIFEST = "results.toml"
FORMAT = 1


def read_manifest(folder: Path) -> dict[str, Any]:
    """What kind of results a folder holds, and which of its files are spsim's."""
    try:
        manifest = tomllib.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format"] > FORMAT:
            raise ValueError(f"format {manifest['format']} needs a newer spsim")
        if not all((folder / name).resolve().is_relative_to(folder.resolve()) for name in manifest["files"]):
            raise ValueError("it lists a file outside the folder")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} cannot be read: {error}") from None
    return manifest


def check_target(folder: Path, names: Iterable[str], overwrite: bool) -> list[str]:
    """Refuse a folder that cannot take these files. Return the earlier results that they would replace."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    if (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} is a scenario; save the results in another folder")
    if (folder / MANIFEST).exists() and not overwrite:
        raise InputError(f"{folder} already holds results; choose another folder, or use --overwrite")
    earlier: list[str] = read_manifest(folder)["files"] if (folder / MANIFEST).exists() else []
    if taken := [name for name in names if name not in earlier and (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists and is not one of spsim's results; choose another folder"
        )
    return earlier


def write_folder(folder: Path, about: Mapping[str, Any], files: Mapping[str, bytes], overwrite: bool) -> None:
    """Every file is written in full before any takes its place."""
    earlier = check_target(folder, files, overwrite)
    manifest = {"format": FORMAT, "spsim": VERSION, **about, "files": list(files)}
    files = {**files, MANIFEST: tomli_w.dumps(manifest).encode()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
        try:
            for number, data in enumerate(files.values()):
                (staging / str(number)).write_bytes(data)
            for name in set(earlier) - set(files):
                (folder / name).unlink(missing_ok=True)
            for number, name in enumerate(files):
                (folder / name).parent.mkdir(exist_ok=True)
                (staging / str(number)).replace(folder / name)
        finally:
            shutil.rmtree(staging)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
