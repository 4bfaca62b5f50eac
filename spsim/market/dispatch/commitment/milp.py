"""The unit commitment of one day, as a MILP in PuLP.

    minimise    sum of cost x output + start_cost x start + deficit_cost x deficit
    subject to  sum over plants of output + deficit = load,         in each hour
                lowest x on <= output <= highest x on
                start[t] >= on[t] - on[t - 1]
                sum of the starts whose minimum run covers t <= on[t]
                sum over hours of output <= daily_energy,           for each plant.

The load may slide along a line, so that one solve covers a whole range of volumes of demand response.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from spsim.arrays import Bools, Floats
from spsim.errors import SolverError
from spsim.market.dispatch.commitment.plants import DayPlants

# Presolving and these heuristics take most of a small solve's time, and branching finds the same schedules.
_HIGHS_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
_WHOLE_NUMBER_TOLERANCE = 1e-9
"""A plant that counts as off can still give this share of its highest output, without paying for a start."""


class Prices(NamedTuple):
    """The duals of the relaxation, in which a plant may be partly on."""

    energy: Floats
    """R$/MWh, shape (hour,)."""
    water: Floats
    """The R$/MWh that a daily limit adds to a plant's cost, shape (plant,)."""


class LoadStretch(NamedTuple):
    """Evenly spaced loads, and a cost to beat at each that changes evenly too."""

    first_load: Floats
    """MW, shape (hour,)."""
    last_load: Floats
    steps: int
    first_cost: float
    """R$."""
    last_cost: float


