"""`spsim paper`: Tables I and II and the five figures of Longhi and Fanzeres, computed afresh."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.commands.bid import bid
from spsim.apps.commands.clear import clear
from spsim.apps.commands.equilibrium import find_equilibrium
from spsim.results.answers import Equilibrium
from spsim.results.checkpoints import keep_journal
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.study import Study
from spsim.scenario.folder import PathLike, bundled
from spsim.scenario.reading import read_scenario


class PublishedBids(NamedTuple):
    """Half of one of the paper's tables: the ten consumers' prices (R$/MWh) and volumes (MW)."""

    table: str
    context: str
    """`Individual` for best responses to the opening bids, or `Equilibrium`."""
    prices: list[float]
    volumes: list[float]


_SCENARIO_OF_TABLE = {"I": "paper-linear", "II": "paper-quadratic"}
_ALGORITHM_1: dict[str, Any] = {"update": "simultaneous", "ties": "optimistic", "search": False}
_INDIVIDUAL_PRICES = [1006.11] * 9 + [1006.10]
_FULL_VOLUMES = [10.0, 38.0, 5.0, 5.0, 50.0, 11.0, 6.0, 33.0, 17.0, 27.0]
_PUBLISHED = [
    PublishedBids("I", "Individual", prices=_INDIVIDUAL_PRICES, volumes=_FULL_VOLUMES),
    PublishedBids("I", "Equilibrium", prices=[1006.11] * 10, volumes=_FULL_VOLUMES),
    PublishedBids(
        "II",
        "Individual",
        prices=_INDIVIDUAL_PRICES,
        volumes=[10.0, 12.6, 5.0, 5.0, 13.2, 11.0, 6.0, 16.8, 17.0, 27.0],
    ),
    PublishedBids(
        "II",
        "Equilibrium",
        prices=[1016.05] * 10,
        volumes=[10.0, 12.7, 5.0, 5.0, 13.4, 11.0, 6.0, 16.9, 17.0, 27.0],
    ),
]
_PRINTED_DECIMALS = {"price": 2, "volume": 1}
_COLUMNS = ["table", "context", "consumer", "price", "published_price", "volume", "published_volume"]
_RECONSTRUCTED = (
    "The consumers are the paper's and the spot prices are CCEE's. The paper does not publish its plants, load "
    "or opening bids: these are reconstructed, and set so that its price levels appear. Matching prices show "
    "that the method picks the right step, not that the data were recovered; the volumes are a real test."
)


def paper(
    *,
    solver: str = "milp",
    backend: str = "auto",
    out: PathLike | None = None,
    overwrite: bool = False,
    report: bool = True,
    xlsx: bool = False,
) -> Study:
    """Compute the two tables of Longhi and Fanzeres beside the published values, and draw their figures.

    Each table has the consumers' best responses to the opening bids, and the fixed point of the paper's
    Algorithm 1. The plants, load and opening bids are reconstructed, since the paper does not publish them.

    Parameters
    ----------
    solver : str
        How best responses are found: `milp`, `merit` or `kkt`.
    backend : str
        The program that solves the MILPs: `cbc`, `highs` or `auto`.
    out : str or Path, optional
        A folder to save the study in. By default nothing is saved.
    overwrite : bool
        Replace earlier results in `out`.
    report : bool
        Write `report.html` in `out`.
    xlsx : bool
        Also write the table as a workbook in `out`.

    Returns
    -------
    Study
        `summary` has each consumer's price (R$/MWh) and volume (MW) beside the published ones, and `notes`
        names those that differ. The charts are `figure-1` to `figure-5`.

    Examples
    --------
    >>> import spsim
    >>> spsim.paper(solver="merit").notes[0]
    '78 of 80 numbers match as printed.'
    """
    solving: dict[str, Any] = {"solver": solver, "backend": backend}
    with keep_journal(
        out, ["summary.csv"], overwrite=overwrite, resume=False, report=report, xlsx=xlsx
    ) as journal:
        if journal:
            journal.open("paper")  # No step is kept, but the folder is taken before the work begins.
        equilibria = {
            table: find_equilibrium(bundled()[name], **_ALGORITHM_1, **solving)
            for table, name in _SCENARIO_OF_TABLE.items()
        }
        parts = [_beside(published, equilibria[published.table], solving) for published in _PUBLISHED]
        summary = pd.concat(parts, ignore_index=True)
        differences = _differences(summary)
        study = Study(
            kind="paper",
            name="paper",
            finding=f"In the paper's Tables I and II, {differences[0]}",
            summary=summary,
            tables={},
            notes=[*differences, *_equilibrium_notes(equilibria), _RECONSTRUCTED],
            options=solving,
            charts=_figures(equilibria),
        )
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _beside(published: PublishedBids, equilibrium: Equilibrium, solving: dict[str, Any]) -> pd.DataFrame:
    """Return spsim's bids beside the published ones."""
    bids = equilibrium.bids
    if published.context == "Individual":
        scenario = bundled()[_SCENARIO_OF_TABLE[published.table]]
        bids = pd.concat(
            [bid(scenario, name, ties="optimistic", **solving).bids for name in bids["consumer"]]
        )
    rows = bids.assign(
        table=published.table,
        context=published.context,
        published_price=published.prices,
        published_volume=published.volumes,
    )
    return rows[_COLUMNS]


