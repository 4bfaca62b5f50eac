"""What a consumer's bids would have earned against many books, and which single bid would have earned most.

The engine values every bid. A whole bid paid its own price earns the same in every book in which it clears, so
it is valued once and compared with each book's threshold. Any other bid is valued in each book.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.game import Case, Game
from spsim.bidding.response import Response
from spsim.bidding.thresholds import promising_bids
from spsim.bidding.uncertainty.candidates import bids_to_try, is_exact
from spsim.bidding.valuation import Valuation
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Ties
from spsim.market.rules import Rules


class Effort(NamedTuple):
    """How much work the rules can afford, which depends on what it costs to value a bid against a book."""

    books_a_round: int
    """Of each day. Their mean is a less noisy regret than one book's."""
    bids_a_round: int
    """The most books times consumers. In a large market the rivals' draws even out, and fewer books will do."""
    menu_share: int
    """A menu has so many bids from each of its sources."""
    books_recalled: int
    """The recent books against which a new menu's bids are chosen."""
    most_pairs: int
    """Of a bid and a book, in one search for a consumer's best bid of a day."""


_STRIDES = (32, 4, 1)
"""A search among prices values one in so many, and then closer ones where those leave room for the best."""
_BY_THRESHOLDS = Effort(books_a_round=16, bids_a_round=512, menu_share=40, books_recalled=64, most_pairs=0)
_BY_CURVES = Effort(books_a_round=8, bids_a_round=32, menu_share=24, books_recalled=32, most_pairs=1_000_000)
_BY_CLEARING_EACH_BID = Effort(
    books_a_round=1, bids_a_round=1, menu_share=4, books_recalled=2, most_pairs=40_000
)


def has_thresholds(rules: Rules) -> bool:
    """Tell whether bids are whole and paid their own price."""
    return rules.has_whole_bids and not rules.pays_clearing_price


def effort_under(rules: Rules) -> Effort:
    if not rules.has_standard_payment:
        return _BY_CLEARING_EACH_BID
    if has_thresholds(rules):
        return _BY_THRESHOLDS
    return _BY_CURVES if rules.has_divisible_bids else _BY_CLEARING_EACH_BID


def highest_prices(game: Game, consumer: int, books: Bids, ties: Ties = "actual") -> Floats:
    """Return the thresholds: the highest R$/MWh at which each listed volume clears, shape (row, volume)."""
    volumes = _listed_volumes(game, consumer)
    if not len(volumes):
        return np.zeros((len(books.day), 0))
    return game.auctions.curves(consumer, books, ties).highest_prices(volumes)


def _listed_volumes(game: Game, consumer: int) -> Floats:
    return np.asarray(game.bidders[consumer].limits.listed)


class Menu:
    """The bids among which one consumer chooses on some `days`. `price` and `volume` have shape (day, bid)."""

    def __init__(self, game: Game, consumer: int, days: Ints, price: Floats, volume: Floats) -> None:
        self.price = np.where(volume > 0, price, 0)
        self.volume = volume
        self._game = game
        self._consumer = consumer
        if has_thresholds(game.week.rules):
            self._column = _listed_volumes(game, consumer).searchsorted(volume - VOLUME_TOLERANCE)
            profit = game.profit(consumer, days.repeat(price.shape[1]), self.price.ravel(), volume.ravel())
            self._profit_if_cleared = profit.reshape(price.shape)

    def mean_profit(self, books: Bids, ties: Ties) -> Floats:
        """Return the R$ that each bid earns on average, in place of the consumer's own in these books."""
        game = self._game
        n_days, n_bids = self.price.shape
        day = np.arange(n_days)
        if has_thresholds(game.week.rules):
            highest = highest_prices(game, self._consumer, books, ties)
            highest = highest.reshape(-1, n_days, highest.shape[1])  # (book, day, volume)
            clears = highest[:, day[:, None], self._column] >= self.price
            return np.asarray(self._profit_if_cleared * clears.mean(axis=0))
        valuation = _books_as_cases(game, self._consumer, books, n_days, ties)
        outcomes = valuation.outcomes(day.repeat(n_bids), self.price.ravel(), self.volume.ravel())
        return np.asarray(outcomes.profit.mean(axis=1).reshape(n_days, n_bids))


class Hindsight(NamedTuple):
    """Some single bids against one day's books, each with its mean profit."""

    bids: Response
    is_exact: bool
    """Whether the best of all bids is sure to be among them."""


