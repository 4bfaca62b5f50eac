"""What bids get, for many days, books and cases in one call. Whatever values a bid asks these two classes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints, positions_by_value
from spsim.market.bids import Bids
from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
from spsim.market.clearing.auction import (
    FINEST_VOLUME,
    Auction,
    Award,
    CandidateBids,
    NoProduct,
    ResidualCurve,
    Ties,
    VolumeLimits,
)
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.interface import LeastCostClearing
from spsim.market.clearing.own_auction import OwnAuction
from spsim.market.clearing.savings import Region
from spsim.market.clearing.subset_table import DoesNotFit, SubsetTable
from spsim.market.prices import MICRO, micros

if TYPE_CHECKING:
    from spsim.market.rules import Rules

_ROUNDING = 0.01
"""R$/MWh. No auction errs by as much in favour of a bid."""
_FEW_BIDS = 24
"""Up to so many whole bids, an auction clears sooner than its table is built."""


class Auctions:
    """The auctions of a week's days, or of the days of several cases of a week, one case after another."""

    def __init__(self, days: Sequence[AuctionDay], rules: "Rules") -> None:
        self.days = days
        self.rules = rules
        self._auctions: dict[int, Auction] = {}

    def __getitem__(self, day: int) -> Auction:
        if day not in self._auctions:
            rule = self.rules.clearing_rule
            open_auction = rule.auction if isinstance(rule, LeastCostClearing) else OwnAuction
            self._auctions[day] = open_auction(self.days[day])
        return self._auctions[day]

    def __iter__(self) -> Iterator[Auction]:
        return (self[day] for day in range(len(self.days)))

    def clear(self, bids: Bids) -> Award:
        """Clear each row of bids in its day's auction. A bid that clears nothing has a paid price of 0."""
        cleared = np.zeros(bids.volume.shape)
        paid_price = np.zeros(bids.price.shape)
        # Among many whole bids, asking the table about each is far quicker than comparing their sets.
        if np.count_nonzero(bids.volume, axis=1).max(initial=0) > _FEW_BIDS and self.tables:
            # Those with no bid are asked too, so that the tables have every answer ready for the check.
            for consumer in range(bids.volume.shape[1]):
                curves = _TabledCurves(self, consumer, bids, "actual")
                cleared[:, consumer] = curves.cleared(
                    curves.rows, bids.price[:, consumer], bids.volume[:, consumer]
                )
            paid_price = bids.price
        else:
            for row in np.flatnonzero(bids.volume.any(axis=1)).tolist():
                cleared[row], paid_price[row] = self[bids.day[row]].clear(bids.price[row], bids.volume[row])
        return Award(cleared=cleared, paid_price=np.where(cleared > 0, paid_price, 0))

    def curves(self, consumer: int, bids: Bids, ties: Ties = "actual") -> "Curves":
        """Return what the others' bids leave to a consumer, in each row."""
        is_tabled = ties == "actual" and self.rules.has_whole_bids and not self.rules.pays_clearing_price
        return (_TabledCurves if is_tabled else Curves)(self, consumer, bids, ties)

    @cached_property
    def highest_value(self) -> Floats:
        """No bid clears, or is paid, above so many R$/MWh; shape (day, zone). It is negative without a product.

        It is what the first MW saves. Under unit commitment or a user's rule no bound is known.
        """
        has_product = np.array([day.zone_hours > 0 for day in self.days])
        if self.rules.has_commitment or not self.rules.has_bundled_clearing:
            return np.where(has_product, np.inf, -1)
        first_value = np.array([day.last_value(np.zeros(day.n_zones)) for day in self.days])
        return np.where(has_product, first_value + _ROUNDING, -1)

    def regions(self, day: int) -> list[Ints]:
        """Return the groups of consumers whose whole bids compete on a day. No bid affects another group's."""
        auction = self[day]
        assert isinstance(auction, AllOrNothingAuction)
        groups = [np.flatnonzero(auction.on_axes(region).any(axis=0)) for region in auction.savings.regions]
        return [group for group in groups if len(group)]

    @cached_property
    def unit(self) -> float:
        """The MW that the tables count in: the most of which every listed volume is a multiple."""
        volumes = np.append(self.days[0].max_volume, self.rules.volume_step or FINEST_VOLUME)
        return float(np.gcd.reduce(micros(volumes)) / MICRO)

    @cached_property
    def tables(self) -> list[SubsetTable]:
        """Under whole bids paid their own price, a table for each layout of a region that fits in one."""
        if not (self.days and self.rules.has_whole_bids) or self.rules.pays_clearing_price:
            return []
        auctions = [auction for auction in self if isinstance(auction, AllOrNothingAuction)]
        alike: dict[tuple[int, bytes], dict[int, Region]] = {}
        for day, auction in enumerate(auctions):
            for region in auction.savings.regions:
                on_axis = auction.on_axes(region)
                if on_axis.any():
                    alike.setdefault((len(on_axis), on_axis.tobytes()), {})[day] = region
        tables = []
        for regions in alike.values():
            with suppress(DoesNotFit):
                tables.append(SubsetTable(auctions, list(regions), list(regions.values()), self.unit))
        return tables