def _differences(summary: pd.DataFrame) -> list[str]:
    misses = []
    for row in summary.to_dict("records"):
        for quantity, decimals in _PRINTED_DECIMALS.items():
            found = row[quantity]
            printed = row[f"published_{quantity}"]
            if round(found, decimals) != printed:
                misses.append(
                    f"Table {row['table']}, {row['context']}, consumer {row['consumer']}: the {quantity} is "
                    f"{found:.{decimals}f}, and the paper prints {printed:.{decimals}f}."
                )
    n_numbers = len(_PRINTED_DECIMALS) * len(summary)
    return [f"{n_numbers - len(misses)} of {n_numbers} numbers match as printed.", *misses]


def _equilibrium_notes(equilibria: dict[str, Equilibrium]) -> list[str]:
    notes = []
    for table, equilibrium in equilibria.items():
        verdict = "passes" if equilibrium.is_equilibrium else "fails"
        notes.append(
            f"The fixed point of Table {table} {verdict} the check under actual ties: "
            f"the largest gain is R$ {equilibrium.max_gain:,.2f}."
        )
        notes += [f"Table {table}: {note}" for note in equilibrium.notes]
    return notes


def _figures(equilibria: dict[str, Equilibrium]) -> dict[str, Chart]:
    scenario = bundled()[_SCENARIO_OF_TABLE["I"]]
    hours = clear(scenario, bids=equilibria["I"].bids[["consumer", "price", "volume"]]).hours
    return {
        "figure-1": _supply_chart(scenario),
        "figure-2": _dispatch_chart(hours[hours["cleared"] > 0]),
        "figure-3": _price_chart(hours),
        "figure-4": _convergence_chart("linear", equilibria["I"].history),
        "figure-5": _convergence_chart("quadratic", equilibria["II"].history),
    }


def _step_series(name: str, edges: Any, heights: Any) -> Series:
    """Return steps between consecutive edges. The last height is repeated, so that its step is drawn."""
    return Series(name, x=edges, y=np.append(heights, heights[-1]), kind="step")


def _supply_chart(scenario: PathLike) -> Chart:
    merit_order = read_scenario(scenario, {}).week(0).zones[0].plants
    # The first hour's plants, without the last step, which is unserved load.
    capacity_so_far = merit_order.top[0, :-1]
    cost = merit_order.cost[0, :-1]
    plants = _step_series("Plants", edges=np.append(0, capacity_so_far), heights=cost)
    return Chart("Supply curve (reconstructed)", "Capacity (MW)", [Panel("Cost (R$/MWh)", [plants])])


def _dispatch_chart(block: pd.DataFrame) -> Chart:
    hour = block["time"].dt.strftime("%H:%M")
    series = [
        Series("Plants", x=hour, y=block["load"] - block["cleared"], kind="stack"),
        Series("Demand response", x=hour, y=block["cleared"], kind="stack"),
    ]
    panel = Panel("Power (MW)", series)
    return Chart("Dispatch in the block at equilibrium (reconstructed load)", "Hour", [panel])


def _price_chart(hours: pd.DataFrame) -> Chart:
    def hourly(name: str, column: str) -> Series:
        return _step_series(name, edges=np.arange(25), heights=hours[column].to_numpy())

    prices = [
        hourly("Marginal cost with DR", "marginal_cost"),
        hourly("Marginal cost without DR", "marginal_cost_without_dr"),
        hourly("Spot price (CCEE)", "spot_price"),
    ]
    panels = [Panel("R$/MWh", prices), Panel("Net load (MW)", [hourly("Net load", "load")])]
    return Chart("12 November 2024 (reconstructed plants and load)", "Hour of the day", panels)


def _convergence_chart(kind_of_cost: str, history: pd.DataFrame) -> Chart:
    def by_consumer(column: str) -> list[Series]:
        consumers = history.groupby("consumer", sort=False)
        return [Series(f"Consumer {name}", x=rows["round"], y=rows[column]) for name, rows in consumers]

    panels = [Panel("Price (R$/MWh)", by_consumer("price")), Panel("Volume (MW)", by_consumer("volume"))]
    return Chart(f"Algorithm 1 with {kind_of_cost} costs (reconstructed opening bids)", "Iteration", panels)
