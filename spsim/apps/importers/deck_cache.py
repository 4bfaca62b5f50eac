"""A per-user cache of parsed decks, since parsing one is slow and the same decks are imported many times.

An entry is named by a digest of all that decides its content, so it is never stale. It holds JSON, below a line
with that JSON's checksum: a damaged entry is a miss, and no entry can run code.
"""

import hashlib
import json
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

CACHE_FORMAT = 2
"""Raise this whenever an entry, or what a deck's reader puts in it, changes."""
MOST_BYTES = 200_000_000
_SUFFIX = ".deck"

ParsedDeck = dict[str, dict[str, list[Any]]]
"""Tables by name, each as its columns by name."""


def cache_folder() -> Path | None:
    """Return where the entries are kept; None for a user who has no home folder, and has named no other."""
    if named := os.environ.get("SPSIM_CACHE_DIR"):
        return Path(named) / "decks"
    try:
        root = user_cache_path("spsim", appauthor=False)
    except (RuntimeError, KeyError, OSError):
        return None
    # Older versions of platformdirs leave the ~ in place of a home that they cannot find.
    return root / "decks" if root.is_absolute() else None


def cache_key(data: bytes, reader: str) -> str:
    """Return the key of a file's content, as parsed by a reader. `reader` must include its version."""
    return hashlib.sha256(f"{CACHE_FORMAT}\n{reader}\n".encode() + data).hexdigest()


def load_entry(key: str) -> ParsedDeck | None:
    """Return a cached deck, or None if it is absent, damaged or cannot be read."""
    folder = cache_folder()
    if folder is None:
        return None
    try:
        checksum, _, content = (folder / f"{key}{_SUFFIX}").read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    deck: ParsedDeck = json.loads(content)
    return deck


def store_entry(key: str, deck: ParsedDeck) -> bool:
    """Cache a deck, and return whether that was possible."""
    folder = cache_folder()
    if folder is None:
        return False
    content = json.dumps(deck).encode()
    # Written under a name of its own and then renamed, so that another import never sees half an entry.
    draft = folder / f"{uuid.uuid4().hex}.draft{_SUFFIX}"
    entry = folder / f"{key}{_SUFFIX}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, content) + b"\n" + content)
        draft.replace(entry)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return (
            load_entry(key) is not None
        )  # Windows refuses to replace an entry that another import has open.
    _drop_oldest(folder)
    return True


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()


def _drop_oldest(folder: Path) -> None:
    """Delete the oldest entries beyond `MOST_BYTES`. If another import is doing the same, leave it to that."""
    with suppress(OSError):
        entries = {path: path.stat() for path in folder.glob(f"*{_SUFFIX}")}
        total = 0
        for path in sorted(entries, key=lambda path: entries[path].st_mtime_ns, reverse=True):
            total += entries[path].st_size
            if total > MOST_BYTES:
                path.unlink()
