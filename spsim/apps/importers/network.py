"""The four submarkets and the lines between them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from spsim.apps.importers.sources import Sources
from spsim.errors import unknown
from spsim.files.tables.names import SUBMARKETS
from spsim.files.tables.table import Table
from spsim.scenario.lines import COLUMNS, read_rows

_UNLIMITED = 99_999.0
_DEFAULT_LIMITS = {
    ("SE", "S"): (12_119.0, 7_168.0),
    ("SE", "NE"): (6_000.0, 7_443.0),
    ("SE", "N"): (4_200.0, 6_400.0),
    ("SE", "X"): (5_000.0, 4_665.0),
    ("NE", "X"): (6_800.0, 8_500.0),
    ("N", "X"): (_UNLIMITED, 5_467.0),
}
"""MW forward and back. X is a transit node."""
_DEFAULT_METHOD = (
    "Lines: the limits are a 2021 planning deck's projection for November 2024, with 99999 for no limit. "
    "All of each is left to the thermal plants, although hydro and wind power use much of it, so the zones "
    "are congested less often than the real ones. Give --lines for the room that is really left."
)


class LineLimit(NamedTuple):
    """The MW that can flow one way between two nodes."""

    start: str
    end: str
    capacity: float


def read_line_limits(path: Path | None, sources: Sources) -> list[LineLimit]:
    """Read the user's lines, or else return the default ones."""
    if path is not None:
        _, table = sources.open_table(path, gives="lines", own_columns=COLUMNS)
        return [LineLimit(start=start, end=end, capacity=mw) for start, end, mw in zip(*read_rows(table))]
    sources.record.estimated.append(_DEFAULT_METHOD)
    limits = []
    for (start, end), (forward, back) in _DEFAULT_LIMITS.items():
        limits.append(LineLimit(start=start, end=end, capacity=forward))
        limits.append(LineLimit(start=end, end=start, capacity=back))
    return limits


def check_submarkets(table: Table, zones: Sequence[str]) -> None:
    """Refuse the rows whose zone is not one of the four submarkets."""
    table.refuse(
        [zone not in SUBMARKETS for zone in zones], lambda row: unknown("zone", zones[row], SUBMARKETS)
    )
