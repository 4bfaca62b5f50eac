"""A consumer's bids against its residual curves, as every solver returns them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.clearing.auction import Award, ResidualCurve

TIE_BREAK_WEIGHT = 1e-4
"""R$ given up, at most, to prefer less volume among equally good bids."""


class Response(NamedTuple):
    """One consumer's bid in each row, and what it earns. A volume of 0 is no bid."""

    price: Floats
    """R$/MWh."""
    volume: Floats
    """MW."""
    profit: Floats
    """R$."""

    @classmethod
    def no_bids(cls, n_rows: int) -> Self:
        return cls(price=np.zeros(n_rows), volume=np.zeros(n_rows), profit=np.zeros(n_rows))

    def where(self, rows: Bools, otherwise: "Response") -> "Response":
        """Keep these rows, and take the others from another response."""
        return Response._make(np.where(rows, own, other) for own, other in zip(self, otherwise))


def preferred_of_each_row(row: Ints, price: Floats, volume: Floats) -> Ints:
    """Among equally good bids, return the position of each row's least volume, at its highest price."""
    # The last key of lexsort counts most.
    order = np.lexsort((-price, volume.round(7), row))
    sorted_row = row[order]
    starts_a_row = sorted_row != np.concatenate([[-1], sorted_row[:-1]])
    return np.asarray(order[starts_a_row])


def award_on_curves(curves: Sequence[ResidualCurve], price: Floats, volume: Floats) -> Award:
    """Return what one bid on each curve gets."""
    cleared = np.zeros(len(curves))
    paid_price = np.zeros(len(curves))
    for row in np.flatnonzero(volume).tolist():
        award = curves[row].award(price[row : row + 1], volume[row : row + 1])
        cleared[row] = award.cleared[0]
        paid_price[row] = award.paid_price[0]
    return Award(cleared=cleared, paid_price=paid_price)
