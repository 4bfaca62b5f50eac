"""What the plants save as a function of each zone's cleared MW, cut down to what can matter.

The cost of a dispatch is a sum of terms, one for each hour and plant. Each is the largest of a few planes, one
for each set of zones (see `dispatch/network.py`). Within the volumes on offer most terms keep to one plane,
and those add up to a fixed value per MW. The other terms are kinks:

    saving = per_mw @ (MW by zone) - the kinks' cost, give or take a constant.

Zones that no kink tells apart share an axis, on which only their total matters. Axes that no kink joins are
separate regions, which clear on their own.

Under published prices each zone is a region, and a parabola takes the place of the kinks. Under unit
commitment a table does, and a MW may then save more than the one before.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.market.clearing.day import AuctionDay
from spsim.market.dispatch.published import PublishedPrices

_MAX_CELLS_AT_ONCE = 2**15
"""Planes times points in one array operation, few enough to stay in the processor's cache."""


class Kink(NamedTuple):
    """A cost of weight x max over planes of (height - slopes @ MW). An infinite weight makes it a limit."""

    weight: float
    """R$/MWh."""
    height: Floats
    """MW, shape (plane,)."""
    slopes: Floats
    """Shape (plane, zone); in a region, (plane, axis)."""


class Region(Protocol):
    """Zones that clear together."""

    @property
    def axes(self) -> Bools:
        """Which zones' MW add up on each axis, shape (axis, zone)."""

    @property
    def has_concave_saving(self) -> bool:
        """Whether each MW saves no more than the one before."""

    def cost(self, totals: Floats) -> Floats:
        """Return the R$ by which MW of shape (..., axis) fall short of saving the fixed value per MW.

        It is infinite beyond what the system can take.
        """


class SlopedRegion(NamedTuple):
    """One zone under published prices."""

    axes: Bools
    slope: float
    """The sum of the block's slopes, in R$ per MW squared."""
    has_concave_saving: bool = True

    def cost(self, totals: Floats) -> Floats:
        return np.asarray(self.slope * totals[..., 0] ** 2 / 2)


class TabledRegion(NamedTuple):
    """The one zone of a system under unit commitment."""

    axes: Bools
    day: AuctionDay
    has_concave_saving: bool = False

    def cost(self, totals: Floats) -> Floats:
        total = totals[..., 0]
        volumes, savings = self.day.saving_table
        row = volumes.searchsorted(total - VOLUME_TOLERANCE).clip(max=len(volumes) - 1)
        cost = np.asarray(-savings[row])
        is_beyond_load = total > self.day.load.min() + VOLUME_TOLERANCE
        cost[is_beyond_load] = np.inf
        # No bids add up to a total outside the table, but a strategy may ask what one would get.
        is_outside = (np.abs(volumes[row] - total) > VOLUME_TOLERANCE) & ~is_beyond_load
        cost[is_outside] = [-self.day.dispatch.saving(self.day.in_block * mw) for mw in total[is_outside]]
        return cost


class SteppedRegion(NamedTuple):
    """A system of one zone. From each of its rising `kinks` on, in MW, a further MW saves `fall` R$ less."""

    axes: Bools
    kinks: Floats
    fall: Floats
    most: float
    """The MW that the system can take."""
    has_concave_saving: bool = True

    def cost(self, totals: Floats) -> Floats:
        """Return the sum over the kinks passed of fall x (total - kink), from two running sums."""
        total = totals[..., 0]
        n_passed = self.kinks.searchsorted(total)
        fall = np.append(0, self.fall.cumsum())[n_passed]
        fall_times_kink = np.append(0, (self.fall * self.kinks).cumsum())[n_passed]
        return np.where(total > self.most + VOLUME_TOLERANCE, np.inf, fall * total - fall_times_kink)


class KinkedRegion:
    """Zones whose plants run in order of cost. All their kinks are priced in one array operation."""

    has_concave_saving = True

    def __init__(self, axes: Bools, kinks: list[Kink]) -> None:
        self.axes = axes
        weights = np.array([kink.weight for kink in kinks])
        self._is_limit = weights == np.inf
        self._weights = np.where(self._is_limit, 0, weights)
        # A kink with fewer planes than the others is padded with planes that are never the highest.
        n_planes = max((len(kink.height) for kink in kinks), default=1)
        self._heights = np.full((n_planes, len(kinks), 1), -np.inf)
        self._slopes = np.zeros((n_planes, len(kinks), len(axes)))
        for number, kink in enumerate(kinks):
            self._heights[: len(kink.height), number, 0] = kink.height
            self._slopes[: len(kink.height), number] = kink.slopes

    def cost(self, totals: Floats) -> Floats:
        points = totals.reshape(-1, totals.shape[-1])
        cost = np.zeros(len(points))
        n_at_once = _MAX_CELLS_AT_ONCE // (self._heights.size + 1) + 1
        for start in range(0, len(points), n_at_once):
            some = slice(start, start + n_at_once)
            highest = (self._heights - self._slopes @ points[some].T).max(axis=0)  # (kink, point)
            is_beyond_limit = (highest[self._is_limit] > VOLUME_TOLERANCE).any(axis=0)
            cost[some] = np.where(is_beyond_limit, np.inf, self._weights @ highest)
        return cost.reshape(totals.shape[:-1])


class Savings(NamedTuple):
    per_mw: Floats
    """R$ for a MW held through the zone's block, before the regions' costs; shape (zone,)."""
    regions: list[Region]


