"""Bid all that can be delivered, at cost: the competitive benchmark."""

from spsim import Bid, Product, Strategy, View


class Truthful(Strategy):
    """Everything it can deliver, at the first tick above its marginal cost.

    Paid exactly its cost, a consumer would gain nothing by delivering, and would not.
    """

    citation = "Vickrey (1961), Counterspeculation, auctions, and competitive sealed tenders"

    def bid(self, view: View) -> list[Bid]:
        return [bid for product in view.products if (bid := _at_cost(view, product))]


def _at_cost(view: View, product: Product) -> Bid | None:
    consumer = view.consumer
    volume = view.round_volume(min((b - f for b, f in zip(product.baseline, product.fixed_load)), default=0))
    if not (product.may_bid and volume):
        return None
    cuts = [max(load - baseline + volume, 0) for load, baseline in zip(product.load, product.baseline)]
    marginal_cost = consumer.linear_cost + 2 * consumer.quadratic_cost * sum(cuts)
    # Under a low baseline it cuts more than it is paid for, and the price must cover that too.
    cost = marginal_cost * max(1, max(cuts) / volume)
    return Bid(product.date, view.round_price(cost + view.price_tick), volume)
