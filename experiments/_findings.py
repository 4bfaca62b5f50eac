"""Printing and saving a study's table and figure."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import spsim
from spsim.reporting.chart import Chart, Panel, Series

VOLUMES = {
    "Energy (MWh)": ["cleared", "paid", "real"],
    "System (R$)": ["saving"],
    "Consumers (R$)": ["profit"],
}


def totals(results: spsim.Results) -> dict[str, float]:
    """A run's headline figures, with the consumers' profit and the gain that they still leave."""
    summary = results.summary
    figures = {name: summary[name] for name in ("cleared", "paid", "real", "payments", "saving")}
    return figures | {"profit": results.bids["profit"].sum(), "mean_gain": results.weeks["max_gain"].mean()}


def publish(
    name: str, title: str, rows: Mapping[str, Mapping[str, float]], panels: Mapping[str, list[str]]
) -> None:
    table, folder = pd.DataFrame(rows).T, Path("results") / name
    labels = [label.replace(" ", "\n") for label in table.index]
    bars = [
        Panel(unit, [Series(column, labels, table[column], "bar") for column in columns])
        for unit, columns in panels.items()
    ]
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "table.csv", index_label="case")
    Chart(title, "", bars).save(folder / "figure.png")
    print(title, table.to_string(float_format="{:,.0f}".format), f"Saved in {folder}", sep="\n")
