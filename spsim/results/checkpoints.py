"""A run's finished weeks or a study's finished runs, kept on disk until the results are saved."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from spsim.errors import InputError
from spsim.files.transaction import holding, locked, remove_held_lock, write_whole
from spsim.results.saving import (
    MANIFEST,
    REPORT,
    SAVED_SETTINGS,
    UNFINISHED,
    UNFINISHED_PLAN,
    cannot_write,
    check_target,
    not_ours,
)
from spsim.results.workbook import WORKBOOK
from spsim.scenario.folder import PathLike
from spsim.scenario.presets import FIRST_BEHAVIOUR

FORMAT = 1
_LOCK = "plan.lock"
_HOW_TO_GO_ON = "What is finished is kept; go on with --resume"


_LATER_SETTINGS = [name for table in FIRST_BEHAVIOUR.values() for name in table]
"""A plan lists these, to show that it was begun after they existed."""


class Save(Protocol):
    """The `save` method of a run's or a study's results."""

    def __call__(self, folder: Path, /, *, overwrite: bool) -> None: ...


class Journal:
    """One JSON file a week or a run in `OUT/unfinished`, each of them whole or absent.

    From `open` until `release`, no other run or study can begin in the same folder.
    """

    def __init__(self, out: PathLike, files: Iterable[str], *, overwrite: bool, resume: bool) -> None:
        if overwrite and resume:
            raise InputError("give --resume or --overwrite, not both")
        self._out = Path(out)
        self._folder = self._out / UNFINISHED
        self._plan_file = self._out / UNFINISHED_PLAN
        self._files = [*files, SAVED_SETTINGS]
        self._overwrite = overwrite
        self._resume = resume
        self._digest = ""
        self._held_lock = ExitStack()
        self._is_begun_here = False
        # A folder that can take no results at all is refused before the work is prepared.
        check_target(self._out, [], overwrite=True)

    def open(self, plan: str) -> dict[int, Any]:
        """Take the folder, and return what is already finished, by number.

        `plan` must change with anything that changes the results.
        """
        self._digest = hashlib.sha256(plan.encode()).hexdigest()
        with self._explaining_failures():
            self._out.mkdir(parents=True, exist_ok=True)
            with locked(self._out):
                if self._plan_file.is_file():
                    self._take_lock()
                self._check_folder()
                if self._resume and self._plan_file.is_file():
                    return self._read_finished()
                self._begin()
        return {}

    def add(self, number: int, answer: Any) -> None:
        """Keep the answer of one week or run, which must be data that JSON can hold."""
        with self._explaining_failures():
            self._write(self._folder / f"{number}.json", answer=answer)

    def close(self, save: Save) -> None:
        """Save the results, and only then drop the journal. Stopped at any point, it can be done again."""
        with self._explaining_failures(), locked(self._out):
            if os.path.lexists(self._out / MANIFEST) and not (self._overwrite or self._resume):
                raise InputError(
                    f"other results were saved in {self._out} meanwhile. {_HOW_TO_GO_ON}, which replaces them"
                )
            try:
                # Without overwrite, a save would refuse the folder for holding this very journal.
                save(self._out, overwrite=True)
            except InputError as error:
                raise InputError(f"{error}. {_HOW_TO_GO_ON}") from None
            self._remove()

    def release(self) -> None:
        """Let others have the folder. A journal in which nothing was finished is not worth keeping."""
        with self._held_lock, suppress(OSError):
            if self._is_begun_here and not self._entries():
                with locked(self._out):
                    self._remove()

    def _check_folder(self) -> None:
        has_plan = self._plan_file.is_file()
        has_results = os.path.lexists(self._out / MANIFEST)
        if has_plan and self._entries() and not (self._resume or self._overwrite):
            raise InputError(
                f"{self._out} holds unfinished work; go on with --resume, or start anew with --overwrite"
            )
        if self._resume and has_results and not has_plan:
            raise InputError(f"{self._out} holds finished results; there is nothing to resume")
        may_replace = self._overwrite or self._resume or not has_results
        check_target(self._out, self._files, may_replace)
        if not has_plan and os.path.lexists(self._folder) and not self._is_bare():
            raise not_ours(self._folder)

    def _is_bare(self) -> bool:
        """Whether the journal's folder is as a stop before the plan was written would leave it."""
        if not self._folder.is_dir():
            return False
        return all(path.suffix == ".part" or path.name.startswith(_LOCK) for path in self._folder.iterdir())

    def _begin(self) -> None:
        if not self._plan_file.is_file():
            self._folder.mkdir(exist_ok=True)
            self._take_lock()
        self._is_begun_here = True
        self._remove_entries()
        self._write(self._plan_file, settings=_LATER_SETTINGS)

    def _take_lock(self) -> None:
        self._held_lock.enter_context(holding(self._folder / _LOCK, wait_seconds=0))

    def _read_finished(self) -> dict[int, Any]:
        plan = _read(self._plan_file)
        if plan.get("format") != FORMAT:
            raise InputError(f"{self._plan_file} is damaged, or needs a newer spsim")
        if plan.get("study") != self._digest:
            raise InputError(
                f"{self._out} was begun with other settings, seeds, files or another version of spsim; "
                "repeat the first command with --resume, or start anew with --overwrite"
            )
        finished = {}
        for file in self._entries():
            entry = _read(file)
            if entry.get("study") == self._digest and "answer" in entry:
                finished[int(file.stem)] = entry["answer"]
        return finished

    def _entries(self) -> list[Path]:
        return [file for file in self._folder.glob("*.json") if file.stem.isdecimal()]

    def _write(self, file: Path, **content: Any) -> None:
        write_whole(file, json.dumps({"format": FORMAT, "study": self._digest, **content}).encode())

    def _remove_entries(self) -> None:
        # The first release staged its results here.
        shutil.rmtree(self._folder / "results", ignore_errors=True)
        for file in (*self._entries(), *self._folder.glob("*.part")):
            file.unlink()

    def _remove(self) -> None:
        """The plan outlasts the entries, because it is what marks them as spsim's."""
        self._is_begun_here = False
        self._remove_entries()
        self._plan_file.unlink(missing_ok=True)
        remove_held_lock(self._folder / _LOCK)
        self._held_lock.close()
        with suppress(OSError):  # It stays if the user has put a file in it.
            self._folder.rmdir()

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{cannot_write(self._out, error)}. {_HOW_TO_GO_ON}") from None


