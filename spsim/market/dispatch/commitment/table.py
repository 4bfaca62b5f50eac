"""The least cost of a day at each of many loads, from a few commitments.

Under one commitment, the cost is convex and piecewise linear along a line of loads, and takes only linear
programs. The table is the lowest of the known commitments' costs. It is cut into straight stretches, and for
each the MILP either proves that no commitment is cheaper anywhere on it, or finds one, which joins the known.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.errors import SolverError
from spsim.market.dispatch.commitment.milp import CommitmentMilp, LoadStretch
from spsim.market.dispatch.commitment.outputs import FixedCommitment
from spsim.market.dispatch.commitment.plants import DayPlants, Effort
from spsim.market.dispatch.commitment.screening import Screening, screen, with_sure_outputs

_WORTH_FINDING = 0.002
"""R$. A commitment must be cheaper by this much to replace another."""
_SHARE_OF_GAP = 0.05
"""Where screening leaves a gap anyway, the search overlooks savings under this share of it."""
_MOST_PEAKS = 10
"""A capacity is cut to this many times the peak load. A closer cut would change which of two equal schedules
the solver finds, and so the marginal costs of stored runs."""
_STRAIGHT = 1e-5
"""R$. A smaller bend is floating-point error."""


class CostTable(NamedTuple):
    cost: Floats
    """R$, shape (load,)."""
    commitments: list[Bools]
    chosen: Ints
    """Which of the commitments each load has, shape (load,)."""
    gap: float
    """R$. No true least cost is further below the table's. It is 0 if the table is proven exact."""


def cost_table(plants: DayPlants, loads: Floats, effort: Effort) -> CostTable:
    """Find the least cost at loads that fall evenly, in MW with shape (load, hour)."""
    served = plants.served(loads)
    plants = plants.limited_to(_MOST_PEAKS * float(served.max()))
    screening = _screening(plants, served, effort)
    table = _search(plants, served, screening, effort) or _search(
        plants, served, Screening.none(plants), effort
    )
    if table is None:
        raise SolverError("HiGHS found no commitment that serves a day's load")
    return table


def _screening(plants: DayPlants, served: Floats, effort: Effort) -> Screening:
    if plants.is_open.sum() <= effort.decisions:
        return Screening.none(plants)
    whole_model = CommitmentMilp(plants, plants.must_be_on, plants.is_open, effort.time_limit)
    ends = sorted({0, len(served) - 1})
    return screen(plants, [whole_model.prices(served[end]) for end in ends], effort.decisions)


def _search(plants: DayPlants, served: Floats, screening: Screening, effort: Effort) -> CostTable | None:
    """Return the table, or None if the settled decisions leave no commitment for the lowest load."""
    envelope = _Envelope(plants, served)
    least_ruled_out = screening.least_cost_ruled_out(served)
    tolerance = 0.0
    if not screening.is_open.any():
        envelope.add(screening.settled_on)
    else:
        pinned = with_sure_outputs(plants, screening, served)
        milp = CommitmentMilp(pinned, screening.settled_on, screening.is_open, effort.time_limit)
        # The lowest load's commitment can serve all the others, so it gives each a cost to beat.
        first = milp.best(served[-1])
        if first is None:
            return None
        envelope.add(first)
        tolerance = _SHARE_OF_GAP * max(envelope.cost[-1] - least_ruled_out[-1], 0)
        _improve(envelope, milp, served, max(tolerance, _WORTH_FINDING))
    if np.isinf(envelope.cost).any():
        return None
    gap = max((envelope.cost - least_ruled_out).max(), 2 * tolerance)
    return CostTable(
        cost=envelope.cost, commitments=envelope.commitments, chosen=envelope.chosen, gap=float(gap)
    )


def _improve(envelope: "_Envelope", milp: CommitmentMilp, served: Floats, tolerance: float) -> None:
    """Add commitments until none is cheaper at any load by over twice `tolerance`, in R$.

    The table is within the tolerance of each stretch's chord, and no commitment is further below that chord.
    """
    is_proven = np.arange(len(served)) == len(served) - 1
    while not is_proven.all():
        first = int(is_proven.argmin())
        last = envelope.end_of_straight(first, tolerance)
        stretch = LoadStretch(
            first_load=served[first],
            last_load=served[last],
            steps=last - first,
            first_cost=float(envelope.cost[first]),
            last_cost=float(envelope.cost[last]),
        )
        on = milp.beating(stretch, margin=tolerance)
        # Within its tolerances the solver may offer a commitment that turns out no cheaper.
        if on is None or not envelope.add(on):
            is_proven[first : last + 1] = True


class _Envelope:
    """The lowest of the known commitments' costs at each load."""

    def __init__(self, plants: DayPlants, served: Floats) -> None:
        self._plants = plants
        self._served = served
        self.cost = np.full(len(served), np.inf)
        self.chosen = np.zeros(len(served), dtype=np.int64)
        self.commitments: list[Bools] = []
        # The load to serve stops falling where what must run begins to spill.
        bends = np.abs(np.diff(served, n=2, axis=0)).max(axis=1, initial=0) > VOLUME_TOLERANCE
        self._load_bends = np.flatnonzero(bends) + 1

    def add(self, on: Bools) -> bool:
        """Take in a commitment, and tell whether it is the cheapest anywhere."""
        on = self._plants.left_idling(on)
        cost = self._costs_under(FixedCommitment(self._plants, on))
        is_cheaper = cost < self.cost - _WORTH_FINDING
        if is_cheaper.any():
            self.cost[is_cheaper] = cost[is_cheaper]
            self.chosen[is_cheaper] = len(self.commitments)
            self.commitments.append(on)
        return bool(is_cheaper.any())

    def end_of_straight(self, first: int, tolerance: float) -> int:
        """Return a later load up to which the load runs straight, and the cost within `tolerance` of its chord."""
        straight = first + 1
        bent = int(self._load_bends[self._load_bends > first].min(initial=len(self.cost) - 1)) + 1
        while bent - straight > 1:
            last = (straight + bent) // 2
            chord = np.linspace(self.cost[first], self.cost[last], last - first + 1)
            if np.abs(chord - self.cost[first : last + 1]).max() <= tolerance:
                straight = last
            else:
                bent = last
        return straight

    def _costs_under(self, commitment: FixedCommitment) -> Floats:
        """Return one commitment's cost at each load; infinite where its minimum outputs exceed the load."""
        cost = np.full(len(self._served), np.inf)
        last = int(commitment.can_serve(self._served).sum()) - 1
        if last < 0:
            return cost
        corners = sorted({0, *self._load_bends[self._load_bends < last].tolist(), last})
        for corner in corners:
            cost[corner] = commitment.cost(self._served[corner])

        # A convex function that meets its chord at one inner point is straight. Otherwise each half is tried.
        spans = list(pairwise(corners))
        while spans:
            left, right = spans.pop()
            if right - left < 2:
                continue
            middle = (left + right) // 2
            chord = np.linspace(cost[left], cost[right], right - left + 1)
            cost[middle] = commitment.cost(self._served[middle])
            if chord[middle - left] - cost[middle] < _STRAIGHT:
                cost[left : right + 1] = chord
            else:
                spans += [(left, middle), (middle, right)]
        return cost
