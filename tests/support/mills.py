"""A market small enough to work out by hand: one dear plant, and mills that can each cut 10 MW."""

import pandas as pd

from tests.support.markets import write_scenario

FULL_DAY = 10 * 4 * 600
"""R$ for 10 MW through the four-hour block, at a bid of 600."""


def hours(first_day, days):
    return pd.date_range(first_day, periods=24 * days, freq="h")


def mills(folder, first_day, days, consumers=None, *, bids=(), loads=(), **rules):
    """Write the scenario. Any bid below the plant's cost of 900 is cleared, from 18:00 to 22:00."""
    consumers = consumers or {"Mill": {}}
    tables = {
        "system": [{"time": time, "load": 1500, "spot_price": 200} for time in hours(first_day, days)],
        "plants": [
            {"plant": "Base", "cost": 30, "capacity": 1000},
            {"plant": "Peak", "cost": 900, "capacity": 1000},
        ],
        "consumers": [
            {"consumer": name, "max_volume": 10, "linear_cost": 100, **columns}
            for name, columns in consumers.items()
        ],
        "bids": list(bids),
        "loads": list(loads),
    }
    return write_scenario(folder, {"market": rules, "products": [{"start_hour": 18, "hours": 4}]}, tables)


def bid(consumer="Mill", price=600, date=""):
    return {"consumer": consumer, "price": price, "volume": 10, "date": date}
