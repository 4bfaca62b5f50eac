"""A folder of results: its manifest, and saving it without losing an earlier one or a user's file.

The manifest, `results.toml`, says what the folder holds and which of its files are spsim's to replace.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from spsim.errors import InputError, SpsimError
from spsim.files.transaction import (
    check_writable,
    commit,
    is_inside,
    locked,
    locked_for_reading,
    staging,
    write_to_disk,
)
from spsim.results.frames import csv_files
from spsim.results.workbook import WORKBOOK, to_workbook
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE, PathLike
from spsim.text import valid_unicode
from spsim.validation import parse_toml
from spsim.version import VERSION

FORMAT = 1
MANIFEST = "results.toml"
REPORT = "report.html"
SAVED_SETTINGS = f"{SAVED_SCENARIO}/{SETTINGS_FILE}"
UNFINISHED = "unfinished"
UNFINISHED_PLAN = f"{UNFINISHED}/plan.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return what kind of results a folder holds, and which of its files are spsim's."""
    try:
        manifest = parse_toml((folder / MANIFEST).read_text(encoding="utf-8"), MANIFEST)
        if manifest["format"] > FORMAT:
            raise ValueError(f"format {manifest['format']} needs a newer spsim")
        if not isinstance(manifest["files"], list):
            raise ValueError("files should be a list")
        if not all(is_inside(folder, name) for name in manifest["files"]):
            raise ValueError("it lists a file outside the folder")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} cannot be read: {error}") from None
    return manifest


@contextmanager
def open_folder(folder: Path) -> Iterator[dict[str, Any]]:
    """Give a folder's manifest, and keep saves out while its files are read."""
    with _explaining_failures(folder), locked_for_reading(folder):
        yield read_manifest(folder)


def check_target(folder: Path, names: Iterable[str], overwrite: bool, *, kind: str | None = None) -> None:
    """Refuse a folder that cannot take these files, before the work that makes them.

    If `kind` is given, only earlier results of that kind may be replaced.
    """
    with _explaining_failures(folder):
        if folder.is_dir():
            with locked(folder):
                _files_to_replace(folder, names, overwrite, kind)
        else:
            check_writable(next(path for path in (folder, *folder.absolute().parents) if path.exists()))


