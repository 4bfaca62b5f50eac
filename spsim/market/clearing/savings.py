"""What the plants save as a function of each zone's cleared total, cut down to what can matter.

The cost of a dispatch is a sum of terms, each the largest of a few planes (see `_network`). Within the volumes
on offer most terms keep to one plane, and add up to a value per MW. Zones that the other terms cannot tell
apart share an axis, and axes that no term joins are separate regions, which clear on their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.market.clearing.day import AuctionDay


class Kink(NamedTuple):
    """A cost of `weight` times the largest of `height - slopes @ totals`. An infinite weight is a limit."""

    weight: float
    height: Floats
    slopes: Floats


class Region(NamedTuple):
    axes: Bools
    """By (axis, zone): whose totals add up on it."""
    kinks: list[Kink]

    def cost(self, totals: Floats) -> Floats:
        """The kinks' cost at totals of shape (..., axis); infinite beyond what the system can take."""
        cost = np.zeros(totals.shape[:-1])
        for weight, height, slopes in self.kinks:
            top = np.maximum.reduce([h - totals @ slope for h, slope in zip(height, slopes)])
            cost += weight * top if weight < np.inf else np.where(top > VOLUME_TOLERANCE, np.inf, 0)
        return cost


class Savings(NamedTuple):
    per_mw: Floats
    """By zone, over its block, before the kinks."""
    regions: list[Region]


def savings(day: AuctionDay) -> Savings:
    most, zones = day.by_zone(day.max_volume), len(day.zone_hours)
    per_mw, kinks = np.zeros(zones), []
    for weight, height, slopes in _terms(day, most):
        if weight < np.inf:
            common = slopes.min(axis=0)
            per_mw, height, slopes = per_mw + weight * common, height - height.max(), slopes - common
        if len(height) > 1:
            kinks.append(Kink(weight, height, slopes))
    graph = nx.empty_graph(zones)
    for kink in kinks:
        nx.add_path(graph, np.flatnonzero(kink.slopes.any(axis=0)).tolist())
    return Savings(
        per_mw, [_region(sorted(members), kinks, zones) for members in nx.connected_components(graph)]
    )


def _terms(day: AuctionDay, most: Floats) -> Iterator[Kink]:
    """Each term with only the planes that can be on top."""
    sets, _, exports = day.power_system.network.cuts
    rises, unserved = day.power_system.levels[0], day.power_system.unserved(day.load)
    for hour, inside in enumerate(day.in_block):
        slopes = sets * inside * (most > 0)
        lead = (slopes[:, None] - slopes[None]).clip(max=0) @ most
        # No set of zones can take more than its load and what it can export.
        limit = -(sets @ day.load[hour] + exports)
        rising = rises[hour] > 0
        for weights, heights, planes, catch_up in (
            (rises[hour, rising], unserved[hour, rising], slopes, -lead),
            (np.array([np.inf]), limit[None], -slopes, -lead.T),
        ):
            top = heights.argmax(axis=1)
            live = heights + catch_up[:, top].T > heights.max(axis=1, keepdims=True)
            live[np.arange(len(top)), top] = True
            flat = live.sum(axis=1) == 1
            if weights.max(initial=0) < np.inf:
                yield Kink(1.0, np.zeros(1), (weights[flat] @ planes[top[flat]])[None])
            for weight, height, kept in zip(weights[~flat], heights[~flat], live[~flat]):
                yield Kink(weight, height[kept], planes[kept])


def _region(members: list[int], kinks: list[Kink], zones: int) -> Region:
    own = [kink for kink in kinks if kink.slopes[:, members].any()]
    signature = np.vstack([np.zeros(zones), *(kink.slopes for kink in own)])[:, members]
    _, first, axis = np.unique(signature, axis=1, return_index=True, return_inverse=True)
    axes = np.zeros((len(first), zones), dtype=bool)
    axes[axis.ravel(), members] = True
    return Region(axes, [kink._replace(slopes=kink.slopes[:, np.array(members)[first]]) for kink in own])
