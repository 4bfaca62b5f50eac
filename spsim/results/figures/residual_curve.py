"""The chart of what the rivals' bids leave to one consumer, with its best bid against them.

The tables hold no curves, so the week's auction is built again from the saved scenario and bids. Where that
might not be the auction that took place, the chart is refused with the reason.
"""

from datetime import date

import numpy as np
import pandas as pd

from spsim.arrays import Floats
from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.bidding.residual_curve import residual_points
from spsim.errors import InputError, SolverError
from spsim.market.bids import Bids
from spsim.results.figures.chart import BLACK, BLUE, GREY, ORANGE, Chart, Panel, Series
from spsim.results.figures.day import day_heading
from spsim.results.figures.run_tables import RunTables
from spsim.scenario.own_code import bundled_stand_ins
from spsim.text import money

_ROSTER_NOTE = "Consumers changed during the run"
"""How the note begins that is a saved run's only record of entry, exit and changes."""
_SAME_MW = 1e-4


class NoResidualCurve(InputError):
    """The saved results do not tell the curve."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"no residual curve is drawn, because {reason}")


def residual_curve(run: RunTables, day: date | None = None, zone: str | None = None) -> Chart:
    """Chart the curve of the best-paid bidder; by default, on the day and in the zone with the largest payments."""
    bid = _best_paid_bid(run, day, zone)
    day = bid["date"].date()
    game, book = _rebuild_week(run, day)
    consumer = run.scenario.consumer_index(bid["consumer"])
    row = game.week.dates.index(day)
    try:
        evaluation = BestResponses(game, book, [consumer]).evaluate(consumer)
    except SolverError as error:
        raise NoResidualCurve(f"its best bid was not found: {error}") from error
    best = evaluation.best

    cleared, price = residual_points(game, consumer, book, row)
    if not len(price):
        raise NoResidualCurve("the best-paid bidder could get nothing cleared at any price")
    # A step ends where no larger volume clears at as high a price.
    best_later_price = np.append(np.maximum.accumulate(price[::-1])[::-1][1:], -1)
    ends_step = price > best_later_price
    cleared = cleared[ends_step]
    price = price[ends_step]
    # A step holds from its x to the next, so the last price comes twice.
    series = [
        Series("Residual curve", np.append(0, cleared), np.append(price, price[-1]), "step", colour=BLUE),
        *_cost_line(game, consumer, row),
        Series("Bid made", [bid["cleared"]], [bid["price"]], "points", colour=BLACK),
    ]
    if best.volume[row] > 0:
        curve = game.week.auctions.curves(consumer, book)[row]
        award = curve.award(best.price[[row]], best.volume[[row]])
        series.append(Series("Best bid", award.cleared, best.price[[row]], "ring", colour=ORANGE))
        advice = f"Its best bid is {_bid_in_words(best.price[row], best.volume[row])}"
    else:
        advice = "It does best not to bid"

    caption = (
        f"The curve is the highest price at which {bid['consumer']} could get so many MW cleared, given its "
        f"rivals' bids and the load as it turned out. {advice}, which earns {money(best.profit[row])}. "
        f"It bid {_bid_in_words(bid['price'], bid['volume'])}. Each bid is marked at the MW that it gets."
    )
    if evaluation.has_weekly_limits:
        caption += " Under its weekly limits, the best bid is this day's part of the best week."
    return Chart(
        title=f"Residual curve of {bid['consumer']}: {day_heading(run, day, bid['zone'])}",
        x_label="Cleared (MW)",
        panels=[Panel("Price (R$/MWh)", series, y_from=0)],
        caption=caption,
    )


def _best_paid_bid(run: RunTables, day: date | None, zone: str | None) -> pd.Series:
    """Return the row of `bids.csv` to draw, among those whose week can be built again."""
    market = run.results.settings["market"]
    if bundled_stand_ins(market):
        raise NoResidualCurve("the run has a market rule of your own, and a chart runs no user's code")
    if any(note.startswith(_ROSTER_NOTE) for note in run.results.notes):
        raise NoResidualCurve(
            "consumers entered or left, or changed, and the saved scenario does not hold that"
        )

    bids = run.bids[(run.bids["volume"] > 0) & (run.bids["status"] != "withdrawn")]
    where = ""
    if day is not None:
        bids = bids[bids["date"] == pd.Timestamp(day)]
        where += f" on {day}"
    if zone is not None:
        bids = bids[bids["zone"] == zone]
        where += f" in zone {zone}"
    if bids.empty:
        raise NoResidualCurve(f"no bid reached an auction{where}")
    bids = bids[~bids["consumer"].isin(list(run.scenario.processes))]
    if bids.empty:
        raise NoResidualCurve(f"whoever bid{where} has a process, and a chart runs no user's code")
    if market["baseline"] != "given":
        bids = bids[bids["week"] == 1]
        if bids.empty:
            raise NoResidualCurve(
                "baselines after the first week follow from meter records that are not saved"
            )

    payments = bids.groupby(["date", "zone"])["revenue"].transform("sum")
    return bids.assign(payments=payments).nlargest(1, ["payments", "revenue", "volume"]).iloc[0]


def _rebuild_week(run: RunTables, day: date) -> tuple[Game, Bids]:
    """Return the day's week with the bids that reached its auctions, if they clear as they did in the run."""
    # Every solver finds the same best profit, and the run's own may not be installed here.
    scenario = run.scenario.with_run(solver="auto", backend="auto")
    week = run.week_of(day)
    rows = run.bids[run.bids["week"] == scenario.week_index(day) - scenario.first_week + 1]
    rows = rows.assign(
        volume=rows["volume"].where(rows["status"] != "withdrawn", 0), suspended=rows["status"] == "suspended"
    )

    def by_day_and_consumer(column: str) -> Floats:
        table = rows.pivot(index="date", columns="consumer", values=column).astype(float)
        table = table.reindex(index=pd.to_datetime(week.dates), columns=scenario.consumer_names)
        return np.asarray(table.fillna(0))

    book = Bids(
        day=np.arange(len(week.dates)),
        price=by_day_and_consumer("price"),
        volume=by_day_and_consumer("volume"),
    )
    is_complete = set(rows["consumer"]) <= set(scenario.consumer_names) and day in week.dates
    if not is_complete or np.abs(week.clear(book).cleared - by_day_and_consumer("cleared")).max() > _SAME_MW:
        raise NoResidualCurve("the saved scenario does not clear the saved bids as the run did")
    return scenario.game(week, suspended=by_day_and_consumer("suspended") > 0), book


def _cost_line(game: Game, consumer: int, row: int) -> list[Series]:
    """Return the marginal cost a + 2bE of a cut that lasts the block, if the consumer has no other costs."""
    costs = game.bidders[consumer].consumer
    if not costs.plain:
        return []
    volume = np.array([0, costs.max_volume])
    energy = volume * game.week.block_hours[row, consumer]
    marginal_cost = costs.linear_cost + 2 * costs.quadratic_cost * energy
    return [Series("Marginal cost of cutting", volume, marginal_cost, colour=GREY, dashed=True)]


def _bid_in_words(price: float, volume: float) -> str:
    return f"{volume:,.1f} MW at {money(price)}/MWh"
