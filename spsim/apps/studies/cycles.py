"""Days whose bids go round in a cycle: how long it is, how far the price swings, and what is paid over it."""

from typing import Any

import numpy as np

from spsim.bidding.game import Game
from spsim.equilibrium.pure import mean_price
from spsim.equilibrium.round_history import RoundHistory
from spsim.market.bids import Bids
from spsim.results.week_outcome import WeekOutcome

_FALLS_IN_A_TOOTH = 3


def cycle_rows(game: Game, history: RoundHistory) -> dict[int, dict[str, Any]]:
    """Return, by day, the figures of each cycle. Each of its books is settled with nothing left to chance.

    `swing` is the range of the mean cleared price, in R$/MWh, and `payments` the day's mean, in R$.
    """
    lengths = {day: length for day in range(len(history.days)) if (length := cycle_length(history, day))}
    # A day goes on round its cycle while the others are played, so its last books are always one whole turn.
    latest_first = history.history[::-1][: max(lengths.values(), default=0)]
    prices = []
    payments = []
    for book in latest_first:
        outcome = WeekOutcome.of(game, book)
        prices.append([mean_price(price, cleared) for price, cleared in zip(book.price, outcome.cleared)])
        payments.append(outcome.accounts["revenue"].sum(axis=1))

    rows = {}
    for day, length in lengths.items():
        cycle_prices = np.array(prices)[:length, day]
        rows[day] = {
            "date": str(game.week.dates[day]),
            "cycle_length": length,
            # fmax and fmin pass over the rounds in which nothing is cleared.
            "swing": round(float(np.fmax.reduce(cycle_prices) - np.fmin.reduce(cycle_prices)), 6),
            "payments": float(np.array(payments)[:length, day].mean()),
        }
    return rows


def cycle_length(history: RoundHistory, day: int) -> int:
    """Return the length of the cycle that a day's bids are in after the last round, or 0."""
    progress = history.days[day]
    if progress.ending != "cycle":
        return 0
    # A strategy that draws or learns may have come back to earlier bids just once.
    is_back = same_on_day(history.history[-1], history.history[-1 - progress.cycle_length], day)
    return progress.cycle_length if is_back else 0


def may_be_cycling(history: RoundHistory, day: int) -> bool:
    """Tell whether a day is still open, and shows one tooth of a saw: a bid that fell for rounds and then rose."""
    if history.days[day].ending in ("converged", "cycle"):
        return False
    changes = np.diff([book.price[day] for book in history.history], axis=0)  # (round, consumer)
    falls_so_far = np.cumsum(changes < 0, axis=0)
    return bool(((changes > 0) & (falls_so_far >= _FALLS_IN_A_TOOTH)).any())


def same_on_day(one: Bids, other: Bids, day: int) -> bool:
    same_volumes = np.allclose(one.volume[day], other.volume[day], rtol=0, atol=1e-6)
    return same_volumes and np.array_equal(one.price[day], other.price[day])
