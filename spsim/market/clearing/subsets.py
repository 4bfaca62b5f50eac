"""Sets of whole bids: the best one for each total, and the best of those."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.errors import InputError

SAME_COST = 1e-6
"""R$. Costs closer than this differ only by floating-point error."""
_MAX_TOTALS = 20_000_000
_WORK_PER_TOTAL = 40
"""About how many numbers are held for each total while a table of subsets grows."""
_FEW_SETS = 128
"""Up to so many, it is quicker to carry the beaten sets along than to sort them out."""

Bits = NDArray[Any]
"""Whole numbers with a bit for each consumer: 64-bit ones, or Python's own where those are too short."""


def consumer_bits(n_consumers: int) -> Bits:
    """Return each consumer's bit. The first name has the highest, so the larger set of bits wins a tie."""
    bits = [1 << position for position in reversed(range(n_consumers))]
    return np.array(bits, dtype=np.int64 if n_consumers < 63 else object)


class Subsets(NamedTuple):
    """Some sets of bids. The arrays broadcast together.

    Among sets of equal cost the system takes the most MW, then the set that holds the first name to differ.
    """

    total: Floats
    """MW."""
    cost: Floats
    """R$."""
    members: Bits

    @classmethod
    def of(cls, volume: Floats, cost: Floats, bits: Bits) -> Self:
        """Find the best subset for each total that some bids, given in order of name, can make.

        The bids are added from the last name to the first, and the sets that hold the new bid go in front. So of
        two sets with the same total and cost, the earlier one wins, and their members need not be compared.
        """
        sets = cls(total=np.zeros(1), cost=np.zeros(1), members=np.zeros(1, dtype=bits.dtype))
        for bid_volume, bid_cost, bid_bit in zip(volume[::-1], cost[::-1], bits[::-1]):
            check_size(_WORK_PER_TOTAL * len(sets.total))
            sets = cls(
                total=np.concatenate([sets.total + bid_volume, sets.total]),
                cost=np.concatenate([sets.cost + bid_cost, sets.cost]),
                members=np.concatenate([sets.members + bid_bit, sets.members]),
            )
            if len(sets.total) > _FEW_SETS:
                sets = sets._best_of_each_total()
        return sets._best_of_each_total() if len(volume) else sets

    def _best_of_each_total(self) -> Self:
        total = self.total.round(7)
        # NumPy orders complex numbers by real part and then by imaginary part: here by total, then by cost.
        # The sets come as two sorted runs, which this sort merges far faster than `lexsort` would.
        best_first = np.argsort(total + 1j * self.cost.round(5), kind="stable")
        sorted_total = total[best_first]
        is_new_total = np.concatenate([[True], sorted_total[1:] > sorted_total[:-1]])
        return self.at(best_first[is_new_total])

    def at(self, index: Ints) -> Self:
        return type(self)(total=self.total[index], cost=self.cost[index], members=self.members[index])

    def plus(self, other: "Subsets") -> Self:
        """Join each set with one that has no bid in common with it."""
        return type(self)(
            total=self.total + other.total, cost=self.cost + other.cost, members=self.members + other.members
        )

    def best(self) -> Self:
        """Return the winner along the last axis."""
        total, cost, members = np.broadcast_arrays(self.total, self.cost, self.members)
        if cost.shape[-1] == 1:
            return type(self)(total=total[..., 0], cost=cost[..., 0], members=members[..., 0])
        in_the_running = cost <= cost.min(axis=-1, keepdims=True) + SAME_COST
        largest_total = np.where(in_the_running, total, -1).max(axis=-1, keepdims=True)
        in_the_running &= total >= largest_total - VOLUME_TOLERANCE
        winner = np.where(in_the_running, members, -1).argmax(axis=-1)
        chosen = (*np.indices(winner.shape, sparse=True), winner)
        return type(self)(total=total[chosen], cost=cost[chosen], members=members[chosen])


def check_size(n_totals: int) -> None:
    """Refuse a clearing that would take too much memory."""
    if n_totals > _MAX_TOTALS:
        raise InputError(
            "all-or-nothing clearing is exact, and the bids near the margin add up in too many ways; "
            "set a larger volume_step, or clearing = 'partial'"
        )
