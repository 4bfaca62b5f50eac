"""What a consumer can safely offer on each day of a coming week, and what that costs it.

A firm bid passes the delivery test in nearly every case. Where the load is too erratic for one, and the rules
let a bid be withdrawn the day before, it may make a conditional bid, which it confirms only on good days.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.seat import Seat
from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.solvers.quick import cheapest_first, steady_cuttable
from spsim.market.clearing.auction import Award

_MOST_VOLUMES = 8
"""So many of a day's volumes are tried, evenly spread from the least to the largest."""
_CONDITIONAL_SAFETY = 0.25
"""The share of the cases that must be good days for a conditional bid."""
_LATEST_CASES = 3
"""So must one of the latest so many, or else the load has changed for good."""


class _SafeVolume(NamedTuple):
    """The most MW that a consumer can count on delivering on one day."""

    mw: float
    is_conditional: bool
    typical_case: int
    """The middle one of the cases in which it can."""
    by_case: Floats
    """The most MW that each case allows."""


@dataclass(frozen=True, kw_only=True, eq=False)
class DeliveryPlan:
    """One day's safe volumes, of which there may be none."""

    reducible: float
    """The MW by which it can go below its baseline in the weakest hour, before any deduction."""
    is_short_of_energy: bool
    """Whether a weekly or make-up limit, or a process, holds it below that."""
    safe_volume: float
    """The most MW that it can count on delivering. Neither this nor `reducible` is above its `max_volume`."""
    is_conditional: bool
    passing_volume: Floats
    """The most MW that pass the delivery test in each case of the load; if conditional, on a good day."""
    typical_case: int
    """The middle one of the cases that it counts on."""
    volumes: Floats
    """MW, rising."""
    cost_price: Floats
    """The first price on the grid above each volume's cost, in R$/MWh."""

    def cost_of(self, volume: float) -> float:
        """Return the `cost_price` of one of the volumes."""
        return float(self.cost_price[self.volumes.searchsorted(volume)])

    def share_passing(self, volume: float) -> float:
        """Return the share of the cases in which one of the volumes passes the delivery test."""
        return float((volume <= self.passing_volume + VOLUME_TOLERANCE).mean())


def _passing_volume(flexibility: Flexibility, rows: Ints, cuttable: Floats) -> Floats:
    """Return each row's most MW that pass the delivery test, or are delivered whole where there is none.

    The weakest hour decides. `cuttable` is in MW, with shape (row, hour of the block).
    """
    reduction = np.where(flexibility.in_block[rows], cuttable + flexibility.tested_gap[rows], np.inf)
    return np.asarray(reduction.min(axis=1) / (flexibility.rules.delivery_test or 1))


def volume_on_good_day(flexibility: Flexibility, rows: Ints, cuttable: Floats) -> Floats:
    """Return each row's most MW for which a conditional bid is confirmed.

    They pass the test, on a day whose load in the block, with any deduction, averages no more than its
    baseline. On other days it would have to cut down to the baseline first, unpaid.
    """
    is_good = flexibility.net_gap[rows].sum(axis=1) >= -VOLUME_TOLERANCE
    return np.where(is_good, _passing_volume(flexibility, rows, cuttable), 0)


def full_cut(bidder: Bidder, row: Ints, volume: Floats) -> Floats:
    """Return the MW to cut so as to be paid for all of each volume, with any load above the margin; (row, hour)."""
    flexibility = bidder.flexibility
    needed = np.maximum(volume[:, None] - flexibility.net_gap[row], flexibility.excess[row])
    return np.where(flexibility.in_block[row], needed, 0)


