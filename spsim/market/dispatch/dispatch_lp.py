"""Dispatch over the network as a linear programme in HiGHS, kept warm from one solve to the next."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from spsim.arrays import Floats, Ints
from spsim.errors import SolverError
from spsim.market.dispatch.network import PowerSystem


class Optimum(NamedTuple):
    value: Floats
    reduced_cost: Floats
    row_dual: Floats


class Programme:
    """Columns: the offers, then each hour's flows, then each hour's plants. Rows: each hour's nodes."""

    def __init__(self, grid: PowerSystem, load: Floats, offers: Floats, flow_cost: float = 0) -> None:
        """`offers` says, by (offer, hour, zone), whose load a MW of each offer takes away."""
        hours, nodes, lines = len(load), len(grid.network.nodes), grid.network.lines
        padding, each_hour = (0, nodes - load.shape[1]), sparse.eye(hours)
        incidence = np.zeros((nodes, len(lines)))
        for column, line in enumerate(lines):
            incidence[[line.start, line.end], column] = -1, 1
        home = np.eye(nodes)[:, : len(grid.plants)].repeat([p.cost.shape[1] for p in grid.plants], axis=1)
        relief = np.pad(offers, ((0, 0), (0, 0), padding)).reshape(len(offers), hours * nodes).T
        blocks = [sparse.csc_matrix(relief), sparse.kron(each_hour, incidence), sparse.kron(each_hour, home)]
        plant_cost = np.hstack([plants.cost for plants in grid.plants]).ravel()
        plant_size = np.hstack([np.diff(plants.top, prepend=0) for plants in grid.plants]).ravel()
        self.offers, self.flows = np.arange(len(offers)), slice(len(offers), len(offers) + hours * len(lines))
        self.cost = np.concatenate(
            [np.zeros(len(offers)), np.full(hours * len(lines), flow_cost), plant_cost]
        )
        self.size = np.concatenate(
            [np.zeros(len(offers)), [line.capacity for line in lines] * hours, plant_size]
        )
        self._matrix, self._load = (
            sparse.hstack(blocks, format="csc"),
            np.pad(load, ((0, 0), padding)).ravel(),
        )
        self._highs = self.fresh(self.cost, np.zeros_like(self.size), self.size)

    def fresh(self, cost: Floats, low: Floats, high: Floats) -> Any:
        """A solver that holds these rows, with other costs and bounds."""
        highs, matrix, none = highspy.Highs(), self._matrix, np.zeros(0, dtype=np.int32)  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addRows(len(self._load), self._load, self._load, 0, none, none, np.zeros(0))
        highs.addCols(len(cost), cost, low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        return highs

    def solve(self, cost: Floats, low: Floats, high: Floats) -> Optimum:
        """With these costs and bounds on the offers."""
        offers: Ints = self.offers
        self._highs.changeColsCost(len(offers), offers, cost)
        self._highs.changeColsBounds(len(offers), offers, low, high)
        return optimum(self._highs)


def optimum(highs: Any) -> Optimum:
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS could not dispatch the network: {highs.modelStatusToString(status)}")
    solution = highs.getSolution()
    return Optimum(np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual))


def flows(grid: PowerSystem, load: Floats) -> Floats:
    """MW by (hour, line). Of the least-cost dispatches, one that moves the least power."""
    programme = Programme(grid, load, np.zeros((0, *load.shape)), flow_cost=1e-5)
    return programme.solve(*np.zeros((3, 0))).value[programme.flows].reshape(len(load), -1).round(9) + 0
