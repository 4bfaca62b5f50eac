"""One operative week, as the system operator announces it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from spsim._arrays import Floats, Ints, Times
from spsim.market._bids import Bids
from spsim.market._clearing import Auction
from spsim.market._dispatch import MeritOrder
from spsim.market._rules import Rules


@dataclass(frozen=True)
class Week:
    start: date
    """The Saturday. The data may begin later, and end before Friday."""
    times: Times
    load: Floats
    given_spot: Floats | None
    years: Ints
    """Each hour's year in the data, which a repeated week keeps, and so keeps its price limits."""
    plants: MeritOrder
    blocks: dict[date, Ints]
    """For each day with a product, the positions of its hours in `times`."""
    rules: Rules

    @cached_property
    def dates(self) -> list[date]:
        return list(self.blocks)

    @cached_property
    def auctions(self) -> list[Auction]:
        grid = self.rules.grid
        return [Auction(self.plants.during(hours), self.load[hours], grid) for hours in self.blocks.values()]

    def clear(self, bids: Bids) -> Floats:
        """MW cleared, by row and consumer."""
        cleared = [self.auctions[day].clear(price, volume) for day, price, volume in zip(*bids)]
        return np.reshape(cleared, bids.price.shape)

    def hourly(self, daily: Floats) -> Floats:
        """Hold each day's values over its block: (day, consumer) to (hour, consumer)."""
        values = np.zeros((len(self.times), daily.shape[1]))
        for hours, row in zip(self.blocks.values(), daily):
            values[hours] = row
        return values

    def daily(self, hourly: Floats) -> Floats:
        """Sum over each day's block: (hour, consumer) to (day, consumer)."""
        sums = [hourly[hours].sum(axis=0) for hours in self.blocks.values()]
        return np.reshape(sums, (len(self.blocks), hourly.shape[1]))
