"""Two ways to keep a weekly limit: bid no more than could all be delivered, or withdraw once it is reached."""

from dataclasses import replace
from functools import reduce

import numpy as np

from spsim.apps.advice.delivery_plan import full_cut
from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import Consumer
from spsim.bidding.response import Response, best_bids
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
    weight = 1 - _LATER_DAY * offers.row
    is_open = np.ones(len(score), dtype=bool)
    if not bidder.process:
        in_spike = _SPIKE_CHANCE * _SPIKE * offers.volume * bidder.blocks.length[offers.row]
        best = _best_of_all_weeks(bidder, offers, weight * np.where(gains, score, in_spike))
        if len(bidder.sites) == 1:
            return best
        if any(site.max_energy is not None for site in bidder.consumer.sites):
            # The pool's total energy settles each day's MW. The MILP sees to each site's share, and may take less.
            is_open = _near(offers, best.volume)

    # A safe volume may be above what the load allows in its weakest hour, where the delivery test has slack.
    by_load = np.where(flexibility.in_block, flexibility.cuttable + flexibility.net_gap, np.inf).min(axis=1)
    award = Award(
        cleared=np.minimum(offers.volume, by_load[offers.row].clip(min=FINEST_VOLUME)),
        paid_price=np.where(gains, award.paid_price, offers.price + _SPIKE),
    )
    # The MILP knows only the standard payment. Under another, it sees to the limits and no more.
    chance = np.where(gains, chance * bidder.rules.has_standard_payment, _SPIKE_CHANCE)
    alone = QuickSolver(replace(bidder, process=None), solver.choice).profit(offers.row, award)
    alone -= process_cost * award.cleared * bidder.blocks.length[offers.row]
    # Chances are relative to the highest, so that small ones stay above the solver's tolerances.
    weight = weight / chance.max(initial=_SPIKE_CHANCE)
    extra = weight * np.where(gains, score - chance * alone, 0)
    candidates = CandidateBids.of_bids(offers.price, offers.volume, award).where(is_open)
    days = np.arange(len(bidder.spot))
    chance = weight * chance
    return one_bid_a_day(
        solver, days, offers.row[is_open], candidates, chance=chance[is_open], extra=extra[is_open]
    )


def _best_of_all_weeks(bidder: Bidder, offers: BidsToTry, score: Floats) -> Response:
    """Try every choice of an offer a day, within the sums of the sites' limits. CBC is slow over alike days."""
    sites = bidder.consumer.sites
    max_energy = _limits([site.max_energy for site in sites])
    is_limited = np.isfinite(max_energy)
    cut = np.minimum(full_cut(bidder, offers.row, offers.volume), bidder.flexibility.cuttable[offers.row])
    by_others = bidder.cuttable_by_site[offers.row][:, ~is_limited].sum(axis=1)
    limited_energy = (cut - by_others).clip(min=0).sum(axis=1)
    by_day = [np.flatnonzero(offers.row == day) for day in range(len(bidder.spot))]

    def weekly(values: Floats | Bools) -> Floats:
        """Sum over each choice. There is an axis for each day, whose first place is no bid."""
        return reduce(np.add.outer, [np.append(0.0, values[of_day]) for of_day in by_day])

    total = weekly(score)
    total[weekly(limited_energy) > max_energy[is_limited].sum() + VOLUME_TOLERANCE] = 0
    is_activated = cut.sum(axis=1) > ACTIVATION_THRESHOLD
    total[weekly(is_activated) > _limits([site.max_activations for site in sites]).sum()] = 0
    places = np.unravel_index(total.argmax(), total.shape)
    chosen = np.array([of_day[place - 1] for of_day, place in zip(by_day, places) if place], dtype=int)
    return best_bids(len(by_day), *offers.where(chosen), profit=score[chosen])


def _near(offers: BidsToTry, volume: Floats) -> Bools:
    """Mark each day's offers of its volume, of the next below, and of the least. A day's offers rise in volume."""
    is_near = np.zeros(len(offers.row), dtype=bool)
    for day, most in enumerate(volume):
        within = np.flatnonzero((offers.row == day) & (offers.volume <= most))
        is_near[within[:1]] = True
        is_near[within[-2:]] = True
    return is_near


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
    sites = bidder.consumer.sites
    cuttable = steady_cuttable(bidder)
    in_each_case = np.ones(cleared.shape[1])
    energy_left = np.outer(_limits([site.max_energy for site in sites]), in_each_case)  # (site, case)
    days_left = np.outer(_limits([site.max_activations for site in sites]), in_each_case)

    stands = np.ones(cleared.shape, dtype=bool)
    for day in np.flatnonzero(volume).tolist():
        needed = full_cut(bidder, np.array([day]), volume[[day]])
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


def _limits(by_site: list[float | None]) -> Floats:
    return np.array([np.inf if limit is None else limit for limit in by_site], dtype=float)
