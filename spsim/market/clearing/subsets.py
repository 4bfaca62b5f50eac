"""Sets of whole bids: the best one for each total, and the best of those."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spsim.arrays import Floats, Ints
from spsim.errors import InputError

SAME_COST = 1e-6
"""R$. Costs closer than this differ only by floating-point error."""
MOST_TOTALS = 20_000_000


class Subsets(NamedTuple):
    """Among equal costs the system takes the most MW, then the set that holds the first name to differ."""

    total: Floats
    cost: Floats
    members: NDArray[Any]
    """A bit for each bid, the first name's highest: so the larger number wins a tie."""

    @classmethod
    def of(cls, volume: Floats, cost: Floats, bits: NDArray[Any]) -> Self:
        """The best subset for each total that these bids can make."""
        sets = cls(np.zeros(1), np.zeros(1), np.zeros(1, dtype=bits.dtype))
        for bid in zip(volume, cost, bits):
            check_size(40 * len(sets.total))
            sets = cls(*(np.concatenate([old, old + added]) for old, added in zip(sets, bid)))
            total = sets.total.round(7)
            order = np.lexsort((-sets.members, sets.cost.round(5), total))
            sets = sets.at(order[np.concatenate([[True], np.diff(total[order]) > 0])])
        return sets

    def at(self, index: Ints) -> Self:
        return type(self)(*(column[index] for column in self))

    def best(self) -> Self:
        """The winner along the last axis of arrays that broadcast together."""
        total, cost, members = np.broadcast_arrays(*self)
        live = cost <= cost.min(axis=-1, keepdims=True) + SAME_COST
        live &= total >= np.where(live, total, -1).max(axis=-1, keepdims=True) - 1e-7
        winner = np.where(live, members, -1).argmax(axis=-1)[..., None]
        return type(self)(
            *(np.take_along_axis(column, winner, axis=-1)[..., 0] for column in (total, cost, members))
        )


def check_size(totals: int) -> None:
    if totals > MOST_TOTALS:
        raise InputError(
            "all-or-nothing clearing is exact, and the bids near the margin add up in too many ways; "
            "set a larger volume_step, or clearing = 'partial'"
        )