def plan_day(seat: Seat, bidder: Bidder, rows: Ints, safety: float, at_most: float) -> DeliveryPlan:
    """Plan the day whose cases of the load are these `rows` of a reliable bidder.

    A firm bid must pass the delivery test in the share `safety` of the cases. A process allows `at_most` MW.
    """
    flexibility = bidder.flexibility
    cuttable = steady_cuttable(bidder)[rows].sum(axis=1)
    safe = _firm_or_conditional(seat, bidder, rows, cuttable, safety)
    is_held_by_process = at_most < safe.mw
    safe = safe._replace(mw=max(min(safe.mw, at_most), 0))
    n_safe = int(seat.volumes.searchsorted(safe.mw + VOLUME_TOLERANCE))
    volumes = seat.volumes[np.linspace(0, n_safe - 1, min(n_safe, _MOST_VOLUMES)).round().astype(int)]
    typical = rows[safe.typical_case]
    reducible = (flexibility.cuttable + flexibility.gap)[typical, flexibility.in_block[typical]].min()
    lacks_energy = cuttable[safe.typical_case] < flexibility.cuttable[typical] - VOLUME_TOLERANCE
    return DeliveryPlan(
        reducible=float(np.clip(reducible, 0, seat.consumer.max_volume)),
        is_short_of_energy=bool(lacks_energy.any() or is_held_by_process),
        safe_volume=min(safe.mw, seat.consumer.max_volume),
        is_conditional=safe.is_conditional,
        passing_volume=safe.by_case,
        typical_case=safe.typical_case,
        volumes=volumes,
        cost_price=_cost_price(bidder, rows, volumes, safe),
    )


def _firm_or_conditional(
    seat: Seat, bidder: Bidder, rows: Ints, cuttable: Floats, safety: float
) -> _SafeVolume:
    """Return the firm volume, unless only a conditional one reaches the minimum. `cuttable` is (case, hour)."""
    flexibility = bidder.flexibility
    may_bid = bidder.may_bid[rows]
    mean_reduction = (cuttable + flexibility.net_gap[rows]).mean(axis=1, where=flexibility.in_block[rows])
    minimum = seat.volumes[0] - VOLUME_TOLERANCE

    passing = np.where(may_bid, _passing_volume(flexibility, rows, cuttable), 0)
    firm = _volume_in_share(passing, mean_reduction, safety)
    if firm.mw >= minimum or not seat.rules.confirmation:
        return firm

    confirmed = np.where(may_bid, volume_on_good_day(flexibility, rows, cuttable), 0)
    on_good_days = _volume_in_share(confirmed, mean_reduction, _CONDITIONAL_SAFETY)
    mw = min(on_good_days.mw, float(confirmed[:_LATEST_CASES].max()))
    return on_good_days._replace(mw=mw, is_conditional=True) if mw >= minimum else firm


def _volume_in_share(by_case: Floats, mean_reduction: Floats, share: float) -> _SafeVolume:
    """Return the most MW that a share of the cases allow.

    They are no more than the typical case's mean reduction: the test's slack is a margin, and no MW to offer.
    """
    n_needed = int(np.ceil(round(share * len(by_case), 9)))
    best_first = np.argsort(-by_case, kind="stable")[:n_needed]
    typical = int(best_first[n_needed // 2])
    mw = min(by_case[best_first[-1]], mean_reduction[typical])
    return _SafeVolume(mw=float(max(mw, 0)), is_conditional=False, typical_case=typical, by_case=by_case)


def _cost_price(bidder: Bidder, rows: Ints, volumes: Floats, safe: _SafeVolume) -> Floats:
    """Return the first price above each volume's marginal cost, and above its mean cost for each MWh paid."""
    shape = (len(volumes), len(rows))
    row = np.tile(rows, len(volumes))
    volume = volumes.repeat(len(rows))
    cut = cheapest_first(bidder, row, full_cut(bidder, row, volume))
    paid = bidder.earnings(row, Award(cleared=volume, paid_price=np.zeros(len(row))), cut).paid.sum(axis=1)
    stands = (volumes[:, None] <= safe.by_case + VOLUME_TOLERANCE) | (not safe.is_conditional)
    total_cost = bidder.cost(row, cut).reshape(shape).sum(axis=1, where=stands)
    on_average = total_cost / np.maximum(paid.reshape(shape).sum(axis=1, where=stands), VOLUME_TOLERANCE)

    typical = rows[safe.typical_case]
    marginal_cost = []
    for by_site in cut[row == typical].sum(axis=2).tolist():
        in_use = [site.marginal_cost(typical, mwh) for site, mwh in zip(bidder.sites, by_site) if mwh > 0]
        marginal_cost.append(max(in_use, default=bidder.consumer.linear_cost))
    return bidder.rules.price_grid.floor(np.maximum(on_average, marginal_cost), shift=1)
