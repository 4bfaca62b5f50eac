"""`system.csv`: the load that the plants must serve, and the spot price."""

from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats, Times
from spsim._text import clock
from spsim.scenario.tables._table import Table

COLUMNS = ("time", "load"), ("spot_price", "zone")
HOUR = np.timedelta64(1, "h")


class System(NamedTuple):
    times: Times
    load: Floats
    spot: Floats | None


def read_system(table: Table) -> System:
    times, load = table.times("time"), table.numbers("load")
    table.refuse_repeats(times.tolist(), lambda r: f"hour {clock(times[r])}")
    order = times.argsort()
    for before in np.flatnonzero(np.diff(times[order]) > HOUR)[:1]:
        missing, after = times[order[before]] + HOUR, order[before + 1]
        table.fail(after, f"a gap in the hours: nothing from {clock(missing)} until {clock(times[after])}")
    spot = None if table.blanks("spot_price").all() else table.numbers("spot_price")[order]
    return System(times[order], load[order], spot)