class CommitmentMilp:
    """The model, with the decisions outside `is_open` held at their values in `settled_on`."""

    def __init__(self, plants: DayPlants, settled_on: Bools, is_open: Bools, time_limit: float) -> None:
        self._plants = plants
        self._settled_on = settled_on & ~is_open
        self._time_limit = time_limit
        self._problem = pulp.LpProblem("commitment", pulp.LpMinimize)
        self._cost = pulp.LpAffineExpression()
        self._supply = [pulp.LpAffineExpression() for _ in is_open]
        self._on: dict[tuple[int, int], Any] = {}
        self._energy_limits: dict[int, Any] = {}

        earliest_stop = plants.earliest_stop()
        for plant in range(is_open.shape[1]):
            on = self._add_decisions(plant, is_open[:, plant])
            self._add_outputs(plant, on)
            self._add_starts(plant, on, earliest_stop[:, plant].tolist())
        for hour, supply in enumerate(self._supply):
            deficit = self._problem.add_variable(f"deficit_{hour}", 0)
            supply.addterm(deficit, 1)
            self._cost.addterm(deficit, plants.deficit_cost)

    def best(self, load: Floats) -> Bools | None:
        """Return the least-cost commitment for a load, or None if the settled decisions allow none."""
        problem, _ = self._with_load(load.tolist())
        problem.setObjective(self._cost)
        return self._commitment() if self._solve(problem) else None

    def beating(self, stretch: LoadStretch, margin: float) -> Bools | None:
        """Return the commitment that most undercuts a stretch's cost anywhere, or None if none does by `margin`."""
        position = self._problem.add_variable("position", 0, stretch.steps, cat=pulp.LpInteger)
        steps = max(stretch.steps, 1)
        load_per_step = (stretch.last_load - stretch.first_load) / steps
        cost_per_step = (stretch.last_cost - stretch.first_cost) / steps
        loads = [
            first + change * position
            for first, change in zip(stretch.first_load.tolist(), load_per_step.tolist())
        ]
        problem, _ = self._with_load(loads)
        problem.setObjective(self._cost - cost_per_step * position)
        # The solver is not given the objective's constant.
        cutoff = stretch.first_cost - margin - self._cost.constant
        return self._commitment() if self._solve(problem, objective_bound=float(cutoff)) else None

    def prices(self, load: Floats) -> Prices:
        problem, balances = self._with_load(load.tolist())
        problem.setObjective(self._cost)
        if not self._solve(problem, mip=False):
            raise SolverError("HiGHS found no way to serve the load, even with plants partly on")
        water = np.zeros(len(self._plants.daily_energy))
        for plant, limit in self._energy_limits.items():
            water[plant] = max(-limit.pi, 0)
        energy = np.array([balance.pi for balance in balances])
        return Prices(energy=np.minimum(energy, self._plants.deficit_cost), water=water)

    def _add_decisions(self, plant: int, is_open: Bools) -> list[Any]:
        """Return each hour's `on`: a binary variable, or 1 or 0 where it is settled."""
        on: list[Any] = self._settled_on[:, plant].astype(int).tolist()
        for hour in np.flatnonzero(is_open).tolist():
            on[hour] = self._problem.add_variable(f"on_{plant}_{hour}", cat=pulp.LpBinary)
            self._on[hour, plant] = on[hour]
        return on

    def _add_outputs(self, plant: int, on: list[Any]) -> None:
        """Write the output as lowest x on + above, which needs one constraint where the plain form needs two."""
        plants = self._plants
        energy = pulp.LpAffineExpression()
        for hour, is_on in enumerate(on):
            is_variable = (hour, plant) in self._on
            if not is_variable and not is_on:
                continue
            lowest = float(plants.lowest[hour, plant])
            room = float(plants.highest[hour, plant]) - lowest
            output = lowest * is_on
            if room:
                above = self._problem.add_variable(f"above_{plant}_{hour}", 0, room)
                output = output + above
                if is_variable:
                    self._problem += above <= room * is_on
            energy += output
            self._supply[hour] += output
            self._cost += float(plants.cost[hour, plant]) * output
        if np.isfinite(plants.daily_energy[plant]) and len(energy):
            self._energy_limits[plant] = energy <= float(plants.daily_energy[plant])
            self._problem += self._energy_limits[plant]

    def _add_starts(self, plant: int, on: list[Any], earliest_stop: list[int]) -> None:
        starts: dict[int, Any] = {}
        was_on = int(self._plants.initially_on[plant])
        for hour, is_on in enumerate(on):
            rise = is_on - was_on
            was_on = is_on
            if isinstance(rise, int):
                starts[hour] = max(rise, 0)
            else:
                starts[hour] = self._problem.add_variable(f"start_{plant}_{hour}", 0, 1)
                self._problem += starts[hour] >= rise
            binding = pulp.lpSum(start for began, start in starts.items() if earliest_stop[began] > hour)
            if len(binding) or (binding.constant and not isinstance(is_on, int)):
                self._problem += binding <= is_on
        self._cost += float(self._plants.start_cost[plant]) * pulp.lpSum(starts.values())

    def _with_load(self, loads: list[Any]) -> tuple[Any, list[Any]]:
        """Return a copy of the model with each hour's balance, and those balances."""
        problem = self._problem.copy()
        balances = [supply == load for supply, load in zip(self._supply, loads)]
        for hour, balance in enumerate(balances):
            problem += balance, f"balance_{hour}"
        return problem, balances

    def _solve(self, problem: Any, **options: Any) -> bool:
        """Solve to a proven optimum, and tell whether there is a solution."""
        solver = pulp.HiGHS(
            msg=False,
            timeLimit=self._time_limit,
            gapRel=0,
            gapAbs=0,
            mip_feasibility_tolerance=_WHOLE_NUMBER_TOLERANCE,
            **_HIGHS_OPTIONS,
            **options,
        )
        problem.solve(solver)
        if problem.sol_status == pulp.LpSolutionInfeasible:
            return False
        if problem.sol_status != pulp.LpSolutionOptimal:
            raise SolverError(self._why_unsolved(problem.solverModel))
        return True

    def _why_unsolved(self, highs: Any) -> str:
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            return (
                f"HiGHS did not finish a day's commitment in {self._time_limit:g} s; "
                "raise time_limit, or lower commitment_decisions"
            )
        return (
            f"HiGHS failed on a day's commitment ({highs.modelStatusToString(status).lower()}); "
            "look in plants.csv for a figure that is far larger or smaller than the others"
        )

    def _commitment(self) -> Bools:
        on = self._settled_on.copy()
        for (hour, plant), variable in self._on.items():
            on[hour, plant] = variable.varValue > 0.5
        return on
