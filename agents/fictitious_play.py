"""Fictitious play: expect the rivals to bid as they have done, each past week being equally likely."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from spsim import Bid, Product, View

from ._ladder import Steps, at_price, ladder
from ._memory import Book, Remembering


@dataclass
class FictitiousPlay(Remembering):
    """What earns most on average against the rivals' bids for that weekday in the last `memory` weeks.

    It chooses among its best responses to each of those weeks and the rungs of a ladder.
    """

    citation = "Brown (1951), Iterative solution of games by fictitious play"

    steps: Steps = 10

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product, *rivals, best in zip(view.products, *view.rivals, view.best_response()):
            if product.may_bid:
                weekday = str(product.date.weekday())
                # Its own best response is kept after the rivals' bids.
                self.seen[weekday] = [[bid.price, bid.volume] for bid in (*rivals, best)]
                bids.append(self._reply(view, product, best, self._books(weekday)))
        return bids

    def _reply(self, view: View, product: Product, best: Bid, books: list[Book]) -> Bid:
        earlier = [at_price(view, product, book[-1][0]) for book in books]
        options = list(dict.fromkeys([best, *earlier, *ladder(view, product, self.steps)]))
        totals = np.zeros(len(options))
        for rivals, weeks in Counter(tuple(map(tuple, book[:-1])) for book in books).items():
            totals += weeks * np.array(view.profits(options, [[Bid(product.date, *bid)] for bid in rivals]))
        return options[int(totals.argmax())]
