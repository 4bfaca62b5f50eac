"""Bid all that can be delivered, at cost: the competitive benchmark."""

from spsim import Bid, Strategy, View

from .pricing import bid_at_cost


class Truthful(Strategy):
    """Everything it can deliver, at the first tick above its marginal cost."""

    citation = "Vickrey (1961), Counterspeculation, auctions, and competitive sealed tenders"

    def bid(self, view: View) -> list[Bid]:
        return [bid_at_cost(view, product) for product in view.products]
