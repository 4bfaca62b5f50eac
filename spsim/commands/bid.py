"""`spsim bid`."""

from typing import Any

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import award_on_curves
from spsim.commands.bid_sheet import bid_sheet
from spsim.commands.one_week import BidTable, OneWeek, open_week, week_of
from spsim.results.answers import BestBid
from spsim.results.frames import frame
from spsim.results.sheet import BidSheet
from spsim.results.week_outcome import bid_columns
from spsim.scenario.folder import PathLike
from spsim.text import Day


def bid(
    scenario: PathLike,
    consumer: str,
    *,
    bids: BidTable = None,
    week: Day = None,
    cases: int | None = None,
    past_weeks: int | None = None,
    load_error: float | None = None,
    spot_error: float | None = None,
    rival_error: float | None = None,
    risk: float | None = None,
    tail: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> BestBid | BidSheet:
    """One consumer's best response to the others' bids; with `cases` or `past_weeks`, under uncertainty."""
    errors = {"load_error": load_error, "spot_error": spot_error, "rival_error": rival_error}
    asked = {"cases": cases, "past_weeks": past_weeks, "risk": risk, "tail": tail, **errors}
    case, index = week_of(scenario, bids, week, settings)
    if any(value is not None for value in (*asked.values(), out)):
        return bid_sheet(case, index, str(consumer), asked, out, overwrite)
    return _best_bid(open_week(case, index), str(consumer))


def _best_bid(week: OneWeek, consumer: str) -> BestBid:
    case, game, book, about = week
    who, ties = case.consumer_index(consumer), case.settings.run.ties
    position = BestResponses(game, book, [who], ties).evaluate(who)
    price, volume, profit = position.best
    own = {
        "cleared": award_on_curves(game.residual_curves(who, book, ties), price, volume).cleared,
        "profit": profit,
    }
    columns = {name: np.broadcast_to(values[:, None], book.price.shape) for name, values in own.items()}
    rows = frame([bid_columns(game, book.replacing(who, price, volume), **columns)])
    return BestBid(
        **about,
        profit=float(profit.sum()),
        present_profit=float(position.profit.sum()),
        solver=game.solver.method(game.bidders[who], ties),
        ties=ties,
        bids=rows[rows["consumer"] == consumer].reset_index(drop=True),
    )
