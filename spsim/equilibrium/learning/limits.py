"""What learning cannot do, and how many rounds fit in the memory."""

from spsim.bidding.game import Game
from spsim.equilibrium.learning.check import count_thresholds
from spsim.equilibrium.learning.hindsight import effort_under
from spsim.errors import InputError
from spsim.text import listed

_MOST_BYTES = 2e9
_BYTES_OF_A_ROUND = 2_000
"""For one day, whatever the bids."""
_BYTES_OF_A_BID = 48
"""A price and a volume, with the copies that the check makes."""
_BYTES_OF_A_THRESHOLD = 16
"""Likewise, with room to sort one consumer's."""
_BYTES_OF_A_ROW = 150
"""Of a table of books, on its way to a DataFrame."""


def books_a_round(game: Game) -> int:
    """Return how many books of each day are drawn in a round."""
    effort = effort_under(game.week.rules)
    return min(effort.books_a_round, max(effort.bids_a_round // len(game.bidders), 1))


def refuse_what_cannot_learn(game: Game) -> None:
    """Name whatever keeps a day's bids from being valued alone and quickly, against thousands of books."""
    if game.cases:
        raise InputError(
            "rounds = 'learning' is not supported with forecast_cases; use rounds = 'equilibrium'"
        )
    causes: dict[str, list[str]] = {}
    for who, bidder in enumerate(game.bidders):
        if bidder.process:
            cause = "a process, which ties the days together"
        elif bidder.has_weekly_limits:
            cause = "weekly limits, which tie the days together"
        elif game.week.dates and game.solver_of(who).needs_milp:
            cause = "a delivery that needs a MILP, which is too slow for thousands of bids"
        else:
            continue
        causes.setdefault(cause, []).append(bidder.consumer.name)
    problems = [
        f"rounds = 'learning' is not supported with {cause}: {listed(names)}"
        for cause, names in causes.items()
    ]
    if problems:
        raise InputError("\n".join(problems))


def refuse_too_many_rounds(game: Game, n_rounds: int, weeks_tabled: int) -> None:
    """Refuse rounds whose books would not fit. Those of `weeks_tabled` weeks are also to be kept as a table."""
    n_days = len(game.week.dates)
    bids_in_a_book = n_days * len(game.bidders)
    bytes_of_a_book = (
        bids_in_a_book * (_BYTES_OF_A_BID + weeks_tabled * _BYTES_OF_A_ROW)
        + count_thresholds(game) * _BYTES_OF_A_THRESHOLD
    )
    bytes_of_a_round = n_days * _BYTES_OF_A_ROUND + books_a_round(game) * bytes_of_a_book
    if n_rounds * bytes_of_a_round > _MOST_BYTES:
        other_way = ", or fewer weeks, or keep_rounds = 'ends'" if weeks_tabled > 1 else ""
        raise InputError(
            f"learning_rounds = {n_rounds:,} could need {n_rounds * bytes_of_a_round / 1e9:,.1f} GB for the "
            f"books played, and the limit is {_MOST_BYTES / 1e9:g} GB; "
            f"use at most {int(_MOST_BYTES // bytes_of_a_round):,} rounds{other_way}"
        )
