"""The tables and notes that report learning. A day's outcome is a distribution over books of bids."""

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.equilibrium.learning.outcome import LearntWeek
from spsim.market.bids import Bids
from spsim.results.week_outcome import Columns, bid_columns
from spsim.text import count


def learnt_day_columns(week: LearntWeek) -> Columns:
    """Return the columns of the table of days that describe the distributions, and not the books drawn."""
    days = week.learnt
    endings = ["converged" if is_within else "stalled" for is_within in week.is_within_tolerance]
    return {
        "schedule": np.array(endings, dtype=object),
        "rounds": np.array(week.rounds, dtype=int),
        "price": np.array([day.price for day in days], dtype=float),
        "lowest_price": np.array([day.lowest_price for day in days], dtype=float),
        "highest_price": np.array([day.highest_price for day in days], dtype=float),
        "undelivered": np.full(len(days), np.nan),
        "idle_volume": np.zeros(len(days), dtype=bool),
        "payments": np.array([day.payments for day in days], dtype=float),
        "exact": np.array([day.is_exact for day in days], dtype=bool),
    }


def book_columns(game: Game, week: LearntWeek) -> Columns:
    """Return a row for each consumer in each different book of each day, with the book's probability."""
    no_rows = week.bids.rows(np.zeros(0, dtype=np.int64))
    parts = [_numbered_books(game, books) for books in [no_rows, *(day.books for day in week.learnt)]]
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}


def _numbered_books(game: Game, books: Bids) -> Columns:
    _, first, n_times = np.unique(
        np.hstack([books.price, books.volume]), axis=0, return_index=True, return_counts=True
    )
    distinct = books.rows(first)
    shape = distinct.price.shape
    return bid_columns(
        game,
        distinct,
        book=np.broadcast_to(np.arange(1, len(first) + 1)[:, None], shape),
        probability=np.broadcast_to(n_times[:, None] / len(books.day), shape),
    )


def own_bids(books: pd.DataFrame) -> pd.DataFrame:
    """Return each consumer's different bids on each day, with the probability of the books that hold each."""
    keys = ["date", "consumer", "price", "volume"]
    return books.groupby(keys, as_index=False)[["probability"]].sum()


def learnt_notes(days: pd.DataFrame) -> list[str]:
    """Return what a reader must know before quoting this table of learnt days."""
    notes = [
        "Learnt bids are no Nash equilibrium. Each day's outcome is a distribution over books of bids, and a gain "
        "is what one bid, made in all of them, would add.",
        "A run's totals are those of one book a day, drawn by the seed. The table of days gives the mean payments.",
    ]
    is_stalled = days["schedule"] == "stalled"
    if is_stalled.any():
        notes.append(
            f"On {count(int(is_stalled.sum()), 'day')} of {len(days)}, learning ended above mixed_tolerance, with "
            f"a relative gain of up to {days['relative_gain'].max():.1%}. More learning_rounds may lower it."
        )
    if has_lower_bounds(days):
        notes.append(
            f"On {count(int((~days['exact']).sum()), 'day')} of {len(days)}, only some bids could be tried against "
            "the books, so the gains are lower bounds."
        )
    return notes


def has_lower_bounds(days: pd.DataFrame | None) -> bool:
    """Tell whether a table of days has learnt ones whose gains are only lower bounds."""
    return days is not None and "exact" in days and not days["exact"].all()
