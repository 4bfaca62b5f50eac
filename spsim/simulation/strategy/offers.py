"""Checking the bids that a strategy hands over, and turning them into arrays.

A bid of its own meets one check, whether the strategy offers it or only asks the view what it would earn.
"""

from collections.abc import Callable, Iterable
from numbers import Real

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.bid_limits import bid_fault
from spsim.bidding.bidder import Bidder
from spsim.simulation.strategy.interface import Bid
from spsim.validation import LARGEST

# A float is a Real too, but isinstance finds that out much sooner when float is listed first.
_NUMBER = (float, Real)


class InvalidOffer(Exception):
    """A strategy's answer cannot be used. The message completes the sentence "The strategy ..."."""


class _RefusedBid(Exception):
    """The message gives the bid and the reason."""


def own_bid_fault(bid: Bid, bidder: Bidder) -> str | None:
    """Return why the auction would refuse this bid from this consumer, or None if it would take it."""
    fault = _form_fault(bid, bidder)
    if fault is None:
        fault = bid_fault(bidder.consumer, bidder.rules, float(bid.price), float(bid.volume))
    if fault is None and bid.volume > 0:
        fault = bidder.refusal(day_of(bid, bidder))
    return fault


def day_of(bid: Bid, bidder: Bidder) -> int:
    """Return the place of a checked bid's product in the week."""
    return bidder.blocks.week.dates.index(bid.date)


def as_arrays(offers: Iterable[Bid] | None, bidder: Bidder) -> tuple[Floats, Floats]:
    """Return the price (R$/MWh) and the volume (MW) of what `Strategy.bid` gave, each of shape (day,)."""
    if offers is None or isinstance(offers, Bid):
        raise InvalidOffer(f"returned {offers!r} in place of a list of spsim.Bid")
    try:
        return _one_bid_a_day(offers, bidder, own_bid_fault)
    except _RefusedBid as refusal:
        raise InvalidOffer(f"made an invalid bid, {refusal}") from None


def supposed_arrays(bids: Iterable[Bid], rival: Bidder) -> tuple[Floats, Floats]:
    """Return the price and the volume of the bids that a strategy supposes a rival to make, by day.

    A strategy does not know a rival's limits on volume, so they are not checked. A price is rounded down to a
    tick, and a bid lapses on a day when the rival may not bid, as a standing bid would.
    """
    try:
        price, volume = _one_bid_a_day(bids, rival, _supposed_bid_fault)
    except _RefusedBid as refusal:
        raise ValueError(f"a rival cannot make the bid {refusal}") from None
    return np.where(rival.may_bid, price, 0), np.where(rival.may_bid, volume, 0)


def _one_bid_a_day(
    bids: Iterable[Bid], bidder: Bidder, find_fault: Callable[[Bid, Bidder], str | None]
) -> tuple[Floats, Floats]:
    n_days = len(bidder.blocks.week.dates)
    price = np.zeros(n_days)
    volume = np.zeros(n_days)
    dates_taken = set()
    for bid in bids:
        fault = find_fault(bid, bidder)
        if fault is None and bid.date in dates_taken:
            fault = "it is the second bid for that product"
        if fault:
            raise _RefusedBid(f"{bid!r}: {fault}")
        dates_taken.add(bid.date)
        day = day_of(bid, bidder)
        price[day] = bid.price
        volume[day] = bid.volume
    # Even a price that is on the grid goes through this, so that equal prices compare equal.
    return bidder.rules.price_grid.floor(price), volume


def _supposed_bid_fault(bid: Bid, rival: Bidder) -> str | None:
    fault = _form_fault(bid, rival)
    if fault is None and not (0 <= bid.price <= LARGEST and 0 <= bid.volume <= LARGEST):
        fault = f"its price and volume must be from 0 to {LARGEST:,.0f}"
    return fault


def _form_fault(bid: object, bidder: Bidder) -> str | None:
    if not isinstance(bid, Bid):
        return "it is not a spsim.Bid"
    if bid.date not in bidder.blocks.week.dates:
        return "no product has that date"
    if not (isinstance(bid.price, _NUMBER) and isinstance(bid.volume, _NUMBER)):
        return "its price and volume must be numbers"
    return None
