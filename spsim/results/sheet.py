"""A week's bids under uncertainty, and their files."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from spsim.errors import InputError
from spsim.results.answers import Answer
from spsim.results.frames import to_csv
from spsim.results.saving import MANIFEST, check_target, read_manifest, write_folder
from spsim.scenario.folder import PathLike

_KIND, _FILES = "bid", ("bids.csv", "prices.csv")


def check_sheet_target(folder: Path, overwrite: bool) -> None:
    """A sheet replaces only a sheet: a run's folder may hold the very bids that it was made from."""
    if (folder / MANIFEST).is_file() and read_manifest(folder).get("kind") != _KIND:
        raise InputError(f"{folder} holds results other than a bid sheet; choose another folder")
    check_target(folder, _FILES, overwrite)


@dataclass(frozen=True, kw_only=True, eq=False)
class BidSheet(Answer):
    profit: float
    """Expected, for the week."""
    bad_case_profit: float
    """The CVaR of the week's total. It is each day's CVaR that the bids weigh."""
    cases: int
    risk: float
    tail: float
    exact: bool
    """Whether no other bids do better over these cases."""
    ties: str
    bids: pd.DataFrame
    prices: pd.DataFrame
    """Each day's figures at other prices."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        check_sheet_target(Path(folder), overwrite)
        about = {name: value for name, value in vars(self).items() if not isinstance(value, pd.DataFrame)}
        files = dict(zip(_FILES, map(to_csv, (self.bids, self.prices))))
        write_folder(Path(folder), {"kind": _KIND, **about}, files, overwrite)
