"""Clearing over several zones, where a bid may be cleared in part."""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.market.clearing.auction import Auction, Award, CandidateBids, Ties, VolumeLimits
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.divisible import StairCurve, SupplyCurve
from spsim.market.clearing.staircase import Staircase
from spsim.market.dispatch.dispatch_lp import DispatchLP, Optimum, optimum

_TIE_MARGIN = 1e-5
"""R$/MWh taken off a bid in the LP, so that it is cleared when it equals the cost that it displaces."""
_ZERO_REDUCED_COST = _TIE_MARGIN / 10
_VOLUMES_AT_A_TIE = 8


class ZonalAuction(Auction):
    """The LP has an offer for each consumer, then a probe for each zone, with which to find its staircase."""

    def __init__(self, day: AuctionDay) -> None:
        self.day = day
        self.rules = day.rules
        zones = np.arange(day.n_zones)
        offer_zone = np.append(day.consumer_zone, zones)
        offers = day.in_block[None] * (offer_zone[:, None, None] == zones)  # (offer, hour, zone)
        self._lp = DispatchLP(day.power_system, day.load, offers)
        self._offer_hours = day.zone_hours[offer_zone]
        self._staircases: dict[tuple[int, Ties, bytes], Staircase] = {}

    def clear(self, price: Floats, volume: Floats) -> Award:
        cleared = self.cleared(price, volume)
        paid_price = price.copy()
        if self.rules.pays_clearing_price:
            for zone in np.unique(self.day.consumer_zone[cleared > 0]):
                in_zone = self.day.consumer_zone == zone
                staircase = self.staircase(zone, price, volume, "actual")
                paid_price[in_zone] = SupplyCurve(price[in_zone], volume[in_zone]).clearing_price(staircase)
        return Award(cleared=cleared, paid_price=paid_price)

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "ZonalCurve":
        return ZonalCurve(self, consumer, price, volume, ties)

    def step_prices(self, offered: float) -> Floats:
        return self.day.step_prices

    def cleared(self, price: Floats, volume: Floats) -> Floats:
        """Return the MW cleared, shape (consumer,)."""
        cost, size = self._offers(price - _TIE_MARGIN, volume)
        best = self._lp.solve(cost, np.zeros_like(size), size)
        is_marginal = (np.abs(best.reduced_cost[: len(size)]) < _ZERO_REDUCED_COST) & (size > 0)
        value = (
            best.value if is_marginal.sum() < 2 else self._share_tie(best, size, np.flatnonzero(is_marginal))
        )
        cleared = value[: len(price)]
        without_noise = np.where(cleared > VOLUME_TOLERANCE, cleared.round(9), 0)
        return np.where(cleared > volume - VOLUME_TOLERANCE, volume, without_noise)

    def staircase(self, zone: int, price: Floats, volume: Floats, ties: Ties) -> Staircase:
        """Return the value of demand response in one zone, with the other zones' bids in the network."""
        volume = volume * (self.day.consumer_zone != zone)
        key = (zone, ties, np.append(price * (volume > 0), volume).tobytes())
        if key not in self._staircases:
            # Under actual ties the other zones win them here, so what the steps promise is sure to clear.
            margin = -_TIE_MARGIN if ties == "actual" else _TIE_MARGIN
            cost, size = self._offers(price + margin, volume)
            probe = _ZoneProbe(self._lp, cost, size, column=len(price) + zone)
            self._staircases[key] = probe.staircase(self.day, zone)
        return self._staircases[key]

    def _offers(self, price: Floats, volume: Floats) -> tuple[Floats, Floats]:
        """Return each offer's R$ per MW over its block, and its MW. The probes offer nothing."""
        probes = np.zeros(self.day.n_zones)
        cost = np.append(price, probes) * self._offer_hours
        size = np.append(volume, probes) * (self._offer_hours > 0)
        return cost, size

    def _share_tie(self, best: Optimum, size: Floats, marginal_offers: Ints) -> Floats:
        """Of the least-cost clearings, return the one that fills tied bids as evenly as the lines allow.

        Only columns with no reduced cost may move. Raise the share that every tied bid gets as far as it
        goes, fix the bids that hold it back, and repeat with the rest (max-min fairness).
        """
        may_move = np.abs(best.reduced_cost) < _ZERO_REDUCED_COST
        capacity = np.append(size, self._lp.capacity[len(size) :])
        highs = self._lp.new_solver(
            cost=np.zeros_like(capacity),
            lower=np.where(may_move, 0, best.value),
            upper=np.where(may_move, capacity, best.value),
        )
        share_column = len(best.value)
        highs.addCol(-1, 0, 1, 0, [], [])  # maximise a share from 0 to 1
        open_rows = {}
        for offer in marginal_offers.tolist():
            open_rows[offer] = highs.getNumRow()
            # cleared - share x size >= 0
            highs.addRow(0, np.inf, 2, np.array([offer, share_column]), np.array([1, -size[offer]]))
        while open_rows:
            best = optimum(highs)
            binding = [offer for offer, row in open_rows.items() if abs(best.row_dual[row]) > 1e-9]
            for offer in binding or list(open_rows):
                highs.changeColBounds(offer, best.value[offer], best.value[offer])
                highs.changeRowBounds(open_rows.pop(offer), -np.inf, np.inf)
        return best.value


