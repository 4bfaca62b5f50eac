"""The week's bids over some cases, with what each stands to earn."""

from typing import Any

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import Outcomes, Valuation
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns

_PRICE_STEPS = 20


def bid_figures(
    valuation: Valuation,
    price: Floats,
    volume: Floats,
    preference: RiskPreference,
    largest: Floats | None = None,
) -> dict[str, Any]:
    """Return the `bids` and `prices` tables, `profit` and `bad_case_profit` of one bid for each day of a week.

    Where it is best not to bid, `prices` are for the day's `largest` MW: by default, the most that it can deliver.
    """
    if largest is None:
        largest = valuation.bidder.largest_volume[valuation.day]
    week = valuation.game.week

    def columns(row: Ints, price: Floats, volume: Floats, outcomes: Outcomes) -> Columns:
        return {
            "date": np.array(week.dates, dtype="datetime64[D]")[valuation.day[row]],
            "consumer": np.full(len(row), valuation.bidder.consumer.name, dtype=object),
            "price": price,
            "volume": volume,
            "chance": (outcomes.cleared > 0).mean(axis=1),
            "cleared": outcomes.cleared.mean(axis=1),
            "profit": outcomes.profit.mean(axis=1),
            "bad_case_profit": preference.bad_case(outcomes.profit),
        }

    chosen = valuation.outcomes_of_week(price, volume)
    has_product = valuation.bidder.blocks.length[valuation.day] > 0
    bids = {
        name: column[has_product] for name, column in columns(valuation.rows, price, volume, chosen).items()
    }
    others = _other_prices(valuation, price, np.where(volume > 0, volume, largest))
    week_profit = chosen.profit.sum(axis=0)
    return {
        "profit": float(week_profit.mean()),
        "bad_case_profit": float(preference.bad_case(week_profit)),
        "bids": frame([bids]),
        "prices": frame([columns(*others, valuation.outcomes(*others))]),
    }


def _other_prices(valuation: Valuation, price: Floats, shown: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the row, price and volume of each day's bid, and of others from 0 to a tick above the last that clears."""
    price_grid = valuation.bidder.rules.price_grid
    prices = [np.zeros(0)] * len(shown)
    for row in np.flatnonzero(shown).tolist():
        top_price = price_grid.floor(valuation.highest_price(row, shown[row]), shift=1)
        top_price = np.minimum(top_price, valuation.bidder.rules.highest_bid)
        prices[row] = np.union1d(price_grid.floor(np.linspace(0, top_price, _PRICE_STEPS + 1)), [price[row]])
    rows = valuation.rows.repeat([len(each) for each in prices])
    return rows, np.concatenate([np.zeros(0), *prices]), shown[rows]
