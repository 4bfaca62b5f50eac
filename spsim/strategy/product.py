"""A product as a strategy sees it."""

from dataclasses import dataclass
from datetime import date

from spsim.bidding.game import Game


@dataclass(frozen=True, kw_only=True)
class Product:
    """One day's block as a consumer sees it. Each tuple has a value for every hour of the block.

    On a day when only other zones have a product, the tuples are empty and `may_bid` is false.
    """

    date: date
    hours: tuple[int, ...]
    system_load: tuple[float, ...]
    marginal_cost: tuple[float, ...]
    """Without demand response."""
    spot_price: tuple[float, ...]
    load: tuple[float, ...]
    fixed_load: tuple[float, ...]
    baseline: tuple[float, ...]
    may_bid: bool


def products(game: Game, who: int) -> tuple[Product, ...]:
    week, zone = game.week, game.week.consumer_zone[who]
    series = {
        "hours": week.hour_of_day,
        "system_load": week.load[:, zone],
        "marginal_cost": week.marginal_cost[:, zone],
        "spot_price": game.spot[:, zone],
        **dict(zip(("load", "fixed_load", "baseline"), (column[:, who] for column in game.loads))),
    }
    blocks = [week.zones[zone].blocks.get(day, slice(0)) for day in week.dates]
    return tuple(
        Product(date=day, may_bid=may, **{name: tuple(v[hours].tolist()) for name, v in series.items()})
        for day, hours, may in zip(week.dates, blocks, game.bidders[who].may_bid.tolist())
    )
