"""One consumer learning its bids for the days of a week, by regret matching+ on a menu that it keeps renewing.

No fixed menu is fine enough for a price war, so each new one gathers where the play now is. The regrets then
start afresh, spread over the bids lately made, because old regrets hold a learner to prices that no longer clear.
"""

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.bidding.response import Response
from spsim.equilibrium.learning.hindsight import Menu, against_books, effort_under, evenly_spaced
from spsim.equilibrium.learning.regret import RegretLearner
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Ties

_REGRET_KEPT = 0.3
"""The share of its total regret that a learner takes to a new menu. With more it is slower to leave its old bids."""
_UNDERCUTS = (1e-4, 0.03)
"""The least and the most by which a menu lowers the bids lately made, as shares of their prices."""
_CHOOSINESS = 8
"""A promising bid's chance of a place on the menu goes with this power of its profit."""


class Learner:
    """Draws one consumer's bid for each row of some books, and learns from what the rivals drew there."""

    def __init__(self, game: Game, consumer: int, ties: Ties, rng: np.random.Generator) -> None:
        self._game = game
        self._consumer = consumer
        self._ties = ties
        self._rng = rng
        self._effort = effort_under(game.week.rules)
        self._total_regret = np.zeros(len(game.week.dates))
        """R$, by day of the week."""
        self._has_played = False

    def renew_menu(self, recent: Bids) -> None:
        """Choose a menu for each day of the `recent` books, which are those played since the last menu."""
        self._days = np.unique(recent.day)
        n_days = len(self._days)
        rows = np.arange(len(recent.day)).reshape(-1, n_days)  # (book, day)
        recalled = recent.rows(rows[evenly_spaced(len(rows), self._effort.books_recalled)].ravel())
        hindsight = against_books(self._game, self._consumer, recalled, n_days)

        n_made = 2 * self._effort.menu_share
        latest = rows[self._rng.integers(len(rows) // 2, len(rows), n_made)].T  # (day, bid)
        made_price = recent.price[latest, self._consumer]
        # The bids that the week opened with need not be deliverable, so they are no part of a menu.
        made_volume = recent.volume[latest, self._consumer] * self._has_played
        least, most = np.log(_UNDERCUTS)
        undercut = np.exp(self._rng.uniform(least, most, latest.shape))
        lower_price = self._game.week.rules.price_grid.floor(made_price * (1 - undercut))
        new_price, new_volume = zip(
            *(self._new_bids(day, each.bids) for day, each in zip(self._days, hindsight))
        )
        price = np.hstack([made_price, lower_price, new_price])
        volume = np.hstack([made_volume, made_volume, new_volume])
        self._menu = Menu(self._game, self._consumer, self._days, price, volume)

        regrets = np.zeros(price.shape)
        regrets[:, :n_made] = _REGRET_KEPT * self._total_regret[self._days, None] / n_made
        self._regrets = RegretLearner(regrets)
        self._chances = self._regrets.chances()
        self._has_played = True

    def learn(self, books: Bids) -> None:
        """Regret each bid of the menu by what it would have added, on average, against these books."""
        profit = self._menu.mean_profit(books, self._ties)  # (day, bid)
        self._regrets.learn(profit, earned=(profit * self._chances).sum(axis=1))
        self._chances = self._regrets.chances()
        self._total_regret[self._days] = self._regrets.regrets.sum(axis=1)

    def draw(self, n_books: int) -> tuple[Floats, Floats]:
        """Return a price and a volume for each day of so many books, shape (row,).

        The draws are spread evenly over the distribution and then shuffled, which makes their mean less noisy.
        """
        day = np.arange(len(self._days))
        quantile = (np.arange(n_books)[:, None] + self._rng.random(len(day))) / n_books  # (book, day)
        quantile = self._rng.permuted(quantile, axis=0)
        drawn = (self._chances.cumsum(axis=1)[:, :-1] <= quantile[:, :, None]).sum(axis=2)
        return self._menu.price[day, drawn].ravel(), self._menu.volume[day, drawn].ravel()

    def _new_bids(self, day: int, promising: Response) -> tuple[Floats, Floats]:
        """Return one day's prices and volumes that do not come from its own play.

        They are some bids that would lately have done well, the best price for each of the best volumes, a
        coarse ladder of prices that leads out of a rut, and no bid.
        """
        share = self._effort.menu_share
        price, volume, profit = (column[promising.profit > 0] for column in promising)
        if not len(profit):
            return np.zeros(4 * share + 1), np.zeros(4 * share + 1)
        weight = (profit / profit.max()) ** _CHOOSINESS
        good = self._rng.choice(len(profit), 2 * share, p=weight / weight.sum())

        best_first = np.argsort(-profit, kind="stable")
        _, first_of_volume = np.unique(volume[best_first], return_index=True)
        best = np.resize(best_first[np.sort(first_of_volume)], share)

        break_even = self._game.bidders[self._consumer].break_even[day]
        rungs = np.linspace(np.clip(break_even, 0, price.max()), price.max(), share)
        ladder = self._game.week.rules.price_grid.floor(rungs)
        return (
            np.concatenate([price[good], price[best], ladder, [0]]),
            np.concatenate([volume[good], volume[best], volume[good[:share]], [0]]),
        )
