"""The least-cost outputs of plants whose commitment is fixed: a linear program.

minimise    sum of cost x output + deficit_cost x deficit
subject to  sum over plants of output + deficit = load,     in each hour
            sum over hours of output <= daily_energy,       for each plant
            lowest x on <= output <= highest x on.
"""

import highspy
import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.market.dispatch.commitment.plants import DayPlants
from spsim.market.dispatch.dispatch_lp import optimum

_NUDGE = 1e-5
"""MW. At a load this much lower, the dual is the cost of the dearest plant that runs, even at its limit."""


class FixedCommitment:
    """The day's program under one commitment. A load is in MW, with shape (hour,)."""

    def __init__(self, plants: DayPlants, on: Bools) -> None:
        self._plants = plants
        self._on = on
        self._start_costs = float((plants.starts(on) * plants.start_cost).sum())
        self._least_output = (plants.lowest * on).sum(axis=1)
        self._hours = np.arange(len(on), dtype=np.int32)

        # A column for each hour of each plant that is on, and then one for each hour's deficit.
        hour, plant = np.nonzero(on)
        self._cost = np.append(plants.cost[on], np.full(len(on), plants.deficit_cost))
        lower = np.append(plants.lowest[on], np.zeros(len(on)))
        upper = np.append(plants.highest[on], np.full(len(on), np.inf))
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addCols(len(lower), self._cost, lower, upper, 0, [], [], [])
        hour_of_column = np.append(hour, self._hours)
        for row in self._hours:
            self._add_sum(hour_of_column == row, most=0)
        for limited in np.flatnonzero(np.isfinite(plants.daily_energy)):
            self._add_sum(plant == limited, most=plants.daily_energy[limited])

    def can_serve(self, load: Floats) -> Bools:
        """Tell whether the minimum outputs fit within loads of shape (..., hour)."""
        return np.asarray((self._plants.served(load) > self._least_output - VOLUME_TOLERANCE).all(axis=-1))

    def cost(self, load: Floats) -> float:
        """Return the day's R$, with the starts and any deficit."""
        return float(self._cost @ self._solve(load)[0].round(9)) + self._start_costs

    def output(self, load: Floats) -> Floats:
        """Return MW, shape (hour, plant)."""
        output = np.zeros(self._on.shape)
        output[self._on] = self._solve(load)[0][: self._on.sum()]
        return output

    def marginal_cost(self, load: Floats) -> Floats:
        """Return the R$/MWh of the last MW; of the next MW where no plant can back down; 0 where some spill."""
        can_back_down = load > self._least_output + _NUDGE
        _, dual = self._solve(np.where(can_back_down, load - _NUDGE, self._least_output + _NUDGE))
        spills = load < self._least_output - VOLUME_TOLERANCE
        return np.where(spills, 0.0, dual.round(6) + 0.0)

    def cost_of_more(self, load: Floats, is_raised: Bools) -> Floats:
        """Return the R$/MWh of a little more load in the hours that are raised; 0 where some spill."""
        _, dual = self._solve(load + _NUDGE * is_raised)
        spills = load < self._least_output - VOLUME_TOLERANCE
        return np.where(spills, 0.0, dual.round(6) + 0.0)

    def _add_sum(self, is_in_sum: Bools, most: float) -> None:
        columns = np.flatnonzero(is_in_sum).astype(np.int32)
        self._highs.addRow(0, most, len(columns), columns, np.ones(len(columns)))

    def _solve(self, load: Floats) -> tuple[Floats, Floats]:
        """Return each column's MW, and the dual of each hour's balance."""
        served = np.maximum(load, self._least_output)
        for hour, mw in enumerate(served.tolist()):
            self._highs.changeRowBounds(hour, mw, mw)
        best = optimum(self._highs)
        return best.value, best.row_dual[: len(served)]
