"""What a cleared consumer cuts, hour by hour, in closed form.

With the hours chosen in which it cuts far enough to be paid, the problem is concave: take the best-paid hours
first, until the marginal cost reaches their pay.
"""

from typing import NamedTuple, Self

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim.bidding._bidder import Bidder
from spsim.bidding._consumer import Consumer

MOST_HOURS_TRIED = 10
"""Up to this length of block, every choice of hours is tried; longer ones are left to the MILP."""


def same_profit(profit: Floats, best: Floats) -> Bools:
    """Equal but for floating-point error, which is far less than the equilibrium tolerance."""
    return profit >= best - 1e-7 - 1e-12 * np.abs(best)


class Terms(NamedTuple):
    """What cleared bids offer, by (row, hour)."""

    rate: Floats
    """R$ for each MWh paid."""
    free: Floats
    """MW paid without any cut, because the baseline is above normal load."""
    forced: Floats
    entry: Floats
    room: Floats
    """MW of cut that are paid, once `forced` and `entry` are cut."""

    @classmethod
    def of(cls, bidder: Bidder, day: Ints, price: Floats, cleared: Floats) -> Self:
        gap, limit = bidder.gap[day], cleared[:, None]
        free = np.minimum(np.maximum(gap, 0), limit)
        room = np.maximum(np.minimum(bidder.cuttable[day] + gap, limit) - free, 0)
        rate = np.maximum(price[:, None], bidder.blocks.spot[day])
        return cls(rate, free, bidder.forced[day] * (limit > 0), bidder.entry[day], room)

    def rows(self, rows: Ints) -> Self:
        return type(self)(*(column[rows] for column in self))

    def entering(self, hours: Bools) -> Self:
        """Commit to the entry cut in these hours, and give up the other hours that have one."""
        entered = (hours | (self.entry == 0)) & (self.room > 0)
        forced, room = self.forced + self.entry * entered, self.room * entered
        return self._replace(forced=forced, entry=np.zeros_like(self.entry), room=room)


def paid_cut(consumer: Consumer, terms: Terms) -> Floats:
    """The least cut that pays best, with equally paid hours filled one after another."""
    margin = terms.rate - consumer.linear_cost
    if consumer.quadratic_cost == 0:
        return terms.room * (margin > 0)
    before = terms.forced.sum(axis=-1, keepdims=True) + terms.room.cumsum(axis=-1) - terms.room
    wanted: Floats = margin / (2 * consumer.quadratic_cost) - before
    return np.minimum(np.maximum(wanted, 0), terms.room)


def profit_of(consumer: Consumer, terms: Terms, cut: Floats) -> Floats:
    revenue: Floats = (terms.rate * (terms.free + cut)).sum(axis=-1)
    return revenue - consumer.cost((terms.forced + cut).sum(axis=-1))


def best_hours(consumer: Consumer, terms: Terms) -> Bools:
    """The hours worth their entry cut: of the choices that pay best, the one that cuts least."""
    hours = terms.rate.shape[1]
    choices = (np.arange(2**hours)[:, None] >> np.arange(hours) & 1).astype(bool)
    batch = max(1, 2**14 >> hours)
    best = []
    for start in range(0, len(terms.rate), batch):
        tried = Terms(*(column[start : start + batch] for column in terms)).entering(choices[:, None])
        cut = paid_cut(consumer, tried)
        profit, energy = profit_of(consumer, tried, cut), (tried.forced + cut).sum(axis=-1).round(9)
        best.append(np.where(same_profit(profit, profit.max(axis=0)), energy, np.inf).argmin(axis=0))
    return np.asarray(choices[np.concatenate(best)])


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


def least_cleared(terms: Terms, cut: Floats) -> Floats:
    """The fewest MW cleared that would earn as much as this cut does."""
    paid = terms.free + spread(terms, cut, terms.free)
    return np.asarray((paid * (terms.rate > 0)).max(axis=1))
