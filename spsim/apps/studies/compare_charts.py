"""A comparison's charts of how bids move from round to round."""

import numpy as np
import pandas as pd

from spsim.results.figures.chart import Chart, Panel, Series
from spsim.text import count

_MAX_CONSUMERS = 6
_DAY = ["update", "start_number", "date"]


def convergence_chart(rounds: pd.DataFrame) -> Chart:
    """Chart one week's largest gain and cleared price by round, over the starts."""

    def median_by_rule(column: str) -> list[Series]:
        series = []
        for rule, rows in rounds.groupby("update", sort=False):
            by_round = rows.groupby("round")[column]
            median = by_round.quantile(0.5)
            band = (by_round.quantile(0.1), by_round.quantile(0.9))
            series.append(Series(str(rule), x=median.index, y=median, band=band))
        return series

    panels = [
        Panel("Largest gain (R$)", median_by_rule("max_gain"), log=True, y_from=0),
        Panel("Cleared bids (R$/MWh)", median_by_rule("price")),
    ]
    title = "Bids by round: the median over starts, with the middle 80%"
    caption = "A start that has converged keeps its last figures."
    if rounds["round"].nunique() <= rounds["round"].max():
        caption = f"Only the marked rounds are measured. {caption}"
    if rounds["stopped_in_cycle"].any():
        stopped = 100 * rounds.groupby(["round", "update"], sort=False)["stopped_in_cycle"].mean()
        lines = [
            Series(str(rule), x=each.index, y=each) for rule, each in stopped.unstack(sort=False).items()
        ]
        panels.append(Panel("Stopped in a cycle (%)", lines, y_from=0))
        title += " (a start is left out once it cycles)"
    return Chart(title, "Round", panels, caption=caption)


def bids_chart(bids: pd.DataFrame, cycles: pd.DataFrame) -> Chart:
    """Chart each consumer's price by round, with a panel for each rule's liveliest day."""
    days = _liveliest_days(bids, cycles)
    bids = bids.merge(days[_DAY])
    # A cycle is played only until it closes, so it is drawn on for long enough to be seen to repeat.
    last_drawn = int((days["round"] + days["cycle_length"]).max())
    cycle_lengths = days.set_index("update")["cycle_length"]
    shown = _busiest_consumers(bids)

    panels = []
    described = []
    for rule, rows in bids.groupby("update", sort=False):
        offered = rows.assign(price=rows["price"].where(rows["volume"] > 0))
        prices = offered.pivot(index="round", columns="consumer", values="price")
        length = int(cycle_lengths[str(rule)])
        if length:
            prices = _repeated(prices, length, last_drawn)
        lines = [Series(name, x=prices.index, y=prices[name]) for name in shown if name in prices]
        panels.append(Panel(f"{rule} (R$/MWh)", lines))
        ending = f", in a cycle of {count(length, 'round')}" if length else ""
        described.append(f"{rows['date'].iloc[0]:%Y-%m-%d} under {rule}{ending}")

    caption = (
        f"Each panel is the day with the longest cycle, or else the most rounds: {'; '.join(described)}."
    )
    if cycle_lengths.any():
        caption += " A cycle is drawn on past the round in which it closed."
    if bids["consumer"].nunique() > len(shown):
        caption += f" Only the {len(shown)} consumers who revised most often are drawn; bids.csv has all."
    return Chart("Each consumer's bid, round by round", "Round", panels, caption=caption)


def _liveliest_days(bids: pd.DataFrame, cycles: pd.DataFrame) -> pd.DataFrame:
    """Return for each rule one of the days whose bids were kept, with its last `round` and its `cycle_length`."""
    days = bids.groupby(_DAY, sort=False, as_index=False)[["round"]].max()
    days = days.merge(cycles[[*_DAY, "cycle_length"]], how="left")
    days["cycle_length"] = days["cycle_length"].astype(float).fillna(0)
    return days.sort_values(["cycle_length", "round"], ascending=False).drop_duplicates("update")


def _busiest_consumers(bids: pd.DataFrame) -> list[str]:
    """Return the consumers who changed their prices most often, in the market's order."""
    has_changed = bids.groupby(["update", "consumer"])["price"].diff().fillna(0) != 0
    n_changes = has_changed.groupby(bids["consumer"], sort=False).sum()
    busiest = n_changes.nlargest(_MAX_CONSUMERS).index
    return [str(name) for name in n_changes.index if name in busiest]


def _repeated(prices: pd.DataFrame, length: int, last_round: int) -> pd.DataFrame:
    """Continue prices by round, whose last `length` rounds are a cycle, up to a later round."""
    rounds = np.arange(last_round + 1)
    first_in_cycle = len(prices) - length
    same_as = np.where(rounds < first_in_cycle, rounds, first_in_cycle + (rounds - first_in_cycle) % length)
    return prices.iloc[same_as].set_axis(pd.Index(rounds))
