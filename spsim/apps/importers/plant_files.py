"""The files given as plants: decks, ONS's costs and capacities, or the user's own table."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spsim.apps.importers.decomp import DECOMP_METHOD, read_decomp
from spsim.apps.importers.dessem import DESSEM_METHOD, read_dessem_plants
from spsim.apps.importers.dessem_units import UNIT_FILES, UNITS_METHOD, with_unit_data
from spsim.apps.importers.network import check_submarkets
from spsim.apps.importers.plants import LIMITS, Plant, PlantList
from spsim.apps.importers.readings import rows_by_key
from spsim.apps.importers.record import ImportRecord
from spsim.apps.importers.sources import OWN_LAYOUT, Layout, Sources
from spsim.apps.importers.synthesis import SYNTHESIS_FILE, SYNTHESIS_METHOD, read_synthesis_plants
from spsim.apps.importers.weekly_costs import CAPACITIES, COSTS, WEEKLY_COSTS_METHOD, join_costs
from spsim.errors import InputError
from spsim.files.tables.names import folded
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.scenario.plants import ALWAYS, read_limit
from spsim.text import clock

PLANT_DECKS = ("dadger", "pdo_term")
"""The files that are sought in a folder given as plants."""

_OWN_COLUMNS = ("plant", "cost", "capacity"), ("zone", "from", "must_run", *LIMITS)
_NEVER = np.datetime64("9999-01-01", "h")


def read_plant_files(paths: Sequence[Path], sources: Sources, dispatch: str | None) -> list[PlantList]:
    """Read the plants. DESSEM's unit data are read only if the `dispatch` that was asked for is commitment."""
    record = sources.record
    is_synthesis = any(path.stem.lower() == SYNTHESIS_FILE for path in paths)
    reads_units = dispatch == "commitment" or (dispatch is None and is_synthesis)
    unit_files = [path for path in paths if reads_units and path.stem.lower() in UNIT_FILES]
    plant_lists = []
    methods = set()
    tables: defaultdict[Layout, list[Table]] = defaultdict(list)
    for path in sources.counted(paths):
        name = path.name.lower()
        if name.startswith("dadger"):
            plant_lists.append(read_decomp(path, record))
            methods.add(DECOMP_METHOD)
        elif name.startswith("pdo_term"):
            day = read_dessem_plants(path, record)
            plant_lists += _with_units(day, path, unit_files, record) if reads_units else day
            methods.add(DESSEM_METHOD)
        elif path.stem.lower() == SYNTHESIS_FILE:
            day = [
                each._replace(needs_commitment=reads_units) for each in read_synthesis_plants(path, record)
            ]
            plant_lists += _with_units(day, path, unit_files, record) if reads_units else day
            methods.add(SYNTHESIS_METHOD)
        elif not name.startswith("dadgnl") and path not in unit_files:  # Those are read with their decks.
            layout, table = sources.open_table(
                path, gives="plants", own_columns=_OWN_COLUMNS, layouts=[COSTS, CAPACITIES]
            )
            tables[layout].append(table)

    if tables[COSTS] or tables[CAPACITIES]:
        plant_lists += join_costs(tables[COSTS], tables[CAPACITIES], record)
        methods.add(WEEKLY_COSTS_METHOD)
    for table in tables[OWN_LAYOUT]:
        plant_lists += _own_plants(table, needs_zones=record.zones > 1)
    _check_companions(paths, unit_files, sources)
    record.estimated += sorted(methods)
    return plant_lists


def _with_units(
    day: list[PlantList], path: Path, given: Sequence[Path], record: ImportRecord
) -> list[PlantList]:
    """Add the unit data that lie beside a DESSEM day's file, or else those that were given."""
    candidates = [*sorted(path.parent.iterdir()), *given]
    termdat = next((file for file in candidates if file.stem.lower() == "termdat"), None)
    operut = next((file for file in candidates if file.stem.lower() == "operut"), None)
    if termdat is None:
        record.notes.append(
            f"{path}: no termdat lies beside it or is given to --plants, so its thermal plants have no minimum "
            "output or minimum run."
        )
        return day
    if UNITS_METHOD not in record.estimated:
        record.estimated.append(UNITS_METHOD)
    return with_unit_data(day, termdat, operut, record)


def _check_companions(paths: Sequence[Path], unit_files: Sequence[Path], sources: Sources) -> None:
    """Refuse a `dadgnl`, `termdat` or `operut` that was given, but that no other file led to."""
    read = {Path(file["path"]).resolve() for file in sources.record.files}
    for path in paths:
        if path.name.lower().startswith("dadgnl") and path.resolve() not in read:
            raise InputError(f"{path} holds only the LNG plants; give the dadger file beside it")
        if path in unit_files and path.resolve() not in read:
            raise InputError(
                f"{path} is not used. It adds to a day of pdo_term or of sintetizador-dessem that has no such "
                "file beside it, and an operut needs a termdat"
            )


def _own_plants(table: Table, *, needs_zones: bool) -> list[PlantList]:
    """Read a table in the columns of `plants.csv`, where a row holds until the same plant's next."""
    names = table.text("plant")
    zones = table.zones("zone", needs_zones)
    if needs_zones:
        check_submarkets(table, zones)
    elif len(set(zones) - {""}) == 1:
        zones = [max(zones)] * len(zones)  # As in a scenario, the only zone need not be named in each row.
    costs = table.numbers("cost").tolist()
    capacity = table.numbers("capacity")
    must_run = table.numbers("must_run", default=0)
    table.refuse(must_run > capacity, "must_run is above capacity")
    given = [column for column in LIMITS if not table.blanks(column).all()]
    limits = {column: read_limit(table, column).tolist() for column in given}
    plants = [
        Plant(
            name=names[row],
            zone=zones[row],
            cost=costs[row],
            capacity=float(capacity[row] - must_run[row]),
            must_run=float(must_run[row]),
            **{column: values[row] for column, values in limits.items() if not np.isnan(values[row])},
        )
        for row in range(len(table))
    ]
    starts = table.times("from", required=False)
    starts = np.where(np.isnat(starts), ALWAYS, starts)
    is_stray = (starts > ALWAYS) & ((starts < np.datetime64("1880")) | (starts >= np.datetime64("2100")))
    table.refuse(is_stray, lambda row: f"from is {clock(starts[row])}, outside 1880 to 2099; check its year")
    table.refuse_repeats(zip(zones, names, starts.tolist()), lambda row: f"plant {names[row]!r}")
    _note_like_names(table, plants)

    rows_by_start = rows_by_key(list(starts))
    ordered = sorted(rows_by_start)
    standing: dict[tuple[str, str], Plant] = {}
    plant_lists = []
    for start, end in zip(ordered, [*ordered[1:], _NEVER]):
        for row in rows_by_start[start]:
            standing[plants[row].identity] = plants[row]
        plant_lists.append(
            PlantList(
                source=table.source,
                start=start,
                end=end,
                plants=[*standing.values()],
                needs_commitment=bool(given) or bool(must_run.any()),
            )
        )
    return plant_lists


def _note_like_names(table: Table, plants: Sequence[Plant]) -> None:
    """Warn of names that differ only in case, accents or punctuation, and so may double one plant."""
    spellings = defaultdict(set)
    for plant in plants:
        spellings[plant.zone, folded(plant.name).replace("_", "")].add(plant.name)
    for names in spellings.values():
        if len(names) > 1:
            spelt = " and ".join(map(quoted, sorted(names)))
            table.note(f"{spelt} count as different plants; if they are one, spell them alike.")
