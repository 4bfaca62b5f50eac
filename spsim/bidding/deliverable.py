"""The largest volume that a reliable consumer can deliver on each day."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.process_week import ProcessWeek
from spsim.bidding.site import Site


def deliverable_volume(
    flexibility: Flexibility, sites: Sequence[Site], process: ProcessWeek | None
) -> Floats:
    """Return the most MW cleared on which one consumer can keep its word, shape (day,).

    It is infinite on a day when the consumer promises nothing. On the others the weakest hour decides,
    by promised_share x volume <= cuttable + tested_gap, or else a limit on a site's energy or the process does.
    Each day is taken alone, with all of any weekly limit to itself.
    """
    is_reliable = flexibility.is_reliable
    volume = np.full(len(is_reliable), np.inf)
    if not flexibility.has_promises:
        return volume
    max_reduction = np.where(flexibility.in_block, flexibility.cuttable + flexibility.tested_gap, np.inf)
    reduction = np.where(flexibility.in_block.any(axis=1), max_reduction.min(axis=1), 0)
    if any(site.consumer.makeup_share or site.consumer.weekly_limits for site in sites):
        for day in np.flatnonzero(is_reliable & (reduction > 0)).tolist():
            if any(site.max_energy(day) < site.cuttable[day].sum() - VOLUME_TOLERANCE for site in sites):
                reduction[day] = _reduction_within_energy(flexibility, sites, day)
    if process:
        for day in np.flatnonzero(is_reliable & (reduction > 0)).tolist():
            allowed = process.most_reduction(day, flexibility.tested_gap[day], flexibility.cuttable)
            reduction[day] = min(reduction[day], allowed)
    volume[is_reliable] = reduction[is_reliable].clip(0) / flexibility.promised_share[is_reliable]
    return volume.round(9)


def _reduction_within_energy(flexibility: Flexibility, sites: Sequence[Site], day: int) -> float:
    """Return the largest reduction r that the sites can hold through a block, by a linear programme.

    maximise r, such that  sum_s cut[s, h] >= r - tested_gap[h]  in every hour h,
                           sum_h cut[s, h] <= max_energy[s]      at every site s,
                           0 <= cut[s, h] <= cuttable[s, h].
    """
    from scipy.optimize import linprog  # slow to import

    n_sites = len(sites)
    n_hours = int(flexibility.in_block[day].sum())
    # The variables are r, and then the cuts site by site.
    by_hour = np.column_stack([np.ones(n_hours), -np.tile(np.eye(n_hours), n_sites)])
    by_site = np.column_stack([np.zeros(n_sites), np.eye(n_sites).repeat(n_hours, axis=1)])
    max_energy = [site.max_energy(day) for site in sites]
    cut_bounds = [(0, mw) for site in sites for mw in site.cuttable[day, :n_hours]]
    solution = linprog(
        c=np.concatenate([[-1], np.zeros(n_sites * n_hours)]),
        A_ub=np.vstack([by_hour, by_site]),
        b_ub=np.concatenate([flexibility.tested_gap[day, :n_hours], max_energy]),
        bounds=[(None, None), *cut_bounds],
    )
    return float(solution.x[0])
