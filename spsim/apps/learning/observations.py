"""What a consumer knows of a week, as an array of a fixed size with figures near 1."""

from collections.abc import Sequence
from datetime import date
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from spsim.bidding.consumer import Consumer
from spsim.simulation.strategy.interface import Bid, Outcome
from spsim.simulation.strategy.product import Product
from spsim.simulation.strategy.view import View

Observation = NDArray[np.float32]

DAYS = 7
PRICE_UNIT = 1000.0
"""R$/MWh."""
BOUND = 100.0
"""Every feature is held between this and its negative."""

_SATURDAY = 5
_OWN_FEATURES = (
    "may_bid",
    "hours",
    "ceiling",
    "lowest_marginal_cost",
    "highest_marginal_cost",
    "spot_price",
    "system_load",
    "cuttable",
    "baseline_gap",
    "linear_cost",
    "cost_rise",
    "last_price",
    "last_volume",
    "last_cleared",
)
_SHARE_OF_CEILING = {
    "rivals_below_50": 0.5,
    "rivals_below_75": 0.75,
    "rivals_below_90": 0.9,
    "rivals_below_100": 1.0,
}
_RIVAL_FEATURES = (*_SHARE_OF_CEILING, "rivals_price")


def feature_names(information: str) -> tuple[str, ...]:
    """Return the names of one day's features, in order."""
    return _OWN_FEATURES + _RIVAL_FEATURES if information == "full" else _OWN_FEATURES


def day_of_week(day: date) -> int:
    """Return a day's place in the operative week, from 0 on Saturday to 6 on Friday."""
    return (day.weekday() - _SATURDAY) % DAYS


def ceiling(product: Product) -> float:
    """Return the block's mean marginal cost in R$/MWh, which is what the first MW displaces; at least 0."""
    return max(fmean(product.marginal_cost), 0.0)


def volume_unit(consumer: Consumer) -> float:
    """Return the MW that count as 1. The rules may have narrowed a small consumer's `max_volume` to 0."""
    return consumer.max_volume or 1.0


def observation_of(view: View, last_outcomes: Sequence[Outcome], information: str) -> Observation:
    """Return each day's features, from Saturday to Friday, shape (7 x feature,).

    A day with no product in the consumer's zone is all zeros. Everything comes from the view's public members
    and the consumer's own outcomes, so an observation can hold nothing that a strategy may not know.
    """
    names = feature_names(information)
    products = [product for product in view.products if product.hours]
    last_by_day = {day_of_week(outcome.date): outcome for outcome in last_outcomes}
    rival_bids = view.opening_rival_bids if information == "full" else ()

    table = np.zeros((DAYS, len(names)))
    for product, system_load in zip(products, _relative_loads(products)):
        day = day_of_week(product.date)
        features = {
            "system_load": system_load,
            **_product_features(product, view.consumer),
            **_outcome_features(last_by_day.get(day), view.consumer),
        }
        if information == "full":
            bids_of_day = [bid for bid in rival_bids if bid.date == product.date]
            features |= _rival_features(bids_of_day, product, view.consumer)
        table[day] = [features[name] for name in names]
    return table.clip(-BOUND, BOUND).astype(np.float32).ravel()


def _relative_loads(products: Sequence[Product]) -> list[float]:
    """Return each block's load as a share of the week's mean, less 1. Published prices have no load, and give 0."""
    loads = [fmean(product.system_load) for product in products]
    if not loads or not fmean(loads) > 0:  # A missing load is NaN, which fails every comparison.
        return [0.0] * len(loads)
    return [load / fmean(loads) - 1 for load in loads]


def _product_features(product: Product, consumer: Consumer) -> dict[str, float]:
    hours = len(product.hours)
    cuttable = min(load - fixed for load, fixed in zip(product.load, product.fixed_load))
    # With a cost of a x E + b x E^2, the marginal cost rises by 2 x b x E over a cut of E MWh.
    cost_rise = 2 * consumer.quadratic_cost * consumer.max_volume * hours
    return {
        "may_bid": 1.0 if product.may_bid else 0.0,
        "hours": hours / 24,
        "ceiling": ceiling(product) / PRICE_UNIT,
        "lowest_marginal_cost": min(product.marginal_cost) / PRICE_UNIT,
        "highest_marginal_cost": max(product.marginal_cost) / PRICE_UNIT,
        "spot_price": fmean(product.spot_price) / PRICE_UNIT,
        "cuttable": cuttable / volume_unit(consumer),
        "baseline_gap": (fmean(product.baseline) - fmean(product.load)) / volume_unit(consumer),
        "linear_cost": consumer.linear_cost / PRICE_UNIT,
        "cost_rise": cost_rise / PRICE_UNIT,
    }


def _outcome_features(last: Outcome | None, consumer: Consumer) -> dict[str, float]:
    if last is None or last.volume == 0:
        return {"last_price": 0.0, "last_volume": 0.0, "last_cleared": 0.0}
    return {
        "last_price": last.price / PRICE_UNIT,
        "last_volume": last.volume / volume_unit(consumer),
        "last_cleared": last.cleared / last.volume,
    }


def _rival_features(bids: Sequence[Bid], product: Product, consumer: Consumer) -> dict[str, float]:
    """Sum up the rivals' bids in a few points of their supply curve, whatever their number."""
    features = {}
    for name, share in _SHARE_OF_CEILING.items():
        highest_price = share * ceiling(product)
        offered = sum(bid.volume for bid in bids if bid.price <= highest_price)
        # The logarithm keeps a small consumer among a thousand rivals within bounds.
        features[name] = float(np.log1p(offered / volume_unit(consumer)))
    total = sum(bid.volume for bid in bids)
    mean_price = sum(bid.price * bid.volume for bid in bids) / total if total else 0.0
    features["rivals_price"] = mean_price / PRICE_UNIT
    return features
