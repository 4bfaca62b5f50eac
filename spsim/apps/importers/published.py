"""A scenario of published prices: a new folder, or an update of one with later files.

Both take the same steps, since a new folder is an update of nothing.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from spsim.apps.importers.consumers import (
    ConsumerRows,
    consumers_text,
    place_in_zones,
    read_consumer_rows,
)
from spsim.apps.importers.csv_text import csv_text
from spsim.apps.importers.days import describe_spans, shared_hours, whole_days
from spsim.apps.importers.earlier_import import PRICES, EarlierImport, Memory
from spsim.apps.importers.hourly import Period
from spsim.apps.importers.load import read_marginal_cost_files
from spsim.apps.importers.marked_bids import with_sheet
from spsim.apps.importers.meter_placing import Placement, placed
from spsim.apps.importers.meters import joined, read_meter_file
from spsim.apps.importers.offer_bids import OfferBids
from spsim.apps.importers.offers import read_offer_files
from spsim.apps.importers.published_tables import (
    PRICE_NAMES,
    load_rows,
    price_rows,
    stored_readings,
    table_text,
)
from spsim.apps.importers.readings import DAY, WHOLE_SYSTEM, ReadingsByName, Span, hours_touched, span_of
from spsim.apps.importers.record import RECORD_FILE, ImportRecord
from spsim.apps.importers.remembered import meter_options, remember_files, remember_meters
from spsim.apps.importers.request import Request
from spsim.apps.importers.sources import Sources
from spsim.apps.importers.spot import read_spot_files
from spsim.arrays import Times
from spsim.errors import InputError
from spsim.files.tables.names import SUBMARKETS
from spsim.scenario.folder import SETTINGS_FILE
from spsim.scenario.settings import FORMAT, read_settings
from spsim.text import count, listed

_SETTINGS = f"""\
# Written by spsim import, whose updates leave this file alone. {RECORD_FILE} says what came from where.
format = {FORMAT}
description = "Published prices, imported; see {RECORD_FILE}."

[market]
rules = "brazil"  # The real programme's rules.

[[products]]  # Monday to Saturday. ONS sets the hours each month: put in those that you bid for.
start_hour = 18
hours = 4
# When they change, add a line such as "to = 2025-10-31" here, and another [[products]] with "from = 2025-11-01".
"""
_RULES_NOTE = (
    'scenario.toml has rules = "brazil" and a block from 18:00 to 22:00. ONS sets the hours each month, so '
    "check them there."
)
_FLAGS = {"marginal_cost": "--marginal-cost", "spot_price": "--spot"}


def no_earlier_import() -> EarlierImport:
    return EarlierImport(settings=read_settings(_SETTINGS, SETTINGS_FILE, {}), memory=Memory(copied_hours={}))


def published_files(request: Request, earlier: EarlierImport, sources: Sources) -> dict[str, str | None]:
    """Return the text of each file to write, by name, or None for one to remove. Complete the record."""
    record = sources.record
    record.earlier_imports = earlier.records
    files: dict[str, str | None] = {}
    if not earlier.records:
        files[SETTINGS_FILE] = _SETTINGS
        record.notes.append(_RULES_NOTE)
    consumers = read_consumer_rows(request.consumers, request.consumer, earlier.consumers, sources)
    zones = _choose_zones(request, earlier, record, consumers)
    prices = {
        "marginal_cost": _in_zones(read_marginal_cost_files(request.marginal_cost, sources), zones),
        "spot_price": _in_zones(read_spot_files(request.spot, sources), zones),
    }
    price_spans = {PRICE_NAMES[column]: _price_span(column, prices, earlier, zones) for column in PRICES}
    if request.first_day is not None:
        earlier.memory.first_day = str(request.first_day)
    first_day = np.datetime64(earlier.memory.first_day, "D") if earlier.memory.first_day else None
    priced_hours = shared_hours(price_spans, first_day, request.last_day)

    own_names = [name for name in consumers if name not in earlier.memory.rivals]
    meters = _read_meters(request, own_names, earlier, sources, priced_hours)
    metered = list(dict.fromkeys([*earlier.loads["consumer"].unique(), *meters]))
    meter_spans = {f"the load of {name!r}": _meter_span(name, meters, earlier) for name in metered}
    period = _choose_period(price_spans, meter_spans, first_day, request, earlier, record)

    rows = _until_last_day(price_rows(prices, earlier.prices, zones, period), request, "prices", record)
    is_in_period = rows["time"].between(period.hours[0], period.hours[-1])
    files["price_history.csv"] = _price_history(rows[~is_in_period], record)
    if metered:
        loads = load_rows(meters, earlier, metered, period)
        files["loads.csv"] = table_text(_until_last_day(loads, request, "meter readings", record))
    if request.own_offers or request.rival_offers or request.bids:
        files["bids.csv"] = _bids_text(request, consumers, earlier, sources)
    if consumers != earlier.consumers:
        files["consumers.csv"] = consumers_text(consumers)
    files["system.csv"] = table_text(rows[is_in_period])

    remember_files(request, earlier.memory, record.folder)
    record.for_updates = earlier.memory.model_dump(exclude_none=True)
    return files


def _choose_zones(
    request: Request, earlier: EarlierImport, record: ImportRecord, consumers: ConsumerRows
) -> list[str]:
    """Return the submarkets to import, which are the consumers', and put each consumer in one."""
    kept = earlier.memory.zones
    # SE is the default, so in an update it need not have been asked for.
    submarket = kept[0] if kept and request.submarket == "SE" else request.submarket
    wanted = place_in_zones(consumers, submarket, record)
    if request.zones > 1:
        wanted = set(SUBMARKETS)
    if kept and not {*wanted, submarket} <= set(kept):
        raise InputError(
            f"{record.folder} has the prices of {listed(kept)}, and an update cannot add a submarket; "
            "import into a new folder"
        )
    if request.submarket not in {*wanted, "SE"}:
        record.notes.append(f"--submarket {submarket} is not used, since every consumer has a zone.")
    earlier.memory.zones = kept or [zone for zone in SUBMARKETS if zone in wanted]
    record.zones = len(earlier.memory.zones)
    record.notes.append(f"Prices are those of {listed(earlier.memory.zones)}.")
    return earlier.memory.zones


