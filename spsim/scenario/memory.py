"""A folder held in memory, which the reader opens as it does one on disk."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Self


class InMemory(ABC):
    """Whatever holds a scenario's folder in memory, and so is accepted in place of one."""

    @abstractmethod
    def as_folder(self) -> "MemoryPath":
        """Return the folder."""


@dataclass(frozen=True, order=True)
class MemoryPath(InMemory):
    """A place among some files in memory. It answers the few questions that the reader asks of a `Path`."""

    path: PurePath
    files: Mapping[PurePath, bytes] = field(compare=False, repr=False)
    code_home: "Path | MemoryPath | None" = field(default=None, compare=False)
    """While a scenario is being made: where to seek a Python file that it names and does not yet hold."""

    @classmethod
    def folder(cls, name: str, files: Mapping[str, bytes]) -> Self:
        """Return a folder of that name, which holds these files."""
        return cls(PurePath(name), {PurePath(name, file): data for file, data in files.items()})

    def as_folder(self) -> Self:
        return self

    def __str__(self) -> str:
        return str(self.path)

    def __truediv__(self, name: str) -> Self:
        return replace(self, path=self.path / name)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> Self:
        return replace(self, path=self.path.parent)

    def resolve(self) -> Self:
        return self

    def is_file(self) -> bool:
        return self.path in self.files

    def iterdir(self) -> Iterator[Self]:
        return (replace(self, path=path) for path in self.files if path.parent == self.path)

    def read_bytes(self) -> bytes:
        if not self.is_file():
            raise FileNotFoundError(str(self))
        return self.files[self.path]
