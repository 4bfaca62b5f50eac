"""Turning an agent's action, 14 numbers from -1 to 1, into valid bids."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spsim.apps.learning.observations import DAYS, ceiling, day_of_week
from spsim.arrays import Floats
from spsim.errors import InputError
from spsim.simulation.strategy.interface import Bid
from spsim.simulation.strategy.view import View
from spsim.validation import LARGEST

ACTION_SIZE = 2 * DAYS
PriceRange = tuple[float, float]
"""The prices that the actions -1 and 1 stand for, as multiples of each day's ceiling."""
UP_TO_CEILING: PriceRange = (0.0, 1.0)

_VOLUME_DECIMALS = 4
"""An action in single precision falls a little short of a whole MW, and must not be rounded down a step."""


def checked_price_range(price_range: Any) -> PriceRange:
    try:
        low, high = map(float, price_range)
    except (TypeError, ValueError):
        raise InputError(f"price_range = {price_range!r}: should be two numbers, such as (0.5, 1)") from None
    if not 0 <= low < high <= LARGEST:
        raise InputError(f"price_range = {price_range!r}: should rise from 0 or more to a finite number")
    return low, high


def bids_for(action: ArrayLike, view: View, price_range: PriceRange) -> list[Bid]:
    """Return a bid for each product on which the consumer may bid. Other days' numbers are ignored.

    The action holds a price and a volume for each day from Saturday to Friday. With s = (number + 1) / 2,
    price = (low + s x (high - low)) x ceiling, and volume = s x max_volume. Both are rounded down to what the
    rules allow, so a volume under the minimum is no bid.
    """
    shares = (_as_table(action, view.consumer.name).clip(-1, 1) + 1) / 2
    low, high = price_range
    bids = []
    for product in view.products:
        if not product.may_bid:
            continue
        price_share, volume_share = shares[day_of_week(product.date)].tolist()
        price = (low + price_share * (high - low)) * ceiling(product)
        volume = round(volume_share * view.consumer.max_volume, _VOLUME_DECIMALS)
        bid = Bid(
            date=product.date, price=view.round_price(min(price, LARGEST)), volume=view.round_volume(volume)
        )
        bids.append(bid)
    return bids


def _as_table(action: ArrayLike, consumer_name: str) -> Floats:
    """Return the action with shape (day, 2)."""
    what = f"the action of consumer {consumer_name!r}"
    try:
        numbers = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} should be an array of {ACTION_SIZE} numbers, not {action!r}") from None
    if numbers.shape not in ((ACTION_SIZE,), (DAYS, 2)):
        raise InputError(
            f"{what} has shape {numbers.shape}, and should have ({ACTION_SIZE},): a price and a volume for each day"
        )
    if np.isnan(numbers).any():
        raise InputError(f"{what} holds NaN")
    return numbers.reshape(DAYS, 2)
