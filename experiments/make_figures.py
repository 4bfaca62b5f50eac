"""Draw the manual's pictures in docs/figures, from synthetic data: python -m experiments.make_figures"""

from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import spsim
from experiments.scenarios import write_scenario
from spsim.arrays import Floats
from spsim.results.figures.chart import BLUE, GREEN, GREY, ORANGE

FOLDER = Path(__file__).parents[1] / "docs" / "figures"

# One hour's auction. Every plant is running, so a cut replaces them in this order, the dearest first.
PLANTS = pd.DataFrame(
    {"plant": ["Oil", "LNG", "Gas", "Coal"], "cost": [1200, 900, 600, 200], "capacity": [20, 30, 25, 500]}
)
RIVALS = pd.DataFrame({"consumer": ["A", "B"], "price": [400, 750], "volume": [10, 15]})
MILL_COST = 450  # R$/MWh
MILL_MAX_VOLUME = 60  # MW
SETTINGS = "format = 1\n[[products]]\nstart_hour = 19\nhours = 1\n"


def mills_best_bid() -> pd.Series:
    """Ask spsim for the mill's best bid against the rivals."""
    hours = pd.date_range("2025-03-11", periods=24, freq="h")
    consumers = {
        "consumer": [*RIVALS["consumer"], "Mill"],
        "max_volume": [*RIVALS["volume"], MILL_MAX_VOLUME],
        "linear_cost": [0, 0, MILL_COST],
    }
    tables = {
        "plants": PLANTS,
        "system": pd.DataFrame({"time": hours, "load": PLANTS["capacity"].sum(), "spot_price": 100}),
        "consumers": pd.DataFrame(consumers),
        "bids": RIVALS,
    }
    with TemporaryDirectory() as folder:
        scenario = write_scenario(Path(folder), SETTINGS, tables)
        return spsim.bid(scenario, "Mill").bids.iloc[0]


def wanted(price: Floats) -> Floats:
    """Return the MW that the system would buy at each price: the output of the plants that cost that or more."""
    is_replaced = PLANTS["cost"].to_numpy() >= price[:, None]
    return np.asarray(is_replaced @ PLANTS["capacity"].to_numpy(), dtype=float)


def residual(price: Floats) -> Floats:
    """Return the MW left for the mill at each price, once the rivals' cheaper bids are cleared."""
    is_cheaper = RIVALS["price"].to_numpy() < price[:, None]
    taken = np.asarray(is_cheaper @ RIVALS["volume"].to_numpy(), dtype=float)
    left: Floats = np.maximum(wanted(price) - taken, 0)
    return left


def new_axes(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def residual_curve() -> Figure:
    """Draw the system's demand, what the rivals leave of it, and the mill's best bid."""
    prices = np.arange(0, 1201, dtype=float)
    prices = np.append(prices, prices[-1] + 0.01)  # Just above the dearest plant, nothing is wanted.
    best = mills_best_bid()
    figure, axes = new_axes("Demand response (MW)", "Price (R$/MWh)")
    axes.plot(wanted(prices), prices, color=GREY, linestyle="--", label="The system's demand")
    axes.plot(residual(prices), prices, color=BLUE, linewidth=2, label="The mill's residual curve")
    axes.axhline(MILL_COST, color=GREEN, linewidth=1, label="Its cost")
    profit_label = f"Its profit, R$ {best['profit']:,.0f}"
    axes.fill_between(
        [0, best["volume"]], MILL_COST, best["price"], color=ORANGE, alpha=0.25, label=profit_label
    )
    bid_label = f"Its best bid, {best['volume']:g} MW at {best['price']:,.2f}"
    axes.plot(best["volume"], best["price"], "o", color=ORANGE, markeredgecolor="black", label=bid_label)
    axes.set(xlim=(0, 100), ylim=(0, 1400))
    axes.legend(frameon=False, fontsize="small", loc="upper right")
    return figure


def mixed_equilibrium() -> Figure:
    """Draw one seller's distribution of prices in `no-pure-equilibrium`, beside the closed form."""
    bids = spsim.find_equilibrium("no-pure-equilibrium").bids.query("consumer == 'A'").sort_values("price")
    # A seller clears 30 MW if it is the cheaper and 15 MW if not, at a cost of 200. Every price that it uses earns
    # what 1,000 does: (price - 200) x (30 - 15 F) = 800 x 15, where F is the chance that the rival is cheaper.
    prices = np.linspace(600, 1000, 200)
    closed_form = 2 - 800 / (prices - 200)
    figure, axes = new_axes("Price (R$/MWh)", "Chance of bidding this or less")
    axes.plot(prices, closed_form, color=ORANGE, linewidth=5, alpha=0.5, label="The closed form")
    axes.step(bids["price"], bids["probability"].cumsum(), where="post", color=BLUE, label="Found by spsim")
    axes.legend(frameon=False)
    return figure


def main() -> None:
    figures = {"residual-curve": residual_curve(), "mixed-equilibrium": mixed_equilibrium()}
    FOLDER.mkdir(exist_ok=True)
    # With a fixed salt and no date, the same picture has the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "spsim"}):
        for name, figure in figures.items():
            figure.savefig(FOLDER / f"{name}.svg", metadata={"Date": None})
    print(f"Saved in {FOLDER}")


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
