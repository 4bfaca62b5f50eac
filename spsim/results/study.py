"""The results of a study that spans many runs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.errors import InputError, unknown
from spsim.reporting.chart import Chart
from spsim.reporting.figures import stored as _stored
from spsim.reporting.html.writing import REPORT, report_after_saving
from spsim.results.frames import records, to_csv
from spsim.results.saving import check_target, write_folder
from spsim.scenario.folder import SAVED_SCENARIO, PathLike


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """A `summary` to read first, and the `tables` behind it."""

    kind: str
    name: str
    summary: pd.DataFrame
    tables: dict[str, pd.DataFrame] = field(repr=False)
    notes: list[str]
    options: dict[str, Any] = field(repr=False)
    """The arguments that give these results again."""
    _charts: dict[str, Chart] = field(repr=False)
    _scenario: dict[str, bytes] = field(default_factory=dict, repr=False)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"summary": records(self.summary), "notes": self.notes}

    def chart(self, name: str) -> Chart:
        """One of its charts, by the name that it is saved under."""
        if name not in self._charts:
            raise InputError(unknown("chart", str(name), self._charts))
        return self._charts[name]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tables as CSV, the charts as PNG, and the report."""
        check_target(Path(folder), [REPORT], overwrite)
        files = {
            f"{name}.csv": to_csv(table) for name, table in {"summary": self.summary, **self.tables}.items()
        }
        files |= {f"{name}.png": chart._picture() for name, chart in self._charts.items()}
        files[_stored.FILE] = _stored.dumps(self._charts)
        files |= {f"{SAVED_SCENARIO}/{name}": data for name, data in self._scenario.items()}
        about = {"kind": self.kind, "name": self.name, "notes": self.notes, "options": self.options}
        write_folder(Path(folder), about, files, overwrite)
        report_after_saving(Path(folder))
