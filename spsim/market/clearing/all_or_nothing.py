"""Clearing whole bids at least cost, exactly, in one zone or several."""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.market.clearing.auction import Auction, Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.savings import Region, savings
from spsim.market.clearing.subsets import SAME_COST, Subsets, check_size, consumer_bits

_MAX_TICKS = 1e15
"""Keeps the price of a tiny volume within 64 bits."""
_FEW_PAIRS = 5_000
"""Of a free volume and a set. Up to so many, it is quicker to price them all than to narrow the sets down."""


class AllOrNothingAuction(Auction):
    def __init__(self, day: AuctionDay) -> None:
        self.day = day
        self.rules = day.rules
        self.savings = savings(day)
        self.bits = consumer_bits(len(day.consumer_zone))

    def clear(self, price: Floats, volume: Floats) -> Award:
        members = 0
        for region in self.savings.regions:
            winners = _RegionChoice(self, region, price, volume).best(free_volume=np.zeros(1))
            members += int(winners.members[0])
        cleared = volume * self.is_among(members)
        return Award(cleared=cleared, paid_price=self.pay(price, volume, cleared))

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "_WholeBidCurve":
        return _WholeBidCurve(self, consumer, price, volume, ties)

    def step_prices(self, offered: float) -> Floats:
        return self.day.step_prices

    def pay(self, price: Floats, volume: Floats, cleared: Floats) -> Floats:
        """Return the price that each consumer is paid: its own, or its zone's clearing price."""
        if not self.rules.pays_clearing_price:
            return price
        return self.rules.clearing_rule.clearing_price(self.day, price, volume, cleared)

    def on_axes(self, region: Region) -> Bools:
        """Tell whose bids count on each of a region's axes, shape (axis, consumer)."""
        return np.asarray(region.axes[:, self.day.consumer_zone] & (self.day.hours > 0))

    def is_among(self, members: int) -> Bools:
        """Turn a set of bits into a mask, shape (consumer,)."""
        return np.asarray((self.bits & members) > 0)


class _RegionChoice:
    """The sets of one region's bids that can be best, when up to `max_free` MW more come free in `zone`."""

    def __init__(
        self,
        auction: AllOrNothingAuction,
        region: Region,
        price: Floats,
        volume: Floats,
        zone: int = -1,
        max_free: float = 0,
    ) -> None:
        day = auction.day
        self._region = region
        self._free_axis = int(region.axes[:, zone].argmax())
        # Each bid's MW on each axis, shape (consumer, axis), and its R$ beyond the fixed value per MW.
        mw = (auction.on_axes(region) * volume).T
        net_cost = volume * (price * day.hours - auction.savings.per_mw[day.consumer_zone])
        free_mw = max_free * np.eye(len(region.axes))[self._free_axis]
        is_taken, is_open = self._settle_obvious_bids(mw, net_cost, free_mw)

        self._sets_by_axis = []
        for on_axis in (mw > 0).T:
            open_bids = is_open & on_axis
            taken_bids = is_taken & on_axis
            open_sets = Subsets.of(volume[open_bids], net_cost[open_bids], auction.bits[open_bids])
            taken = Subsets(
                total=volume[taken_bids].sum(),
                cost=net_cost[taken_bids].sum(),
                members=auction.bits[taken_bids].sum(),
            )
            self._sets_by_axis.append(open_sets.plus(taken))

    def _settle_obvious_bids(self, mw: Floats, net_cost: Floats, free_mw: Floats) -> tuple[Bools, Bools]:
        """Return the bids that are sure to be taken, and those that are still open.

        Where each MW saves no more than the one before, a bid is hopeless if it does not pay when it comes
        first among the open ones, and sure if it pays even when it comes last.
        """
        is_taken = np.zeros(len(net_cost), dtype=bool)
        is_open = mw.sum(axis=1) > 0
        if not self._region.has_concave_saving:
            return is_taken, is_open
        while True:
            fewest = mw[is_taken].sum(axis=0)
            most = mw[is_taken | is_open].sum(axis=0) + free_mw
            bids = np.flatnonzero(is_open)
            costs = self._region.cost(np.vstack([fewest, most, fewest + mw[bids], most - mw[bids]]))
            at_fewest, at_most = costs[:2]
            with_bid_first = costs[2 : 2 + len(bids)]
            without_bid_last = costs[2 + len(bids) :]
            is_hopeless = net_cost[bids] + with_bid_first - at_fewest > SAME_COST
            is_sure = (net_cost[bids] + at_most <= without_bid_last + SAME_COST) & (at_most < np.inf)
            if not (is_hopeless | is_sure).any():
                return is_taken, is_open
            is_taken[bids[is_sure]] = True
            is_open[bids[is_hopeless | is_sure]] = False

    def best(self, free_volume: Floats) -> Subsets:
        """Return the best set beside each of some free volumes. Its cost leaves out their fixed value per MW."""
        own_sets = self._sets_by_axis[self._free_axis]
        other_axes = [sets for axis, sets in enumerate(self._sets_by_axis) if axis != self._free_axis]
        if len(free_volume) * len(own_sets.total) > _FEW_PAIRS and not other_axes:
            own_sets = self._within_reach(own_sets, free_volume)
        # Many pairs of a free volume and a set make the same total, which is priced once.
        totals, total_of_pair = np.unique(
            (free_volume[:, None] + own_sets.total).round(9), return_inverse=True
        )
        sizes = [len(sets.total) for sets in other_axes]
        check_size(max(len(totals) * int(np.prod(sizes)), total_of_pair.size))

        # Every way to pick one set from each of the other axes, shape (combination,).
        picks = [sets.at(index.ravel()) for sets, index in zip(other_axes, np.indices(sizes))]
        rest = Subsets(total=np.zeros(1), cost=np.zeros(1), members=np.zeros(1, dtype=own_sets.members.dtype))
        for pick in picks:
            rest = rest.plus(pick)

        mw_by_axis = [pick.total[None] for pick in picks]
        mw_by_axis.insert(self._free_axis, totals[:, None])
        kink_cost = self._region.cost(
            np.stack(np.broadcast_arrays(*mw_by_axis), axis=-1)
        )  # (total, combination)
        best_rest = rest._replace(cost=rest.cost + kink_cost).best()
        return own_sets.plus(best_rest.at(total_of_pair.reshape(len(free_volume), -1))).best()

    def _within_reach(self, sets: Subsets, free_volume: Floats) -> Subsets:
        """Drop the sets of a region's only axis that are best beside none of these free volumes.

        Where the saving is concave, more free MW never call for a larger set. So the best total lies between
        the best beside the most free MW and the best beside the fewest.
        """
        if not self._region.has_concave_saving:
            return sets
        extremes = np.array([free_volume.max(), free_volume.min()])
        totals = (extremes[:, None] + sets.total).round(9)
        cost = sets.cost + self._region.cost(totals[..., None])  # R$, shape (extreme, set)
        # The slack is doubled so that rounding drops no set that `Subsets.best` would count as tied.
        beside_most, beside_fewest = cost <= cost.min(axis=1, keepdims=True) + 2 * SAME_COST
        smallest = sets.total[beside_most].min()
        largest = sets.total[beside_fewest].max()
        return sets.at(np.flatnonzero((sets.total >= smallest) & (sets.total <= largest)))


