"""Fictitious play: expect the rivals to bid as they have done, each past week being equally likely."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from spsim import Bid, Outcome, Product, Strategy, View

from ._ladder import Steps, at_price, ladder

Book = list[list[float]]
"""One day's price and volume of each rival, and last its own best response to them."""


@dataclass
class FictitiousPlay(Strategy):
    """What earns most on average against the rivals' bids for that weekday in the last `memory` weeks.

    It chooses among its best responses to each of those weeks and the rungs of a ladder.
    """

    citation = "Brown (1951), Iterative solution of games by fictitious play"
    needs_rival_bids = True

    memory: Annotated[int, Field(ge=1)] = 10
    steps: Steps = 10
    past: dict[str, list[Book]] = field(default_factory=dict, init=False)
    """By weekday."""
    seen: dict[str, Book] = field(default_factory=dict, init=False)
    """At its latest turn this week."""

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product, *rivals, best in zip(view.products, *view.rivals, view.best_response()):
            if product.may_bid:
                weekday = str(product.date.weekday())
                self.seen[weekday] = [[bid.price, bid.volume] for bid in (*rivals, best)]
                bids.append(self._reply(view, product, best, self._books(weekday)))
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        self.past |= {weekday: self._books(weekday) for weekday in self.seen}
        self.seen = {}

    def _books(self, weekday: str) -> list[Book]:
        return [*self.past.get(weekday, []), self.seen[weekday]][-self.memory :]

    def _reply(self, view: View, product: Product, best: Bid, books: list[Book]) -> Bid:
        earlier = [at_price(view, product, book[-1][0]) for book in books]
        options = list(dict.fromkeys([best, *earlier, *ladder(view, product, self.steps)]))
        totals = np.zeros(len(options))
        for rivals, weeks in Counter(tuple(map(tuple, book[:-1])) for book in books).items():
            totals += weeks * np.array(view.profits(options, [[Bid(product.date, *bid)] for bid in rivals]))
        return options[int(totals.argmax())]
