"""What a strategy gives back as its bids, checked and turned into arrays."""

from collections.abc import Iterable
from datetime import date
from numbers import Real

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.bid_limits import bid_fault
from spsim.bidding.bidder import Bidder
from spsim.strategy.interface import Bid

_NUMBER = (float, Real)
"""A float is a Real too, but is found much sooner."""


class InvalidOffer(Exception):
    """Its message says what the strategy did."""


def by_day(offers: Iterable[Bid] | None, bidder: Bidder) -> tuple[Floats, Floats]:
    """The price and the volume for each product."""
    if offers is None or isinstance(offers, Bid):
        raise InvalidOffer(f"returned {offers!r} in place of a list of spsim.Bid")
    open_days = {when: day for day, when in enumerate(bidder.blocks.week.dates)}
    price, volume = np.zeros((2, len(open_days)))
    for offer in offers:
        if fault := _fault(offer, bidder, open_days):
            raise InvalidOffer(f"made an invalid bid, {offer!r}: {fault}")
        day = open_days.pop(offer.date)
        price[day], volume[day] = offer.price, offer.volume
    return bidder.rules.price_grid.floor(price), volume


def _fault(offer: object, bidder: Bidder, open_days: dict[date, int]) -> str | None:
    if not isinstance(offer, Bid):
        return "it is not a spsim.Bid"
    if offer.date not in bidder.blocks.week.dates:
        return "no product has that date"
    if offer.date not in open_days:
        return "it is the second bid for that product"
    if not (isinstance(offer.price, _NUMBER) and isinstance(offer.volume, _NUMBER)):
        return "its price and volume must be numbers"
    fault = bid_fault(bidder.consumer, bidder.rules, float(offer.price), float(offer.volume))
    return fault or (bidder.refusal(open_days[offer.date]) if offer.volume else None)
