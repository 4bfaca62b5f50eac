"""What an update takes over from earlier imports, so that no flag is typed twice."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from spsim.apps.importers.earlier_import import Memory, ReadFile
from spsim.apps.importers.meters import MeterFile, MeterOptions
from spsim.apps.importers.record import ImportRecord
from spsim.apps.importers.request import MAX_GAP, Request
from spsim.apps.importers.sources import Sources
from spsim.files.tables.dialect import Dialect
from spsim.scenario.folder import is_file, read_bytes
from spsim.text import listed, valid_unicode

_PLAIN_FILES = ("marginal_cost", "spot", "own_offers", "rival_offers", "bids")
"""The fields of a request that are lists of paths."""


def with_remembered(request: Request, memory: Memory, sources: Sources) -> Request:
    """Fill in what a request leaves unsaid, and remember what it says of the tables and of gaps."""
    record = sources.record
    given = sources.dialect.model_dump(exclude_unset=True)
    if kept := [f"{name}={value}" for name, value in memory.tables.items() if name not in given]:
        record.notes.append(f"As in an earlier import: --set {', '.join(kept)}.")
    memory.tables |= given
    sources.dialect = Dialect.checked(**memory.tables)
    if request.max_gap != MAX_GAP:
        memory.max_gap = request.max_gap
    request = replace(request, max_gap=memory.max_gap)

    if request.file_count > len(request.bids) or request.consumers or request.consumer:
        return request
    request = _with_changed_files(request, memory, record)
    sources.total_files = request.file_count
    return request


def _with_changed_files(request: Request, memory: Memory, record: ImportRecord) -> Request:
    """Add the files of earlier imports that now hold something else, as when a download has replaced them."""

    def path_of(file: ReadFile) -> Path:
        return (record.folder / file.path).resolve()

    def has_changed(file: ReadFile) -> bool:
        return is_file(path_of(file)) and _digest(path_of(file)) != file.sha256

    changed = {
        kind: [path_of(file) for file in memory.files.get(kind, []) if has_changed(file)]
        for kind in _PLAIN_FILES
        if not getattr(request, kind)
    }
    # A consumer's load is the sum of all its files, so they are read together.
    known_meters = memory.files.get("meters", [])
    owners = {owner for file in known_meters if has_changed(file) for owner in file.owners}
    meters = [
        MeterFile(path=path_of(file), consumer=file.owners[0] if len(file.owners) == 1 else None)
        for file in known_meters
        if owners.intersection(file.owners)
    ]
    names = [str(path) for paths in changed.values() for path in paths] + [str(file.path) for file in meters]
    if names:
        record.notes.append(f"Read again, having changed since the last import: {listed(names)}.")
    return replace(request, meters=meters, **changed)  # type: ignore[arg-type]


def remember_files(request: Request, memory: Memory, folder: Path) -> None:
    """Keep the latest files of each kind, but for meters."""
    for kind in _PLAIN_FILES:
        if paths := getattr(request, kind):
            memory.files[kind] = [_read_file(path, folder) for path in paths]


def remember_meters(owners: Mapping[Path, Sequence[str]], memory: Memory, folder: Path) -> None:
    """Keep each consumer's latest meter files, given the consumers that each new file has."""
    renewed = {owner for names in owners.values() for owner in names}
    others = [file for file in memory.files.get("meters", []) if renewed.isdisjoint(file.owners)]
    memory.files["meters"] = others + [_read_file(path, folder, names) for path, names in owners.items()]


def meter_options(owner: str | None, given: MeterOptions, memory: Memory) -> MeterOptions:
    """Return how to read a consumer's meter: as given now, or else as before.

    A file whose owner is still unknown is read as all the earlier ones were, where they agree.
    """
    earlier = list(memory.meter_options.values()) if owner is None else [memory.meter_options.get(owner, {})]
    options = {}
    for name, value in given._asdict().items():
        before = {each.get(name) for each in earlier}
        options[name] = before.pop() if value is None and len(before) == 1 else value
    return MeterOptions(**options)


def _read_file(path: Path, folder: Path, owners: Sequence[str] = ()) -> ReadFile:
    try:
        place = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # On Windows, no relative path leads to another drive.
        place = path.resolve()
    sha256 = _digest(path) if is_file(path) else ""  # A pipe cannot be read twice.
    return ReadFile(path=valid_unicode(place.as_posix()), sha256=sha256, owners=list(owners))


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
