"""Searching for a good bid: a coarse list of volumes, and then closer ones around the best.

The residual curve finds the prices that go with each volume. That takes a user's clearing rule some 15 calls
a volume, so few are tried.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.bidder import Bidder
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve, VolumeLimits


class _Effort(NamedTuple):
    first_volumes: int
    zooms: int
    centres: int
    """How many of the best bids each zoom looks around."""


_UNDER_OWN_CLEARING = _Effort(first_volumes=9, zooms=2, centres=1)
_UNDER_BUNDLED_CLEARING = _Effort(first_volumes=33, zooms=3, centres=2)
_STEPS_TO_A_SIDE = 5
"""Each zoom's window is one step of the round before."""


def ranked_candidates(
    bidder: Bidder, day: int, curve: ResidualCurve, estimate: Callable[[Award], Floats]
) -> CandidateBids:
    """Return the bids tried on one day, the most promising first. `estimate` gives each award's profit."""
    limits = bidder.daily_limits[day]
    if not limits.max_volume:
        return CandidateBids.none()
    effort = _UNDER_BUNDLED_CLEARING if bidder.rules.has_bundled_clearing else _UNDER_OWN_CLEARING
    window = (limits.max_volume - limits.min_volume) / (effort.first_volumes - 1)
    evenly_spaced = np.linspace(limits.min_volume, limits.max_volume, effort.first_volumes)
    wanted = np.concatenate([evenly_spaced, _own_breakpoints(bidder, day)])

    tried = np.zeros(0)
    found = CandidateBids.none()
    profit = np.zeros(0)
    for _ in range(1 + effort.zooms):
        volumes = np.setdiff1d(_nearest_allowed(wanted, limits), tried)
        tried = np.append(tried, volumes)
        new = _candidates_of(curve, limits, volumes)
        if len(new.price):
            found = CandidateBids.join([found, new])
            profit = np.append(profit, estimate(new.largest_award))
        best = found.where(np.argsort(-profit, kind="stable")[: effort.centres])
        # A bid that clears in part shows a breakpoint of the curve, where less volume may do as well.
        centres = np.union1d(best.min_volume, best.max_cleared)
        wanted = (centres[:, None] + window * np.linspace(-1, 1, 2 * _STEPS_TO_A_SIDE + 1)).ravel()
        window /= _STEPS_TO_A_SIDE
    return found.where(np.lexsort((-found.price, found.min_volume, -profit.round(6))))


def _candidates_of(curve: ResidualCurve, limits: VolumeLimits, volumes: Floats) -> CandidateBids:
    """Return the curve's candidates for these volumes."""
    if not len(volumes):
        return CandidateBids.none()
    # A user's rule is asked about many prices for the largest volume in the list, and its answers are kept.
    candidates = curve.candidates(limits._replace(listed=np.union1d(volumes, [limits.max_volume])))
    return candidates.where(np.isin(candidates.min_volume, volumes))


def _own_breakpoints(bidder: Bidder, day: int) -> Floats:
    """Return volumes at which the consumer's own profit may have a kink, whatever the curve."""
    flexibility = bidder.flexibility
    in_block = flexibility.in_block[day]
    net_gap = flexibility.net_gap[day, in_block]
    max_reduction = flexibility.cuttable[day, in_block] + net_gap
    max_energy = sum(site.max_energy(day) for site in bidder.sites)
    held_throughout = (max_energy + net_gap.sum()) / len(net_gap)
    reductions = np.array([max_reduction.min(), max_reduction.max(), net_gap.min(), held_throughout])
    if bidder.rules.delivery_test:
        return np.append(reductions, reductions / bidder.rules.delivery_test)
    return reductions


def _nearest_allowed(volumes: Floats, limits: VolumeLimits) -> Floats:
    if limits.listed is None:
        allowed = volumes.round(9).clip(limits.min_volume, limits.max_volume)
        return np.asarray(allowed[allowed > 0])
    return np.asarray(limits.listed[np.abs(limits.listed - volumes[:, None]).argmin(axis=1)])