class Curves:
    """One consumer's residual curves: what it can get cleared in each row of some bids.

    Methods that take an array `row` work on any number of bids of the consumer's, each tried alone in its row.
    """

    def __init__(self, auctions: Auctions, consumer: int, bids: Bids, ties: Ties) -> None:
        self.day = bids.day
        """For the consumer's solver: the day that each row is a case of."""
        self.rows = np.arange(len(bids.day))
        self.ties = ties
        self._auctions = auctions
        self._consumer = consumer
        self._bids = bids
        self._curves: dict[int, ResidualCurve] = {}

    def __getitem__(self, row: int) -> ResidualCurve:
        if row not in self._curves:
            day = self._bids.day[row]
            rival_volume = self._bids.volume[row].copy()
            rival_volume[self._consumer] = 0
            curve: ResidualCurve = NoProduct(self.ties)
            if self._auctions.days[day].hours[self._consumer]:
                curve = self._auctions[day].residual(
                    self._consumer, self._bids.price[row], rival_volume, self.ties
                )
            self._curves[row] = curve
        return self._curves[row]

    def only(self, rows: Ints) -> "Curves":
        return self._auctions.curves(self._consumer, self._bids.rows(rows), self.ties)

    @cached_property
    def highest_value(self) -> Floats:
        """No bid clears, or is paid, above so many R$/MWh, whatever the rivals bid; shape (row,)."""
        if not len(self.day):
            return np.zeros(0)
        zone = self._auctions.days[0].consumer_zone[self._consumer]
        return np.asarray(self._auctions.highest_value[self._bids.day, zone])

    def award(self, row: Ints, price: Floats, volume: Floats) -> Award:
        """Return what each bid gets."""
        cleared = np.zeros(len(row))
        paid_price = np.zeros(len(row))
        may_clear = np.flatnonzero((volume > 0) & (price <= self.highest_value[row]))
        for one_row, among in positions_by_value(row[may_clear]):
            bids = may_clear[among]
            cleared[bids], paid_price[bids] = self[one_row].award(price[bids], volume[bids])
        return Award(cleared=cleared, paid_price=paid_price)

    def candidates(self, limits: VolumeLimits, at_most: Floats) -> tuple[Ints, CandidateBids]:
        """Return the bids that can be best, with the row of each. `at_most` is each row's largest MW."""
        rows = np.flatnonzero(at_most > 0)
        by_row = [self[row].candidates(limits.up_to(at_most[row])) for row in rows.tolist()]
        return rows.repeat([len(each.price) for each in by_row]), CandidateBids.join(by_row)

    def highest_prices(self, volumes: Floats) -> Floats:
        """Return the highest R$/MWh at which all of each volume clears, shape (row, volume); else -1.

        The `volumes` are in rising MW.
        """
        highest = np.full((len(self.rows), len(volumes)), -1.0)
        limits = VolumeLimits(min_volume=volumes[0], max_volume=volumes[-1], listed=volumes)
        for row in self.rows.tolist():
            candidates = self[row].candidates(limits)
            clears_all = candidates.max_cleared >= volumes[:, None] - VOLUME_TOLERANCE
            if self._auctions.rules.has_whole_bids:
                clears_all &= candidates.max_cleared <= volumes[:, None] + VOLUME_TOLERANCE
            highest[row] = np.where(clears_all, candidates.price, -1).max(axis=1, initial=-1)
        return highest


class _TabledCurves(Curves):
    """Whole bids, answered for all the rows at once by the auctions' tables. What they cannot hold goes row by row."""

    def award(self, row: Ints, price: Floats, volume: Floats) -> Award:
        may_clear = (volume > 0) & (price <= self.highest_value[row])
        if not may_clear.any():
            return Award(cleared=np.zeros(len(row)), paid_price=price)
        return Award(cleared=self.cleared(row, price, volume), paid_price=price)

    def cleared(self, row: Ints, price: Floats, volume: Floats) -> Floats:
        units = self._units(volume)
        if units is None:
            return super().award(row, price, volume).cleared
        return np.where(price <= self._highest[row, units], volume, 0.0)

    def candidates(self, limits: VolumeLimits, at_most: Floats) -> tuple[Ints, CandidateBids]:
        volumes = limits.listed
        assert volumes is not None
        if not (at_most.any() and len(volumes)):
            return self.rows[:0], CandidateBids.none()
        highest = self.highest_prices(volumes)
        row, column = np.nonzero((highest >= 0) & (volumes <= at_most[:, None] + VOLUME_TOLERANCE))
        return row, CandidateBids.cleared_whole(highest[row, column], volumes[column])

    def highest_prices(self, volumes: Floats) -> Floats:
        units = self._units(volumes)
        return super().highest_prices(volumes) if units is None else self._highest[:, units]

    def _units(self, volume: Floats) -> Ints | None:
        """Return volumes in the tables' units; None unless they are whole units, up to the consumer's largest."""
        if not self._auctions.tables:
            return None
        units, left_over = np.divmod(micros(volume), micros(self._auctions.unit))
        return None if left_over.any() or units.max() > self._max_units else units

    @property
    def _max_units(self) -> int:
        return round(float(self._auctions.days[0].max_volume[self._consumer] / self._auctions.unit))

    @cached_property
    def _highest(self) -> Floats:
        """The highest price at which 0, 1, 2, ... units clear, shape (row, units)."""
        bids = self._bids
        highest = np.full((len(self.rows), self._max_units + 1), -1.0)
        is_open = self.highest_value >= 0
        for table in self._auctions.tables:
            rows = np.flatnonzero(table.position[bids.day] >= 0)
            if self._consumer in table.member and len(rows):
                answer = table.highest_prices(
                    self._consumer, bids if len(rows) == len(self.rows) else bids.rows(rows)
                )
                if answer is not None:
                    highest[rows, 1:] = answer
                    is_open[rows] = False
        if is_open.any() and self._max_units:
            volumes = (np.arange(1.0, self._max_units + 1) * self._auctions.unit).round(9)
            row_by_row = Curves(self._auctions, self._consumer, bids.rows(is_open), self.ties)
            highest[is_open, 1:] = row_by_row.highest_prices(volumes)
        return highest
