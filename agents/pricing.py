"""Ways to price a bid, which the bundled strategies share: from cost, or on a ladder.

The ladder is a set of evenly spaced prices, its rungs, from the consumer's cost to the most that can clear. A rung
means the same on a calm day as on a stressed one, so one day's result can teach a learner about another.
"""

from statistics import fmean
from typing import Annotated

from pydantic import Field

from spsim import Bid, Product, View

Steps = Annotated[int, Field(ge=1, le=1000)]
Share = Annotated[float, Field(ge=0, le=1)]


def open_products(view: View) -> list[Product]:
    return [product for product in view.products if product.may_bid]


def ceiling(product: Product) -> float:
    """Return the most that can clear, in R$/MWh: the mean cost that the first MW displaces."""
    return fmean(product.marginal_cost)


def bid_at_cost(view: View, product: Product, markup: float = 0) -> Bid:
    """Bid all that can be delivered, at the first tick above marginal cost x (1 + markup).

    The tick is there because a consumer paid exactly its cost would gain nothing by delivering, and would not.
    """
    deliverable = [baseline - fixed for baseline, fixed in zip(product.baseline, product.fixed_load)]
    volume = view.round_volume(min(deliverable, default=0))
    if not product.may_bid or volume == 0:
        return Bid(product.date, price=0, volume=0)
    cost = view.lowest_price(product.date, volume)
    price = view.round_price(cost * (1 + markup) + view.price_tick)
    if price < cost:  # The market's cap on bids is below its cost.
        return Bid(product.date, price=0, volume=0)
    return Bid(product.date, price, volume)


def bid_at_price(view: View, product: Product, price: float) -> Bid:
    """Bid this price, with the volume that earns most at it."""
    price = view.round_price(max(price, 0))
    return Bid(product.date, price, view.wanted_volume(product.date, price))


def bid_on_rung(view: View, product: Product, rung: int, steps: int) -> Bid:
    """Bid a rung from 0 to `steps`, which is the ceiling.

    Rung 0 is a price of 0 and not the cost: it clears ahead of everybody, and is paid the spot price.
    """
    if rung == 0:
        return bid_at_price(view, product, 0)
    top = ceiling(product)
    bottom = min(view.consumer.linear_cost, top)
    return bid_at_price(view, product, bottom + (top - bottom) * rung / steps)


def ladder(view: View, product: Product, steps: int) -> list[Bid]:
    return [bid_on_rung(view, product, rung, steps) for rung in range(steps + 1)]


def stakes(view: View) -> list[tuple[Product, float]]:
    """Return the products on which anything can be earned, each with its stake.

    The stake is the profit, in R$, of a bid at the ceiling that is cleared whole.
    """
    worthwhile = []
    for product in open_products(view):
        stake = view.profit_if_cleared(bid_at_price(view, product, ceiling(product)))
        if stake > 0:
            worthwhile.append((product, stake))
    return worthwhile
