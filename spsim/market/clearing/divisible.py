"""Clearing (8)-(12) in one zone, where a bid may be cleared in part."""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.market.clearing.auction import Auction, Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.staircase import Staircase
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.market.rules import Rules


def pro_rata(volume: Floats | float, room: Floats, offered: Floats) -> Floats:
    """What a bid gets of the room at its price, when `offered` MW in all are bid at that price."""
    share = np.where(room > VOLUME_TOLERANCE, room, 0) * volume / np.maximum(offered, VOLUME_TOLERANCE)
    return np.where(room > offered - VOLUME_TOLERANCE, volume, share)


class Stack:
    """Bids in order of price."""

    def __init__(self, price: Floats, volume: Floats) -> None:
        order = price.argsort(kind="stable")
        order = order[volume[order] > 0]
        self.price, self.volume = price[order], volume[order]
        self._total = np.concatenate([[0], self.volume.cumsum()])

    def around(self, price: Floats) -> tuple[Floats, Floats]:
        """MW bid below each price, and MW bid at it."""
        cheaper = self._total[self.price.searchsorted(price)]
        return cheaper, self._total[self.price.searchsorted(price, side="right")] - cheaper

    def uniform_price(self, stairs: Staircase, price: Floats, volume: Floats) -> Floats:
        """With each of these bids added: the value of the last MW cleared, or the cheapest bid left unfilled."""
        levels = np.column_stack([np.broadcast_to(self.price, (len(price), len(self.price))), price])
        offered = sum(self.around(levels)) + volume[:, None] * (levels >= price[:, None])
        wanted = stairs.wanted(levels)
        unfilled = (offered > wanted + VOLUME_TOLERANCE) & np.column_stack([levels[:, :-1] >= 0, volume > 0])
        last = stairs.last_value(np.minimum(offered, wanted).max(axis=1))
        return np.asarray(np.minimum(last, np.where(unfilled, levels, np.inf).min(axis=1)))


class PartialAuction(Auction):
    def __init__(self, plants: MeritOrder, load: Floats, rules: Rules) -> None:
        self.rules, self.staircase = rules, Staircase.of(plants, load, rules.price_grid)

    def clear(self, price: Floats, volume: Floats) -> Award:
        stack = Stack(price, volume)
        cheaper, offered = stack.around(price)
        cleared = pro_rata(volume, self.staircase.wanted(price) - cheaper, offered)
        if self.rules.pays_clearing_price:
            price = stack.uniform_price(self.staircase, *np.zeros((2, 1))).repeat(len(price))
        return Award(cleared, price)

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "StairCurve":
        return StairCurve(self.staircase, Stack(price, volume), self.rules, ties)

    def step_prices(self, offered: float) -> Floats:
        return np.append(self.staircase.price, 0)[self.staircase.edges <= offered]


class StairCurve(ResidualCurve):
    """A staircase less the rivals' cheaper bids."""

    def __init__(self, staircase: Staircase, rivals: Stack, rules: Rules, ties: Ties) -> None:
        self.staircase, self.rivals, self.rules, self.ties = staircase, rivals, rules, ties

    def award(self, price: Floats, volume: Floats) -> Award:
        return self._sure(price, volume)

    def prices(self) -> Floats:
        """The only prices that can be best, highest first."""
        rivals = self.rivals.price
        below = self.rules.price_grid.floor(rivals[rivals > 0], shift=-1)
        prices = np.sort(np.concatenate([self.staircase.price, rivals, below, [0]]))[::-1]
        first: Bools = np.concatenate([[True], prices[1:] < prices[:-1]])  # np.unique is several times slower
        return prices[first]

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        price = self.prices()
        room, tied = self._room(price)
        reach = pro_rata(limits.max_volume, room, tied + limits.max_volume)
        more = reach > np.concatenate([[0], reach[:-1]]) + VOLUME_TOLERANCE  # a lower price must clear more
        if limits.listed is not None:
            return self._listed(price[more], limits.listed)
        if self.rules.pays_clearing_price:
            return self._withholding(price[more], limits)
        price = price[more]
        return ranging(limits.min_volume, price, price, reach[more], room[more], tied[more])

    def _room(self, price: Floats) -> tuple[Floats, Floats]:
        cheaper, tied = self.rivals.around(price)
        return self.staircase.wanted(price) - cheaper, tied * (self.ties == "actual")

    def _sure(self, price: Floats, volume: Floats) -> Award:
        """What the staircase promises."""
        room, tied = self._room(price)
        uniform = self.rules.pays_clearing_price
        pay = self.rivals.uniform_price(self.staircase, price, volume) if uniform else price
        return Award(pro_rata(volume, room, tied + volume), pay)

    def _withholding(self, whole: Floats, limits: VolumeLimits) -> CandidateBids:
        """Under one price for all it can pay to stop at any breakpoint, from that price or a tick below."""
        price = self.prices()
        room, _ = self._room(price)
        useful = (room > VOLUME_TOLERANCE) & (np.concatenate([[0], room[:-1]]) < limits.max_volume)
        price, volume = price[useful], room[useful].clip(limits.min_volume, limits.max_volume)
        price = np.concatenate([whole, price, self.rules.price_grid.floor(price, shift=-1).clip(0)])
        volume = np.concatenate([np.full(len(whole), limits.max_volume), volume, volume])
        reach, pay = self._sure(price, volume)
        return ranging(limits.min_volume, price, pay, reach, *self._room(price)).where(
            reach > VOLUME_TOLERANCE
        )

    def _listed(self, price: Floats, volumes: Floats) -> CandidateBids:
        """Of the bids that clear the same MW, the best paid and the smallest."""
        price, volume = price.repeat(len(volumes)), np.tile(volumes, len(price))
        every = CandidateBids.of_bids(price, volume, self.award(price, volume))
        cleared, kept = every.max_cleared.round(7), []
        for keys in ((every.min_volume, -every.paid_price), (-every.paid_price, every.min_volume)):
            order = np.lexsort((-every.price, *keys))
            kept.append(order[np.unique(cleared[order], return_index=True)[1]])
        return every.where(np.unique(np.concatenate(kept)))


def ranging(
    smallest: Floats | float, price: Floats, pay: Floats, reach: Floats, room: Floats, tied: Floats
) -> CandidateBids:
    """CandidateBids whose volumes run up from the smallest that may be bid."""
    floor = smallest + np.zeros(len(price))
    least = pro_rata(floor, room, tied + floor) if floor.any() else floor
    return CandidateBids(price, pay, least, reach, floor, room, tied)
