"""Clearing over several zones, where a bid may be cleared in part."""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.market.clearing.auction import Auction, Award, CandidateBids, Ties, VolumeLimits
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.divisible import Stack, StairCurve
from spsim.market.clearing.staircase import Staircase
from spsim.market.dispatch.dispatch_lp import Optimum, Programme, optimum
from spsim.market.rules import Rules

_EDGE = 1e-5
"""R$/MWh taken off a bid in the LP, so that it is cleared when it equals the cost that it displaces."""
_VOLUMES_AT_A_TIE = 8


class ZonalAuction(Auction):
    """The LP has an offer for each consumer, then one for each zone with which to probe its value."""

    def __init__(self, day: AuctionDay) -> None:
        rules = day.rules
        self.day, self.rules = day, rules
        zone = np.append(day.consumer_zone, np.arange(len(day.zone_hours)))
        offers = day.in_block[None] * (zone[:, None, None] == np.arange(len(day.zone_hours)))
        self._lp, self._hours = Programme(day.power_system, day.load, offers), day.zone_hours[zone]
        self._staircases: dict[tuple[int, Ties, bytes], Staircase] = {}

    def clear(self, price: Floats, volume: Floats) -> Award:
        cleared, pay = self.cleared(price, volume), price.copy()
        if not self.rules.pays_clearing_price:
            return Award(cleared, pay)
        for zone in np.unique(self.day.consumer_zone[cleared > 0]):
            here = self.day.consumer_zone == zone
            stairs = self.staircase(zone, price, volume, "actual")
            pay[here] = Stack(price[here], volume[here]).uniform_price(stairs, *np.zeros((2, 1)))
        return Award(cleared, pay)

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "ZonalCurve":
        return ZonalCurve(self, consumer, price, volume, ties)

    def step_prices(self, offered: float) -> Floats:
        return self.day.step_prices

    def cleared(self, price: Floats, volume: Floats) -> Floats:
        cost, size = self._offers(price - _EDGE, volume)
        best = self._lp.solve(cost, 0 * size, size)
        marginal = np.flatnonzero((np.abs(best.reduced_cost[: len(size)]) < _EDGE / 10) & (size > 0))
        cleared = (best.value if len(marginal) < 2 else self._shared(best, size, marginal))[: len(price)]
        return np.where(
            cleared > volume - VOLUME_TOLERANCE,
            volume,
            np.where(cleared > VOLUME_TOLERANCE, cleared.round(9), 0),
        )

    def staircase(self, zone: int, price: Floats, volume: Floats, ties: Ties) -> Staircase:
        """The value of demand response in one zone, with the other zones' bids in the network."""
        volume = volume * (self.day.consumer_zone != zone)
        key = (zone, ties, np.append(price * (volume > 0), volume).tobytes())
        if key not in self._staircases:
            # The other zones win ties here, so what the steps promise is sure to clear.
            offers = self._offers(price + (-_EDGE if ties == "actual" else _EDGE), volume)
            self._staircases[key] = _Probe(self._lp, *offers, len(price) + zone).staircase(
                self.day, zone, self.rules
            )
        return self._staircases[key]

    def _offers(self, price: Floats, volume: Floats) -> tuple[Floats, Floats]:
        probes = np.zeros(len(self.day.zone_hours))
        return np.append(price, probes) * self._hours, np.append(volume, probes) * (self._hours > 0)

    def _shared(self, best: Optimum, size: Floats, marginal: Ints) -> Floats:
        """Of the least-cost clearings, the one whose least-filled bids are filled most: pro rata where it can."""
        free, share = np.abs(best.reduced_cost) < _EDGE / 10, len(best.value)
        high = np.where(free, np.append(size, self._lp.size[len(size) :]), best.value)
        highs = self._lp.fresh(np.zeros_like(high), np.where(free, 0, best.value), high)
        highs.addCol(-1, 0, 1, 0, [], [])
        rows = {}
        for offer in marginal.tolist():
            rows[offer] = highs.getNumRow()
            highs.addRow(0, np.inf, 2, np.array([offer, share]), np.array([1, -size[offer]]))
        while rows:
            best = optimum(highs)
            held = [offer for offer, row in rows.items() if abs(best.row_dual[row]) > 1e-9]
            for offer in held or list(rows):
                highs.changeColBounds(offer, best.value[offer], best.value[offer])
                highs.changeRowBounds(rows.pop(offer), -np.inf, np.inf)
        return best.value