def _in_zones(readings: ReadingsByName, zones: Sequence[str]) -> ReadingsByName:
    """Keep the readings of these zones. A file that names no zone is that of the only one."""
    if not readings:
        return {}
    unnamed = readings.get(WHOLE_SYSTEM, []) if len(zones) == 1 else []
    kept = {zone: readings.get(zone, []) + unnamed for zone in zones}
    for parts in readings.values():
        for part in parts:
            lacking = [zone for zone in zones if all(own.source != part.source for own in kept[zone])]
            if lacking:
                raise InputError(f"{part.source}: there are no prices for {lacking[0]}")
    return kept


def _price_span(
    column: str, prices: dict[str, ReadingsByName], earlier: EarlierImport, zones: Sequence[str]
) -> Span:
    """Return the hours in which every zone has this price, in the folder or in the new files."""
    spans = []
    for zone in zones:
        parts = prices[column].get(zone, []) + stored_readings(earlier.prices, "zone", zone, column, "")
        if not parts:
            raise InputError(f"published prices need the {PRICE_NAMES[column]} too; give {_FLAGS[column]}")
        spans.append(hours_touched({zone: parts}))
    return Span(start=max(span.start for span in spans), end=min(span.end for span in spans))


def _meter_span(name: str, meters: dict[str, ReadingsByName], earlier: EarlierImport) -> Span:
    stored = stored_readings(earlier.loads, "consumer", name, "load", "")
    new = [part for parts in meters.get(name, {}).values() for part in parts]
    return hours_touched({name: stored + new})


def _read_meters(
    request: Request, names: list[str], earlier: EarlierImport, sources: Sources, priced_hours: Times
) -> dict[str, ReadingsByName]:
    """Read the meters, and scale and move each as asked, or as it was in the earlier imports."""
    memory = earlier.memory
    likely_owners = list(earlier.loads["consumer"].unique()) or names
    default_owner = likely_owners[0] if len(likely_owners) == 1 else None
    if request.consumer and request.consumer.name:
        default_owner = request.consumer.name
    by_file = []
    owners: dict[Path, list[str]] = {}
    options_used: dict[str, dict[str, str]] = {}
    for file in sources.counted(request.meters):
        likely_owner = file.consumer or (file.path.stem if file.path.stem in names else default_owner)
        options = meter_options(likely_owner, request.meter_options, memory)
        chosen = {name: value for name, value in options._asdict().items() if value}
        if kept := [
            f"--meter-{name} {chosen[name]}" for name in chosen if not getattr(request.meter_options, name)
        ]:
            sources.record.notes.append(f"{file.path}: read as before, with {' '.join(kept)}.")
        by_file.append(read_meter_file(file, options, names, sources, default_owner))
        owners.setdefault(file.path, []).extend(by_file[-1])
        options_used |= dict.fromkeys(by_file[-1], chosen)
    meters = joined(by_file)
    memory.meter_options |= options_used
    remember_meters(owners, memory, sources.record.folder)

    priced_days = Span(start=priced_hours[0], end=priced_hours[-1].astype("datetime64[D]") + DAY)
    for name, points in meters.items():
        _check_points(name, points, memory, sources.record)
        before = None
        if name in memory.meter_scales:
            before = Placement(scale=memory.meter_scales[name], weeks=memory.meter_weeks.get(name, 0))
        placement = request.placing.placement(points, priced_days, before)
        memory.meter_scales[name] = placement.scale
        memory.meter_weeks[name] = placement.weeks
        meters[name] = placed(name, points, placement, sources.record)
    return meters


