"""Random prices that never lose money: what the rules achieve with no strategy at all."""

from spsim import Bid, Strategy, View

from ._costs import at_cost
from ._ladder import ceiling, open_products


class ZeroIntelligence(Strategy):
    """Everything it can deliver, at a random price between its cost and the most that can clear."""

    citation = "Gode and Sunder (1993), Allocative efficiency of markets with zero-intelligence traders"

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product in open_products(view):
            least = at_cost(view, product)
            price = view.rng.uniform(least.price, max(least.price, ceiling(product)))
            bids.append(Bid(product.date, view.round_price(price), least.volume))
        return bids
