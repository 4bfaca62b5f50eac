"""Bidding from cost."""

from spsim import Bid, Product, View


def at_cost(view: View, product: Product, markup: float = 0) -> Bid:
    """All that it can deliver, at the first tick above its marginal cost plus this share of it.

    Paid exactly its cost, a consumer would gain nothing by delivering, and would not.
    """
    consumer = view.consumer
    volume = view.round_volume(min((b - f for b, f in zip(product.baseline, product.fixed_load)), default=0))
    if not (product.may_bid and volume):
        return Bid(product.date, 0, 0)
    cuts = [max(load - baseline + volume, 0) for load, baseline in zip(product.load, product.baseline)]
    marginal_cost = consumer.linear_cost + 2 * consumer.quadratic_cost * sum(cuts)
    # Under a low baseline it cuts more than it is paid for, and the price must cover that too.
    cost = marginal_cost * max(1, max(cuts) / volume)
    return Bid(product.date, view.round_price(cost * (1 + markup) + view.price_tick), volume)
