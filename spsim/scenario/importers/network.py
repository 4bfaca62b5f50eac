"""The four submarkets and the lines between them."""

from pathlib import Path

from spsim.errors import unknown
from spsim.scenario.importers.sources import Sources
from spsim.scenario.lines import COLUMNS, read_rows
from spsim.scenario.tables.names import SUBMARKETS
from spsim.scenario.tables.table import Table

_UNLIMITED = 99_999.0
_LIMITS = {
    ("SE", "S"): (12_119.0, 7_168.0),
    ("SE", "NE"): (6_000.0, 7_443.0),
    ("SE", "N"): (4_200.0, 6_400.0),
    ("SE", "X"): (5_000.0, 4_665.0),
    ("NE", "X"): (6_800.0, 8_500.0),
    ("N", "X"): (_UNLIMITED, 5_467.0),
}
"""MW forward and back. X is a transit node."""
_METHOD = (
    "Lines: the limits are a 2021 planning deck's projection for November 2024, with 99999 for no limit. "
    "All of each is left to the thermal plants, although hydro and wind power use much of it, so the zones "
    "are congested less often than the real ones. Give --lines for the room that is really left."
)


def submarkets(table: Table, required: bool) -> list[str]:
    """The `zone` column, which in four zones must name one of them."""
    zones = table.zones("zone", required)
    table.refuse(
        [required and z not in SUBMARKETS for z in zones], lambda r: unknown("zone", zones[r], SUBMARKETS)
    )
    return zones


def read_lines(path: Path | None, sources: Sources) -> list[tuple[str, str, float]]:
    """One row for each direction."""
    if path is None:
        sources.record.estimated.append(_METHOD)
        return [row for (a, b), (there, back) in _LIMITS.items() for row in ((a, b, there), (b, a, back))]
    _, table = sources.open(path, "lines", [], COLUMNS)
    return list(zip(*read_rows(table)))
