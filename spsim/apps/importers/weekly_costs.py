"""Plants from ONS's weekly costs, joined by name to its installed capacities."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.plants import Plant, PlantList
from spsim.apps.importers.readings import DAY, read_hours
from spsim.apps.importers.record import ImportRecord
from spsim.apps.importers.sources import ONS_ZONE_NAMES, Layout
from spsim.errors import InputError
from spsim.files.tables.names import folded
from spsim.files.tables.table import Table

COSTS = Layout(
    name="ONS's weekly plant costs",
    columns={
        "from": ["dat_iniciosemana"],
        "until": ["dat_fimsemana"],
        "code": ["cod_usinaplanejamento"],
        "cost": ["val_cvu"],
        "year": ["ano_referencia"],
        "month": ["mes_referencia"],
        "revision": ["num_revisao"],
        "zone": ONS_ZONE_NAMES,
        "plant": ["nom_usina"],
    },
)
CAPACITIES = Layout(
    name="ONS's installed capacities",
    columns={
        "kind": ["nom_tipousina"],
        "from": ["dat_entradaoperacao"],
        "until": ["dat_desativacao"],
        "capacity": ["val_potenciaefetiva"],
        "zone": ONS_ZONE_NAMES,
        "plant": ["nom_usina"],
    },
)
WEEKLY_COSTS_METHOD = (
    "Plants: ONS's weekly costs are joined by name to installed capacities. Outages and inflexibility are "
    "not in those files, so every matched plant counts as wholly available and flexible."
)

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8"}
_NAME_LENGTH = 10
"""The letters of a name that the cost file keeps."""


class _PlantName(NamedTuple):
    zone: str
    name: str


class _GeneratingUnit(NamedTuple):
    start: np.datetime64
    end: np.datetime64
    capacity: float

    def runs_at(self, time: np.datetime64) -> bool:
        """A blank date compares false, which means not yet built, or never retired."""
        return bool(self.start <= time and not self.end <= time)


class _PricedWeek(NamedTuple):
    source: str
    start: np.datetime64
    end: np.datetime64
    plants: dict[str, Plant]
    """By ONS's code, and as yet without capacities."""


def join_costs(costs: Sequence[Table], capacities: Sequence[Table], record: ImportRecord) -> list[PlantList]:
    """Give each plant with a cost the capacity of its units in service, and report the plants left out."""
    if not costs or len(capacities) != 1:
        source = [*costs, *capacities][0].source
        raise InputError(
            f"{source}: give --plants both ONS's weekly costs and one file of its installed capacities"
        )
    units = _thermal_units(capacities[0])
    weeks = _priced_weeks(costs)
    priced = {_name_of(plant) for week in weeks for plant in week.plants.values()}
    matches = _match_names(priced, set(units))
    if not matches:
        raise InputError(f"{costs[0].source}: no plant's name matches one in {capacities[0].source}")

    left_out: defaultdict[str, set[str]] = defaultdict(set)
    plant_lists = [_with_capacities(week, matches, units, left_out) for week in weeks]
    for unpriced in set(units) - set(matches.values()):
        if any(unit.runs_at(weeks[0].start) or unit.runs_at(weeks[-1].start) for unit in units[unpriced]):
            left_out["with a capacity, but no cost"].add(unpriced.name)
    for reason, names in left_out.items():
        record.left_out.append(f"Plants {reason}: {', '.join(sorted(names))}.")
    return plant_lists


def _with_capacities(
    week: _PricedWeek,
    matches: dict[_PlantName, _PlantName],
    units: dict[_PlantName, list[_GeneratingUnit]],
    left_out: defaultdict[str, set[str]],
) -> PlantList:
    """Return a week's usable plants, and add the others to `left_out` under their reason."""
    times_matched = Counter(matches.get(_name_of(plant)) for plant in week.plants.values())
    plants = []
    for code, plant in week.plants.items():
        match = matches.get(_name_of(plant))
        name = f"{plant.name} ({code})"
        if match is None or times_matched[match] > 1:
            left_out["with a cost, but no single match among the capacities"].add(name)
        elif plant.cost == 0:
            left_out["in weeks when their cost is 0, which often marks them unavailable"].add(name)
        else:
            capacity = sum(unit.capacity for unit in units[match] if unit.runs_at(week.start))
            plants.append(plant._replace(name=name, capacity=capacity))
    return PlantList(source=week.source, start=week.start, end=week.end, plants=plants)


def _priced_weeks(tables: Sequence[Table]) -> list[_PricedWeek]:
    """Return the weeks in order. A week that several revisions price takes the latest."""
    editions: dict[tuple[np.datetime64, tuple[float, ...]], _PricedWeek] = {}
    for table in tables:
        starts = read_hours(table, "from")
        ends = read_hours(table, "until") + DAY
        revisions = list(zip(table.numbers("year"), table.numbers("month"), table.numbers("revision")))
        zones = table.zones("zone", True)
        names = table.text("plant")
        codes = table.text("code")
        for row, cost in enumerate(table.numbers("cost").tolist()):
            edition = (starts[row], revisions[row])
            if edition not in editions:
                editions[edition] = _PricedWeek(
                    source=table.source, start=starts[row], end=ends[row], plants={}
                )
            plant = Plant(name=names[row], zone=zones[row], cost=cost, capacity=0.0)
            first_listed = editions[edition].plants.setdefault(codes[row], plant)
            if first_listed.cost != cost:
                table.fail(
                    row, f"{plant.name} has two costs for the week of {starts[row].astype('datetime64[D]')}"
                )
    latest = {start: editions[start, revision] for start, revision in sorted(editions)}
    return list(latest.values())


def _thermal_units(table: Table) -> dict[_PlantName, list[_GeneratingUnit]]:
    starts = table.times("from", required=False)
    ends = table.times("until", required=False)
    zones = table.zones("zone")
    names = table.text("plant")
    is_thermal = np.array([folded(kind) in ("termica", "nuclear") for kind in table.text("kind")])
    table.refuse(table.blanks("capacity") & is_thermal, lambda _: "the capacity is empty")
    capacities = table.numbers("capacity", 0).tolist()
    units = defaultdict(list)
    for row in np.flatnonzero(is_thermal):
        unit = _GeneratingUnit(start=starts[row], end=ends[row], capacity=capacities[row])
        units[_PlantName(zone=zones[row], name=names[row])].append(unit)
    return units


def _match_names(priced: set[_PlantName], built: set[_PlantName]) -> dict[_PlantName, _PlantName]:
    """Match each priced plant to the only built one in its zone that has its name, or that continues it."""
    spellings = {plant: _plain_spelling(plant.name) for plant in built}
    matches = {}
    for plant in priced:
        spelling = _plain_spelling(plant.name)
        neighbours = [other for other in built if other.zone == plant.zone]
        found = [other for other in neighbours if spellings[other] == spelling]
        if not found and len(plant.name) == _NAME_LENGTH:
            found = [other for other in neighbours if _is_cut_from(spelling, spellings[other])]
        if len(found) == 1:
            matches[plant] = found[0]
    return matches


def _is_cut_from(short: str, whole: str) -> bool:
    """Return whether a name is another cut between two letters. A cut before a number may be another plant."""
    return whole.startswith(short) and short[-1:].isalpha() and whole[len(short)].isalpha()


def _plain_spelling(name: str) -> str:
    """Spell `UTE Mauá III` and `MAUA3` alike."""
    return "".join(_ROMAN.get(word, word) for word in folded(name).split("_") if word != "ute")


def _name_of(plant: Plant) -> _PlantName:
    return _PlantName(zone=plant.zone, name=plant.name)
