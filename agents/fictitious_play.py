"""Fictitious play: expect the rivals to bid as they have done, each past week being equally likely."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from spsim import Bid, Product, View

from .learning import BookKeeper
from .pricing import Steps, bid_at_price, ladder


@dataclass
class FictitiousPlay(BookKeeper):
    """What earns most on average against the rivals' bids for that weekday in the last `memory` weeks.

    It chooses among its best responses to each of those weeks and the rungs of a ladder.
    """

    citation = "Brown (1951), Iterative solution of games by fictitious play"

    steps: Steps = 10

    def bid(self, view: View) -> list[Bid]:
        rivals = view.rivals
        best_responses = view.best_response()
        bids = []
        for day, product in enumerate(view.products):
            if product.may_bid:
                rival_bids = [rival[day] for rival in rivals]
                # Each book ends with its own best response to the rivals' bids in that book.
                self.remember(product, [*rival_bids, best_responses[day]])
                bids.append(self._best_on_average(view, product, best_responses[day]))
        return bids

    def _best_on_average(self, view: View, product: Product, best_now: Bid) -> Bid:
        candidates = [best_now]
        weeks_seen: Counter[tuple[Bid, ...]] = Counter()
        for book in self.recall(product):
            *rival_bids, best_then = [Bid(product.date, price, volume) for price, volume in book]
            candidates.append(bid_at_price(view, product, best_then.price))
            weeks_seen[tuple(rival_bids)] += 1
        candidates += ladder(view, product, self.steps)
        candidates = list(dict.fromkeys(candidates))  # Repeats go, and the order stays to break ties.

        total_profit = np.zeros(len(candidates))
        for seen, weeks in weeks_seen.items():
            profits = view.profits(candidates, against=[[bid] for bid in seen])
            total_profit += weeks * np.array(profits)
        return candidates[int(total_profit.argmax())]
