"""The columns that results gain where bids are made over several cases of the week."""

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.bidding.valuation import Valuation
from spsim.market.bids import Bids
from spsim.results.week_outcome import Columns


def chances(forecast: Game, bids: Bids) -> Floats:
    """Return the share of the cases in which each bid clears, shape (day, consumer). No bid has no chance."""
    chance = np.zeros(bids.volume.shape)
    for consumer in np.flatnonzero(bids.volume.any(axis=0)).tolist():
        valuation = Valuation.against(forecast, consumer, bids)
        chance[:, consumer] = valuation.chances(
            valuation.rows, bids.price[:, consumer], bids.volume[:, consumer]
        )
    return chance


def week_ahead_columns(forecast: Game, bids: Bids) -> dict[str, Columns]:
    """Return, by table, the `chance` of each row of `bids.csv` and the `forecast` of each row of `hours.csv`."""
    week = forecast.week
    if not week.rules.forecast_cases:
        return {}
    uncertain = week.marginal_cost if week.has_published_prices else week.load
    return {
        "bids": {"chance": chances(forecast, bids)[np.nonzero(week.block_hours)]},
        "hours": {"forecast": uncertain.ravel()},
    }
