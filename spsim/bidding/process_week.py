"""What a consumer's process allows in one week, and what it makes a cut cost.

PuLP is slow to import, so it is imported where it is first needed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer
from spsim.bidding.process import Process
from spsim.bidding.solvers.backend import Backend, NoOptimum, named_in_errors
from spsim.errors import ProcessError, SolverError

if TYPE_CHECKING:
    from spsim.bidding.solvers.process_model import ProcessModel

_SLACK = 1e-7
"""The relative room that is left when one solve's optimum becomes the next one's constraint."""


class ProcessWeek:
    """A process in its present state, facing one week's blocks. `normal_load` is in MW, shape (hour,).

    A `cut` is the consumer's total in MW, shape (row, hour of the block), and `day` gives each row's day. The
    days that have no row have no cut. So a row that stands alone is a week in which only that day is cut.
    """

    def __init__(
        self, process: Process, consumer: Consumer, blocks: Blocks, normal_load: Floats, backend: Backend
    ) -> None:
        self._process = process
        self._consumer = consumer
        self._blocks = blocks
        self._backend = backend
        n_hours = len(blocks.week.times)
        # Where the blocks hold several cases of the week, all share one model.
        self._hours = np.unique(blocks.hours[blocks.in_block] % n_hours)
        self._place = self._hours.searchsorted(blocks.hours % n_hours)
        """Each hour's position among `_hours`, shape (day, hour of the block)."""
        self._normal_load = normal_load.reshape(-1, n_hours).max(axis=0)[self._hours]
        self._costs: dict[bytes, float] = {}

    def check(self) -> None:
        """Let the process build its model, and raise a ProcessError if that cannot be used."""
        _ = self._cost_of_no_cut

    @cached_property
    def model(self) -> "ProcessModel":
        """What the process builds, once it is seen to hold with no cut."""
        self.check()
        return self._unchecked_model

    @property
    def backend(self) -> Backend:
        """The solver for any model that holds the process. A cost in its own variables needs all their digits."""
        return replace(self._backend, is_precise=bool(self._unchecked_model.cost.of_own))

    def add_to(self, problem: Any, day: Ints, cut: Sequence[Sequence[Any]]) -> Any:
        """Hold a cut of PuLP expressions to the process, and return the R$ that it adds to the week's cost."""
        hourly: list[Any] = [0] * len(self._hours)
        for places, of_day in zip(self._place[day].tolist(), cut):
            for place, mw in zip(places, of_day):
                hourly[place] = mw
        return self.model.add_to(problem, hourly) - self._cost_of_no_cut

    def cost(self, day: Ints, cut: Floats, *, together: bool) -> Floats:
        """Return the R$ that the process adds to each row's cost. Rows that are `together` share the week's."""
        if not self.model.has_cost:
            return np.zeros(len(day))
        if together:
            return shared_by_energy(self._extra_cost(self._hourly(day, cut)), cut.sum(axis=1))
        return np.array([self._extra_cost(self._hourly(day[[row]], cut[[row]])) for row in range(len(day))])

    def allows(self, day: Ints, cut: Floats) -> bool:
        """Tell whether the process can make these cuts together."""
        self.check()
        return self._is_feasible(self._hourly(day, cut))

    def most_reduction(self, day: int, gap: Floats, cuttable: Floats) -> float:
        """Return the largest r in MW such that gap + cut >= r throughout one day's block.

        `gap` has shape (hour of the block,). The other days of its week are free to help, and `cuttable` has a
        row for every day.
        """
        n_days = len(self._blocks.week.dates)
        days = np.arange(n_days) + day - day % n_days
        problem, cut, _cost = self._problem(np.zeros(len(self._hours)), self._hourly(days, cuttable[days]))
        reduction = problem.add_variable("reduction")
        for place, mw in zip(self._place[day, : self._blocks.length[day]].tolist(), gap.tolist()):
            problem += reduction <= cut[place] + mw
        return -self._minimum(problem, -reduction)

    def most_energy(self, day: Ints, cuttable: Floats) -> float:
        """Return the most MWh that the process can cut on some days together, within these MW."""
        import pulp

        problem, cut, _cost = self._problem(np.zeros(len(self._hours)), self._hourly(day, cuttable))
        return -self._minimum(problem, -pulp.lpSum(cut)) * (1 + _SLACK)

    def observe(self, cut: Floats) -> None:
        """Tell the process the MW that were truly cut in every hour of the week, shape (hour,)."""
        import pandas as pd

        self.check()  # The model must be built before the state changes.
        times = pd.DatetimeIndex(self._blocks.week.times[self._hours], name="time")
        try:
            self._process.observe(pd.Series(cut[self._hours], index=times, name="cut"))
        except Exception as error:
            raise self._error(f"failed with {error!r}") from error

    @cached_property
    def _unchecked_model(self) -> "ProcessModel":
        from spsim.bidding.solvers.process_model import InvalidModel, ProcessModel

        try:
            return ProcessModel.of(self._process, self._blocks.week.times[self._hours], self._normal_load)
        except InvalidModel as error:
            raise self._error(str(error)) from error.__cause__

    @cached_property
    def _cost_of_no_cut(self) -> float:
        """R$. Since the cut is bounded, a cost that has a minimum here has one for every cut."""
        model = self._unchecked_model
        no_cut = np.zeros(len(self._hours))
        cannot_be_met = self._error("cannot be met even with no cut at all")
        if not all(each.holds(no_cut) for each in model.constraints if not each.left.of_own):
            raise cannot_be_met
        if not model.variables:
            return model.cost.constant
        problem, _cut, cost = self._problem(no_cut, no_cut)
        try:
            return self._minimum(problem, cost)
        except SolverError as error:
            if not self._is_feasible(no_cut):
                raise cannot_be_met from None
            if isinstance(error, NoOptimum):
                raise self._error(
                    "is unbounded: its cost can fall for ever, so bound its variables"
                ) from None
            raise

    def _extra_cost(self, hourly: Floats) -> float:
        """Return the R$ by which the cheapest way to make a week's cut exceeds a week with none."""
        if not hourly.any():
            return 0.0
        if not self.model.cost.of_own:
            return self.model.cost.value(hourly) - self._cost_of_no_cut
        key = hourly.tobytes()
        if key not in self._costs:
            problem, _cut, cost = self._problem(hourly, hourly)
            try:
                self._costs[key] = self._minimum(problem, cost)
            except SolverError:
                self._costs[key] = self._cost_of_nearest(hourly)
        return self._costs[key] - self._cost_of_no_cut

    def _cost_of_nearest(self, hourly: Floats) -> float:
        """Price a cut that the process does not allow, as under noise, by one that is the fewest MWh away."""
        import pulp

        problem, cut, cost = self._problem(np.zeros(len(hourly)), self._normal_load)
        distances = [problem.add_variable(f"distance_{hour}") for hour in range(len(hourly))]
        for distance, allowed, mw in zip(distances, cut, hourly.tolist()):
            problem += distance >= allowed - mw
            problem += distance >= mw - allowed
        least_distance = self._minimum(problem, pulp.lpSum(distances))
        problem += pulp.lpSum(distances) <= least_distance * (1 + _SLACK) + _SLACK
        return self._minimum(problem, cost)

    def _is_feasible(self, hourly: Floats) -> bool:
        """Tell whether a week's cut is allowed, by a model that always has a solution: CBC can crash on others."""
        import pulp

        model = self._unchecked_model
        if not model.variables:
            return all(constraint.holds(hourly) for constraint in model.constraints)
        problem = pulp.LpProblem("process", pulp.LpMinimize)
        return self._minimum(problem, model.add_loosely_to(problem, hourly)) <= VOLUME_TOLERANCE

    def _hourly(self, day: Ints, cut: Floats) -> Floats:
        """Lay the rows out in order of time: shape (row, hour of the block) to (hour of the products,)."""
        hourly = np.zeros(len(self._hours))
        in_block = self._blocks.in_block[day]
        hourly[self._place[day][in_block]] = cut[in_block]
        return hourly

    def _problem(self, low: Floats, high: Floats) -> tuple[Any, list[Any], Any]:
        """Return a problem of the process alone, its cut between these MW by hour, and its cost."""
        import pulp

        problem = pulp.LpProblem("process", pulp.LpMinimize)
        bounds = zip(low.tolist(), high.tolist())
        cut = [problem.add_variable(f"cut_{hour}", *mw) for hour, mw in enumerate(bounds)]
        return problem, cut, self._unchecked_model.add_to(problem, cut)

    def _minimum(self, problem: Any, objective: Any) -> float:
        # A solver needs some variable and some constraint, which a process need not have.
        least = problem.add_variable(f"least_{problem.numConstraints()}")
        problem += least >= objective
        problem.setObjective(least)
        with named_in_errors(self._consumer, self._blocks.week.start):
            replace(self._backend, is_precise=True).solve(problem)
        return float(least.value())

    def _error(self, what_it_did: str) -> ProcessError:
        return ProcessError(
            f"in the week of {self._blocks.week.start}, "
            f"process {self._consumer.process!r} of consumer {self._consumer.name!r} {what_it_did}"
        )


def shared_by_energy(cost: float, energy: Floats) -> Floats:
    """Share a week's R$ among its days, in proportion to the MWh cut on each."""
    return cost * energy / energy.sum() if energy.any() else np.zeros(len(energy))
