"""Limits (7) on a bid, whether a file or a strategy makes it."""

from spsim._arrays import DUST
from spsim.bidding._consumer import Consumer
from spsim.market._rules import LARGEST, Rules


def bid_fault(consumer: Consumer, rules: Rules, price: float, volume: float) -> str | None:
    """Why a bid is refused, if it is."""
    for name, value in (("price", price), ("volume", volume)):
        if not 0 <= value <= LARGEST:
            return f"{name} {value:.12g} is not a number from 0 to {LARGEST:,.0f}"
    if volume == 0:
        return None
    if not rules.grid.holds(price):
        return f"price {price:.15g} is not a multiple of price_tick ({rules.price_tick:g})"
    if volume > consumer.max_volume + DUST:
        return f"volume {volume:.12g} is above max_volume ({consumer.max_volume:g}) of {consumer.name!r}"
    if volume < consumer.min_volume - DUST:
        return f"volume {volume:.12g} is below min_volume ({consumer.min_volume:g}) of {consumer.name!r}"
    return None


def allowed_volume(consumer: Consumer, rules: Rules, most: float) -> float:
    """The largest volume that a consumer may bid, up to `most`; 0 if there is none."""
    volume = min(most, consumer.max_volume)
    return float(volume) if volume >= consumer.min_volume and volume > 0 else 0.0
