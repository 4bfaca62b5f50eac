"""`rounds.csv`: each day's bids by round, in a form that grows with neither consumers nor rounds."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from spsim.equilibrium.round_history import RoundHistory
from spsim.results.week_outcome import Columns

_FIRST, _LAST = 20, 10
"""The rounds that are kept run on from one another, so a cycle still shows."""


def round_columns(week: int, dates: Sequence[date], trace: RoundHistory) -> Columns:
    kept = [r for r in range(trace.rounds + 1) if r <= _FIRST or r > trace.rounds - _LAST]
    price = np.stack([trace.history[r].price for r in kept], axis=1)
    volume = np.stack([trace.history[r].volume for r in kept], axis=1)
    offered, total = np.where(volume > 0, price, np.nan), volume.sum(axis=2)
    return {
        "week": np.full(total.size, week),
        "date": np.array(dates, dtype="datetime64[D]").repeat(len(kept)),
        "round": np.tile(kept, len(dates)),
        "volume": total.ravel(),
        "lowest_price": np.fmin.reduce(offered, axis=2).ravel(),
        "mean_price": ((price * volume).sum(axis=2) / np.where(total > 0, total, np.nan)).ravel(),
        "highest_price": np.fmax.reduce(offered, axis=2).ravel(),
    }
