"""A mill with a meter under published prices, from Saturday 1 March 2025, for the tests of advice."""

import numpy as np
import pandas as pd
import tomli_w

FIRST_DAY = "2025-03-01"
LAST_DAY = "2025-06-27"
"""A Friday. The default week of advice opens on the next day, and its Wednesday is 25 June."""


def mill_with_prices(
    folder, marginal_cost=600, spot=600, load=20, *, last_day=LAST_DAY, bids=None, columns=None, **rules
):
    """Write the scenario. Each figure is a number, or a function of the hours; a `load` of None is no meter."""
    times = pd.date_range(FIRST_DAY, f"{last_day} 23:00", freq="h")

    def hourly(figure):
        return np.asarray(figure(times) if callable(figure) else np.full(len(times), figure), dtype=float)

    folder.mkdir(parents=True, exist_ok=True)
    settings = {
        "format": 1,
        "market": {"rules": "brazil", **rules},
        "products": [{"start_hour": 18, "hours": 4}],
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(settings))
    consumer = {"consumer": "Mill", "max_volume": 10, "linear_cost": 250, **(columns or {})}
    tables = {
        "system": {"time": times, "marginal_cost": hourly(marginal_cost), "spot_price": hourly(spot)},
        "consumers": [consumer],
    }
    if load is not None:
        tables["loads"] = {"time": times, "consumer": consumer["consumer"], "load": hourly(load)}
    if bids is not None:
        tables["bids"] = bids
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    return folder


def noisy(mean, spread, seed):
    """Return a figure that is drawn once a day, lognormally."""

    def figure(times):
        return (mean * np.random.default_rng(seed).lognormal(0, spread, len(times) // 24)).round(2).repeat(24)

    return figure


def changed_from(day, figure, later):
    """Return a figure that has another value from a day on."""
    return lambda times: np.where(times >= day, later, figure(times) if callable(figure) else figure)
