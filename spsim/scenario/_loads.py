"""`loads.csv`: consumers' normal use, fixed load and baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spsim._arrays import Floats, Times
from spsim._errors import InputError
from spsim._text import clock
from spsim.bidding._consumer import Consumer, Loads
from spsim.scenario._consumers import positions
from spsim.scenario.tables._table import Table

COLUMNS = ("time", "consumer", "load"), ("fixed_load", "baseline")


@dataclass(frozen=True)
class LoadProfiles:
    consumers: Sequence[Consumer]
    metered: dict[int, Floats] = field(default_factory=dict)
    """For each consumer in the table, its normal load, fixed load and baseline over the system's hours."""

    def during(self, hours: slice) -> Loads:
        """A consumer without rows uses `max_volume` in every hour, all of which it can cut."""
        loads = np.zeros((3, hours.stop - hours.start, len(self.consumers)))
        loads[[0, 2]] = [consumer.max_volume for consumer in self.consumers]
        for who, profile in self.metered.items():
            loads[:, :, who] = profile[:, hours]
        return Loads(*loads)


def read_loads(table: Table, consumers: Sequence[Consumer], hours: Times) -> LoadProfiles:
    who, times, load = positions(table, consumers), table.times("time"), table.numbers("load")
    fixed, baseline = table.numbers("fixed_load", default=0), table.numbers("baseline", default=load)
    table.refuse(fixed > load, lambda r: f"fixed_load ({fixed[r]:g}) is above load ({load[r]:g})")
    table.refuse_repeats(
        (times.astype(np.int64) * len(consumers) + who).tolist(),
        lambda r: f"hour {clock(times[r])} of {consumers[who[r]].name!r}",
    )
    for column in COLUMNS[1]:
        blank = table.blanks(column)
        cause = f"{column} is empty, but this consumer has one in other hours"
        table.refuse(blank & np.isin(who, who[~blank]), lambda _, cause=cause: cause)  # type: ignore[misc]
    order, values, profiles = np.lexsort((times, who)), np.array([load, fixed, baseline]), {}
    for rows in filter(len, np.split(order, np.flatnonzero(np.diff(who[order])) + 1)):
        if len(missing := np.setdiff1d(hours, times[rows])):
            name = consumers[who[rows[0]]].name
            raise InputError(
                f"{table.source}: a gap in the hours: {name!r} has no row for {clock(missing[0])}"
            )
        profiles[int(who[rows[0]])] = values[:, rows[np.isin(times[rows], hours)]]
    return LoadProfiles(consumers, profiles)
