"""Clearing divisible bids in zones that have no effect on one another."""

from collections.abc import Mapping

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.clearing.auction import Auction, Award, NoProduct, ResidualCurve, Ties


class SeparateAuctions(Auction):
    """One auction for each zone that has a product, by the zone's number."""

    def __init__(self, auctions: Mapping[int, Auction], consumer_zone: Ints) -> None:
        self._auctions = auctions
        self._consumer_zone = consumer_zone

    def clear(self, price: Floats, volume: Floats) -> Award:
        cleared = np.zeros(volume.shape)
        paid_price = price.copy()
        for zone, auction in self._auctions.items():
            in_zone = self._consumer_zone == zone
            award = auction.clear(price[in_zone], volume[in_zone])
            cleared[in_zone] = award.cleared
            paid_price[in_zone] = award.paid_price
        return Award(cleared=cleared, paid_price=paid_price)

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> ResidualCurve:
        zone = int(self._consumer_zone[consumer])
        if zone not in self._auctions:
            return NoProduct(ties)
        return self._auctions[zone].residual(consumer, price, volume * (self._consumer_zone == zone), ties)

    def step_prices(self, offered: float) -> Floats:
        return np.unique(
            np.concatenate([auction.step_prices(offered) for auction in self._auctions.values()])
        )
