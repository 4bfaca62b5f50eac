"""The arguments of an import."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spsim.apps.importers.consumers import OneConsumer
from spsim.apps.importers.meter_placing import PlacingOptions
from spsim.apps.importers.meter_times import STAMP_KINDS
from spsim.apps.importers.meter_units import METER_UNITS
from spsim.apps.importers.meters import READING_KINDS, MeterFile, MeterOptions
from spsim.errors import InputError, unknown
from spsim.files.tables.names import SUBMARKETS
from spsim.scenario.folder import PathLike

MAX_GAP = 48
"""Hours: the longest gap that is filled, unless the user says otherwise."""


@dataclass(frozen=True)
class Request:
    """What the user asked for. `import_scenario` documents each field."""

    plants: list[Path]
    load: list[Path]
    marginal_cost: list[Path]
    spot: list[Path]
    lines: Path | None
    consumers: PathLike | None
    consumer: OneConsumer | None
    meters: list[MeterFile]
    meter_options: MeterOptions
    placing: PlacingOptions
    own_offers: list[Path]
    rival_offers: list[Path]
    agents: list[str]
    bids: list[Path]
    first_day: np.datetime64 | None
    last_day: np.datetime64 | None
    dispatch: str | None
    zones: int
    submarket: str
    max_gap: int

    @property
    def file_count(self) -> int:
        """The number of files that count towards the progress."""
        offers = {*self.own_offers, *self.rival_offers}
        return len(
            [*self.plants, *self.load, *self.marginal_cost, *self.spot, *self.meters, *offers, *self.bids]
        )

    def check(self) -> None:
        """Refuse options that are wrong whatever the files hold."""
        unit = self.meter_options.unit
        check_choice("number of zones", self.zones, (1, 4))
        check_choice("dispatch", self.dispatch, ("merit_order", "commitment"))
        check_choice("submarket", self.submarket, SUBMARKETS)
        check_choice("unit", unit and unit.lower(), METER_UNITS)
        check_choice("kind of stamp", self.meter_options.stamps, STAMP_KINDS)
        check_choice("kind of reading", self.meter_options.readings, READING_KINDS)
        if self.marginal_cost and (self.plants or self.load or self.lines):
            raise InputError(
                "--marginal-cost makes a scenario of published prices, which has no --plants, --load or "
                "--lines. To estimate the plants' load from that cost, give its file as --load"
            )
        if self.dispatch and not self.plants:
            raise InputError("--dispatch says how plants are scheduled, so it needs --plants")
        if self.lines and self.zones == 1:
            raise InputError("--lines needs --zones 4")
        if self.max_gap < 0:
            raise InputError(f"--max-gap is {self.max_gap}, but it cannot be negative")
        self.placing.check()
        if self.consumer:
            self.consumer.check()

    def unused_options(self) -> list[str]:
        """Return a note on each kind of option that has no file to act on."""
        notes = []
        if not self.meters and (any(self.meter_options) or self.placing.are_given):
            notes.append("The options for meters are not used, since no --meter was given.")
        if self.agents and not (self.own_offers or self.rival_offers):
            notes.append("--agent is not used, since no offers were given.")
        return notes


def check_choice(kind: str, choice: object, choices: Iterable[object]) -> None:
    known = list(choices)
    if choice is not None and choice not in known:
        raise InputError(unknown(kind, str(choice), map(str, known)))
