"""The files given as plants: decks, ONS's costs and capacities, or the user's own table."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spsim.errors import InputError
from spsim.scenario.importers.decomp import DECOMP_METHOD, read_decomp
from spsim.scenario.importers.dessem import DESSEM_METHOD, read_dessem_plants
from spsim.scenario.importers.network import check_submarkets
from spsim.scenario.importers.plants import Plant, PlantList
from spsim.scenario.importers.readings import rows_by_key
from spsim.scenario.importers.sources import OWN_LAYOUT, Layout, Sources
from spsim.scenario.importers.weekly_costs import CAPACITIES, COSTS, WEEKLY_COSTS_METHOD, join_costs
from spsim.scenario.plants import ALWAYS, COLUMNS
from spsim.scenario.tables.names import folded
from spsim.scenario.tables.problems import quoted
from spsim.scenario.tables.table import Table

PLANT_DECKS = ("dadger", "pdo_term")
"""The files that are sought in a folder given as plants."""

_NEVER = np.datetime64("9999-01-01", "h")


def read_plant_files(paths: Sequence[Path], sources: Sources) -> list[PlantList]:
    record = sources.record
    plant_lists = []
    methods = set()
    tables: defaultdict[Layout, list[Table]] = defaultdict(list)
    for path in sources.counted(paths):
        name = path.name.lower()
        if name.startswith("dadger"):
            plant_lists.append(read_decomp(path, record))
            methods.add(DECOMP_METHOD)
        elif name.startswith("pdo_term"):
            plant_lists += read_dessem_plants(path, record)
            methods.add(DESSEM_METHOD)
        elif not name.startswith("dadgnl"):  # That is read with the dadger beside it.
            layout, table = sources.open_table(
                path, gives="plants", own_columns=COLUMNS, layouts=[COSTS, CAPACITIES]
            )
            tables[layout].append(table)

    if tables[COSTS] or tables[CAPACITIES]:
        plant_lists += join_costs(tables[COSTS], tables[CAPACITIES], record)
        methods.add(WEEKLY_COSTS_METHOD)
    for table in tables[OWN_LAYOUT]:
        plant_lists += _own_plants(table, needs_zones=record.zones > 1)
    _check_lng_files(paths, sources)
    record.estimated += sorted(methods)
    return plant_lists


def _check_lng_files(paths: Sequence[Path], sources: Sources) -> None:
    """Refuse a `dadgnl` that was given, but that no `dadger` led to."""
    read = {Path(file["path"]).resolve() for file in sources.record.files}
    for path in paths:
        if path.name.lower().startswith("dadgnl") and path.resolve() not in read:
            raise InputError(f"{path} holds only the LNG plants; give the dadger file beside it")


def _own_plants(table: Table, *, needs_zones: bool) -> list[PlantList]:
    """Read a table in the columns of `plants.csv`, where a row holds until the same plant's next."""
    names = table.text("plant")
    zones = table.zones("zone", needs_zones)
    if needs_zones:
        check_submarkets(table, zones)
    elif len(set(zones) - {""}) == 1:
        zones = [max(zones)] * len(zones)  # As in a scenario, the only zone need not be named in each row.
    costs = table.numbers("cost").tolist()
    capacities = table.numbers("capacity").tolist()
    plants = [
        Plant(name=name, zone=zone, cost=cost, capacity=capacity)
        for name, zone, cost, capacity in zip(names, zones, costs, capacities)
    ]
    starts = table.times("from", required=False)
    starts = np.where(np.isnat(starts), ALWAYS, starts)
    table.refuse_repeats(zip(zones, names, starts.tolist()), lambda row: f"plant {names[row]!r}")
    _note_like_names(table, plants)

    rows_by_start = rows_by_key(list(starts))
    ordered = sorted(rows_by_start)
    standing: dict[tuple[str, str], Plant] = {}
    plant_lists = []
    for start, end in zip(ordered, [*ordered[1:], _NEVER]):
        for row in rows_by_start[start]:
            standing[plants[row].identity] = plants[row]
        plant_lists.append(PlantList(source=table.source, start=start, end=end, plants=[*standing.values()]))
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
