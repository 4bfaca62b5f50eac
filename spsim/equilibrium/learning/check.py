"""The check of a distribution over books, kept apart from the learning that played them.

A consumer's gain is what its best single bid earns on average against the books, less what it earned in them.
With no gain they are a coarse correlated equilibrium. That is weaker than Nash's, so `is_equilibrium` is false.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.equilibrium.learning.hindsight import (
    against_curves,
    against_thresholds,
    has_thresholds,
    highest_prices,
)
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import mean_price
from spsim.equilibrium.verification import Check
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award

_THRESHOLDS_AT_ONCE = 100_000
"""Books times everybody's listed volumes in one call to the engine. Larger tables are slower for each book."""


class LearntCheck(Check):
    """Mean profits and gains over the books played."""

    @property
    def is_equilibrium(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class LearntDay:
    """One day's equally likely `books`, and what comes of them. Money is in R$, as a mean over the books."""

    books: Bids
    profit: Floats
    """Shape (consumer,). So are the next two."""
    gain: Floats
    cleared: Floats
    """MW."""
    payments: float
    price: float
    """The mean R$/MWh of the MW cleared; NaN if none are. So are the next two."""
    lowest_price: float
    highest_price: float
    is_exact: bool
    """False where the players' gains are only lower bounds."""


def check_books(problem: Problem, books: Bids) -> LearntDay:
    """Work out what each consumer earns in one day's books, and the most that any one bid would earn it."""
    game = problem.game
    day = int(books.day[0])
    awards, thresholds = _awards_and_thresholds(game, books)
    profit = np.zeros(len(game.bidders))
    best_profit = np.zeros(len(game.bidders))
    payments = 0.0
    is_exact = True
    for consumer, highest in enumerate(thresholds):
        revenue, profit[consumer] = _mean_revenue_and_profit(game, consumer, day, awards.of_column(consumer))
        payments += revenue
        if not game.could_earn[day, consumer]:
            continue
        if has_thresholds(game.week.rules):
            hindsight = against_thresholds(game, consumer, day, np.concatenate(highest), to_beat=np.inf)
        else:
            hindsight = against_curves(game, consumer, books)
        best_profit[consumer] = hindsight.bids.profit.max(initial=0)
        is_exact = is_exact and (hindsight.is_exact or consumer in problem.fixed)

    cleared_prices = awards.paid_price[awards.cleared > 0]
    return LearntDay(
        books=books,
        profit=profit,
        gain=np.maximum(best_profit - profit, 0),
        cleared=awards.cleared.mean(axis=0),
        payments=payments,
        price=mean_price(awards.paid_price.ravel(), awards.cleared.ravel()),
        lowest_price=np.fmin.reduce(cleared_prices, initial=np.nan),
        highest_price=np.fmax.reduce(cleared_prices, initial=np.nan),
        is_exact=is_exact,
    )


def check_of(problem: Problem, days: Sequence[LearntDay]) -> LearntCheck:
    """Add up some days, whose books are drawn independently."""
    n_consumers = len(problem.game.bidders)
    daily_profit = np.reshape([day.profit for day in days], (-1, n_consumers)).T
    daily_gain = np.reshape([day.gain for day in days], (-1, n_consumers)).T
    profit = daily_profit.sum(axis=1)
    return LearntCheck(
        daily_profit=daily_profit,
        daily_gain=daily_gain,
        is_cleared=np.reshape([day.cleared for day in days], (-1, n_consumers)).T > 0,
        profit=profit,
        gain=daily_gain.sum(axis=1),
        tolerance=problem.tolerance.of_mixed(profit, n_days=1),
        undeliverable=np.zeros(daily_gain.shape, dtype=bool),
        is_player=np.isin(np.arange(n_consumers), problem.players),
        is_exact=all(day.is_exact for day in days),
    )


def count_thresholds(game: Game) -> int:
    """Count the thresholds that the check holds for each book: one for each listed volume of each consumer."""
    if not has_thresholds(game.week.rules):
        return 0
    return sum(len(np.asarray(bidder.limits.listed)) for bidder in game.bidders)


def _awards_and_thresholds(game: Game, books: Bids) -> tuple[Award, list[list[Floats]]]:
    """Return what the bids get, shape (book, consumer), and each consumer's thresholds, if any, in parts.

    All the consumers are asked about one part of the books before the next, so that they share the work.
    """
    awards = Award(cleared=np.zeros(books.price.shape), paid_price=np.zeros(books.price.shape))
    thresholds: list[list[Floats]] = [[] for _ in game.bidders]
    n_books = len(books.day)
    n_parts = min(n_books * count_thresholds(game) // _THRESHOLDS_AT_ONCE + 1, n_books)
    for rows in np.array_split(np.arange(n_books), n_parts):
        part = books.rows(rows)
        if not has_thresholds(game.week.rules):
            awards.cleared[rows], awards.paid_price[rows] = game.auctions.clear(part)
            continue
        for consumer, highest in enumerate(thresholds):
            curves = game.auctions.curves(consumer, part)
            award = curves.award(curves.rows, part.price[:, consumer], part.volume[:, consumer])
            awards.cleared[rows, consumer], awards.paid_price[rows, consumer] = award
            highest.append(highest_prices(game, consumer, part))
    return awards, thresholds


def _mean_revenue_and_profit(game: Game, consumer: int, day: int, award: Award) -> tuple[float, float]:
    """Return what a consumer is paid and earns on average, given its award in each book."""
    if not award.cleared.any():
        return 0.0, 0.0
    # Many books give it the same award, which is delivered only once. A complex number serves as a two-part key.
    pairs, n_books = np.unique((award.cleared + 1j * award.paid_price)[award.cleared > 0], return_counts=True)
    distinct = Award(cleared=pairs.real, paid_price=pairs.imag)
    days = np.full(len(pairs), day)
    earnings = game.bidders[consumer].earnings(days, distinct, game.solver_of(consumer).cut(days, distinct))
    chance = n_books / len(award.cleared)
    return float(earnings.revenue @ chance), float(earnings.profit @ chance)
