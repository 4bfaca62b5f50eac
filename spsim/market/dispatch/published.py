"""A power system known only by the marginal costs that its operator publishes.

In each hour and zone, the MW that brings the reduction to q is worth

    value(q) = marginal_cost + premium - slope x q,

and so q MW save the integral of that, (marginal_cost + premium) x q - slope x q^2 / 2.
"""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.dispatch.interface import Dispatch


@dataclass(frozen=True, kw_only=True, eq=False)
class PublishedPrices(Dispatch):
    """Each array has shape (hour, zone). No zone's reduction has any effect on another."""

    without_dr: Floats
    """The published marginal cost, in R$/MWh."""
    slope: Floats
    """The R$/MWh by which each MW of reduction lowers the marginal cost."""
    premium: Floats
    """The R$/MWh saved beyond the marginal cost, as by avoided starts. It is 0 outside the products."""

    def during(self, hours: Ints) -> "PublishedPrices":
        return PublishedPrices(
            without_dr=self.without_dr[hours], slope=self.slope[hours], premium=self.premium[hours]
        )

    def in_zone(self, zone: int) -> "PublishedPrices":
        return PublishedPrices(
            without_dr=self.without_dr[:, [zone]],
            slope=self.slope[:, [zone]],
            premium=self.premium[:, [zone]],
        )

    def marginal_cost(self, reduction: Floats) -> Floats:
        return self.without_dr - self.slope * reduction

    def last_value(self, reduction: Floats) -> Floats:
        return self.marginal_cost(reduction) + self.premium

    def cost(self, reduction: Floats) -> float:
        return np.nan

    def saving(self, reduction: Floats) -> float:
        # The value falls in a straight line, so its mean is the value halfway.
        return float((self.last_value(reduction / 2) * reduction).sum())

    def can_take(self, reduction: Floats) -> bool:
        return True
