"""The prices and volumes that a consumer may bid: limit (7) of Longhi and Fanzeres, and the market's steps."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.consumer import Consumer
from spsim.market.clearing.auction import FINEST_VOLUME, VolumeLimits
from spsim.market.prices import PriceGrid
from spsim.market.rules import Rules
from spsim.validation import LARGEST

_MOST_GRID_VOLUMES = 200


def bid_fault(consumer: Consumer, rules: Rules, price: float, volume: float) -> str | None:
    """Say why a bid is refused, whether a file or a strategy makes it; None if it is allowed."""
    for name, value in (("price", price), ("volume", volume)):
        if not 0 <= value <= LARGEST:
            return f"{name} {value:.12g} is not a number from 0 to {LARGEST:,.0f}"
    if volume == 0:
        return None
    if not rules.price_grid.holds(price):
        return f"price {price:.15g} is not a multiple of price_tick ({rules.price_tick:g})"
    if rules.price_grid.floor(price) > rules.highest_bid:
        return f"price {price:.15g} is above bid_cap ({rules.bid_cap:g})"
    if volume > consumer.max_volume + VOLUME_TOLERANCE:
        return f"volume {volume:.12g} is above max_volume ({consumer.max_volume:g}) of {consumer.name!r}"
    if volume < consumer.min_volume - VOLUME_TOLERANCE:
        return f"volume {volume:.12g} is below min_volume ({consumer.min_volume:g}) of {consumer.name!r}"
    if rules.volume_step and not PriceGrid(rules.volume_step).holds(volume):
        return f"volume {volume:.12g} is not a multiple of volume_step ({rules.volume_step:g})"
    return None


def allowed_volume(consumer: Consumer, rules: Rules, at_most: float) -> float:
    """Return the largest volume up to `at_most` MW that a consumer may bid; 0 if there is none."""
    volume = float(max(min(at_most, consumer.max_volume), 0))
    if rules.volume_step:
        volume = float(PriceGrid(rules.volume_step).floor(volume))
    return volume if volume >= consumer.min_volume else 0.0


def within_rules(consumer: Consumer, rules: Rules) -> Consumer:
    """Return the consumer with its volumes narrowed to those that the rules allow."""
    min_volume = max(consumer.min_volume, rules.min_volume)
    if rules.volume_step:
        # Rounding the negative down rounds up.
        min_volume = abs(float(PriceGrid(rules.volume_step).floor(-min_volume)))
    narrowed = replace(consumer, min_volume=min_volume)
    return replace(narrowed, max_volume=allowed_volume(narrowed, rules, consumer.max_volume))


def volume_limits(consumer: Consumer, rules: Rules) -> VolumeLimits:
    """Return the MW that a consumer may bid, listed one by one where the rules need that."""
    listed = None
    if rules.volume_step:
        listed = _multiples(consumer.min_volume, consumer.max_volume, rules.volume_step)
    elif rules.listed_volumes:
        listed = volume_grid(consumer.min_volume, consumer.max_volume)
    return VolumeLimits(min_volume=consumer.min_volume, max_volume=consumer.max_volume, listed=listed)


@lru_cache(maxsize=4096)
def volume_grid(min_volume: float, max_volume: float) -> Floats:
    """Return both ends of a range of MW and the multiples of 0.1 MW between, rising, whatever the rules.

    Above 20 MW the step grows, so that there are about 200 volumes at most. Do not write to the array.
    """
    step = FINEST_VOLUME * max(np.ceil(max_volume / FINEST_VOLUME / _MOST_GRID_VOLUMES), 1)
    volumes = np.unique(np.round([min_volume, max_volume, *np.arange(0, max_volume, step)], 9))
    return np.asarray(volumes[(volumes >= min_volume) & (volumes <= max_volume) & (volumes > 0)])


@lru_cache(maxsize=4096)
def _multiples(min_volume: float, max_volume: float, step: float) -> Floats:
    first = max(round(min_volume / step), 1)
    last = round(max_volume / step)
    return PriceGrid(step).price(np.arange(first, last + 1))
