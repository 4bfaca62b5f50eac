"""Replacing several files of a folder as one step, and leaving its other files alone.

A folder cannot simply be renamed into place: it may hold a user's files, or be a shell's working directory.
So the files are moved one by one, under a lock, in a way that can always be undone:

1. The new files are written in full to `.spsim-saving/new`.
2. The list of moves is written to `.spsim-saving/moves.json`.
3. All the old files move out to `.spsim-saving/old`.
4. All the new files move in. The last of these moves commits the change.

Old and new files are therefore never side by side. If a move fails, the earlier ones are undone at once.
If the process is killed, the next one to take the lock undoes them.
"""

import errno
import json
import logging
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from spsim.errors import InputError

_LOCK = ".spsim-lock"
_PROBE = ".spsim-probe-"
_WORKSPACE = ".spsim-saving"
_NEW = f"{_WORKSPACE}/new"
_OLD = f"{_WORKSPACE}/old"
_MOVES = f"{_WORKSPACE}/moves.json"

_LOCK_WAIT_SECONDS = 600
"""The lock is held for one save, of which drawing the report is the longest part."""

_RETRY_PAUSES_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0)
"""On Windows, a virus scanner or an indexer holds a fresh file for a moment, and renaming it is denied."""

_UNSUPPORTED = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}
"""How network and virtual file systems say that they cannot lock or flush a file."""

_held_folders: ContextVar[frozenset[Path]] = ContextVar("held_folders", default=frozenset())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other saves and reads out of an existing folder, and undo any save that was killed in it.

    The thread that holds the lock may take it again.
    """
    resolved = folder.resolve()
    if resolved in _held_folders.get():
        yield
        return
    check_writable(folder)
    with holding(folder / _LOCK, _LOCK_WAIT_SECONDS):
        token = _held_folders.set(_held_folders.get() | {resolved})
        try:
            _clean_up(folder)
            yield
        finally:
            _held_folders.reset(token)
            remove_held_lock(folder / _LOCK)


@contextmanager
def locked_for_reading(folder: Path) -> Iterator[None]:
    """Take the lock if the folder allows it. A read-only folder is read without."""
    try:
        check_writable(folder)
    except OSError:
        if os.path.lexists(folder / _MOVES):
            raise InputError(
                f"a save in {folder} was cut short, and the folder cannot be written to put it right; "
                "copy it, with its hidden files, and open the copy"
            ) from None
        is_writable = False
    else:
        is_writable = True

    if is_writable:
        with locked(folder):
            yield
    else:
        yield


def recover(folder: Path) -> None:
    """Wait for a change that is under way in a folder, or undo one that was killed. Otherwise touch nothing."""
    if os.path.lexists(folder / _WORKSPACE):
        with locked_for_reading(folder):
            pass


@contextmanager
def holding(lock_file: Path, wait_seconds: float) -> Iterator[None]:
    """Hold a lock of the operating system's, which frees it if the process is killed.

    Where the file system has no locks, a marker file stands in. Only its own computer can tell that its
    holder was killed. It has a name of its own, since an empty lock file would pass for a marker in use.
    """
    try:
        lock = _acquired(FileLock(lock_file, fallback_to_soft=False), wait_seconds)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        remove_held_lock(lock_file)
        _warn_of_no_locks()
        lock = _acquired(SoftFileLock(f"{lock_file}-marker"), wait_seconds)
    try:
        yield
    finally:
        lock.release()


def _acquired(lock: BaseFileLock, wait_seconds: float) -> BaseFileLock:
    try:
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        file = Path(lock.lock_file)
        if_killed = f". If it was killed, delete {file.name} there" if isinstance(lock, SoftFileLock) else ""
        raise InputError(
            f"another spsim is at work in {file.parent}; wait for it, or choose another folder{if_killed}"
        ) from None
    return lock


@cache
def _warn_of_no_locks() -> None:
    logging.getLogger("spsim").warning("This file system has no locks, so a marker file stands in for them.")


def remove_held_lock(lock_file: Path) -> None:
    """Remove a lock's file, as the last act of its holder.

    A process that waits on the removed file notices, and makes a new one. Windows refuses the removal,
    but there filelock removes the file on release.
    """
    with suppress(OSError):
        lock_file.unlink()


def check_writable(folder: Path) -> None:
    """Raise OSError unless a file can be made in the folder.

    `tempfile` will not do: on Windows it takes a denial for a clash of names, and tries new ones for hours.
    """
    probe = folder / f"{_PROBE}{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    with suppress(OSError):
        probe.unlink()


def is_inside(folder: Path, name: str) -> bool:
    """Whether a listed name stays below the folder, once `..` and links are followed."""
    return Path(os.path.realpath(folder)) in Path(os.path.realpath(folder / name)).parents


def write_to_disk(file: Path, content: bytes) -> None:
    """Write a file, and wait until it would survive a power cut, if the file system can tell."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
    with file.open("rb+") as written:
        try:
            os.fsync(written.fileno())
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise


def write_whole(file: Path, content: bytes) -> None:
    """Write a single file so that it is whole or absent. The caller holds a lock on its folder."""
    part = file.with_suffix(".part")
    write_to_disk(part, content)
    _move(part, file)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Lock the folder, and give the place for its new files. Whatever is not committed is undone."""
    with locked(folder):
        try:
            # Not `mkdtemp`: on Windows, files moved out of its folders stay readable by their owner alone.
            (folder / _NEW).mkdir(parents=True)
            yield folder / _NEW
        finally:
            # If even undoing fails, the list of moves stays, and the next holder of the lock tries again.
            with suppress(OSError):
                _clean_up(folder)


def commit(folder: Path, old_names: Sequence[str], new_names: Sequence[str]) -> None:
    """Inside `staging`: move the old files out, and then the staged ones in, each in the order given."""
    moves = {"format": 1, "out": list(old_names), "in": list(new_names)}
    write_whole(folder / _MOVES, json.dumps(moves).encode())
    for name in old_names:
        if os.path.lexists(folder / name):
            _move(folder / name, folder / _OLD / name)
    for name in new_names:
        _move(folder / _NEW / name, folder / name)


def _clean_up(folder: Path) -> None:
    """Undo a change that was not committed, and remove the workspace. This too may be cut short and repeated."""
    if os.path.lexists(folder / _MOVES):
        old_names, new_names = _read_moves(folder)
        is_committed = not os.path.lexists(folder / _NEW / new_names[-1])
        if not is_committed:
            _undo(folder, old_names, new_names)
        # The list goes first. With part of the workspace gone, it would be misread.
        (folder / _MOVES).unlink()
    shutil.rmtree(folder / _WORKSPACE, ignore_errors=True)
    for probe in folder.glob(f"{_PROBE}*"):
        with suppress(OSError):
            probe.unlink()


def _undo(folder: Path, old_names: list[str], new_names: list[str]) -> None:
    for name in reversed(new_names):
        was_moved_in = not os.path.lexists(folder / _NEW / name)
        if was_moved_in and os.path.lexists(folder / name):
            _move(folder / name, folder / _NEW / name)
        elif was_moved_in:
            # It has been deleted since. Mark it as undone, lest a second undoing take the old file for it.
            write_to_disk(folder / _NEW / name, b"")
    for name in reversed(old_names):
        if not os.path.lexists(folder / _OLD / name):
            continue
        if os.path.lexists(folder / name):
            raise InputError(
                f"a save in {folder} was cut short, and {name} is in the way of the earlier results; "
                "move it elsewhere"
            )
        _move(folder / _OLD / name, folder / name)


def _read_moves(folder: Path) -> tuple[list[str], list[str]]:
    try:
        moves = json.loads((folder / _MOVES).read_bytes())
        names = moves["out"] + moves["in"]
        if moves["format"] != 1 or not moves["in"] or not all(is_inside(folder, name) for name in names):
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{folder / _MOVES} is damaged, or needs a newer spsim") from None
    return moves["out"], moves["in"]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in _RETRY_PAUSES_SECONDS:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)