def _check_points(name: str, points: ReadingsByName, memory: Memory, record: ImportRecord) -> None:
    """Refuse an update that has only some of a consumer's points, since their sum would be too low."""
    before = memory.meter_points.get(name, [])
    lacking = [repr(point) for point in before if point not in points]
    if lacking and len(points) < len(before):
        raise InputError(
            f"the load of {name!r} is the sum of {count(len(before), 'point')}, but the new files lack "
            f"{listed(lacking)}; give them all. If a point has closed, take it out of meter_points in "
            f"{record.folder / RECORD_FILE}"
        )
    if before and set(points) != set(before):
        now = listed([repr(point) for point in points])
        record.notes.append(
            f"The points of {name!r} are now {now}, and were {listed(list(map(repr, before)))}."
        )
    last_day = hours_touched(points).end - DAY
    memory.meter_points[name] = [point for point, parts in points.items() if span_of(parts).end > last_day]


def _choose_period(
    price_spans: dict[str, Span],
    meter_spans: dict[str, Span],
    first_day: np.datetime64 | None,
    request: Request,
    earlier: EarlierImport,
    record: ImportRecord,
) -> Period:
    """Choose the days of `system.csv`, and say how they compare with the files and with the last import."""
    spans = price_spans | meter_spans
    try:
        hours = shared_hours(spans, first_day, request.last_day)
    except InputError as error:  # The prices alone do share some days.
        raise InputError(f"{error}. To borrow readings from other dates, give --meter-shift auto") from None
    record.start = str(hours[0].astype("datetime64[D]"))
    record.end = str(hours[-1].astype("datetime64[D]"))

    if request.last_day is not None and earlier.records:
        stored_until = pd.concat([earlier.prices["time"], earlier.loads["time"]]).max()
        if stored_until > hours[-1]:
            raise InputError(
                f"--to {request.last_day} would drop what {record.folder} holds up to {stored_until:%Y-%m-%d}; "
                "leave it out, or import into a new folder"
            )
    days = Span(start=np.datetime64(record.start), end=np.datetime64(record.end) + DAY)
    if any(whole_days(span) != days for span in spans.values()):
        is_chosen = first_day is not None or request.last_day is not None
        which = "as asked" if is_chosen else "the days that all the files share"
        record.notes.append(
            f"The scenario runs from {record.start} to {record.end}, {which}. They give {describe_spans(spans)}."
        )
    if earlier.records:
        before = earlier.records[-1]
        record.notes.append(f"Before this update, it ran from {before['start']} to {before['end']}.")
    return Period(hours=hours, max_gap=request.max_gap, record=record, past_only=True)


def _until_last_day(rows: pd.DataFrame, request: Request, what: str, record: ImportRecord) -> pd.DataFrame:
    """Drop what comes after --to, so that the data end where the user said."""
    if request.last_day is None:
        return rows
    is_later = rows["time"] >= request.last_day + DAY
    if is_later.any():
        record.left_out.append(f"The {what} after {request.last_day}, which --to made the last day.")
    return rows[~is_later]


def _price_history(rows: pd.DataFrame, record: ImportRecord) -> str | None:
    if rows.empty:
        return None
    record.notes.append(
        f"The prices of {count(rows['time'].nunique(), 'hour')} outside the scenario's days are kept in "
        "price_history.csv, for forecasts and later updates."
    )
    return table_text(rows)


def _bids_text(request: Request, consumers: ConsumerRows, earlier: EarlierImport, sources: Sources) -> str:
    rows = earlier.bids
    if request.own_offers or request.rival_offers:
        rows = _with_offers(request, consumers, earlier, sources)
    for path in sources.counted(request.bids):
        rows = with_sheet(rows, path, consumers, earlier.settings, sources)
    dates = rows.pop("time").dt.strftime("%Y-%m-%d").fillna("")
    cells = rows.astype(object).where(rows.notna(), "")
    return csv_text({"date": dates.tolist(), **{str(name): cells[name].tolist() for name in cells.columns}})


def _with_offers(
    request: Request, consumers: ConsumerRows, earlier: EarlierImport, sources: Sources
) -> pd.DataFrame:
    bids = OfferBids(
        consumers=consumers, settings=earlier.settings, memory=earlier.memory, record=sources.record
    )
    by_file = read_offer_files([*request.own_offers, *request.rival_offers], sources)
    own = [offer for path in request.own_offers for offer in by_file[path]]
    rivals = [offer for path in request.rival_offers for offer in by_file[path]]
    bids.name_agents(request.agents, own + rivals)
    if request.own_offers:
        bids.add_own(own, others_are_used=set(request.own_offers) <= set(request.rival_offers))
    if request.rival_offers:
        bids.add_rivals(rivals, own_are_used=set(request.rival_offers) <= set(request.own_offers))
    return bids.table(earlier.bids)
