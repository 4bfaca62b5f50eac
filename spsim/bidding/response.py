"""A consumer's bids with what they earn, and the one rule for choosing among bids."""

from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Bools, Floats, Ints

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


def same_profit(profit: Floats | float, best: Floats) -> Bools:
    """Tell where a profit reaches the best but for floating-point error, which is far below any tolerance."""
    return np.asarray(profit >= best - 1e-7 - 1e-12 * np.abs(best))


def best_bids(n_rows: int, row: Ints, price: Floats, volume: Floats, profit: Floats) -> Response:
    """Choose among each row's bids: the most profit, then the least volume, then the highest price.

    The arrays have shape (bid,). A row in which nothing earns anything gets no bid.
    """
    finalists = most_profitable(n_rows, row, profit)
    # The last key of lexsort counts most.
    finalists = finalists[np.lexsort((-price[finalists], volume[finalists].round(7), row[finalists]))]
    chosen = finalists[np.diff(row[finalists], prepend=-1) > 0]
    best = Response.no_bids(n_rows)
    best.price[row[chosen]] = price[chosen]
    best.volume[row[chosen]] = volume[chosen]
    np.maximum.at(best.profit, row[finalists], profit[finalists])
    best.profit[best.volume == 0] = 0
    return best


def most_profitable(n_rows: int, row: Ints, profit: Floats) -> Ints:
    """Return the positions of the bids that earn something, and as much as any other in their row."""
    most = np.zeros(n_rows)
    np.maximum.at(most, row, profit)
    return np.flatnonzero(same_profit(profit, most[row]) & ~same_profit(0, profit))
