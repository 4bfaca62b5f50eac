"""Dispatch over the network as a linear programme in HiGHS, kept warm from one solve to the next."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from spsim.arrays import Floats
from spsim.errors import SolverError
from spsim.market.dispatch.network import PowerSystem

_FLOW_COST = 1e-5
"""R$/MWh: too little to change the dispatch, and enough to keep power from going round in circles."""


class Optimum(NamedTuple):
    value: Floats
    """Each column's MW."""
    reduced_cost: Floats
    row_dual: Floats


class DispatchLP:
    """Minimise cost @ x, such that each node's supply meets its load in each hour, and 0 <= x <= capacity.

    The columns are the offers of demand response, then each hour's flows, then each hour's plants.
    `offers` says whose load a MW of each offer takes away, shape (offer, hour, zone). `load` is MW, shape
    (hour, zone).
    """

    def __init__(self, system: PowerSystem, load: Floats, offers: Floats, flow_cost: float = 0) -> None:
        lines = system.network.lines
        n_hours = len(load)
        n_offers = len(offers)
        n_flows = n_hours * len(lines)
        self._offer_columns = np.arange(n_offers)
        self.flow_columns = slice(n_offers, n_offers + n_flows)

        plant_cost = np.hstack([plants.cost for plants in system.plants]).ravel()
        plant_capacity = np.hstack([plants.capacity for plants in system.plants]).ravel()
        line_capacity = [line.capacity for line in lines] * n_hours
        # The offers' costs and bounds are set anew for each solve.
        self.cost = np.concatenate([np.zeros(n_offers), np.full(n_flows, flow_cost), plant_cost])
        self.capacity = np.concatenate([np.zeros(n_offers), line_capacity, plant_capacity])

        n_transit_nodes = len(system.network.nodes) - load.shape[1]
        self._node_load = np.pad(load, ((0, 0), (0, n_transit_nodes))).ravel()
        self._matrix = _balance_matrix(system, np.pad(offers, ((0, 0), (0, 0), (0, n_transit_nodes))))
        self._highs = self.new_solver(self.cost, np.zeros_like(self.capacity), self.capacity)

    def new_solver(self, cost: Floats, lower: Floats, upper: Floats) -> Any:
        """Return a HiGHS solver that holds these rows, with any costs and bounds on the columns."""
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        load = self._node_load
        no_entries = np.zeros(0, dtype=np.int32)
        highs.addRows(len(load), load, load, 0, no_entries, no_entries, np.zeros(0))
        matrix = self._matrix
        highs.addCols(
            len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        return highs

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Optimum:
        """Solve with these R$ per MW and these bounds on the offers, each of shape (offer,)."""
        columns = self._offer_columns
        self._highs.changeColsCost(len(columns), columns, cost)
        self._highs.changeColsBounds(len(columns), columns, lower, upper)
        return optimum(self._highs)


def _balance_matrix(system: PowerSystem, offers: Floats) -> Any:
    """Return what each column supplies to each hour's nodes. `offers` has shape (offer, hour, node)."""
    n_offers, n_hours, n_nodes = offers.shape
    line_incidence = np.zeros((n_nodes, len(system.network.lines)))
    for column, line in enumerate(system.network.lines):
        line_incidence[line.start, column] = -1
        line_incidence[line.end, column] = 1
    plants_per_zone = [plants.cost.shape[1] for plants in system.plants]
    plant_incidence = np.eye(n_nodes)[:, : len(system.plants)].repeat(plants_per_zone, axis=1)
    each_hour = sparse.eye(n_hours)
    blocks = [
        sparse.csc_matrix(offers.reshape(n_offers, n_hours * n_nodes).T),
        sparse.kron(each_hour, line_incidence),
        sparse.kron(each_hour, plant_incidence),
    ]
    return sparse.hstack(blocks, format="csc")


def optimum(highs: Any) -> Optimum:
    """Run a HiGHS solver, and return its answer only if that is optimal."""
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
        # The basis of the last solve can lead the simplex into numerical trouble, which a cold start avoids.
        highs.clearSolver()
        highs.run()
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS could not dispatch the network: {highs.modelStatusToString(status)}")
    solution = highs.getSolution()
    return Optimum(
        value=np.array(solution.col_value),
        reduced_cost=np.array(solution.col_dual),
        row_dual=np.array(solution.row_dual),
    )


def flows(system: PowerSystem, load: Floats) -> Floats:
    """Return the MW on each line, shape (hour, line), in a least-cost dispatch that moves the least power."""
    lp = DispatchLP(system, load, offers=np.zeros((0, *load.shape)), flow_cost=_FLOW_COST)
    no_offers = np.zeros(0)
    flow = lp.solve(cost=no_offers, lower=no_offers, upper=no_offers).value[lp.flow_columns]
    return flow.reshape(len(load), -1).round(9) + 0  # adding 0 turns -0.0 into 0.0
