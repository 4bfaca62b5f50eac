"""`spsim init`: a small scenario to edit."""

from datetime import date, timedelta
from pathlib import Path

from spsim.errors import InputError
from spsim.scenario.folder import SETTINGS_FILE, PathLike
from spsim.scenario.population import population
from spsim.scenario.writing import check_free, write_new

_SETTINGS = """\
# A scenario is this file and the tables beside it. Units are MW, MWh, R$ and R$/MWh.
# Times are local, and label the start of the hour. Columns in brackets are optional.
#
#   plants.csv     plant, cost, capacity, [from]: a row holds from that date or hour until the plant's next
#   system.csv     time, load, [spot_price]: the load that the plants must serve, hour by hour
#   consumers.csv  consumer, max_volume, [min_volume], [linear_cost], [quadratic_cost], [strategy]
#   bids.csv       optional: consumer, price, volume, [date]: opening bids
#   loads.csv      optional: time, consumer, load, [fixed_load], [baseline]
#   lines.csv      optional: from, to, capacity; the first three tables then need a zone column
#
# Settings that are commented out show their defaults.

format = 1
description = "A synthetic week, written by spsim init."

[market]
rules = "paper"                 # or "brazil"; any single rule can be changed below
# clearing = "partial"          # or "all_or_nothing"
# payment = "pay_as_bid"        # or "uniform"
# dispatch = "merit_order"      # or "commitment", for starts and minimum outputs
# deficit_cost = 8000           # the cost of load beyond the fleet
# price_tick = 0.01             # bid prices are multiples of this
# margin = 0.1                  # a cleared consumer stays within 110% of its baseline
# spot_floor = "published"      # limits of a computed spot price: a number, or that year's own
# spot_cap = "published"

[[products]]                    # repeat this table for days with another block
start_hour = 18
hours = 4
# days = ["mon", "tue", "wed", "thu", "fri", "sat"]
# The dates "from" and "to", such as 2025-10-01, limit a block to some of the days.

[run]                           # flags on the command line override these
# update = "sequential"         # or "shuffled", "simultaneous", "inertia"
# rounds = 1                    # times a week that consumers revise their bids, "equilibrium" or "learning"
# solver = "auto"               # or "merit", "milp"
# seed = 0
"""

_PLANTS = """\
plant,cost,capacity
Nuclear,30,2000
Coal,320,1500
Gas,640,1200
LNG,910,600
Oil,1250,400
"""
_PEAKING_PLANT = "Diesel,2100,200"
"""Added for a population, whose dearest consumers would otherwise cost more than any plant."""
_MW_OF_CONSUMERS_PER_SYSTEM = 400
"""The plants and the load are multiplied so that a population can cut about a tenth of the mean load."""

_CONSUMERS = """\
consumer,max_volume,min_volume,linear_cost,quadratic_cost,strategy
Smelter,50,5,400,2,best_response
Cement,20,5,550,0,best_response
Paper mill,15,5,700,0,truthful
"""

_BIDS = """\
consumer,price,volume
Smelter,900,30
Cement,900,20
"""


def _many_plants(copies: int) -> str:
    """Return the plants for a population: so many of each kind, numbered."""
    header, *kinds = [*_PLANTS.splitlines(), _PEAKING_PLANT]
    rows = [kind.replace(",", f" {number},", 1) for kind in kinds for number in range(1, copies + 1)]
    return "\n".join([header, *rows, ""])


def _system(scale: int) -> str:
    """Return a week of hourly load in MW, with an evening peak and a lighter weekend."""
    evening = {17: 4300, 18: 5050, 19: 5500, 20: 5350, 21: 4850, 22: 4200}
    lines = ["time,load\n"]
    for number in range(7):
        day = date(2025, 10, 4) + timedelta(days=number)
        weekend_drop = 900 if day.weekday() >= 5 else 0
        for hour in range(24):
            load = (evening.get(hour, 3400) - weekend_drop) * scale
            lines.append(f"{day} {hour:02}:00,{load}\n")
    return "".join(lines)


def init(folder: PathLike, *, consumers: int | None = None, seed: int | None = None) -> Path:
    """Write a small scenario to edit.

    The scenario is one synthetic week with five plants and three consumers. It has a `scenario.toml`
    whose comments explain the main settings, and the tables `plants.csv`, `system.csv`, `consumers.csv`
    and `bids.csv`. Its units are MW, MWh, R$ and R$/MWh.

    Parameters
    ----------
    folder : str or path
        Where to write it. The folder is made if need be, and may already hold other files.
    consumers : int, optional
        Write a synthetic `population` of this many in place of the three, with no opening bids. The plants
        and the load grow with it.
    seed : int, optional
        The population's seed, 0 by default.

    Returns
    -------
    pathlib.Path
        The folder, which any function that takes a scenario accepts.

    Raises
    ------
    InputError
        If the folder cannot be written, or already holds a file of a scenario. No file is ever replaced.

    Examples
    --------
    >>> import spsim
    >>> folder = spsim.init("my-market")
    >>> sorted(path.name for path in folder.iterdir())
    ['bids.csv', 'consumers.csv', 'plants.csv', 'scenario.toml', 'system.csv']
    >>> spsim.check(folder).errors
    []
    """
    path = Path(folder)
    files = {SETTINGS_FILE: _SETTINGS}
    if consumers is not None:
        firms = population(consumers, seed=0 if seed is None else seed)
        scale = max(1, round(firms["max_volume"].sum() / _MW_OF_CONSUMERS_PER_SYSTEM))
        files["plants.csv"] = _many_plants(scale)
        files["system.csv"] = _system(scale)
        files["consumers.csv"] = firms.to_csv(index=False, lineterminator="\n", float_format="%g")
    elif seed is not None:
        raise InputError("seed draws a population, so give the number of consumers too")
    else:
        files["plants.csv"] = _PLANTS
        files["system.csv"] = _system(scale=1)
        files["consumers.csv"] = _CONSUMERS
        files["bids.csv"] = _BIDS
    check_free(path)
    write_new(path, files)
    return path
