"""Printing and saving a study's table and figure."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import spsim
from spsim.results.figures.chart import Chart, Panel, Series

Figures = dict[str, float]
"""One case of a study: its numbers, by name."""

PANELS_OF_TOTALS = {
    "Energy (MWh)": ["cleared", "paid", "real"],
    "System (R$)": ["saving"],
    "Consumers (R$)": ["profit"],
}


def totals(results: spsim.Results) -> Figures:
    """Return a run's totals, in MWh and R$. `mean_gain` is each week's largest gain, averaged over the weeks.

    A run to equilibrium also has `solved`, the percentage of its days with a checked one, and `near`, that
    with a relative gain under 1%.
    """
    figures = {name: results.summary[name] for name in ("cleared", "paid", "real", "payments", "saving")}
    figures["profit"] = results.bids["profit"].sum()
    figures["mean_gain"] = results.weeks["max_gain"].mean()
    if results.equilibria is not None:
        figures["solved"] = 100 * (results.equilibria["kind"] != "none").mean()
        figures["near"] = 100 * (results.equilibria["relative_gain"] < 0.01).mean()
    return figures


def publish(
    name: str, title: str, rows: Mapping[str, Mapping[str, float]], panels: Mapping[str, list[str]]
) -> None:
    """Print a table with a row for each case, and save it in results/NAME with a bar chart.

    `panels` gives the label of each panel's axis, and the columns to draw on it.
    """
    table = pd.DataFrame(rows).T
    cases = [case.replace(" ", "\n") for case in table.index]
    bars = [
        Panel(y_label, [Series(column, cases, table[column], "bar") for column in columns])
        for y_label, columns in panels.items()
    ]
    folder = Path("results", name)
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "table.csv", index_label="case")
    Chart(title=title, x_label="", panels=bars).save(folder / "figure.png")
    print(title)
    print(table.to_string(float_format="{:,.0f}".format))
    print(f"Saved in {folder}")
