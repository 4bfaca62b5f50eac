"""Writing a results folder without ever losing an earlier one."""

import itertools
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from spsim._errors import InputError
from spsim.scenario._folder import SAVED_SCENARIO, SETTINGS_FILE, TABLE_FILES

MANIFEST = "results.toml"
_SCENARIO_FILES = [f"{SAVED_SCENARIO}/{name}" for name in (SETTINGS_FILE, *TABLE_FILES)]


def fresh_folder(name: str) -> Path:
    """`results/NAME`, or `results/NAME-2` and so on if that is taken."""
    paths = (Path("results", name if n == 1 else f"{name}-{n}") for n in itertools.count(1))
    return next(path for path in paths if not path.exists())


def check_target(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse, before any work is done, a folder that cannot take the results."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    if (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} is a scenario; save the results in another folder")
    if (folder / MANIFEST).exists():
        if not overwrite:
            raise InputError(f"{folder} already holds results; choose another folder, or use --overwrite")
    elif taken := [name for name in (*names, SAVED_SCENARIO) if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists and is not from a run of spsim; choose another folder")


def write_folder(folder: Path, files: Mapping[str, bytes], overwrite: bool) -> None:
    """Every file is written in full before any takes its place."""
    check_target(folder, files, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
        try:
            for number, data in enumerate(files.values()):
                (staging / str(number)).write_bytes(data)
            for name in _SCENARIO_FILES:
                (folder / name).unlink(missing_ok=True)
            for number, name in enumerate(files):
                (folder / name).parent.mkdir(exist_ok=True)
                (staging / str(number)).replace(folder / name)
        finally:
            shutil.rmtree(staging)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
