"""Looking into saved folders, and making the file system fail at a chosen step."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

_CHANGES = [(os, name) for name in ("replace", "unlink", "rmdir", "mkdir", "fsync")] + [(Path, "write_bytes")]


def contents(folder):
    """Every file below a folder, hidden ones too, by its relative name."""
    paths = Path(folder).rglob("*")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def visible(folder):
    return {name: content for name, content in contents(folder).items() if not name.startswith(".")}


@contextmanager
def before_each_change(action):
    """Call `action()` before each call that changes the file system."""

    def preceded(call):
        def change(*arguments, **options):
            action()
            return call(*arguments, **options)

        return change

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in _CHANGES:
            patch.setattr(owner, name, preceded(getattr(owner, name)))
        yield


@contextmanager
def failing_at(step, error, *, lasting=False):
    """Raise `error` in place of the change of this number, and of all later ones if it is `lasting`.

    It gives a list, which holds an item once the failure has happened.
    """
    failures = []
    changes = []

    def count():
        changes.append(None)
        if len(changes) == step + 1 or (lasting and failures):
            failures.append(error)
            raise error

    with before_each_change(count):
        yield failures
