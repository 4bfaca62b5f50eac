"""Opportunity cost in a MILP. The quadratic part enters through tangents, refined until the answer holds."""

from collections.abc import Iterable
from itertools import accumulate
from math import sqrt
from typing import Any

from spsim.bidding.site import Site
from spsim.bidding.solvers.backend import Backend
from spsim.errors import SolverError

_ACCURACY = 1e-4
"""R$ by which the tangents may fall short of a day's cost."""
_MOST_REFINEMENTS = 60


class DayCost:
    """The cost of cutting `energy` MWh. With a binary `switch`, it holds only while that is on."""

    def __init__(self, problem: Any, site: Site, day: int, name: str, energy: Any, switch: Any = 1) -> None:
        consumer, self.most = site.consumer, site.most_energy(day)
        self._problem, self._consumer, self._energy, self._switch = problem, consumer, energy, switch
        self._points, self._ramps = {0.0}, [ramp for ramp in site.ramps(day) if ramp[0] < self.most]
        self.expression = consumer.linear_cost * energy + consumer.activation_cost * switch
        if self._ramps:
            ramps, slope, offset = problem.add_variable(f"ramps_{name}", 0), 0.0, 0.0
            for start, rise in self._ramps:
                slope, offset = slope + rise, offset + rise * start
                problem += ramps >= slope * energy - offset * switch
            self.expression += ramps
        if consumer.quadratic_cost:
            self._square = problem.add_variable(f"square_{name}", 0)
            self.expression += self._square
            self.touch(start for start, _ in self._ramps)

    def touch(self, energies: Iterable[float]) -> None:
        """Add tangents at these energies."""
        slope = self._consumer.quadratic_cost
        if not slope:
            return
        for point in sorted({round(float(e), 9) for e in energies if e > 0} - self._points):
            self._problem += self._square >= slope * point * (2 * self._energy - point * self._switch)
            self._points.add(point)

    def aim(self, rates: Iterable[float], most: float) -> None:
        """Put a corner wherever the marginal cost meets one of these rates of pay.

        One tangent there would leave a flat stretch; two, a hair to each side, cross at the very point.
        """
        consumer = self._consumer
        if consumer.quadratic_cost:
            hair = sqrt(_ACCURACY / 100 / consumer.quadratic_cost)
            slopes = list(accumulate((rise for _, rise in self._ramps), initial=consumer.linear_cost))
            best = [(rate - slope) / (2 * consumer.quadratic_cost) for rate in set(rates) for slope in slopes]
            self.touch(energy + side for energy in best if energy < most for side in (-hair, hair))

    def refine(self) -> bool:
        """Add a tangent at the answer if its cost was understated, and say so."""
        energy = self._energy.value()
        distance = min(abs(energy - point) for point in self._points)
        if self._consumer.quadratic_cost * distance**2 <= _ACCURACY:
            return False
        self.touch([energy])
        return True


def solve_refining(problem: Any, costs: list[DayCost], backend: Backend) -> None:
    for _ in range(_MOST_REFINEMENTS):
        backend.solve(problem)
        refined = [cost.refine() for cost in costs]
        if not any(refined):
            return
    raise SolverError(f"the quadratic cost did not settle in {_MOST_REFINEMENTS} refinements")
