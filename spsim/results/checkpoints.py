"""A run's finished weeks or a study's finished runs, kept on disk until the results are saved."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from spsim.errors import InputError
from spsim.results.saving import MANIFEST, check_target, read_manifest
from spsim.scenario.folder import SAVED_SCENARIO, SETTINGS_FILE, PathLike

FOLDER = "unfinished"
FORMAT = 1
_PLAN, _RUNS = "plan.json", "[0-9]*.json"


class Journal:
    """One JSON file a week or a run in `OUT/unfinished`, each of them whole or absent."""

    def __init__(self, out: PathLike, files: Iterable[str], *, overwrite: bool, resume: bool) -> None:
        if overwrite and resume:
            raise InputError("give --resume or --overwrite, not both")
        self._out, self._folder = Path(out), Path(out, FOLDER)
        begun = os.path.isfile(self._folder / _PLAN)  # noqa: PTH113 - unlike Path's, it never raises
        self._resuming = begun and resume
        if begun and not (resume or overwrite) and any(self._folder.glob(_RUNS)):
            raise InputError(
                f"{out} holds unfinished work; go on with --resume, or start anew with --overwrite"
            )
        if resume and not begun and os.path.isfile(self._out / MANIFEST):  # noqa: PTH113
            raise InputError(f"{out} holds finished results; there is nothing to resume")
        names = [*files, f"{SAVED_SCENARIO}/{SETTINGS_FILE}"]
        check_target(self._out, names, overwrite or self._resuming)
        if not begun and self._folder.exists() and not self._is_bare():
            raise InputError(
                f"{self._folder} exists and is not one of spsim's results; choose another folder"
            )

    def open(self, plan: str) -> dict[int, Any]:
        """What is already finished, by number. `plan` must change with anything that changes the results."""
        self._study = study = hashlib.sha256(plan.encode()).hexdigest()
        if self._resuming:
            self._check_plan(study)
            saved = {int(p.stem): self._read(p.name) for p in self._folder.glob(_RUNS) if p.stem.isdecimal()}
            return {n: run["answer"] for n, run in saved.items() if run.get("study") == study}
        with self._writing():
            self._folder.mkdir(parents=True, exist_ok=True)
            self._clear()
        self._write(_PLAN, {"study": study})
        return {}

    def add(self, number: int, answer: Any) -> None:
        self._write(f"{number}.json", {"study": self._study, "answer": answer})

    def close(self, save: Callable[[Path], None]) -> None:
        """Save the results, and only then drop the runs. Stopped at any point, it can be done again."""
        staged = self._folder / "results"
        with self._writing():
            shutil.rmtree(staged, ignore_errors=True)
            try:
                save(staged)
            except InputError as error:
                raise InputError(f"{error}. What is finished is kept; go on with --resume") from None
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
                "What is finished is kept; go on with --resume"
            ) from None


def journal_for(out: PathLike | None, files: Iterable[str], overwrite: bool, resume: bool) -> Journal | None:
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the unfinished work")
    return None if out is None else Journal(out, files, overwrite=overwrite, resume=resume)
