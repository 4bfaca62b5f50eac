"""Sharing a day's cut among a consumer's sites, cheapest first."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder

_SLICES_OF_A_QUADRATIC = 32
"""A site with a quadratic cost enters the merit order in so many slices."""
_POINTS_OF_THE_COST_CURVE = 257


class _MeritOrder(NamedTuple):
    """One order in which to draw on the sites."""

    sites: list[int]
    """In the order of their first use."""
    energy: Floats
    """The MWh of all sites after each slice, from 0, shape (point,)."""
    site_energy: Floats
    """Each site's part of that, shape (site, point)."""

    def shares(self, energy: Floats) -> Floats:
        """Split each of these MWh among the sites, shape (site, case)."""
        return np.array([np.interp(energy, self.energy, of_site) for of_site in self.site_energy])


class SiteShares:
    """A consumer's sites on one day, each with at most `max_energy` MWh to cut, shape (site,).

    Payment hangs only on the sites' total cut in each hour, so a search chooses that and leaves the rest here.
    """

    def __init__(self, bidder: Bidder, day: int, max_energy: Floats) -> None:
        self._sites = bidder.sites
        self._day = day
        self._max_energy = max_energy
        self._cuttable = np.minimum(bidder.cuttable_by_site[day], max_energy[:, None])  # (site, hour)
        self.cuttable = self._cuttable.sum(axis=0)
        """MW, shape (hour,)."""
        self.total_energy = float(max_energy.sum())
        self.kinks = np.array([self.total_energy])
        """The MWh at which the marginal cost jumps, or nothing more can be cut."""
        if len(self._sites) == 1:
            self.kinks = np.append(self.kinks, [step.start for step in self._sites[0].cost_rises(day)])
            return

        self._orders = self._merit_orders()
        self.kinks = np.unique(np.concatenate([order.energy for order in self._orders]))
        self._curve_energy = np.union1d(
            self.kinks, np.linspace(0, self.total_energy, _POINTS_OF_THE_COST_CURVE)
        )
        costs = [self._cost_of_shares(order.shares(self._curve_energy)) for order in self._orders]
        self._curve_cost = np.min(costs, axis=0)

    def cost(self, energy: Floats) -> Floats:
        """Return the R$ of cutting these MWh, or infinity if they are too many. For several sites it is rough."""
        if len(self._sites) == 1:
            cost = self._sites[0].cost(self._day, energy)
        else:
            cost = np.interp(energy, self._curve_energy, self._curve_cost)
        return np.where(energy <= self.total_energy + VOLUME_TOLERANCE, cost, np.inf)

    def share_out(self, total_cut: Floats) -> Floats:
        """Split MW of shape (row, hour) into (row, site, hour), leaving out what the sites cannot cut."""
        if len(self._sites) == 1:
            return _within(np.minimum(total_cut, self.cuttable), self._max_energy)[:, None]
        cuts = np.array([self._place(total_cut, order) for order in self._orders])
        site_energy = cuts.sum(axis=3)  # (order, row, site)
        energy = site_energy.sum(axis=2)
        cost = np.array([self._cost_of_shares(of_order.T) for of_order in site_energy])
        places_most = energy > energy.max(axis=0) - VOLUME_TOLERANCE
        cheapest = np.where(places_most, cost, np.inf).argmin(axis=0)
        return np.asarray(cuts[cheapest, np.arange(len(total_cut))])

    def _place(self, total_cut: Floats, order: _MeritOrder) -> Floats:
        """Give each site its share of the energy, first in the hours that the later sites cannot cover."""
        share = order.shares(total_cut.sum(axis=1))
        cut = np.zeros((len(total_cut), *self._cuttable.shape))
        left = total_cut
        for place, site in enumerate(order.sites):
            later_sites = self._cuttable[order.sites[place + 1 :]].sum(axis=0)
            needed = _within(np.clip(left - later_sites, 0, self._cuttable[site]), self._max_energy[site])
            possible = np.clip(left, 0, self._cuttable[site]) - needed
            cut[:, site] = needed + _within(possible, share[site] - needed.sum(axis=1))
            left = left - cut[:, site]
        # An hour can still be short, where a site could not fit its share in.
        for site in order.sites:
            possible = np.clip(left, 0, self._cuttable[site] - cut[:, site])
            added = _within(possible, self._max_energy[site] - cut[:, site].sum(axis=1))
            cut[:, site] += added
            left = left - added
        return cut

    def _cost_of_shares(self, site_energy: Floats) -> Floats:
        return np.asarray(sum(site.cost(self._day, mwh) for site, mwh in zip(self._sites, site_energy)))

    def _merit_orders(self) -> list[_MeritOrder]:
        """Order slices of the sites by marginal cost, in each of a few ways of counting activation costs."""
        owners: list[int] = []
        sizes: list[float] = []
        marginal_costs: list[float] = []
        for number, (site, max_energy) in enumerate(zip(self._sites, self._max_energy)):
            n_slices = _SLICES_OF_A_QUADRATIC if site.consumer.quadratic_cost else 1
            rises = [step.start for step in site.cost_rises(self._day) if step.start < max_energy]
            edges = np.union1d(np.linspace(0, max_energy, n_slices + 1), rises)
            for size, end in zip(np.diff(edges), edges[1:]):
                owners.append(number)
                sizes.append(size)
                marginal_costs.append(site.marginal_cost(self._day, end - size / 2))
        owner = np.array(owners, dtype=np.int64)

        activation_cost = np.array([site.consumer.activation_cost for site in self._sites])
        surcharges = [np.zeros(len(self._sites))]  # R$/MWh, by site
        if activation_cost.any():
            spread_out = activation_cost / np.maximum(self._max_energy, VOLUME_TOLERANCE)
            surcharges.append(spread_out)
            for number in np.flatnonzero(activation_cost).tolist():
                is_this_site = np.arange(len(self._sites)) == number
                surcharges.append(np.where(is_this_site, np.inf, spread_out))  # used last
                surcharges.append(np.where(is_this_site, 0, spread_out))  # active already
        rankings = {tuple(np.argsort(marginal_costs + extra[owner], kind="stable")) for extra in surcharges}
        slices = [np.array(ranking, dtype=np.int64) for ranking in sorted(rankings)]
        return [self._merit_order(owner[ranked], np.array(sizes)[ranked]) for ranked in slices]

    def _merit_order(self, owner: Ints, size: Floats) -> _MeritOrder:
        added = np.zeros((len(self._sites), len(owner) + 1))
        added[owner, np.arange(1, len(owner) + 1)] = size
        site_energy = added.cumsum(axis=1)
        return _MeritOrder(
            sites=list(dict.fromkeys(owner.tolist())), energy=site_energy.sum(axis=0), site_energy=site_energy
        )


def _within(cut: Floats, max_energy: Floats) -> Floats:
    """Scale each row of a cut, shape (row, hour), down to at most its MWh."""
    share = np.maximum(max_energy, 0) / np.maximum(cut.sum(axis=1), 1e-12)
    return np.asarray(cut * np.minimum(share, 1)[:, None])
