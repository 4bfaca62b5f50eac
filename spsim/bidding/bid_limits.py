"""Limits (7) on a bid, whether a file or a strategy makes it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.consumer import Consumer
from spsim.market.clearing.auction import VolumeLimits
from spsim.market.prices import PriceGrid
from spsim.market.rules import Rules
from spsim.validation import LARGEST

FINEST_VOLUME, _MOST_TRIED = 0.1, 200
"""All or nothing with no `volume_step`, a best response tries volumes this close, up to so many."""


def bid_fault(consumer: Consumer, rules: Rules, price: float, volume: float) -> str | None:
    """Why a bid is refused, if it is."""
    for name, value in (("price", price), ("volume", volume)):
        if not 0 <= value <= LARGEST:
            return f"{name} {value:.12g} is not a number from 0 to {LARGEST:,.0f}"
    if volume == 0:
        return None
    if not rules.price_grid.holds(price):
        return f"price {price:.15g} is not a multiple of price_tick ({rules.price_tick:g})"
    if volume > consumer.max_volume + VOLUME_TOLERANCE:
        return f"volume {volume:.12g} is above max_volume ({consumer.max_volume:g}) of {consumer.name!r}"
    if volume < consumer.min_volume - VOLUME_TOLERANCE:
        return f"volume {volume:.12g} is below min_volume ({consumer.min_volume:g}) of {consumer.name!r}"
    if rules.volume_step and not PriceGrid(rules.volume_step).holds(volume):
        return f"volume {volume:.12g} is not a multiple of volume_step ({rules.volume_step:g})"
    return None


def allowed_volume(consumer: Consumer, rules: Rules, most: float) -> float:
    """The largest volume that a consumer may bid, up to `most`; 0 if there is none."""
    volume = max(min(most, consumer.max_volume), 0)
    volume = float(PriceGrid(rules.volume_step).floor(volume) if rules.volume_step else volume)
    return volume if volume >= consumer.min_volume else 0.0


def within_rules(consumer: Consumer, rules: Rules) -> Consumer:
    """The consumer with its volumes narrowed to those that the rules allow, if any."""
    least = max(consumer.min_volume, rules.min_volume)
    least = -float(PriceGrid(rules.volume_step).floor(-least)) + 0.0 if rules.volume_step else least
    narrowed = replace(consumer, min_volume=least)
    return replace(narrowed, max_volume=allowed_volume(narrowed, rules, consumer.max_volume))


@lru_cache(maxsize=4096)
def _listed(least: float, most: float, step: float) -> Floats:
    if step:
        return PriceGrid(step).price(np.arange(max(round(least / step), 1), round(most / step) + 1))
    step = FINEST_VOLUME * max(np.ceil(most / FINEST_VOLUME / _MOST_TRIED), 1)
    volumes = np.unique(np.round([least, most, *np.arange(0, most, step)], 9))
    return np.asarray(volumes[(volumes >= least) & (volumes <= most) & (volumes > 0)])


def volume_limits(consumer: Consumer, rules: Rules) -> VolumeLimits:
    least, most = consumer.min_volume, consumer.max_volume
    return VolumeLimits(
        least, most, _listed(least, most, rules.volume_step) if rules.listed_volumes else None
    )
