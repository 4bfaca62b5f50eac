"""`sources.toml`: what came from where, and what was estimated, filled or left out."""

import hashlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from spsim.results.display import Glance, Shown
from spsim.text import count, listed
from spsim.version import VERSION

RECORD_FILE = "sources.toml"
RECORD_FORMAT = 1


@dataclass
class ImportRecord(Shown):
    """What `import_scenario` did. The same is saved in the new folder as `sources.toml`.

    Attributes
    ----------
    folder : Path
        The scenario that was written.
    start, end : str
        Its first and last day, both included, as in "2025-01-31".
    zones : int
        1 for the whole country, or the number of submarkets.
    files : list of dict
        For each file read: its `path`, what it `gives`, the layout that it was `read_as`, and its `sha256`.
    estimated : list of str
        A sentence on each input that was derived or assumed, and not measured.
    filled : list of str
        A sentence on each kind of missing or repeated reading, with its hours and what was done.
    left_out : list of str
        A sentence on each part of the files that is not in the scenario.
    notes : list of str
        How the files were understood, such as a meter's column and unit.
    missing : list of str
        What the folder still needs before it can be run.
    for_updates : dict
        The choices that an update of the folder repeats. Empty unless it holds published prices.
    earlier_imports : list of dict
        After an update: the days, files and remarks of each earlier import, oldest first.

    Examples
    --------
    >>> import spsim
    >>> own = spsim.init("own")
    >>> record = spsim.import_scenario("load-only", load=own / "system.csv")
    >>> record.missing
    ['plants (--plants)']
    >>> [file["gives"] for file in record.files]
    ['consumers', 'load']
    """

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
    for_updates: dict[str, Any] = field(default_factory=dict)
    earlier_imports: list[dict[str, Any]] = field(default_factory=list)

    def _glance(self) -> Glance:
        remarks = {"estimated": self.estimated, "filled": self.filled, "left_out": self.left_out}
        return Glance(
            title=f"Import into {self.folder}: {self.start} to {self.end}, {count(self.zones, 'zone')}",
            figures={
                "files": count(len(self.files), "file"),
                **{name: count(len(sentences), "remark") for name, sentences in remarks.items()},
                "missing": listed(self.missing) or "nothing",
            },
            notes=self.notes,
        )

    def used(self, path: Path, data: bytes, gives: str, read_as: str) -> None:
        """Add a file to `files`.

        Parameters
        ----------
        path : Path
            Where the file is.
        data : bytes
            Its content, of which the SHA-256 is kept.
        gives : str
            What the scenario takes from it, such as "plants".
        read_as : str
            The layout that it was found to have.
        """
        # A file's name need not be valid Unicode, but TOML must be.
        name = path.as_posix().encode(errors="replace").decode()
        digest = hashlib.sha256(data).hexdigest()
        self.files.append({"gives": gives, "path": name, "read_as": read_as, "sha256": digest})

    def as_dict(self) -> dict[str, object]:
        """Return the record as plain data.

        Returns
        -------
        dict
            Every attribute but `folder`, with the record's `format` and the version of `spsim`.
        """
        facts = asdict(self)
        del facts["folder"]
        return {"format": RECORD_FORMAT, "spsim": VERSION, **facts}

    def as_toml(self) -> str:
        """Return the record as it is saved.

        Returns
        -------
        str
            The text of `sources.toml`.
        """
        return tomli_w.dumps(self.as_dict())
