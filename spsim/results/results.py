"""The results of a run."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.errors import InputError
from spsim.results.display import Glance, Shown
from spsim.results.record import RunRecord, read_record
from spsim.results.saving import open_folder, saved_scenario, write_folder
from spsim.scenario.folder import PathLike
from spsim.text import Day, count, money

if TYPE_CHECKING:
    from spsim.results.figures.chart import Chart
    from spsim.results.figures.run_tables import RunTables


@dataclass(frozen=True, kw_only=True, eq=False)
class Results(Shown, RunRecord):
    """The tables of a run. Get one from `run`, `load_results` or `MarketModel.results`.

    Prices are in R$/MWh, money in R$, bids and loads in MW, and energy in MWh.

    Attributes
    ----------
    name : str
        The scenario's name.
    bids : DataFrame
        One row for each consumer and product: the bid, what was cleared and delivered, and the profit.
    hours : DataFrame
        One row for each hour and zone: the load, the reduction, the marginal cost and the spot price.
    weeks : DataFrame
        One row for each week: its totals, and how far its bids were from an equilibrium.
    equilibria : DataFrame or None
        How each day's equilibrium was found, in a run with `rounds="equilibrium"` or `rounds="learning"`.
    rounds : DataFrame or None
        The volume and the range of prices that were bid for each day, round by round.
    gains : DataFrame or None
        What each consumer expected to earn in each week, and what a best response would have added to that.
    flows : DataFrame or None
        The scheduled flow on each line in each hour, where there are lines.
    commitments : DataFrame or None
        Each day's starts and costs of the plants, in a run with `dispatch="commitment"`.
    market_power : DataFrame or None
        Each consumer's share, markup over marginal cost and withheld MW, over the whole run.
    books : DataFrame or None
        Each day's distribution over books of bids, in a run with `rounds="learning"` and `keep_rounds="all"`.
    notes : list of str
        What to know before quoting the numbers.
    scenario_files : dict of str to bytes
        The scenario that gives these results again, by the name of each file.
    version : str
        The version of spsim that made the results.

    Examples
    --------
    >>> import spsim
    >>> results = spsim.run("paper-linear")
    >>> len(results.bids), results.summary["weeks"]
    (10, 1)
    """

    def chart(self, name: str, *, day: Day = None, zone: str | None = None) -> "Chart":
        """Return one of the report's charts.

        Parameters
        ----------
        name : str
            Which chart, such as "savings". An unknown name is refused with the choices.
        day : date or str, optional
            For a chart of one day. By default, the day with the largest payments.
        zone : str, optional
            For a chart of one zone. By default, the zone with the largest payments.

        Returns
        -------
        Chart

        Examples
        --------
        >>> import spsim
        >>> chart = spsim.run("paper-linear").chart("savings")
        """
        from spsim.results.figures.catalogue import make_chart  # Most runs draw nothing.

        return make_chart(self._chart_tables, name, day, zone)

    def _glance(self) -> Glance:
        total = self.summary
        weeks = count(len(self.weeks), "week")
        return Glance(
            title=f"Results of {self.name}: {weeks} from {self.weeks['start'].iloc[0]:%Y-%m-%d}",
            figures={
                "cleared": f"{total['cleared']:,.1f} MWh",
                "delivered": f"{total['delivered']:,.1f} MWh",
                "payments": money(total["payments"]),
                "saving": money(total["saving"]),
                "equilibrium_weeks": f"{total['equilibrium_weeks']:,} of {weeks}",
                "max_gain": money(total["max_gain"]),
            },
            tables=self.tables,
            notes=self.notes,
        )

    @cached_property
    def _chart_tables(self) -> "RunTables":
        from spsim.results.figures.run_tables import RunTables

        return RunTables(self)

    def save(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, xlsx: bool = False
    ) -> None:
        """Write the tables as CSV, with a scenario that gives them again.

        Parameters
        ----------
        folder : str or Path
            Where to save. If saving fails, the folder keeps what it held.
        overwrite : bool
            Replace earlier results in the folder. Other files are never replaced.
        report : bool
            Also write `report.html`.
        xlsx : bool
            Also write the tables as a workbook, `results.xlsx`.

        Examples
        --------
        >>> import spsim
        >>> spsim.run("paper-linear").save("with-workbook", report=False, xlsx=True)
        """
        files = saved_scenario(self.scenario_files)
        about = {"spsim": self.version, "kind": "run", "name": self.name, "notes": self.notes}
        write_folder(
            Path(folder), about, files, tables=self.tables, overwrite=overwrite, xlsx=xlsx, report=report
        )


def load_results(folder: PathLike) -> Results:
    """Open a folder that `run` or `Results.save` wrote.

    Parameters
    ----------
    folder : str or Path
        The results folder. If a save in it was killed, the results from before that save are put back.

    Returns
    -------
    Results
        The tables as they were saved, to the last digit.

    Examples
    --------
    >>> import spsim
    >>> results = spsim.run("paper-linear", out="saved", report=False)
    >>> spsim.load_results("saved").summary == results.summary
    True
    """
    path = Path(folder)
    with open_folder(path) as manifest:
        try:
            return Results(**vars(read_record(path, manifest)))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} cannot be opened as a run's results: {error}") from None
