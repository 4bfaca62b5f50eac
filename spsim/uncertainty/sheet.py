"""The week's bids over some cases, with what each stands to earn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spsim.arrays import Floats
from spsim.errors import InputError
from spsim.market.clearing.auction import Ties
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns
from spsim.uncertainty.candidates import Outcomes, Prospect
from spsim.uncertainty.cases import Case
from spsim.uncertainty.cvar import best_bid, prospects
from spsim.uncertainty.settings import RiskPreference

_PRICE_STEPS = 20


def figures(cases: Sequence[Case], who: int, ties: Ties, attitude: RiskPreference) -> dict[str, Any]:
    """The tables and totals of a `BidSheet`. A day on which it may not bid has a row with no bid."""
    game, open_days = cases[0].game, prospects(cases, who, ties)
    days = np.flatnonzero(game.bidders[who].blocks.length).tolist()
    if not days:
        name = game.bidders[who].consumer.name
        raise InputError(f"the zone of consumer {name!r} has no product in the week of {game.week.start}")
    bids, curves, week = [], [], np.zeros(len(cases))
    for day in days:
        if day in open_days:
            price, volume, chosen = _around(open_days[day], *best_bid(open_days[day], attitude))
            outcomes = open_days[day].outcomes(price, volume)
        else:
            price, volume, chosen = np.zeros(1), np.zeros(1), 0
            outcomes = Outcomes(*np.zeros((2, 1, len(cases))))
        rows: Columns = {
            "date": np.full(len(price), game.week.dates[day], dtype="datetime64[D]"),
            "consumer": np.full(len(price), game.bidders[who].consumer.name, dtype=object),
            "price": price,
            "volume": volume,
            **_summary(outcomes, attitude),
        }
        bids.append({name: column[[chosen]] for name, column in rows.items()})
        curves.append({name: column[volume > 0] for name, column in rows.items()})
        week += outcomes.profit[chosen]
    return {
        "profit": float(week.mean()),
        "bad_case_profit": float(attitude.bad_case(week)),
        "bids": frame(bids),
        "prices": frame(curves),
    }


def _around(prospect: Prospect, price: float, volume: float) -> tuple[Floats, Floats, int]:
    """The bid, and where it stands among others of its volume: from 0 to a tick above the last that clears.

    Where no bid is best, the others have the largest volume.
    """
    shown, grid = volume or prospect.bidder.limits.max_volume, prospect.bidder.rules.price_grid
    top = grid.floor(prospect.ceiling(shown), shift=1)
    prices = np.union1d(grid.floor(np.linspace(0, top, _PRICE_STEPS + 1)), [price])
    if volume:
        return prices, np.full(len(prices), shown), int(prices.searchsorted(price))
    return np.append(0, prices), np.append(0, np.full(len(prices), shown)), 0


def _summary(outcomes: Outcomes, attitude: RiskPreference) -> Columns:
    return {
        "chance": (outcomes.cleared > 0).mean(axis=1),
        "cleared": outcomes.cleared.mean(axis=1),
        "profit": outcomes.profit.mean(axis=1),
        "bad_case_profit": attitude.bad_case(outcomes.profit),
    }
