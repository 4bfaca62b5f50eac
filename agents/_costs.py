"""Bidding from cost."""

from spsim import Bid, Product, View


def at_cost(view: View, product: Product, markup: float = 0) -> Bid:
    """All that it can deliver, at the first tick above its marginal cost plus this share of it.

    Paid exactly its cost, a consumer would gain nothing by delivering, and would not.
    """
    volume = view.round_volume(min((b - f for b, f in zip(product.baseline, product.fixed_load)), default=0))
    if not (product.may_bid and volume):
        return Bid(product.date, 0, 0)
    cost = view.lowest_price(product.date, volume)
    return Bid(product.date, view.round_price(cost * (1 + markup) + view.price_tick), volume)
