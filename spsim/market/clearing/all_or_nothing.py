"""Clearing whole bids at least cost, exactly, in one zone or several."""

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.clearing.auction import Auction, Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.savings import Region, savings
from spsim.market.clearing.subsets import SAME_COST, Subsets, check_size


class AllOrNothingAuction(Auction):
    def __init__(self, day: AuctionDay) -> None:
        rules = day.rules
        self.day, self.rules, self.savings = day, rules, savings(day)
        consumers = len(day.consumer_zone)
        self.bits = np.array(
            [1 << bit for bit in range(consumers)][::-1], dtype=np.int64 if consumers < 63 else object
        )

    def clear(self, price: Floats, volume: Floats) -> Award:
        members = sum(
            int(_Choice(self, region, price, volume).best(np.zeros(1)).members[0])
            for region in self.savings.regions
        )
        cleared = volume * (self.bits & members > 0)
        return Award(cleared, self.pay(price, volume, cleared))

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "_Curve":
        return _Curve(self, consumer, price, volume, ties)

    def step_prices(self, offered: float) -> Floats:
        return self.day.step_prices

    def pay(self, price: Floats, volume: Floats, cleared: Floats) -> Floats:
        """Under uniform payment each zone has a price, from its own bids."""
        if not self.rules.pays_clearing_price:
            return price
        day = self.day
        zonal = day.last_value(day.by_zone(cleared))
        np.minimum.at(zonal, day.consumer_zone[cleared < volume], price[cleared < volume])
        np.maximum.at(zonal, day.consumer_zone[cleared > 0], price[cleared > 0])
        return np.asarray(zonal[day.consumer_zone])


class _Choice:
    """The sets of a region's bids that can be best, with up to `extra` MW more taken for free in one zone."""

    def __init__(
        self,
        auction: AllOrNothingAuction,
        region: Region,
        price: Floats,
        volume: Floats,
        zone: int = -1,
        extra: float = 0,
    ) -> None:
        home, self._region = auction.day.consumer_zone, region
        self._axis = int(region.axes[:, zone].argmax())
        place = (region.axes[:, home] * volume * (auction.day.zone_hours[home] > 0)).T
        cost = volume * (price * auction.day.zone_hours[home] - auction.savings.per_mw[home])
        taken, open_ = self._obvious(place, cost, extra * np.eye(len(region.axes))[self._axis])
        self._axes = []
        for on_axis in (place > 0).T:
            sets = Subsets.of(*(column[open_ & on_axis] for column in (volume, cost, auction.bits)))
            fixed = (column[taken & on_axis].sum() for column in (volume, cost, auction.bits))
            self._axes.append(Subsets(*(column + base for column, base in zip(sets, fixed))))

    def _obvious(self, place: Floats, cost: Floats, extra: Floats) -> tuple[Bools, Bools]:
        """The bids that pay even if all the rest are taken; and those left once the hopeless ones are out."""
        taken, open_, kinks = np.zeros(len(cost), dtype=bool), place.sum(axis=1) > 0, self._region.cost
        while True:
            low, high = place[taken].sum(axis=0), place[taken | open_].sum(axis=0) + extra
            costs = kinks(np.vstack([low, high, low + place, high - place]))
            hopeless = open_ & (cost + costs[2 : 2 + len(cost)] - costs[0] > SAME_COST)
            sure = open_ & (cost + costs[1] <= costs[2 + len(cost) :] + SAME_COST) & (costs[1] < np.inf)
            if not (hopeless | sure).any():
                return taken, open_
            taken, open_ = taken | sure, open_ & ~(hopeless | sure)

    def best(self, extra: Floats) -> Subsets:
        """For each of these extra volumes, the best set; its cost leaves out the extra's own value per MW."""
        own, others = self._axes[self._axis], [sets for a, sets in enumerate(self._axes) if a != self._axis]
        totals, position = np.unique((extra[:, None] + own.total).round(9), return_inverse=True)
        check_size(max(len(totals) * int(np.prod([len(sets.total) for sets in others])), position.size))
        index = np.indices([len(sets.total) for sets in others]).reshape(len(others), -1 if others else 1)
        picked = [sets.at(at) for sets, at in zip(others, index)]
        rest = Subsets(*(sum((sets[k] for sets in picked), own[k][:1] * 0) for k in range(3)))
        points = [sets.total[None] for sets in picked]
        points.insert(self._axis, totals[:, None])
        kinks = self._region.cost(np.stack(np.broadcast_arrays(*points), axis=-1))
        rest = rest._replace(cost=rest.cost + kinks).best().at(position.reshape(len(extra), -1))
        return Subsets(*(mine + theirs for mine, theirs in zip(own, rest))).best()


class _Curve(ResidualCurve):
    """For each volume, the highest accepted price is what the system saves by it, per MWh, rounded down."""

    def __init__(
        self, auction: AllOrNothingAuction, who: int, price: Floats, volume: Floats, ties: Ties
    ) -> None:
        self._auction, self._who, self._bids, self.ties = auction, who, (price, volume), ties
        self._zone = zone = auction.day.consumer_zone[who]
        self._region = next(region for region in auction.savings.regions if region.axes[:, zone].any())
        self._choice = _Choice(auction, self._region, price, volume, zone, auction.day.max_volume[who])

    def award(self, price: Floats, volume: Floats) -> Award:
        highest, sets = self._highest(volume)
        cleared = volume * (price <= highest)
        return Award(cleared, self._pay(price, cleared, sets))

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        volume = np.zeros(0) if limits.listed is None else limits.listed
        price, sets = self._highest(volume)
        cleared = volume * (price >= 0)
        return CandidateBids.of_bids(price, volume, Award(cleared, self._pay(price, cleared, sets)))

    def _highest(self, volume: Floats) -> tuple[Floats, Subsets]:
        auction, grid = self._auction, self._auction.rules.price_grid
        best = self._choice.best(np.append(0, volume))
        without, sets = best.at(np.array([0])), best.at(np.arange(len(volume)) + 1)
        saved = without.cost - sets.cost + volume * auction.savings.per_mw[self._zone]
        total = sets.total + volume - without.total
        first = sets.members + auction.bits[self._who] > without.members
        wins_tie = (total > 1e-7) | ((total > -1e-7) & first) | (self.ties == "optimistic")
        per_tick = np.maximum(volume * auction.day.zone_hours[self._zone], 1e-9) * grid.tick
        ticks = np.floor(((saved + np.where(wins_tie, SAME_COST, -SAME_COST)) / per_tick).clip(-1, 1e15))
        return grid.price((ticks * (volume > 0)).astype(np.int64)), sets

    def _pay(self, price: Floats, cleared: Floats, sets: Subsets) -> Floats:
        auction, pay = self._auction, price.copy()
        if auction.rules.pays_clearing_price:
            # The other regions' bids have no bearing on this zone's price.
            prices, volumes = (
                self._bids[0].copy(),
                self._bids[1] * self._region.axes.sum(axis=0)[auction.day.consumer_zone],
            )
            for at in np.flatnonzero(cleared):
                prices[self._who], volumes[self._who] = price[at], cleared[at]
                members = int(sets.members[at]) + int(auction.bits[self._who])
                pay[at] = auction.pay(prices, volumes, volumes * (auction.bits & members > 0))[self._who]
        return pay
