"""The week's bids over some cases, with what each stands to earn."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from spsim.apps.advice.auction import ForecastAuction
from spsim.arrays import Floats
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import Outcomes
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns

_PRICE_STEPS = 20


class _BidsShown(NamedTuple):
    """One day's chosen bid, among the others that it is compared with."""

    price: Floats
    volume: Floats
    outcomes: Outcomes
    chosen: int
    """The position of the chosen bid."""


class ChosenBid(NamedTuple):
    """One day's bid, with the auction in which it was weighed."""

    auction: ForecastAuction
    price: float
    """R$/MWh."""
    volume: float
    """MW; 0 where it is best not to bid."""


def figures_of_bids(
    consumer: str, bids: Mapping[date, ChosenBid | None], n_cases: int, preference: RiskPreference
) -> dict[str, Any]:
    """Return a week's `bids` and `prices` tables, `profit` and `bad_case_profit`. None is a day with no auction."""
    bid_rows = []
    price_rows = []
    week_profit = np.zeros(n_cases)
    for day, bid in bids.items():
        shown = _bid_among_others(bid) if bid else _no_bid(n_cases)
        rows: Columns = {
            "date": np.full(len(shown.price), day, dtype="datetime64[D]"),
            "consumer": np.full(len(shown.price), consumer, dtype=object),
            "price": shown.price,
            "volume": shown.volume,
            "chance": (shown.outcomes.cleared > 0).mean(axis=1),
            "cleared": shown.outcomes.cleared.mean(axis=1),
            "profit": shown.outcomes.profit.mean(axis=1),
            "bad_case_profit": preference.bad_case(shown.outcomes.profit),
        }
        bid_rows.append({name: column[[shown.chosen]] for name, column in rows.items()})
        price_rows.append({name: column[shown.volume > 0] for name, column in rows.items()})
        week_profit += shown.outcomes.profit[shown.chosen]
    return {
        "profit": float(week_profit.mean()),
        "bad_case_profit": float(preference.bad_case(week_profit)),
        "bids": frame(bid_rows),
        "prices": frame(price_rows),
    }


def _bid_among_others(bid: ChosenBid) -> _BidsShown:
    """Return a bid, and others of its volume at prices from 0 to a tick above the last that clears.

    Where it is best not to bid, the others have the largest volume.
    """
    auction = bid.auction
    volume_shown = bid.volume or auction.limits.max_volume
    price_grid = auction.bidder.rules.price_grid
    top_price = price_grid.floor(auction.highest_clearing_price(volume_shown), shift=1)
    even_prices = price_grid.floor(np.linspace(0, top_price, _PRICE_STEPS + 1))
    price = np.union1d(even_prices, [bid.price])
    volume = np.full(len(price), volume_shown)
    if bid.volume:
        chosen = int(price.searchsorted(bid.price))
    else:
        price = np.append(0, price)
        volume = np.append(0, volume)
        chosen = 0
    return _BidsShown(price=price, volume=volume, outcomes=auction.outcomes(price, volume), chosen=chosen)


def _no_bid(n_cases: int) -> _BidsShown:
    nothing = Outcomes(cleared=np.zeros((1, n_cases)), profit=np.zeros((1, n_cases)))
    return _BidsShown(price=np.zeros(1), volume=np.zeros(1), outcomes=nothing, chosen=0)
