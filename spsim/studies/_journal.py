"""A study's finished runs, kept on disk until its results are saved, so that it can be resumed."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from spsim._errors import InputError
from spsim.results._saving import MANIFEST, check_target, read_manifest
from spsim.results._study import Study
from spsim.scenario._folder import SAVED_SCENARIO, SETTINGS_FILE, PathLike
from spsim.studies._job import Done, Job

FOLDER = "unfinished"
FORMAT = 1
_PLAN, _RUNS = "plan.json", "[0-9]*.json"


class Journal:
    """One JSON file a run in `OUT/unfinished`, each of them whole or absent."""

    def __init__(self, out: PathLike, tables: Iterable[str], *, overwrite: bool, resume: bool) -> None:
        if overwrite and resume:
            raise InputError("give --resume or --overwrite, not both")
        self._out, self._folder = Path(out), Path(out, FOLDER)
        begun = os.path.isfile(self._folder / _PLAN)  # noqa: PTH113 - unlike Path's, it never raises
        self._resuming = begun and resume
        if begun and not (resume or overwrite) and any(self._folder.glob(_RUNS)):
            raise InputError(
                f"{out} holds unfinished runs; go on with --resume, or start anew with --overwrite"
            )
        if resume and not begun and os.path.isfile(self._out / MANIFEST):  # noqa: PTH113
            raise InputError(f"{out} holds finished results; there is nothing to resume")
        names = [*(f"{table}.csv" for table in ("summary", *tables)), f"{SAVED_SCENARIO}/{SETTINGS_FILE}"]
        check_target(self._out, names, overwrite or self._resuming)
        if not begun and self._folder.exists() and not self._is_bare():
            raise InputError(
                f"{self._folder} exists and is not one of spsim's results; choose another folder"
            )

    def open(self, jobs: Sequence[Job]) -> dict[int, Done]:
        """The runs already finished, by number."""
        self._study = study = hashlib.sha256("".join(job.fingerprint() for job in jobs).encode()).hexdigest()
        if self._resuming:
            self._check_plan(study)
            saved = {number: self._read(f"{number}.json") for number in range(len(jobs))}
            return {n: Done(run["answer"]) for n, run in saved.items() if run.get("study") == study}
        with self._writing():
            self._folder.mkdir(parents=True, exist_ok=True)
            self._clear()
        self._write(_PLAN, {"study": study})
        return {}

    def add(self, number: int, done: Done) -> None:
        self._write(f"{number}.json", {"study": self._study, "answer": done.answer})

    def close(self, study: Study) -> None:
        """Save the results, and only then drop the runs. Stopped at any point, it can be done again."""
        staged = self._folder / "results"
        with self._writing():
            shutil.rmtree(staged, ignore_errors=True)
            try:
                study.save(staged)
            except InputError as error:
                raise InputError(f"{error}. The finished runs are kept; go on with --resume") from None
            names = read_manifest(staged)["files"]
            for name in (MANIFEST, *names):
                with (staged / name).open("rb+") as file:
                    os.fsync(file.fileno())
            for name in check_target(self._out, names, overwrite=True):
                (self._out / name).unlink(missing_ok=True)
            # The manifest goes first: it is what says that the other files are spsim's to replace.
            for name in (MANIFEST, *names):
                (self._out / name).parent.mkdir(exist_ok=True)
                (staged / name).replace(self._out / name)
            self._clear()
            (self._folder / _PLAN).unlink()
            self._folder.rmdir()

    def _check_plan(self, study: str) -> None:
        plan = self._read(_PLAN)
        if plan.get("format") != FORMAT:
            raise InputError(f"{self._folder / _PLAN} is damaged, or needs a newer spsim")
        if plan.get("study") != study:
            raise InputError(
                f"{self._out} was begun with other settings, seeds, files or another version of spsim; "
                "repeat the first command with --resume, or start anew with --overwrite"
            )

    def _is_bare(self) -> bool:
        """Whether it is as a stop before the plan was written would leave it."""
        return self._folder.is_dir() and all(path.suffix == ".part" for path in self._folder.iterdir())

    def _clear(self) -> None:
        """All but the plan, which marks the folder as spsim's."""
        shutil.rmtree(self._folder / "results", ignore_errors=True)
        for path in (*self._folder.glob(_RUNS), *self._folder.glob("*.part")):
            path.unlink()

    def _read(self, name: str) -> dict[str, Any]:
        """Nothing, if the file is absent or damaged: that run is made again."""
        with suppress(OSError, ValueError):
            if isinstance(content := json.loads((self._folder / name).read_bytes()), dict):
                return content
        return {}

    def _write(self, name: str, content: dict[str, Any]) -> None:
        part = self._folder / f"{os.getpid()}.part"
        with self._writing():
            with part.open("wb") as file:
                file.write(json.dumps({"format": FORMAT, **content}).encode())
                file.flush()
                os.fsync(file.fileno())
            part.replace(self._folder / name)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._out} cannot be written: {error.strerror}. "
                "The finished runs are kept; go on with --resume"
            ) from None


def journal_for(out: PathLike | None, tables: Iterable[str], overwrite: bool, resume: bool) -> Journal | None:
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the unfinished runs")
    return None if out is None else Journal(out, tables, overwrite=overwrite, resume=resume)