def against_thresholds(game: Game, consumer: int, day: int, highest: Floats, to_beat: float) -> Hindsight:
    """Value whole bids, given each book's `highest` clearing price for each listed volume, shape (book, volume)."""
    rules = game.week.rules
    bidder = game.bidders[consumer]
    volumes = _listed_volumes(game, consumer)
    may_choose = volumes <= bidder.largest_volume[day] + VOLUME_TOLERANCE
    bids = promising_bids(
        game,
        day,
        consumer,
        volumes=volumes[may_choose],
        highest=highest[:, may_choose],
        state_chance=np.full(len(highest), 1 / len(highest)),
        to_beat=to_beat,
    )
    found = Response(price=bids.price, volume=bids.volume, profit=bids.expected_profit)
    return Hindsight(bids=found, is_exact=rules.has_standard_payment)


def against_books(game: Game, consumer: int, books: Bids, n_days: int) -> list[Hindsight]:
    """Value a consumer's promising bids against each day's books."""
    days = books.day[:n_days].tolist()
    if not has_thresholds(game.week.rules):
        return [against_curves(game, consumer, books.rows(books.day == day)) for day in days]
    highest = highest_prices(game, consumer, books)
    return [against_thresholds(game, consumer, day, highest[books.day == day], to_beat=0) for day in days]


def against_curves(game: Game, consumer: int, books: Bids) -> Hindsight:
    """Value any kind of bid against one day's books: all that can be best if that is affordable, or else some."""
    bidder = game.bidders[consumer]
    valuation = _books_as_cases(game, consumer, books, n_days=1)
    n_affordable = max(effort_under(bidder.rules).most_pairs // len(books.day), 2)
    if bidder.rules.has_divisible_bids and is_exact(bidder):
        _, price, volume = bids_to_try(valuation)
        if bidder.more_never_hurts:
            return Hindsight(bids=_best_prices(valuation, price, volume), is_exact=True)
        if len(price) <= n_affordable:
            return Hindsight(bids=_valued(valuation, price, volume), is_exact=True)

    # Try the bid that it made, and its best response, in each of some books.
    some = books.rows(evenly_spaced(len(books.day), n_affordable // 2))
    best = valuation.solver.best_response(game.auctions.curves(consumer, some))
    price = np.append(best.price, some.price[:, consumer])
    volume = np.append(best.volume, some.volume[:, consumer])
    is_allowed = volume <= bidder.largest_volume[books.day[0]] + VOLUME_TOLERANCE
    price, volume = np.unique([price[is_allowed], volume[is_allowed]], axis=1)
    return Hindsight(bids=_valued(valuation, price, volume), is_exact=False)


def evenly_spaced(n_items: int, at_most: int) -> Ints:
    """Return the positions of some items, from the first to the last."""
    return np.linspace(0, n_items - 1, min(n_items, at_most)).round().astype(np.int64)


def _valued(valuation: Valuation, price: Floats, volume: Floats) -> Response:
    outcomes = valuation.outcomes(np.zeros(len(price), dtype=np.int64), price, volume)
    return Response(price=price, volume=volume, profit=outcomes.profit.mean(axis=1))


def _best_prices(valuation: Valuation, price: Floats, volume: Floats) -> Response:
    """Value enough of one volume's rising prices to find the best, where more cleared never earns less.

    A higher price clears no more, so it adds at most the rise in price on the MWh that a lower one clears.
    """
    hours = valuation.bidder.blocks.length[valuation.day[0]]
    position = np.arange(len(price))
    profit = np.zeros(len(price))
    energy = np.zeros(len(price))
    is_valued = np.zeros(len(price), dtype=bool)
    may_be_best = np.ones(len(price), dtype=bool)
    for stride in _STRIDES:
        asked = np.flatnonzero(may_be_best & ~is_valued & (position % stride == 0))
        outcomes = valuation.outcomes(np.zeros_like(asked), price[asked], volume[asked])
        profit[asked] = outcomes.profit.mean(axis=1)
        energy[asked] = outcomes.cleared.mean(axis=1) * hours
        is_valued[asked] = True
        below = np.maximum.accumulate(position * is_valued)
        may_be_best = profit[below] + (price - price[below]) * energy[below] > profit.max(initial=0)
    return Response(price=price[is_valued], volume=volume[is_valued], profit=profit[is_valued])


def _books_as_cases(game: Game, consumer: int, books: Bids, n_days: int, ties: Ties = "actual") -> Valuation:
    """Return a valuation whose rows are the days, and whose equally likely cases are the books."""
    cases = [Case(week=game.week, spot=game.spot)] * (len(books.day) // n_days)
    curves = game.auctions.curves(consumer, books, ties)
    return Valuation(game.with_cases(cases), consumer, curves, solver=game.solver_of(consumer))