def saved_scenario(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return a scenario's files under the names that they have among results."""
    return {f"{SAVED_SCENARIO}/{name}": content for name, content in files.items()}


def write_folder(
    folder: Path,
    about: Mapping[str, Any],
    files: Mapping[str, bytes],
    *,
    tables: Mapping[str, pd.DataFrame] | None = None,
    overwrite: bool,
    xlsx: bool = False,
    report: bool = False,
    same_kind_only: bool = False,
) -> None:
    """Save the tables as CSV, other files, a workbook, a report and a manifest of `about`: all of them, or none.

    The one exception is a report that cannot be drawn. The rest is then saved, and the error says so.
    """
    files = {**csv_files(tables or {}), **files}
    if tables and xlsx:
        files[WORKBOOK] = to_workbook(tables, about["notes"])
    manifest = {
        "format": FORMAT,
        "spsim": VERSION,
        **about,
        "files": sorted(files, key=lambda name: name.endswith(".html")),
    }
    names = [*files, REPORT] if report else list(files)
    kind = about["kind"] if same_kind_only else None
    report_error = None
    with _explaining_failures(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with staging(folder) as staged:
            old_names = _files_to_replace(folder, names, overwrite, kind)
            for name, content in files.items():
                write_to_disk(staged / name, content)
            _write_manifest(staged, manifest)
            if report:
                report_error = _add_report(staged, manifest)
            new_names = read_manifest(staged)["files"]
            commit(folder, _entry_points_last(old_names)[::-1], _entry_points_last(new_names))
    if report_error:
        why = report_error if isinstance(report_error, SpsimError) else repr(report_error)
        raise SpsimError(f"the tables are saved in {folder}, but there is no report: {why}") from report_error


def report(folder: PathLike) -> Path:
    """Make the report of a saved run or study again, from the saved files alone.

    Parameters
    ----------
    folder : str or Path
        A results folder. A `report.html` in it that is not spsim's is never replaced.

    Returns
    -------
    Path
        The path of `report.html`.

    Examples
    --------
    >>> import spsim
    >>> results = spsim.run("paper-linear", out="first", report=False)
    >>> spsim.report("first").name
    'report.html'
    """
    folder = Path(folder)
    with open_folder(folder) as manifest, staging(folder) as staged:
        if own_pages := [name for name in manifest["files"] if name.endswith(".html") and name != REPORT]:
            raise InputError(f"{folder} has no report to draw; its page is {folder / own_pages[0]}")
        _files_to_replace(folder, [REPORT], overwrite=True, kind=None)
        _write_report(staged, manifest, _draw_report(folder, manifest))
        commit(folder, [MANIFEST, REPORT], [REPORT, MANIFEST])
    return folder / REPORT


def _files_to_replace(folder: Path, names: Iterable[str], overwrite: bool, kind: str | None) -> list[str]:
    """Return the files of the earlier results, or refuse the folder. The caller holds its lock."""
    if (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} is a scenario; save the results in another folder")

    earlier: list[str] = []
    if os.path.lexists(folder / MANIFEST):
        if kind is not None and read_manifest(folder).get("kind") != kind:
            what = "a bid sheet" if kind == "bid" else f"those of spsim {kind}"
            raise InputError(f"{folder} holds results other than {what}; choose another folder")
        if not overwrite:
            raise InputError(f"{folder} already holds results; choose another folder, or use --overwrite")
        # spsim lists only files, so a folder under a listed name is the user's.
        earlier = [name for name in read_manifest(folder)["files"] if not (folder / name).is_dir()]
    if (folder / UNFINISHED_PLAN).is_file() and not overwrite:
        raise InputError(f"{folder} holds unfinished work; choose another folder, or use --overwrite")

    for name in names:
        path = folder / name
        if name not in earlier and os.path.lexists(path):
            raise not_ours(path)
        if os.path.lexists(path.parent) and not (path.parent.is_dir() and is_inside(folder, name)):
            raise not_ours(path.parent)
    return earlier


def not_ours(path: Path) -> InputError:
    """The refusal to replace a user's own file."""
    return InputError(f"{path} exists and is not one of spsim's results; choose another folder")


def _entry_points_last(names: Iterable[str]) -> list[str]:
    """Order a folder's files, and its manifest, as they are to move in. They move out in reverse.

    Results are opened through the manifest, and their scenario through its settings. While files are on
    the move these two are absent, so a part is never taken for the whole.
    """
    files = [name for name in dict.fromkeys(names) if name != MANIFEST]
    return [*sorted(files, key=lambda name: name == SAVED_SETTINGS), MANIFEST]


def _add_report(staged: Path, manifest: dict[str, Any]) -> Exception | None:
    """Add the report to staged results, or return why it cannot be drawn. A full disk is raised."""
    try:
        page = _draw_report(staged, read_manifest(staged))
    except Exception as error:  # No fault in a chart is worth the tables of a long run.
        return error
    _write_report(staged, manifest, page)
    return None


def _draw_report(folder: Path, manifest: dict[str, Any]) -> str:
    from spsim.results.html.pages import run_page, study_page  # Only a report pays for Plotly.

    try:
        return run_page(folder, manifest) if manifest["kind"] == "run" else study_page(folder, manifest)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        why = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{folder} does not hold results as spsim saves them: {why}") from error


def _write_report(staged: Path, manifest: dict[str, Any], page: str) -> None:
    write_to_disk(staged / REPORT, valid_unicode(page).encode())
    if REPORT not in manifest["files"]:
        manifest = manifest | {"files": [*manifest["files"], REPORT]}
    _write_manifest(staged, manifest)


def _write_manifest(staged: Path, manifest: dict[str, Any]) -> None:
    write_to_disk(staged / MANIFEST, tomli_w.dumps(_with_valid_text(manifest)).encode())


def _with_valid_text(value: Any) -> Any:
    """Names and notes may quote a path that is not UTF-8, which TOML cannot hold."""
    if isinstance(value, str):
        return valid_unicode(value)
    if isinstance(value, Mapping):
        return {key: _with_valid_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_valid_text(item) for item in value]
    return value


@contextmanager
def _explaining_failures(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(folder, error) from None


def cannot_write(folder: Path, error: OSError) -> InputError:
    """Explain a failure to write. A move that is denied most often means a file that Excel has open."""
    message = f"{folder} cannot be written: {error.strerror or error}"
    if isinstance(error, PermissionError) and error.filename2:
        message += f". If {Path(error.filename).name} is open in another program, close it"
    return InputError(message)
