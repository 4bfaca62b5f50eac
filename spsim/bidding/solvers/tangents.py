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
    """A site's cost of cutting `energy` MWh on a day, as a PuLP `expression` in R$.

    `is_active` is 1, or a binary. Every constant is multiplied by it, so that an idle site costs nothing.
    """

    def __init__(
        self, problem: Any, site: Site, day: int, name: str, energy: Any, is_active: Any = 1
    ) -> None:
        consumer = site.consumer
        self.max_energy = site.max_energy(day)
        self._problem = problem
        self._consumer = consumer
        self._energy = energy
        self._is_active = is_active
        self._tangent_points = {0.0}
        self._rises = [step for step in site.cost_rises(day) if step.start < self.max_energy]

        self.expression = consumer.linear_cost * energy + consumer.activation_cost * is_active
        if self._rises:
            self.expression += self._cost_of_rises(name)
        if consumer.quadratic_cost:
            self._quadratic_part = problem.add_variable(f"square_{name}", 0)
            self.expression += self._quadratic_part
            self.add_tangents(step.start for step in self._rises)

    def _cost_of_rises(self, name: str) -> Any:
        """Return a variable for sum(rise x max(E - start, 0)), which is the largest of its partial sums."""
        cost = self._problem.add_variable(f"ramps_{name}", 0)
        slope = 0.0
        offset = 0.0
        for start, rise in self._rises:
            slope += rise
            offset += rise * start
            self._problem += cost >= slope * self._energy - offset * self._is_active
        return cost

    def add_tangents(self, energies: Iterable[float]) -> None:
        """Bound b x E² from below by its tangent at each of these energies e: b x e x (2 E - e)."""
        quadratic_cost = self._consumer.quadratic_cost
        if not quadratic_cost:
            return
        points = {round(float(energy), 9) for energy in energies if energy > 0}
        for point in sorted(points - self._tangent_points):
            tangent = quadratic_cost * point * (2 * self._energy - point * self._is_active)
            self._problem += self._quadratic_part >= tangent
            self._tangent_points.add(point)

    def add_kinks_at_rates(self, rates: Iterable[float], max_energy: float) -> None:
        """Put a kink wherever the marginal cost meets one of these R$/MWh, since the optimum may lie there.

        One tangent at that energy would leave a flat stretch. Two, just to each side, cross at the very point.
        """
        consumer = self._consumer
        if not consumer.quadratic_cost:
            return
        # At this distance a tangent is off by a hundredth of the accuracy.
        distance = sqrt(_ACCURACY / 100 / consumer.quadratic_cost)
        linear_costs = list(accumulate((step.rise for step in self._rises), initial=consumer.linear_cost))
        points = []
        for rate in set(rates):
            for linear_cost in linear_costs:
                energy = (rate - linear_cost) / (2 * consumer.quadratic_cost)
                if energy < max_energy:
                    points += [energy - distance, energy + distance]
        self.add_tangents(points)

    def refine(self) -> bool:
        """Add a tangent at the solution if its cost was understated, and tell whether it was.

        At a distance d from the nearest tangent's point, b x E² is understated by b x d².
        """
        energy = self._energy.value()
        distance = min(abs(energy - point) for point in self._tangent_points)
        if self._consumer.quadratic_cost * distance**2 <= _ACCURACY:
            return False
        self.add_tangents([energy])
        return True


def solve_refining(problem: Any, costs: list[DayCost], backend: Backend) -> None:
    """Solve again and again, until the tangents state every cost accurately at the solution."""
    for _ in range(_MOST_REFINEMENTS):
        backend.solve(problem)
        was_understated = [cost.refine() for cost in costs]
        if not any(was_understated):
            return
    raise SolverError(f"the quadratic cost did not settle in {_MOST_REFINEMENTS} refinements")
