"""What a cleared consumer cuts, hour by hour, in closed form: equations (4) to (6) of Longhi and Fanzeres.

An hour may pay nothing until the cut reaches some level, because of a low baseline or the delivery test.
To make that cut is to enter the hour. Once the hours to enter are chosen, the problem is concave: take the
best-paid hours first, until the marginal cost reaches their pay.
"""

from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import opportunity_cost
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.response import same_profit
from spsim.market.clearing.auction import Award
from spsim.market.payment import hourly_rate

_ALMOST_ZERO = 1e-100
"""Stands for a quadratic cost of 0, under which any margin at all is worth the whole cut."""
_MOST_CASES_AT_ONCE = 2**14
"""Rows times choices of hours in one array operation, which bounds the memory."""


def energy_at_marginal_cost(rate: Floats, linear_cost: Floats, quadratic_cost: Floats) -> Floats:
    """Return the MWh E at which the marginal cost, linear_cost + 2 x quadratic_cost x E, equals a rate."""
    return np.asarray((rate - linear_cost) / np.maximum(2 * quadratic_cost, _ALMOST_ZERO))


class DeliveryProblem(NamedTuple):
    """What some cleared bids offer. Arrays have shape (row, hour), best-paid hour first, and are in MW.

    An hour's cut has three parts, in this order: `required_cut`, `entry_cut`, and up to `payable_cut` more,
    which is called the further cut.
    """

    rate: Floats
    """R$ for each MWh paid."""
    required_cut: Floats
    """What it cuts whatever the pay."""
    entry_cut: Floats
    """What it must add before the hour pays anything."""
    paid_at_entry: Floats
    """What is paid by then: the gap of a high baseline, or just enough for the test."""
    payable_cut: Floats
    """The most that it can add and be paid for."""
    linear_cost: Floats
    """R$/MWh, shape (row,)."""
    quadratic_cost: Floats
    """R$/MWh², shape (row,)."""

    @classmethod
    def of(cls, flexibility: Flexibility, row: Ints, award: Award, *, tested: bool = True) -> Self:
        """Set the problem for an award of shape (row,). With `tested` False, ignore the delivery test."""
        delivery_test = flexibility.rules.delivery_test
        net_gap = flexibility.net_gap[row]
        cuttable = flexibility.cuttable[row]
        cleared = award.cleared[:, None]

        required_cut = flexibility.required_cut(row, award.cleared)
        cut_at_entry = np.maximum(required_cut, -net_gap)
        if tested and delivery_test:
            cut_at_entry = np.maximum(cut_at_entry, delivery_test * cleared - flexibility.tested_gap[row])
        can_enter = cut_at_entry < cuttable + VOLUME_TOLERANCE
        needs_entry = cut_at_entry > required_cut + VOLUME_TOLERANCE
        paid_at_entry = np.where(can_enter, np.minimum(cut_at_entry + net_gap, cleared), 0)
        paid_at_most = np.minimum(cuttable + net_gap, cleared)
        return cls(
            rate=hourly_rate(award.paid_price[:, None], flexibility.spot[row]),
            required_cut=required_cut,
            entry_cut=np.where(needs_entry, cut_at_entry - required_cut, 0),
            paid_at_entry=paid_at_entry,
            payable_cut=np.where(can_enter, np.maximum(paid_at_most - paid_at_entry, 0), 0),
            linear_cost=flexibility.linear_cost[row],
            quadratic_cost=flexibility.quadratic_cost[row],
        )

    def rows(self, rows: Ints | slice) -> Self:
        return type(self)(*(column[rows] for column in self))

    def entering(self, hours: Bools) -> Self:
        """Commit to the entry cut in these hours, and give up the other hours that have one.

        `hours` may have a leading axis of choices, which the arrays then gain.
        """
        can_be_paid = self.paid_at_entry + self.payable_cut > 0
        is_entered = (hours | (self.entry_cut == 0)) & can_be_paid
        return self._replace(
            required_cut=self.required_cut + np.where(is_entered, self.entry_cut, 0),
            entry_cut=np.zeros(self.entry_cut.shape),
            paid_at_entry=np.where(is_entered, self.paid_at_entry, 0),
            payable_cut=np.where(is_entered, self.payable_cut, 0),
        )

    def with_best_hours(self, bidder: Bidder) -> Self:
        """Enter the hours worth their entry cut: of the choices that pay best, the one that cuts least."""
        n_rows = len(self.rate)
        if bidder.concave or not n_rows:
            return self
        choices = bidder.hour_choices
        if choices is None:
            # This is an estimate, for a bidder whose true delivery needs the MILP.
            return self.entering(np.ones(self.rate.shape, dtype=bool))

        batch_size = max(1, _MOST_CASES_AT_ONCE // len(choices))
        best_choices = []
        for start in range(0, n_rows, batch_size):
            tried = self.rows(slice(start, start + batch_size)).entering(choices[:, None])
            further_cut = tried.best_further_cut()
            profit = tried.profit(further_cut)  # (choice, row)
            energy = (tried.required_cut + further_cut).sum(axis=-1).round(9)
            pays_best = same_profit(profit, profit.max(axis=0))
            best_choices.append(np.where(pays_best, energy, np.inf).argmin(axis=0))
        return self.entering(choices[np.concatenate(best_choices)])

    def best_further_cut(self) -> Floats:
        """Return the least further cut that pays best, with equally paid hours filled one after another."""
        return self.further_cut_up_to(
            energy_at_marginal_cost(self.rate, self.linear_cost[:, None], self.quadratic_cost[:, None])
        )

    def further_cut_up_to(self, worthwhile_energy: Floats) -> Floats:
        """Fill the hours in order, each until the day's MWh reach those that its rate makes worthwhile."""
        required_energy = self.required_cut.sum(axis=-1, keepdims=True)
        energy_before = required_energy + self.payable_cut.cumsum(axis=-1) - self.payable_cut
        return np.asarray(np.minimum(np.maximum(worthwhile_energy - energy_before, 0), self.payable_cut))

    def profit(self, further_cut: Floats) -> Floats:
        """Return each row's R$ of revenue less cost: objective (4)."""
        energy = (self.required_cut + further_cut).sum(axis=-1)
        revenue: Floats = (self.rate * (self.paid_at_entry + further_cut)).sum(axis=-1)
        return revenue - opportunity_cost(self.linear_cost, self.quadratic_cost, energy)

    def best_profit(self) -> Floats:
        return self.profit(self.best_further_cut())

    def best_cut(self) -> Floats:
        return self.whole_cut(self.best_further_cut())

    def whole_cut(self, further_cut: Floats) -> Floats:
        """Add the required cut to a further cut, which is spread evenly over equally paid hours."""
        return self.required_cut + self._levelled(further_cut, base=self.required_cut)

    def least_cleared(self, further_cut: Floats) -> Floats:
        """Return the fewest MW cleared that would earn as much as this further cut does, shape (row,)."""
        paid = self.paid_at_entry + self._levelled(further_cut, base=self.paid_at_entry)
        return np.asarray(np.where(self.rate > 0, paid, 0).max(axis=1))

    def _levelled(self, further_cut: Floats, base: Floats) -> Floats:
        """Move a further cut among the worst-paid hours in use, so that base + cut is as level as can be."""
        lowest_rate = np.where(further_cut > 0, self.rate, np.inf).min(axis=1, keepdims=True)
        is_movable = self.rate == lowest_rate
        filled = _fill_to_one_level(
            low=base + np.where(is_movable, 0, further_cut),
            high=base + np.where(is_movable, self.payable_cut, further_cut),
            total=(base + further_cut).sum(axis=1, keepdims=True),
        )
        return filled - base


def _fill_to_one_level(low: Floats, high: Floats, total: Floats) -> Floats:
    """Return clip(level, low, high), shape (row, hour), at the level where each row sums to its total.

    The sum is piecewise linear in the level, with a kink at every `low` and `high`. From the last kink at
    which it is within the total, it rises by one MW for each hour that is not yet full.
    """
    kinks = np.sort(np.concatenate([low, high], axis=1))
    sum_at_kink = np.minimum(np.maximum(kinks[:, :, None], low[:, None]), high[:, None]).sum(axis=2)
    rows = np.arange(len(low))
    last_within = np.maximum((sum_at_kink <= total).sum(axis=1) - 1, 0)
    kink = kinks[rows, last_within][:, None]
    left_over = total - sum_at_kink[rows, last_within][:, None]
    n_rising = ((low <= kink) & (high > kink)).sum(axis=1, keepdims=True)
    level = kink + left_over / np.maximum(n_rising, 1)
    return np.asarray(np.minimum(np.maximum(level, low), high))
