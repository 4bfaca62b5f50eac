"""`spsim paper`: Tables I and II and the five figures of Longhi and Fanzeres, computed afresh."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spsim.commands.bid import bid
from spsim.commands.clear import clear
from spsim.commands.equilibrium import find_equilibrium
from spsim.reporting.chart import Chart, Panel, Series
from spsim.results.answers import Equilibrium
from spsim.results.study import Study
from spsim.scenario.folder import bundled
from spsim.scenario.reading import read_scenario

_CASES = {"I": "paper-linear", "II": "paper-quadratic"}
_ALGORITHM_1: dict[str, Any] = {"update": "simultaneous", "ties": "optimistic", "search": False}
_INDIVIDUAL_PRICES = [1006.11] * 9 + [1006.10]
_FULL_VOLUMES = [10.0, 38.0, 5.0, 5.0, 50.0, 11.0, 6.0, 33.0, 17.0, 27.0]
_PUBLISHED = {
    ("I", "Individual"): (_INDIVIDUAL_PRICES, _FULL_VOLUMES),
    ("I", "Equilibrium"): ([1006.11] * 10, _FULL_VOLUMES),
    ("II", "Individual"): (_INDIVIDUAL_PRICES, [10.0, 12.6, 5.0, 5.0, 13.2, 11.0, 6.0, 16.8, 17.0, 27.0]),
    ("II", "Equilibrium"): ([1016.05] * 10, [10.0, 12.7, 5.0, 5.0, 13.4, 11.0, 6.0, 16.9, 17.0, 27.0]),
}
_RECONSTRUCTED = (
    "The consumers are the paper's and the spot prices are CCEE's. The paper does not publish its plants, load "
    "or opening bids: these are reconstructed, and set so that its price levels appear. Matching prices show "
    "that the method picks the right step, not that the data were recovered; the volumes are a real test."
)


def paper(*, solver: str = "milp", backend: str = "auto") -> Study:
    """Each consumer's best response to the opening bids, and the fixed point of Algorithm 1."""
    options: dict[str, Any] = {"solver": solver, "backend": backend}
    found = {t: find_equilibrium(bundled()[case], **_ALGORITHM_1, **options) for t, case in _CASES.items()}
    summary = pd.concat(_tables(found, options), ignore_index=True)
    checks = [
        f"The fixed point of Table {table} {'passes' if e.is_equilibrium else 'fails'} the check under actual "
        f"ties: the largest gain is R$ {e.max_gain:,.2f}."
        for table, e in found.items()
    ]
    return Study(
        kind="paper",
        name="paper",
        summary=summary,
        tables={},
        notes=[*_differences(summary), *checks, _RECONSTRUCTED],
        options=options,
        _charts=_figures(found),
    )


def _tables(found: dict[str, Equilibrium], options: dict[str, Any]) -> Iterator[pd.DataFrame]:
    for (table, context), (prices, volumes) in _PUBLISHED.items():
        bids, case = found[table].bids, bundled()[_CASES[table]]
        if context == "Individual":
            bids = pd.concat(
                [bid(case, name, ties="optimistic", **options).bids for name in bids["consumer"]]
            )
        rows = bids.assign(table=table, context=context, published_price=prices, published_volume=volumes)
        yield rows[["table", "context", "consumer", "price", "published_price", "volume", "published_volume"]]


def _differences(summary: pd.DataFrame) -> list[str]:
    misses = [
        f"Table {row['table']}, {row['context']}, consumer {row['consumer']}: the {what} is "
        f"{row[what]:.{digits}f}, and the paper prints {row[f'published_{what}']:.{digits}f}."
        for row in summary.to_dict("records")
        for what, digits in (("price", 2), ("volume", 1))
        if round(row[what], digits) != row[f"published_{what}"]
    ]
    return [f"{2 * len(summary) - len(misses)} of {2 * len(summary)} numbers match as printed.", *misses]


def _figures(found: dict[str, Equilibrium]) -> dict[str, Chart]:
    case = bundled()[_CASES["I"]]
    plants = read_scenario(case, {}).week(0).zones[0].plants
    hours = clear(case, bids=found["I"].bids[["consumer", "price", "volume"]]).hours
    fleet = Series(
        "Plants",
        np.append(0, plants.top[0, :-1]),
        plants.cost[0, [*range(len(plants.cost[0]) - 1), -2]],
        "step",
    )
    return {
        "figure-1": Chart("Supply curve (reconstructed)", "Capacity (MW)", [Panel("Cost (R$/MWh)", [fleet])]),
        "figure-2": _dispatch(hours[hours["cleared"] > 0]),
        "figure-3": _prices(hours),
        "figure-4": _convergence("linear", found["I"].history),
        "figure-5": _convergence("quadratic", found["II"].history),
    }


def _dispatch(block: pd.DataFrame) -> Chart:
    hour, thermal = block["time"].dt.strftime("%H:%M"), block["load"] - block["cleared"]
    series = [
        Series("Plants", hour, thermal, "stack"),
        Series("Demand response", hour, block["cleared"], "stack"),
    ]
    return Chart(
        "Dispatch in the block at equilibrium (reconstructed load)", "Hour", [Panel("Power (MW)", series)]
    )


def _prices(hours: pd.DataFrame) -> Chart:
    def step(name: str, column: str) -> Series:
        return Series(name, np.arange(25), hours[column].to_numpy()[[*range(24), -1]], "step")

    prices = [
        step("Marginal cost with DR", "marginal_cost"),
        step("Marginal cost without DR", "marginal_cost_without_dr"),
        step("Spot price (CCEE)", "spot_price"),
    ]
    panels = [Panel("R$/MWh", prices), Panel("Net load (MW)", [step("Net load", "load")])]
    return Chart("12 November 2024 (reconstructed plants and load)", "Hour of the day", panels)


def _convergence(cost: str, history: pd.DataFrame) -> Chart:
    consumers = list(history.groupby("consumer", sort=False))
    panels = [
        Panel(label, [Series(f"Consumer {name}", rows["round"], rows[column]) for name, rows in consumers])
        for label, column in (("Price (R$/MWh)", "price"), ("Volume (MW)", "volume"))
    ]
    return Chart(f"Algorithm 1 with {cost} costs (reconstructed opening bids)", "Iteration", panels)
