"""Two ways to keep a weekly limit: bid no more than could all be delivered, or withdraw once it is reached."""

from dataclasses import replace

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import Consumer
from spsim.bidding.response import Response
from spsim.bidding.site import ACTIVATION_THRESHOLD
from spsim.bidding.solvers.quick import QuickSolver, steady_cuttable
from spsim.bidding.solvers.solver import Solver
from spsim.bidding.uncertainty.candidates import BidsToTry
from spsim.bidding.uncertainty.choice import one_bid_a_day
from spsim.market.clearing.auction import FINEST_VOLUME, Award, CandidateBids

_SPIKE = 1000.0
"""R$/MWh above a bid's price, which it is taken to be paid with the `_SPIKE_CHANCE`."""
_SPIKE_CHANCE = 1e-4
_LATER_DAY = 1e-3
"""The share by which a day counts less than the one before, which spares the MILP every order of alike days."""


def all_deliverable(
    solver: Solver, offers: BidsToTry, award: Award, *, chance: Floats, score: Floats, process_cost: float
) -> Response:
    """Take at most one offer a day, for the best total score in R$, such that all can be delivered in full.

    Where the limits make an offer dearer than it is alone, the loss counts by the `chance` of its `award`. An offer
    that is expected to earn nothing counts a little, by what it would earn in a spike. The scores already allow
    for a `process_cost` in R$/MWh. The solver is that of a reliable consumer who owes all that it bids.
    """
    bidder = solver.bidder
    flexibility = bidder.flexibility
    gains = score > _SPIKE_CHANCE * _SPIKE * offers.volume
    # A safe volume may be above what the load allows in its weakest hour, where the delivery test has slack.
    by_load = np.where(flexibility.in_block, flexibility.cuttable + flexibility.net_gap, np.inf).min(axis=1)
    award = Award(
        cleared=np.minimum(offers.volume, by_load[offers.row].clip(min=FINEST_VOLUME)),
        paid_price=np.where(gains, award.paid_price, offers.price + _SPIKE),
    )
    # The MILP knows only the standard payment. Under another, it sees to the limits and no more.
    chance = np.where(gains, chance * bidder.rules.has_standard_payment, _SPIKE_CHANCE)
    alone = QuickSolver(replace(bidder, process=None), solver.choice).profit(offers.row, award)
    # The MILP counts a process's cost as sure, so chances are relative to the highest.
    weight = (1 - _LATER_DAY * offers.row) / chance.max(initial=_SPIKE_CHANCE)
    extra = weight * np.where(gains, score - chance * alone, 0)
    extra += process_cost * award.cleared * bidder.blocks.length[offers.row]
    candidates = CandidateBids.of_bids(offers.price, offers.volume, award)
    days = np.arange(len(bidder.spot))
    return one_bid_a_day(solver, days, offers.row, candidates, chance=weight * chance, extra=extra)


def with_mean_costs(consumer: Consumer, hours: float) -> Consumer:
    """Fold each quadratic cost into the mean R$/MWh of a full cut, since a MILP takes dozens of solves over one."""
    return replace(
        consumer,
        linear_cost=consumer.linear_cost + consumer.quadratic_cost * consumer.max_volume * hours,
        quadratic_cost=0.0,
        members=tuple(with_mean_costs(member, hours) for member in consumer.members),
    )


def stands_until_limit(bidder: Bidder, volume: Floats, cleared: Floats) -> Bools:
    """Tell which of a week's bids are confirmed: those that the earlier calls leave room to deliver in full.

    `volume` has shape (day,). The MW `cleared` if the bid stands, and the result, have shape (day, case).
    """
    flexibility = bidder.flexibility
    sites = bidder.consumer.sites
    cuttable = steady_cuttable(bidder)
    energy_left = _in_each_case([site.max_energy for site in sites], cleared.shape[1])
    days_left = _in_each_case([site.max_activations for site in sites], cleared.shape[1])

    stands = np.ones(cleared.shape, dtype=bool)
    for day in np.flatnonzero(volume).tolist():
        needed = np.maximum(volume[day] - flexibility.net_gap[day], flexibility.excess[day])
        missing = np.tile(
            np.minimum(needed, cuttable[day].sum(axis=0)), (cleared.shape[1], 1)
        )  # (case, hour)
        energy = np.zeros(energy_left.shape)  # (site, case)
        for site in np.argsort([site.linear_cost for site in sites], kind="stable"):
            cut = np.minimum(missing, cuttable[day, site])
            energy[site] = np.minimum(cut.sum(axis=1), energy_left[site]) * (days_left[site] > 0)
            missing -= cut * (energy[site] / np.maximum(cut.sum(axis=1), VOLUME_TOLERANCE))[:, None]
        stands[day] = missing.max(axis=1) <= ACTIVATION_THRESHOLD
        used = energy * stands[day] * cleared[day] / volume[day]
        energy_left -= used
        days_left -= used > ACTIVATION_THRESHOLD
    return stands


def _in_each_case(limits: list[float | None], n_cases: int) -> Floats:
    """Return each site's limit, infinite if it has none; shape (site, case)."""
    return np.array([np.full(n_cases, np.inf if limit is None else float(limit)) for limit in limits])
