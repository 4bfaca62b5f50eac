"""A week's bids under uncertainty, and their files."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from spsim.results.answers import Answer
from spsim.results.saving import check_target, write_folder
from spsim.results.workbook import WORKBOOK
from spsim.scenario.folder import PathLike

_KIND = "bid"


def check_sheet_target(folder: Path, *, overwrite: bool, xlsx: bool) -> None:
    """Refuse a folder that `BidSheet.save` would refuse, before the work of making the sheet."""
    names = ["bids.csv", "prices.csv"]
    if xlsx:
        names.append(WORKBOOK)
    check_target(folder, names, overwrite, kind=_KIND)


@dataclass(frozen=True, kw_only=True, eq=False)
class BidSheet(Answer):
    """One consumer's bids for a week, chosen over many cases. `bid` returns it under uncertainty.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        Where the cases come from, and what they leave out.
    profit : float
        The week's expected profit, in R$.
    bad_case_profit : float
        The mean of the week's profit over its worst cases (CVaR), in R$. The bids weigh each day's own.
    cases : int
        The number of cases.
    risk : float
        The weight of each day's CVaR against its expected profit, from 0 to 1.
    tail : float
        The share of the cases that counts as the worst.
    exact : bool
        Whether it is certain that no other bids do better over these cases.
    ties : str
        What the consumer expects of a tie: "actual" or "optimistic".
    bids : DataFrame
        One row a day: `price` (R$/MWh), `volume` (MW), the `chance` of clearing, the expected MW
        `cleared`, and `profit` and `bad_case_profit` (R$).
    prices : DataFrame
        The same columns at other prices, to show what a different bid would earn.

    Examples
    --------
    >>> import spsim
    >>> sheet = spsim.bid("paper-quadratic", "2", cases=5, load_error=0.01)
    >>> sheet.cases, len(sheet.bids)
    (5, 1)
    """

    profit: float
    bad_case_profit: float
    cases: int
    risk: float
    tail: float
    exact: bool
    ties: str
    bids: pd.DataFrame
    prices: pd.DataFrame

    def save(self, folder: PathLike, *, overwrite: bool = False, xlsx: bool = False) -> None:
        """Write `bids.csv` and `prices.csv`.

        Parameters
        ----------
        folder : str or Path
            Where to save. If saving fails, the folder keeps what it held.
        overwrite : bool
            Replace an earlier sheet in the folder. Results of another kind are never replaced, since a
            run's folder may hold the very bids that the sheet was made from.
        xlsx : bool
            Also write both tables as a workbook, `results.xlsx`.
        """
        tables = {"bids": self.bids, "prices": self.prices}
        figures = {name: value for name, value in vars(self).items() if name not in tables}
        about = {"kind": _KIND, **figures}
        write_folder(
            Path(folder), about, {}, tables=tables, overwrite=overwrite, xlsx=xlsx, same_kind_only=True
        )
