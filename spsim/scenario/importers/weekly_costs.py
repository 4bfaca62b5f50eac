"""Plants from ONS's weekly costs, joined by name to its installed capacities."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.errors import InputError
from spsim.scenario.importers.fleet import Lineup, Plant
from spsim.scenario.importers.record import Record
from spsim.scenario.importers.sources import Published
from spsim.scenario.tables.names import folded
from spsim.scenario.tables.table import Table
from spsim.text import clock

_PLACE = {"zone": "id_subsistema id_subsistena", "plant": "nom_usina"}
COSTS = Published(
    "ONS's weekly plant costs",
    {"from": "dat_iniciosemana", "until": "dat_fimsemana", "code": "cod_usinaplanejamento", "cost": "val_cvu"}
    | {"year": "ano_referencia", "month": "mes_referencia", "revision": "num_revisao"}
    | _PLACE,
)
CAPACITIES = Published(
    "ONS's installed capacities",
    {"kind": "nom_tipousina", "from": "dat_entradaoperacao", "until": "dat_desativacao"}
    | {"capacity": "val_potenciaefetiva"}
    | _PLACE,
)
METHOD = (
    "Plants: ONS's weekly costs are joined by name to installed capacities. Outages and inflexibility are "
    "not in those files, so every matched plant counts as wholly available and flexible."
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8"}
_CUT_AT = 10
"""The letters of a name that the cost file keeps."""

_Site = tuple[str, str]
"""A plant's zone and name."""


class _Unit(NamedTuple):
    start: np.datetime64
    end: np.datetime64
    capacity: float

    def runs_at(self, time: np.datetime64) -> bool:
        """A blank date compares false: not yet built, or never retired."""
        return bool(self.start <= time and not self.end <= time)


class _Week(NamedTuple):
    source: str
    start: np.datetime64
    end: np.datetime64
    plants: dict[str, Plant]
    """By code, and as yet without capacities."""


def join_costs(costs: Sequence[Table], capacities: Sequence[Table], record: Record) -> list[Lineup]:
    if not costs or len(capacities) != 1:
        raise InputError(
            f"{[*costs, *capacities][0].source}: give --plants both ONS's weekly costs and one file of its "
            "installed capacities"
        )
    units, weeks = _thermal_units(capacities[0]), _weeks(costs)
    matches = _matches({(p.zone, p.name) for week in weeks for p in week.plants.values()}, set(units))
    if not matches:
        raise InputError(f"{costs[0].source}: no plant's name matches one in {capacities[0].source}")
    left_out: defaultdict[str, set[str]] = defaultdict(set)
    lineups = [_lineup(week, matches, units, left_out) for week in weeks]
    for site in set(units) - set(matches.values()):
        if any(unit.runs_at(weeks[0].start) or unit.runs_at(weeks[-1].start) for unit in units[site]):
            left_out["with a capacity, but no cost"].add(site[1])
    record.left_out += [f"Plants {why}: {', '.join(sorted(names))}." for why, names in left_out.items()]
    return lineups


def _lineup(
    week: _Week, matches: dict[_Site, _Site], units: dict[_Site, list[_Unit]], left_out: dict[str, set[str]]
) -> Lineup:
    plants, claims = [], Counter(matches.get((p.zone, p.name)) for p in week.plants.values())
    for code, plant in week.plants.items():
        site, name = matches.get((plant.zone, plant.name)), f"{plant.name} ({code})"
        if site is None or claims[site] > 1:
            left_out["with a cost, but no single match among the capacities"].add(name)
        elif plant.cost == 0:
            left_out["in weeks when their cost is 0, which often marks them unavailable"].add(name)
        else:
            capacity = sum(unit.capacity for unit in units[site] if unit.runs_at(week.start))
            plants.append(plant._replace(name=name, capacity=capacity))
    return Lineup(week.source, week.start, week.end, plants)


def _weeks(tables: Sequence[Table]) -> list[_Week]:
    """A week that several revisions price takes the latest."""
    editions: dict[tuple[np.datetime64, tuple[float, ...]], _Week] = {}
    for table in tables:
        starts, ends = table.times("from"), table.times("until") + np.timedelta64(1, "D")
        revisions = zip(*(table.numbers(column).tolist() for column in ("year", "month", "revision")))
        zones, names, codes = table.zones("zone", True), table.text("plant"), table.text("code")
        for r, (revision, cost) in enumerate(zip(revisions, table.numbers("cost").tolist())):
            week = editions.setdefault((starts[r], revision), _Week(table.source, starts[r], ends[r], {}))
            if week.plants.setdefault(codes[r], Plant(names[r], zones[r], cost, 0.0)).cost != cost:
                table.fail(r, f"{names[r]} has two costs for the week of {clock(starts[r])[:10]}")
    return list({start: editions[start, revision] for start, revision in sorted(editions)}.values())


def _thermal_units(table: Table) -> dict[_Site, list[_Unit]]:
    starts, ends = table.times("from", required=False), table.times("until", required=False)
    sites, units = zip(table.zones("zone"), table.text("plant")), defaultdict(list)
    thermal = np.array([folded(kind) in ("termica", "nuclear") for kind in table.text("kind")])
    table.refuse(table.blanks("capacity") & thermal, lambda _: "the capacity is empty")
    for r, (site, capacity) in enumerate(zip(sites, table.numbers("capacity", 0).tolist())):
        if thermal[r]:
            units[site].append(_Unit(starts[r], ends[r], capacity))
    return units


def _matches(priced: set[_Site], built: set[_Site]) -> dict[_Site, _Site]:
    """The same name in the same zone; or the only one that continues a name cut in the middle of a word."""
    matches, keys = {}, {site: _key(site[1]) for site in built}
    for zone, name in priced:
        key, near = _key(name), [site for site in built if site[0] == zone]
        found = [site for site in near if keys[site] == key]
        if not found and len(name) == _CUT_AT and key[-1:].isalpha():
            found = [site for site in near if keys[site].startswith(key) and keys[site][len(key)].isalpha()]
        if len(found) == 1:
            matches[zone, name] = found[0]
    return matches


def _key(name: str) -> str:
    """`UTE Mauá III` and `MAUA3` are one plant."""
    return "".join(_ROMAN.get(word, word) for word in folded(name).split("_") if word != "ute")
