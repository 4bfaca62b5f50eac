"""`rounds.csv`: each day's bids by round, in a form that does not grow with the consumers."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from spsim.equilibrium.round_history import RoundHistory
from spsim.results.week_outcome import Columns

# Unless all are asked for, only the first and the last rounds are kept. Each group is consecutive.
_FIRST_ROUNDS = 20
_LAST_ROUNDS = 10


def round_columns(week: int, dates: Sequence[date], history: RoundHistory, keep_rounds: str) -> Columns:
    """Return a row for each day and kept round, with the MW offered and the range of their prices."""
    kept = [
        number
        for number in range(history.rounds + 1)
        if keep_rounds == "all" or number <= _FIRST_ROUNDS or number > history.rounds - _LAST_ROUNDS
    ]
    # Shape (day, round, consumer).
    price = np.stack([history.history[number].price for number in kept], axis=1)
    volume = np.stack([history.history[number].volume for number in kept], axis=1)

    # Where nobody bids the prices are NaN. Unlike nanmin and nanmax, fmin and fmax do not warn of that.
    offered_price = np.where(volume > 0, price, np.nan)
    total_volume = volume.sum(axis=2)
    mean_price = (price * volume).sum(axis=2) / np.where(total_volume > 0, total_volume, np.nan)
    return {
        "week": np.full(total_volume.size, week),
        "date": np.array(dates, dtype="datetime64[D]").repeat(len(kept)),
        "round": np.tile(kept, len(dates)),
        "volume": total_volume.ravel(),
        "lowest_price": np.fmin.reduce(offered_price, axis=2).ravel(),
        "mean_price": mean_price.ravel(),
        "highest_price": np.fmax.reduce(offered_price, axis=2).ravel(),
    }
