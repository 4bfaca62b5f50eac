"""Finding strategies and update rules by entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from spsim.errors import InputError


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in sorted(entry_points(group=group), key=lambda entry: entry.name)}


@cache
def load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:
        raise InputError(f"{entry.name!r} cannot be loaded from {entry.value}: {error!r}") from error