class _WholeBidCurve(ResidualCurve):
    """For each volume V, the highest accepted price is what the system saves by it, per MWh, rounded down:

    (least cost without the bid - least cost with V taken for free) / (V x hours).
    """

    def __init__(
        self, auction: AllOrNothingAuction, consumer: int, price: Floats, volume: Floats, ties: Ties
    ) -> None:
        self._auction = auction
        self._consumer = consumer
        self._rival_price = price
        self._rival_volume = volume
        self.ties = ties
        self._zone = auction.day.consumer_zone[consumer]
        self._region = next(region for region in auction.savings.regions if region.axes[:, self._zone].any())
        max_volume = auction.day.max_volume[consumer]
        self._choice = _RegionChoice(auction, self._region, price, volume, self._zone, max_volume)

    def award(self, price: Floats, volume: Floats) -> Award:
        volumes, position = np.unique(volume, return_inverse=True)
        highest_price, rivals_cleared = self._highest_price(volumes)
        cleared = volume * (price <= highest_price[position])
        return Award(
            cleared=cleared, paid_price=self._paid_price(price, cleared, rivals_cleared.at(position))
        )

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        volume = np.zeros(0) if limits.listed is None else limits.listed
        price, rivals_cleared = self._highest_price(volume)
        cleared = volume * (price >= 0)
        award = Award(cleared=cleared, paid_price=self._paid_price(price, cleared, rivals_cleared))
        return CandidateBids.of_bids(price, volume, award)

    def _highest_price(self, volume: Floats) -> tuple[Floats, Subsets]:
        """Return each volume's highest accepted price, negative if none is, and the rivals cleared beside it."""
        auction = self._auction
        best = self._choice.best(free_volume=np.append(0, volume))
        without_bid = best.at(np.array([0]))
        with_bid = best.at(np.arange(len(volume)) + 1)
        saving = without_bid.cost - with_bid.cost + volume * auction.savings.per_mw[self._zone]

        # At a price that leaves the cost the same, the set with more MW wins, then that with the first name.
        extra_mw = with_bid.total + volume - without_bid.total
        has_first_name = with_bid.members + auction.bits[self._consumer] > without_bid.members
        wins_tie = (extra_mw > VOLUME_TOLERANCE) | ((extra_mw > -VOLUME_TOLERANCE) & has_first_name)
        wins_tie |= self.ties == "optimistic"

        price_grid = auction.rules.price_grid
        cost_per_tick = np.maximum(volume * auction.day.zone_hours[self._zone], 1e-9) * price_grid.tick
        affordable = saving + np.where(wins_tie, SAME_COST, -SAME_COST)
        ticks = np.floor((affordable / cost_per_tick).clip(-1, _MAX_TICKS))
        price = price_grid.price(np.where(volume > 0, ticks, 0).astype(np.int64))
        return np.minimum(price, auction.rules.highest_bid), with_bid

    def _paid_price(self, price: Floats, cleared: Floats, rivals_cleared: Subsets) -> Floats:
        auction = self._auction
        paid_price = price.copy()
        if not auction.rules.pays_clearing_price:
            return paid_price
        # The other regions' bids have no bearing on this zone's price.
        in_region = self._region.axes[:, auction.day.consumer_zone].any(axis=0)
        prices = self._rival_price.copy()
        volumes = self._rival_volume * in_region
        for bid in np.flatnonzero(cleared):
            prices[self._consumer] = price[bid]
            volumes[self._consumer] = cleared[bid]
            members = int(rivals_cleared.members[bid]) + int(auction.bits[self._consumer])
            paid_price[bid] = auction.pay(prices, volumes, volumes * auction.is_among(members))[
                self._consumer
            ]
        return paid_price
