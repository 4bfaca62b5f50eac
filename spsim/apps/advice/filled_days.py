"""The days on which an import stood in for missing prices or readings, as its `sources.toml` tells."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.seat import Seat
from spsim.errors import InputError
from spsim.scenario.folder import IMPORT_RECORD
from spsim.scenario.system import UNNAMED
from spsim.validation import parse_toml

_COPIED = re.compile(r"(?P<what>.*): [\d,]+ hours? missing, copied [^:]*: (?P<hours>.*)", re.DOTALL)
_PRICE = re.compile(r": (?:marginal cost|spot price)(?: of (?P<zone>\w+))?$")
_HOUR = r"\d{4}-\d\d-\d\d \d\d"
_RUN = re.compile(rf"({_HOUR}):00(?: to ({_HOUR}):00)?")


class FilledDays(NamedTuple):
    """The days on which some hour of the consumer's product was copied from another day."""

    prices: set[date]
    readings: set[date]


def filled_days(seat: Seat, notes: list[str]) -> FilledDays:
    """Read the record of every import of the scenario. One that cannot be read adds to `notes`."""
    filled = FilledDays(prices=set(), readings=set())
    try:
        record = parse_toml(seat.scenario.files_for_advice.get(IMPORT_RECORD, b"").decode(), IMPORT_RECORD)
        imports = [record, *record.get("earlier_imports", [])]
        matches = [_COPIED.fullmatch(sentence) for each in imports for sentence in each.get("filled", [])]
        # This list leaves out the hours that a later import has read. Older records have only the sentences.
        still_copied = record.get("for_updates", {}).get("copied_hours")
        for site in seat.consumer.sites:
            filled.readings.update(_product_days(" ".join((still_copied or {}).get(site.name, [])), seat))
        for copied in filter(None, matches):
            price = _PRICE.search(copied["what"])
            if price and (price["zone"] in (None, seat.consumer.zone) or seat.consumer.zone == UNNAMED):
                filled.prices.update(_product_days(copied["hours"], seat))
            elif still_copied is None and any(
                f"load of {site.name!r}" in copied["what"] for site in seat.consumer.sites
            ):
                filled.readings.update(_product_days(copied["hours"], seat))
    except (InputError, ValueError, TypeError, AttributeError):
        notes.append(f"{IMPORT_RECORD} cannot be read, so it is not known which days were filled in.")
    return filled


def _product_days(runs: str, seat: Seat) -> set[date]:
    """Return the days whose product has an hour in these runs, written "FIRST to LAST"."""
    days = set()
    for first, last in _RUN.findall(runs):
        for hour in np.arange(np.datetime64(first), np.datetime64(last or first) + 1).tolist():
            block = seat.block_on(hour.date())
            if block is not None and hour.hour in block:
                days.add(hour.date())
    return days