def _read(file: Path) -> dict[str, Any]:
    """Return nothing if the file is absent or damaged: that week or run is then made again."""
    try:
        content = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def settings_to_resume(out: PathLike | None, resume: bool) -> dict[str, Any]:
    """Return the settings under which work that an older spsim began goes on as it began."""
    plan = _read(Path(out) / UNFINISHED_PLAN) if resume and out is not None else {}
    if not plan:
        return {}
    known = plan.get("settings", [])
    return {
        name: value
        for table in FIRST_BEHAVIOUR.values()
        for name, value in table.items()
        if name not in known
    }


@contextmanager
def keep_journal(
    out: PathLike | None,
    tables: Iterable[str],
    *,
    overwrite: bool,
    resume: bool,
    report: bool = True,
    xlsx: bool = False,
) -> Iterator[Journal | None]:
    """Give the journal of work that is to be saved in `out`, or None if it is not to be saved.

    `tables` names the files that the work will save, so that a clash is refused before it begins.
    """
    if out is None:
        if resume:
            raise InputError("--resume needs --out, the folder of the unfinished work")
        if xlsx:
            raise InputError("--xlsx needs --out, the folder for the workbook")
        yield None
        return
    files = list(tables)
    if report:
        files.append(REPORT)
    if xlsx:
        files.append(WORKBOOK)
    journal = Journal(out, files, overwrite=overwrite, resume=resume)
    try:
        yield journal
    finally:
        journal.release()
