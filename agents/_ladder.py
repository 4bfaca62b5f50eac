"""A ladder of prices from a consumer's cost to the most that can clear.

A rung means the same on a calm day as on a stressed one, so every day teaches the same learner.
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
    """The mean cost that the first MW displaces."""
    return fmean(product.marginal_cost)


def at_price(view: View, product: Product, price: float) -> Bid:
    price = view.round_price(max(price, 0))
    return Bid(product.date, price, view.wanted_volume(product.date, price))


def on_rung(view: View, product: Product, rung: int, steps: int) -> Bid:
    """Rung `steps` is the ceiling. Rung 0 is a price of 0, which takes the spot price ahead of everybody."""
    top = ceiling(product)
    cost = min(view.consumer.linear_cost, top)
    return at_price(view, product, cost + (top - cost) * rung / steps if rung else 0)


def ladder(view: View, product: Product, steps: int) -> list[Bid]:
    return [on_rung(view, product, rung, steps) for rung in range(steps + 1)]


def stakes(view: View) -> list[tuple[Product, float]]:
    """The products on which anything can be earned, each with its profit if all cleared at the ceiling."""
    most = [(p, view.profit_if_cleared(at_price(view, p, ceiling(p)))) for p in open_products(view)]
    return [(product, stake) for product, stake in most if stake > 0]
