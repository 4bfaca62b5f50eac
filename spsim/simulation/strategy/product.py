"""A product as a strategy sees it."""

from dataclasses import dataclass
from datetime import date

from spsim.bidding.game import Game


@dataclass(frozen=True, kw_only=True)
class Product:
    """One day's block of hours, which is auctioned as a whole, as one consumer sees it.

    Each tuple has a value for every hour of the block. On a day when only other zones have a product, the tuples
    are empty and `may_bid` is false.

    Attributes
    ----------
    date : datetime.date
        The day of delivery.
    hours : tuple of int
        The hours of the day, from 0 to 23.
    system_load : tuple of float
        The load of the consumer's zone, in MW. While bidding is open, it is the forecast.
    marginal_cost : tuple of float
        The zone's marginal cost without demand response, in R$/MWh.
    spot_price : tuple of float
        The zone's spot price, in R$/MWh.
    load : tuple of float
        The consumer's normal load, in MW.
    fixed_load : tuple of float
        The part of that load which cannot be cut, in MW.
    baseline : tuple of float
        The load from which its reduction is measured, in MW.
    may_bid : bool
        False if its zone has no product that day, if it is suspended, or if it cannot get its load down to the
        most that the rules allow.

    Examples
    --------
    >>> import spsim
    >>> class Peek(spsim.Strategy):
    ...     def bid(self, view):
    ...         for product in view.products:
    ...             print(product.date, product.hours, product.marginal_cost)
    ...         return view.bids
    >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
    2024-11-12 (19,) (1000.0,)
    """

    date: date
    hours: tuple[int, ...]
    system_load: tuple[float, ...]
    marginal_cost: tuple[float, ...]
    spot_price: tuple[float, ...]
    load: tuple[float, ...]
    fixed_load: tuple[float, ...]
    baseline: tuple[float, ...]
    may_bid: bool


def products_of(game: Game, consumer_index: int) -> tuple[Product, ...]:
    """Return the week's products as one consumer sees them, in order of date."""
    week = game.week
    zone = week.consumer_zone[consumer_index]
    may_bid = game.bidders[consumer_index].may_bid.tolist()
    no_hours = slice(0)
    products = []
    for day, when in enumerate(week.dates):
        block = week.zones[zone].blocks.get(when, no_hours)
        product = Product(
            date=when,
            hours=tuple(week.hour_of_day[block].tolist()),
            system_load=tuple(week.load[block, zone].tolist()),
            marginal_cost=tuple(week.marginal_cost[block, zone].tolist()),
            spot_price=tuple(game.spot[block, zone].tolist()),
            load=tuple(game.loads.normal[block, consumer_index].tolist()),
            fixed_load=tuple(game.loads.fixed[block, consumer_index].tolist()),
            baseline=tuple(game.loads.baseline[block, consumer_index].tolist()),
            may_bid=may_bid[day],
        )
        products.append(product)
    return tuple(products)
