"""A product as a strategy sees it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from spsim.bidding._game import Game


@dataclass(frozen=True, kw_only=True)
class Product:
    """One day's block as a consumer sees it. Each tuple has a value for every hour of the block."""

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
    week = game.week
    series = {
        "hours": week.times.astype(np.int64) % 24,
        "system_load": week.load,
        "marginal_cost": week.plants.marginal_cost(week.load),
        "spot_price": game.spot,
        **dict(zip(("load", "fixed_load", "baseline"), (column[:, who] for column in game.loads))),
    }
    return tuple(
        Product(date=day, may_bid=may, **{name: tuple(v[hours].tolist()) for name, v in series.items()})
        for (day, hours), may in zip(week.blocks.items(), game.bidders[who].may_bid.tolist())
    )
