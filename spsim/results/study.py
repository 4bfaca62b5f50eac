"""The results of a study that spans many runs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.errors import InputError, unknown
from spsim.results.display import Glance, Shown
from spsim.results.figures import stored
from spsim.results.figures.chart import Chart
from spsim.results.frames import records
from spsim.results.saving import saved_scenario, write_folder
from spsim.scenario.folder import PathLike
from spsim.text import listed


@dataclass(frozen=True, kw_only=True, eq=False)
class Study(Shown):
    """What `sweep`, `tournament`, `compare` and `paper` return.

    Attributes
    ----------
    kind : str
        The command that made it.
    name : str
        The scenario's name.
    finding : str
        What it found, in a sentence: which is better and by how much, or that this is not settled. It is
        empty where nothing was compared.
    summary : DataFrame
        The table to read first. Money is in R$, prices in R$/MWh and energy in MWh. A column X with
        `X_low` and `X_high` beside it is a mean with its 95% interval.
    tables : dict of str to DataFrame
        The tables behind the summary, by name.
    notes : list of str
        What to know before quoting the numbers, with any runs that failed.
    options : dict
        The arguments that give these results again.
    charts : dict of str to Chart
        The charts, by the names that they are saved under.
    scenario_files : dict of str to bytes
        The scenario that was studied, by the name of each file.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.sweep("paper-linear", {"margin": [0.1, 0.2]}, workers=1)
    >>> study.summary["margin"].tolist(), list(study.tables)
    ([0.1, 0.2], ['runs', 'differences'])
    """

    kind: str
    name: str
    finding: str = ""
    summary: pd.DataFrame
    tables: dict[str, pd.DataFrame] = field(repr=False)
    notes: list[str]
    options: dict[str, Any] = field(repr=False)
    charts: dict[str, Chart] = field(repr=False)
    scenario_files: dict[str, bytes] = field(default_factory=dict, repr=False)

    def _glance(self) -> Glance:
        return Glance(
            title=f"Study: {self.kind} of {self.name}",
            finding=self.finding,
            figures={"charts": listed(list(self.charts)) or "none"},
            table=self.summary,
            tables={"summary": self.summary, **self.tables},
            notes=self.notes,
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the finding, the summary, any differences or invasions, and the notes, as `--json` prints."""
        answer = {"finding": self.finding, "summary": records(self.summary)}
        for name in ("differences", "invasion"):
            if name in self.tables:
                answer[name] = records(self.tables[name])
        return answer | {"notes": self.notes}

    def chart(self, name: str) -> Chart:
        """Return one of the study's charts.

        Parameters
        ----------
        name : str
            The name that the chart is saved under, without `.png`.

        Returns
        -------
        Chart
        """
        if name not in self.charts:
            raise InputError(unknown("chart", str(name), self.charts))
        return self.charts[name]

    def save(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, xlsx: bool = False
    ) -> None:
        """Write the tables as CSV, the charts as PNG, and the scenario.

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
        """
        tables = {"summary": self.summary, **self.tables}
        files = {f"{name}.png": chart.to_bytes() for name, chart in self.charts.items()}
        files[stored.FILE] = stored.dumps(self.charts)
        files |= saved_scenario(self.scenario_files)
        about = {
            "kind": self.kind,
            "name": self.name,
            "finding": self.finding,
            "notes": self.notes,
            "options": self.options,
        }
        write_folder(Path(folder), about, files, tables=tables, overwrite=overwrite, xlsx=xlsx, report=report)
