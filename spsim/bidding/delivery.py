"""What a cleared consumer cuts, hour by hour, in closed form.

With the hours chosen in which it cuts far enough to be paid, the problem is concave: take the best-paid hours
first, until the marginal cost reaches their pay.
"""

from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import plain_cost
from spsim.bidding.flexibility import Flexibility

_FLAT = 1e-100
"""Stands for a quadratic cost of 0, under which any margin at all is worth the whole cut."""


def same_profit(profit: Floats, best: Floats) -> Bools:
    """Equal but for floating-point error, which is far less than the equilibrium tolerance."""
    return profit >= best - 1e-7 - 1e-12 * np.abs(best)


class Terms(NamedTuple):
    """What cleared bids offer, by (row, hour)."""

    rate: Floats
    """R$ for each MWh paid."""
    free: Floats
    """MW paid once `forced` and `entry` are cut: those of a high baseline, or just enough for the test."""
    forced: Floats
    entry: Floats
    """What it must cut, beyond the forced part, before the hour pays anything."""
    room: Floats
    """MW of further cut that are paid."""
    costs: Floats
    """By row: linear and quadratic."""

    @classmethod
    def of(cls, who: Flexibility, row: Ints, pay: Floats, cleared: Floats, *, tested: bool = True) -> Self:
        rules, gap, cuttable, limit = who.rules, who.net_gap[row], who.cuttable[row], cleared[:, None]
        forced = who.forced[row] * (limit > 0)
        start = np.maximum(forced, -gap)
        if tested and rules.delivery_test:
            counted = gap if rules.test_after_deduction else who.gap[row]
            start = np.maximum(start, rules.delivery_test * limit - counted)
        possible = start < cuttable + VOLUME_TOLERANCE
        free = np.minimum(start + gap, limit) * possible
        room = np.maximum(np.minimum(cuttable + gap, limit) - free, 0) * possible
        entry = (start - forced) * (start > forced + VOLUME_TOLERANCE)
        return cls(np.maximum(pay[:, None], who.spot[row]), free, forced, entry, room, who.costs[row])

    def rows(self, rows: Ints | slice) -> Self:
        return type(self)(*(column[rows] for column in self))

    def entering(self, hours: Bools) -> Self:
        """Commit to the entry cut in these hours, and give up the other hours that have one."""
        entered = (hours | (self.entry == 0)) & (self.free + self.room > 0)
        forced = self.forced + self.entry * entered
        return self._replace(
            free=self.free * entered, forced=forced, entry=0 * self.entry, room=self.room * entered
        )


def paid_cut(terms: Terms) -> Floats:
    """The least cut that pays best, with equally paid hours filled one after another."""
    linear, quadratic = terms.costs[:, :1], terms.costs[:, 1:]
    before = terms.forced.sum(axis=-1, keepdims=True) + terms.room.cumsum(axis=-1) - terms.room
    wanted: Floats = (terms.rate - linear) / np.maximum(2 * quadratic, _FLAT) - before
    return np.minimum(np.maximum(wanted, 0), terms.room)


def profit_of(terms: Terms, cut: Floats) -> Floats:
    (linear, quadratic), energy = terms.costs.T, (terms.forced + cut).sum(axis=-1)
    revenue: Floats = (terms.rate * (terms.free + cut)).sum(axis=-1)
    return revenue - plain_cost(linear, quadratic, energy)


def with_best_hours(bidder: Bidder, terms: Terms) -> Terms:
    """Enter the hours worth their entry cut: of the choices that pay best, the one that cuts least."""
    if bidder.concave or not len(terms.rate):
        return terms
    choices = bidder.hour_choices
    if choices is None:  # an estimate, for a bidder whose true delivery needs the MILP
        return terms.entering(np.ones(terms.rate.shape, dtype=bool))
    batch = max(1, 2**14 // len(choices))
    best = []
    for start in range(0, len(terms.rate), batch):
        tried = terms.rows(slice(start, start + batch)).entering(choices[:, None])
        cut = paid_cut(tried)
        profit, energy = profit_of(tried, cut), (tried.forced + cut).sum(axis=-1).round(9)
        best.append(np.where(same_profit(profit, profit.max(axis=0)), energy, np.inf).argmin(axis=0))
    return terms.entering(choices[np.concatenate(best)])


def spread(terms: Terms, cut: Floats, floor: Floats) -> Floats:
    """Move cut among equally paid hours, so that `floor` plus the cut is as level as can be."""
    marginal = terms.rate == np.where(cut > 0, terms.rate, np.inf).min(axis=1, keepdims=True)
    low, high = floor + np.where(marginal, 0, cut), floor + np.where(marginal, terms.room, cut)
    levels = np.sort(np.concatenate([low, high], axis=1))
    held = np.minimum(np.maximum(levels[:, :, None], low[:, None]), high[:, None]).sum(axis=2)
    total = (floor + cut).sum(axis=1, keepdims=True)
    rows, below = np.arange(len(cut)), np.maximum((held <= total).sum(axis=1) - 1, 0)
    start = levels[rows, below][:, None]
    rising = np.maximum(((low <= start) & (high > start)).sum(axis=1, keepdims=True), 1)
    level = start + (total - held[rows, below][:, None]) / rising
    return np.asarray(np.minimum(np.maximum(level, low), high) - floor)


def best_cut(terms: Terms) -> Floats:
    """MW below normal load, by (row, hour)."""
    return terms.forced + spread(terms, paid_cut(terms), terms.forced)


def least_cleared(terms: Terms, cut: Floats) -> Floats:
    """The fewest MW cleared that would earn as much as this cut does."""
    paid = terms.free + spread(terms, cut, terms.free)
    return np.asarray((paid * (terms.rate > 0)).max(axis=1))
