"""Random prices that never lose money: what the rules achieve with no strategy at all."""

from spsim import Bid, Strategy, View

from .pricing import bid_at_cost, ceiling, open_products


class ZeroIntelligence(Strategy):
    """Everything it can deliver, at a random price between its cost and the most that can clear."""

    citation = "Gode and Sunder (1993), Allocative efficiency of markets with zero-intelligence traders"
    bids_once = True

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product in open_products(view):
            at_cost = bid_at_cost(view, product)
            highest = max(at_cost.price, ceiling(product))
            price = view.round_price(view.rng.uniform(at_cost.price, highest))
            bids.append(Bid(product.date, price, at_cost.volume))
        return bids
