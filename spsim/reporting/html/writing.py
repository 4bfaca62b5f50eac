"""Putting a report in a folder of results. It is made from the saved files alone."""

import tempfile
from pathlib import Path

import tomli_w

from spsim.errors import InputError, SpsimError
from spsim.results.saving import MANIFEST, check_target, read_manifest
from spsim.scenario.folder import PathLike

REPORT = "report.html"


def report(folder: PathLike) -> Path:
    """Make the report of a saved run or study again, and return its path."""
    from spsim.reporting.html.pages import run_page, study_page  # Only a report pays for Plotly.

    path = Path(folder)
    manifest = read_manifest(path)
    check_target(path, [REPORT], overwrite=True)
    try:
        page = run_page(path) if manifest["kind"] == "run" else study_page(path, manifest)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        why = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} does not hold results as spsim saves them: {why}") from error
    # Listed first: a report that the manifest did not list would be taken for a user's own file.
    listed = manifest | {"files": list(dict.fromkeys([*manifest["files"], REPORT]))}
    _replace(path / MANIFEST, tomli_w.dumps(listed))
    _replace(path / REPORT, page)
    return path / REPORT


def report_after_saving(folder: Path) -> None:
    """Whatever goes wrong here, the user must hear that the run itself is safe."""
    try:
        report(folder)
    except Exception as error:
        why = error if isinstance(error, SpsimError) else repr(error)
        raise SpsimError(f"the tables are saved in {folder}, but there is no report: {why}") from error


def _replace(file: Path, text: str) -> None:
    try:
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=file.parent) as staging:
            Path(staging, file.name).write_bytes(text.encode())
            Path(staging, file.name).replace(file)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}") from None