class _Probe:
    """The system's cost is convex in the MW taken from one zone. Offering them at a price finds a breakpoint."""

    def __init__(self, lp: Programme, cost: Floats, size: Floats, column: int) -> None:
        self._lp, self._cost, self._size, self._column = lp, cost, size, column
        self._costs = np.append(cost, lp.cost[len(cost) :])

    def staircase(self, day: AuctionDay, zone: int, rules: Rules) -> Staircase:
        most, hours = day.max_volume[day.consumer_zone == zone].sum(), day.zone_hours[zone]
        start, end = (self._solve(0, 0, mw).value for mw in (0, most))
        end = (
            self._solve(-1, 0, most).value if end[self._column] < most else end
        )  # it takes what is worth nothing
        edges = np.unique(np.round([0, *self._breakpoints(start, end, most), end[self._column]], 9))
        middles = (edges[:-1] + edges[1:]) / 2
        value = np.array([-self._solve(0, mw, mw).reduced_cost[self._column] / hours for mw in middles])
        edges, value = edges[: (value > -2 * _EDGE).sum() + 1], value[value > -2 * _EDGE]
        return Staircase(edges, value.round(4).clip(0), rules.price_grid.floor(value))

    def _breakpoints(self, left: Floats, right: Floats, most: float) -> list[float]:
        width = right[self._column] - left[self._column]
        if width < VOLUME_TOLERANCE:
            return []
        slope = self._costs @ (left - right) / width
        found = self._solve(slope, 0, most).value
        if self._costs @ (left - found) - slope * (found[self._column] - left[self._column]) < 1e-6:
            return []
        return [
            *self._breakpoints(left, found, most),
            found[self._column],
            *self._breakpoints(found, right, most),
        ]

    def _solve(self, cost: float, low: float, high: float) -> Optimum:
        costs, lows, highs = self._cost.copy(), 0 * self._size, self._size.copy()
        costs[self._column], lows[self._column], highs[self._column] = cost, low, high
        return self._lp.solve(costs, lows, highs)


class ZonalCurve(StairCurve):
    """The zone's staircase less the zone's cheaper bids. Only the LP can say how a tie across zones is shared."""

    def __init__(self, auction: ZonalAuction, who: int, price: Floats, volume: Floats, ties: Ties) -> None:
        zone, grid = auction.day.consumer_zone[who], auction.rules.price_grid
        stairs = auction.staircase(zone, price, volume, ties)
        super().__init__(
            stairs, Stack(price, volume * (auction.day.consumer_zone == zone)), auction.rules, ties
        )
        self._auction, self._who, self._bids = auction, who, (price, volume)
        rounded = grid.floor(stairs.value)
        self._contested = rounded[rounded > stairs.price]

    def prices(self) -> Floats:
        prices = np.union1d(super().prices(), self._contested)[::-1]
        return np.asarray(prices[prices >= 0])

    def award(self, price: Floats, volume: Floats) -> Award:
        award, (prices, volumes) = super().award(price, volume), (bids.copy() for bids in self._bids)
        for at in np.flatnonzero(np.isin(price, self._contested) & (award.cleared < volume)):
            prices[self._who], volumes[self._who] = price[at], volume[at]
            award.cleared[at] = self._auction.cleared(prices, volumes)[self._who]
        return award

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        sure = super().candidates(limits)
        contested = self._contested[
            self._contested > sure.price[sure.max_cleared >= limits.max_volume].max(initial=-1)
        ]
        volumes = limits.listed
        if volumes is None:
            volumes = np.linspace(
                limits.max_volume, limits.min_volume, _VOLUMES_AT_A_TIE if self.rules.delivery_test else 1
            )
        return CandidateBids.join([sure, self._listed(contested, volumes)])
