"""`sources.toml`: what came from where, and what was estimated, filled or left out."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import tomli_w

from spsim.version import VERSION

RECORD_FILE = "sources.toml"
FORMAT = 1


@dataclass
class Record:
    """What an import did. Each remark is a sentence for the user."""

    folder: Path
    start: str = ""
    end: str = ""
    zones: int = 1
    files: list[dict[str, str]] = field(default_factory=list)
    estimated: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """What the folder still needs before it can be run."""

    def used(self, path: Path, data: bytes, gives: str, read_as: str) -> None:
        digest = hashlib.sha256(data).hexdigest()
        name = path.as_posix().encode(errors="replace").decode()
        self.files.append({"gives": gives, "path": name, "read_as": read_as, "sha256": digest})

    def as_dict(self) -> dict[str, object]:
        facts = {name: value for name, value in vars(self).items() if name != "folder"}
        return {"format": FORMAT, "spsim": VERSION, **facts}

    def as_toml(self) -> str:
        return tomli_w.dumps(self.as_dict())
