"""The files given as plants: decks, ONS's costs and capacities, or the user's own table."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from spsim.errors import InputError
from spsim.scenario.importers import decomp as _decomp
from spsim.scenario.importers import dessem as _dessem
from spsim.scenario.importers import weekly_costs as _weekly_costs
from spsim.scenario.importers.fleet import Lineup, Plant
from spsim.scenario.importers.network import submarkets
from spsim.scenario.importers.sources import OWN, Sources, deck_files
from spsim.scenario.importers.weekly_costs import CAPACITIES, COSTS
from spsim.scenario.plants import ALWAYS, COLUMNS
from spsim.scenario.tables.table import Table

_NEVER = np.datetime64("9999-01-01", "h")


def read_plant_files(paths: Sequence[Path], sources: Sources) -> list[Lineup]:
    record, lineups, methods = sources.record, [], set()
    tables: dict[str, list[Table]] = {layout.name: [] for layout in (COSTS, CAPACITIES, OWN)}
    for path in deck_files(paths, "dadger", "pdo_term"):
        name = path.name.lower()
        if name.startswith("dadger"):
            lineups.append(_decomp.read_decomp(path, record))
            methods.add(_decomp.METHOD)
        elif name.startswith("pdo_term"):
            lineups += _dessem.read_dessem_plants(path, record)
            methods.add(_dessem.METHOD)
        elif not name.startswith("dadgnl"):  # It is read with the dadger beside it.
            layout, table = sources.open(path, "plants", [COSTS, CAPACITIES], COLUMNS)
            tables[layout.name].append(table)
    if tables[COSTS.name] or tables[CAPACITIES.name]:
        lineups += _weekly_costs.join_costs(tables[COSTS.name], tables[CAPACITIES.name], record)
        methods.add(_weekly_costs.METHOD)
    lineups += [lineup for table in tables[OWN.name] for lineup in _own(table, record.zones > 1)]
    if paths and not lineups:
        raise InputError(f"{paths[0]} holds only the LNG plants; give the dadger file beside it")
    record.estimated += sorted(methods)
    return lineups


def _own(table: Table, zoned: bool) -> list[Lineup]:
    names, zones = table.text("plant"), submarkets(table, zoned)
    plants = list(
        map(Plant, names, zones, table.numbers("cost").tolist(), table.numbers("capacity").tolist())
    )
    starts = table.times("from", required=False)
    starts = np.where(np.isnat(starts), ALWAYS, starts)
    table.refuse_repeats(zip(names, starts.tolist()), lambda r: f"plant {names[r]!r}")
    lineups = []
    standing: dict[str, Plant] = {}
    for (start, rows), end in zip(groupby(starts.argsort(), starts.item), [*np.unique(starts)[1:], _NEVER]):
        standing |= {names[r]: plants[r] for r in rows}
        lineups.append(Lineup(table.source, np.datetime64(start, "h"), end, list(standing.values())))
    return lineups
