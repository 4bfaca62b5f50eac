"""Finding the plug-ins that installed packages offer."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from spsim.errors import InputError


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """Return a group's entry points in order of name."""
    entries = sorted(entry_points(group=group), key=lambda entry: entry.name)
    return {entry.name: entry for entry in entries}


@cache
def load(entry: EntryPoint) -> Any:
    """Import what an entry point names."""
    try:
        return entry.load()
    except Exception as error:
        raise InputError(f"{entry.name!r} cannot be loaded from {entry.value}: {error!r}") from error
