"""What a bid would get on a coming day: a known day's residual curve, moved to each case's marginal cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spsim.arrays import Floats, Ints, positions_by_value
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, ResidualCurve
from spsim.market.clearing.curves import Auctions, Curves
from spsim.market.clearing.day import AuctionDay
from spsim.market.rules import Rules


@dataclass(frozen=True, kw_only=True, eq=False)
class KnownCurve:
    """One consumer's residual curve on one day. Prices are in R$/MWh, and arrays go by its volumes."""

    marginal_cost: float
    """The block's mean, without demand response."""
    highest: Floats
    """The highest price at which all of each volume clears; minus infinity if none does."""
    least_paid: Floats
    """The price that it is then paid, unless it asks more."""
    in_part: ResidualCurve | None = None
    """The curve itself, where a bid may clear in part."""

    @classmethod
    def of(cls, day: AuctionDay, consumer: int, rivals: Bids, volumes: Floats, marginal_cost: float) -> Self:
        # A cap on bids does not move with the marginal cost, so the curve is taken without it.
        rules = day.rules.model_copy(update={"bid_cap": "none"})
        curves = Auctions([replace(day, rules=rules)], rules).curves(consumer, rivals)
        [highest] = curves.highest_prices(volumes)
        at_no_price = curves.award(np.zeros(len(volumes), dtype=np.int64), np.zeros(len(volumes)), volumes)
        return cls(
            marginal_cost=marginal_cost,
            highest=np.where(highest < 0, -np.inf, highest),
            least_paid=at_no_price.paid_price,
            in_part=curves[0] if rules.has_divisible_bids else None,
        )


class ShiftedCurves(Curves):
    """Each row is a known curve, raised by as much as the row's marginal cost lies above that curve's.

    It answers for the consumer's `volumes`, which are in rising MW. Keeping to a `bid_cap` is left to the bidder.
    """

    def __init__(
        self, known: Sequence[KnownCurve], marginal_cost: Floats, volumes: Floats, rules: Rules
    ) -> None:
        self.day = self.rows = np.arange(len(known))
        self.ties = "actual"
        self._rules = rules
        self._volumes = volumes
        position = {curve: number for number, curve in enumerate(dict.fromkeys(known))}
        self._known = list(position)
        self._which = np.array([position[curve] for curve in known])
        self._shift = marginal_cost - np.array([curve.marginal_cost for curve in known])
        highest = np.array([curve.highest for curve in self._known])[self._which] + self._shift[:, None]
        self._highest = rules.price_grid.floor(highest.clip(min=-1))  # (row, volume)
        self._least_paid = np.array([curve.least_paid for curve in self._known])  # (known curve, volume)

    def award(self, row: Ints, price: Floats, volume: Floats) -> Award:
        if self._known[0].in_part:
            award = self._award_in_part(row, price, volume)
        else:
            column = self._volumes.searchsorted(volume)
            least_paid = self._least_paid[self._which[row], column] + self._shift[row]
            cleared = np.where(price <= self._highest[row, column], volume, 0.0)
            award = Award(cleared=cleared, paid_price=np.maximum(least_paid, price))
        return award if self._rules.pays_clearing_price else award._replace(paid_price=price)

    def highest_prices(self, volumes: Floats) -> Floats:
        return self._highest[:, self._volumes.searchsorted(volumes)]

    def _award_in_part(self, row: Ints, price: Floats, volume: Floats) -> Award:
        price_grid = self._rules.price_grid
        unmoved = price_grid.floor(price - price_grid.floor(self._shift[row]))
        cleared = np.zeros(len(row))
        paid_price = np.zeros(len(row))
        for number, bids in positions_by_value(self._which[row]):
            curve = self._known[number].in_part
            assert curve is not None
            cleared[bids], paid_price[bids] = curve.award(unmoved[bids], volume[bids])
        return Award(cleared=cleared, paid_price=paid_price + self._shift[row])
