"""A fast path to the residual curves of whole bids that are paid their own price.

Such a curve is just the highest price at which each volume clears. A `SubsetTable` gives those for all rows
at once. Where there is no table, each row's auction is asked once, for all the volumes.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.bidder import Bidder
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, CandidateBids, NoProduct, ResidualCurve, Ties, VolumeLimits
from spsim.market.week import Week

if TYPE_CHECKING:
    from spsim.market.subset_table import SubsetTable


class WholeBidCurves:
    """The fast path for one week. It `applies` only to some rules."""

    def __init__(self, week: Week, bidders: Sequence[Bidder]) -> None:
        self._week = week
        self._volumes = [np.asarray(bidder.limits.listed) for bidder in bidders]

    @staticmethod
    def applies(week: Week) -> bool:
        rules = week.rules
        is_plain = rules.has_standard_payment and not (rules.pays_clearing_price or rules.has_commitment)
        return rules.has_whole_bids and rules.volume_step > 0 and is_plain

    @cached_property
    def _table(self) -> "SubsetTable | None":
        """The week's table, if it is exact. Where lines bind between zones it would take too long to build."""
        # These two need networkx, which is slow to import.
        from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
        from spsim.market.subset_table import DoesNotFit, SubsetTable

        for auction in self._week.auctions:
            assert isinstance(auction, AllOrNothingAuction)
            if any(len(region.axes) > 1 for region in auction.savings.regions):
                return None
        try:
            table = SubsetTable(self._week, self._volumes)
        except DoesNotFit:
            return None
        return table if table.is_exact else None

    def curves(self, consumer: int, bids: Bids, ties: Ties) -> list[ResidualCurve]:
        """Return a consumer's curve in each row."""
        volumes = self._volumes[consumer]
        rival_volume = bids.volume.copy()
        rival_volume[:, consumer] = 0
        table = self._table
        highest_price: Sequence[Floats | None] = [None] * len(bids.day)
        if table is not None and ties == "actual" and len(volumes) and table.holds(rival_volume):
            highest_price = list(table.highest_prices(consumer, bids))
        auctions = self._week.auctions
        curves: list[ResidualCurve] = []
        for day, price, volume, highest in zip(bids.day, bids.price, rival_volume, highest_price):
            make_curve = partial(auctions[day].residual, consumer, price, volume, ties)
            has_product = self._week.block_hours[day, consumer] > 0
            curves.append(
                _ListedCurve(make_curve, volumes, highest, ties) if has_product else NoProduct(ties)
            )
        return curves


class _ListedCurve(ResidualCurve):
    """Keeps the highest price of each listed volume, and leaves any other volume to the auction's own curve."""

    def __init__(
        self,
        make_curve: Callable[[], ResidualCurve],
        volumes: Floats,
        highest_price: Floats | None,
        ties: Ties,
    ) -> None:
        self._make_curve = make_curve
        self._volumes = volumes
        self._known_highest_price = highest_price
        self.ties = ties

    def _highest_price(self, volume: Floats) -> Floats | None:
        """Return each volume's highest accepted price, negative if none is; None unless all are listed."""
        position = self._volumes.searchsorted(volume)
        if not len(self._volumes) or (self._volumes.take(position, mode="clip") != volume).any():
            return None
        if self._known_highest_price is None:
            limits = VolumeLimits(self._volumes[0], self._volumes[-1], listed=self._volumes)
            clearing = self._make_curve().candidates(limits)
            self._known_highest_price = np.full(len(self._volumes), -1.0)
            self._known_highest_price[self._volumes.searchsorted(clearing.min_volume)] = clearing.price
        return self._known_highest_price[position]

    def award(self, price: Floats, volume: Floats) -> Award:
        highest_price = self._highest_price(volume)
        if highest_price is None:
            return self._make_curve().award(price, volume)
        return Award(cleared=np.where(price <= highest_price, volume, 0), paid_price=price)

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        volume = np.zeros(0) if limits.listed is None else limits.listed
        price = self._highest_price(volume)
        if price is None:
            return self._make_curve().candidates(limits)
        return CandidateBids.of_bids(price, volume, Award(np.where(price >= 0, volume, 0), paid_price=price))