def savings(day: AuctionDay) -> Savings:
    if isinstance(day.dispatch, PublishedPrices):
        return _savings_at_published_prices(day.dispatch, day.in_block)
    if day.rules.has_commitment:
        return Savings(per_mw=np.zeros(1), regions=[TabledRegion(axes=np.ones((1, 1), dtype=bool), day=day)])
    return _savings_in_one_zone(day) if day.n_zones == 1 else _savings_by_merit_order(day)


def _savings_at_published_prices(prices: PublishedPrices, in_block: Floats) -> Savings:
    first_value = prices.last_value(np.zeros_like(in_block))
    slopes = (prices.slope * in_block).sum(axis=0)
    own_axes = np.eye(len(slopes), dtype=bool)[:, None]
    regions: list[Region] = [SlopedRegion(axes=axes, slope=slope) for axes, slope in zip(own_axes, slopes)]
    return Savings(per_mw=(first_value * in_block).sum(axis=0), regions=regions)


def _savings_in_one_zone(day: AuctionDay) -> Savings:
    """A kink lies wherever, in some hour, the load comes down to the top of a plant."""
    [plants] = day.power_system.plants
    kinks = day.load - plants.top[:, :-1]  # MW, shape (hour, plant)
    is_ahead = kinks > 0
    fall = np.diff(plants.cost)[is_ahead]
    order = kinks[is_ahead].argsort()
    first_value = plants.cost[np.arange(len(kinks)), is_ahead.sum(axis=1)].sum()
    region = SteppedRegion(
        axes=np.ones((1, 1), dtype=bool), kinks=kinks[is_ahead][order], fall=fall[order], most=day.load.min()
    )
    return Savings(per_mw=np.array([first_value]), regions=[region])


def _savings_by_merit_order(day: AuctionDay) -> Savings:
    import networkx as nx  # slow to import

    per_mw = np.zeros(day.n_zones)
    kinks = []
    for term in _terms(day):
        if term.weight < np.inf:
            # The slope that all its planes share is a value per MW.
            shared_slope = term.slopes.min(axis=0)
            per_mw = per_mw + term.weight * shared_slope
            term = term._replace(height=term.height - term.height.max(), slopes=term.slopes - shared_slope)
        if len(term.height) > 1:
            kinks.append(term)

    joined_zones = nx.empty_graph(day.n_zones)
    for kink in kinks:
        nx.add_path(joined_zones, np.flatnonzero(kink.slopes.any(axis=0)).tolist())
    regions = [_region(sorted(zones), kinks, day.n_zones) for zones in nx.connected_components(joined_zones)]
    return Savings(per_mw=per_mw, regions=regions)


def _terms(day: AuctionDay) -> Iterator[Kink]:
    """Yield each term of the cost, with only the planes that can be the highest."""
    system = day.power_system
    sets = system.network.zone_sets
    max_volume = day.by_zone(day.max_volume)
    unserved = system.unserved(day.load)  # (hour, plant, set)
    for hour, in_block in enumerate(day.in_block):
        slopes = sets.members * in_block * (max_volume > 0)  # (set, zone)
        # The most MW by which demand response can lower plane j more than plane i, shape (i, j).
        catch_up = -((slopes[:, None] - slopes[None]).clip(max=0) @ max_volume)

        cost_rise = system.cost_levels.cost_rise[hour]
        weights = cost_rise[cost_rise > 0]
        heights = unserved[hour, cost_rise > 0]  # (term, set)
        can_lead = _can_lead(heights, catch_up)
        is_straight = can_lead.sum(axis=1) == 1
        straight_slope = weights[is_straight] @ slopes[heights.argmax(axis=1)[is_straight]]
        yield Kink(weight=1.0, height=np.zeros(1), slopes=straight_slope[None])
        for term in np.flatnonzero(~is_straight):
            yield Kink(
                weight=weights[term], height=heights[term, can_lead[term]], slopes=slopes[can_lead[term]]
            )

        # No set of zones can take more than its load and what it can export.
        beyond_limit = -(sets.members @ day.load[hour] + sets.max_export)
        [can_bind] = _can_lead(beyond_limit[None], catch_up.T)
        if can_bind.sum() > 1:
            yield Kink(weight=np.inf, height=beyond_limit[can_bind], slopes=-slopes[can_bind])


def _can_lead(heights: Floats, catch_up: Floats) -> Bools:
    """Tell which planes are a term's highest now, or can overtake that one; both have shape (term, plane)."""
    leader = heights.argmax(axis=1)
    can_lead: Bools = heights + catch_up[:, leader].T > heights.max(axis=1, keepdims=True)
    can_lead[np.arange(len(leader)), leader] = True
    return can_lead


def _region(zones: list[int], kinks: list[Kink], n_zones: int) -> Region:
    """Gather some zones' kinks, and give one axis to the zones that have the same slope in every plane."""
    own_kinks = [kink for kink in kinks if kink.slopes[:, zones].any()]
    all_slopes = np.vstack([np.zeros(n_zones), *(kink.slopes for kink in own_kinks)])[:, zones]
    _, first_on_axis, axis_of_zone = np.unique(all_slopes, axis=1, return_index=True, return_inverse=True)
    axes = np.zeros((len(first_on_axis), n_zones), dtype=bool)
    axes[axis_of_zone.ravel(), zones] = True
    zone_for_axis = np.array(zones)[first_on_axis]
    return KinkedRegion(
        axes=axes, kinks=[kink._replace(slopes=kink.slopes[:, zone_for_axis]) for kink in own_kinks]
    )