class _ZoneProbe:
    """Traces the system's cost as a function of the MW taken from one zone, which is convex and piecewise linear."""

    def __init__(self, lp: DispatchLP, offer_cost: Floats, offer_size: Floats, column: int) -> None:
        self._lp = lp
        self._offer_cost = offer_cost
        self._offer_size = offer_size
        self._column = column
        self._column_cost = np.append(offer_cost, lp.cost[len(offer_cost) :])

    def staircase(self, day: AuctionDay, zone: int) -> Staircase:
        max_volume = day.max_volume[day.consumer_zone == zone].sum()
        with_none = self._solve(cost=0, lower=0, upper=0).value
        with_all = self._solve(cost=0, lower=0, upper=max_volume).value
        if with_all[self._column] < max_volume:
            # The system also takes MW that are worth exactly nothing.
            with_all = self._solve(cost=-1, lower=0, upper=max_volume).value
        breakpoints = self._breakpoints(with_none, with_all, max_volume)
        edges = np.unique(np.round([0, *breakpoints, with_all[self._column]], 9))

        middles = (edges[:-1] + edges[1:]) / 2
        value = np.array([self._value_per_mw(mw) / day.zone_hours[zone] for mw in middles])
        is_wanted = value > -2 * _TIE_MARGIN
        return Staircase(
            edges=edges[: is_wanted.sum() + 1],
            value=value[is_wanted].round(4).clip(0),  # rounded, to take the tie margin off
            price=day.rules.price_grid.floor(value[is_wanted]),
        )

    def _value_per_mw(self, taken: float) -> float:
        """Return the R$ that one more MW saves over the block."""
        return float(-self._solve(cost=0, lower=taken, upper=taken).reduced_cost[self._column])

    def _breakpoints(self, left: Floats, right: Floats, max_volume: float) -> list[float]:
        """Return the MW of every breakpoint between two solutions.

        Offered at the slope of the chord between them, the probe is taken up to the point furthest below the
        chord. If none is below, the stretch is straight.
        """
        width = right[self._column] - left[self._column]
        if width < VOLUME_TOLERANCE:
            return []
        chord_slope = self._column_cost @ (left - right) / width
        middle = self._solve(cost=chord_slope, lower=0, upper=max_volume).value
        saving_on_chord = chord_slope * (middle[self._column] - left[self._column])
        if self._column_cost @ (left - middle) - saving_on_chord < 1e-6:
            return []
        return [
            *self._breakpoints(left, middle, max_volume),
            middle[self._column],
            *self._breakpoints(middle, right, max_volume),
        ]

    def _solve(self, cost: float, lower: float, upper: float) -> Optimum:
        """Solve the LP with this cost and these bounds on the probe."""
        costs = self._offer_cost.copy()
        costs[self._column] = cost
        lowers = np.zeros_like(self._offer_size)
        lowers[self._column] = lower
        uppers = self._offer_size.copy()
        uppers[self._column] = upper
        return self._lp.solve(costs, lowers, uppers)


class ZonalCurve(StairCurve):
    """The zone's staircase less the zone's cheaper bids. Only the LP can say how a tie across zones is shared."""

    def __init__(
        self, auction: ZonalAuction, consumer: int, price: Floats, volume: Floats, ties: Ties
    ) -> None:
        zone = auction.day.consumer_zone[consumer]
        staircase = auction.staircase(zone, price, volume, ties)
        rivals_in_zone = SupplyCurve(price, volume * (auction.day.consumer_zone == zone))
        super().__init__(staircase, rivals_in_zone, auction.rules, ties)
        self._auction = auction
        self._consumer = consumer
        self._rival_price = price
        self._rival_volume = volume
        # A step that another zone's bid sets is priced a tick below that bid. At the bid itself there is a tie.
        rounded_value = auction.rules.price_grid.floor(staircase.value)
        self._tie_prices = rounded_value[
            (rounded_value > staircase.price) & (rounded_value <= self.rules.highest_bid)
        ]

    def _breakpoints(self) -> Floats:
        prices = np.union1d(super()._breakpoints(), self._tie_prices)[::-1]
        return np.asarray(prices[prices >= 0])

    def award(self, price: Floats, volume: Floats) -> Award:
        award = super().award(price, volume)
        prices = self._rival_price.copy()
        volumes = self._rival_volume.copy()
        for bid in np.flatnonzero(np.isin(price, self._tie_prices) & (award.cleared < volume)):
            prices[self._consumer] = price[bid]
            volumes[self._consumer] = volume[bid]
            award.cleared[bid] = self._auction.cleared(prices, volumes)[self._consumer]
        return award

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        on_staircase = super().candidates(limits)
        clears_in_full = on_staircase.max_cleared >= limits.max_volume
        tie_prices = self._tie_prices[self._tie_prices > on_staircase.price[clears_in_full].max(initial=-1)]
        volumes = limits.listed
        if volumes is None:
            # Where more MW cleared never earn less, the largest volume is best in a tie.
            n_volumes = _VOLUMES_AT_A_TIE if self.rules.delivery_test else 1
            volumes = np.linspace(limits.max_volume, limits.min_volume, n_volumes)
        return CandidateBids.join([on_staircase, self._candidates_of_listed(tie_prices, volumes)])
