"""What consumers can cut in their blocks, and how much of it counts. It is worked out for a zone at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, Loads
from spsim.market.rules import Rules
from spsim.market.settlement import excess


@dataclass(frozen=True, kw_only=True)
class Flexibility:
    """A row is one consumer's day: first all the days of one consumer, then those of the next.

    Arrays are in MW and have shape (row, hour of the block), unless they say otherwise. A cut is measured
    from normal load, and a reduction from the baseline: reduction = gap + cut.
    """

    rules: Rules
    n_days: int
    in_block: Bools
    """False in the hours that pad a short block."""
    spot: Floats
    """R$/MWh."""
    cuttable: Floats
    """Normal load less fixed load."""
    gap: Floats
    """Baseline less normal load. If positive it is paid for nothing, and if negative it is cut unpaid."""
    net_gap: Floats
    """The gap less each hour's share of `fixed_excess`."""
    excess: Floats
    """Normal load above the baseline and its margin."""
    fixed_excess: Floats
    """The day's MWh of excess that are deducted whatever it cuts in the block, shape (row,)."""
    margin_cut: Floats
    """What limit (5) makes it cut on a day when it is cleared, as far as it can."""
    promised_share: Floats
    """The share of the cleared MW that it delivers even at a loss, shape (row,); 0 if opportunistic."""
    linear_cost: Floats
    """R$/MWh, shape (row,)."""
    quadratic_cost: Floats
    """R$/MWh², shape (row,)."""

    @classmethod
    def of(cls, consumers: Sequence[Consumer], loads: Loads, blocks: Blocks, reliable: Bools) -> Self:
        """Work it out for the consumers of one zone.

        Their loads have shape (hour, consumer), and `reliable` has shape (day, consumer).
        """
        rules = blocks.week.rules
        n_days, n_hours = blocks.hours.shape

        def by_row(hourly: Floats) -> Floats:
            return blocks.take(hourly.T).reshape(-1, n_hours)

        in_block = np.tile(blocks.in_block, (len(consumers), 1))
        cuttable = by_row(loads.normal - loads.fixed)
        gap = by_row(loads.baseline - loads.normal)
        is_reliable = reliable.T.ravel()

        hourly_excess = excess(loads.baseline, loads.normal, rules)
        hourly_excess[hourly_excess <= VOLUME_TOLERANCE] = 0
        block_excess = by_row(hourly_excess)
        fixed_excess = blocks.sum_outside(hourly_excess).T.ravel()
        if rules.margin_rule == "deduction":
            margin_cut = np.zeros(cuttable.shape)
            # A reliable consumer cuts all the excess that it can. With the rest counted as fixed, its
            # deduction is known in advance.
            uncuttable = np.where(is_reliable[:, None], np.maximum(block_excess - cuttable, 0), 0)
            block_excess = block_excess - uncuttable
            fixed_excess = fixed_excess + uncuttable.sum(axis=1)
        else:
            margin_cut = np.minimum(block_excess, cuttable)
        fixed_deduction = fixed_excess / np.maximum(in_block.sum(axis=1), 1)

        return cls(
            rules=rules,
            n_days=n_days,
            in_block=in_block,
            spot=np.tile(blocks.spot, (len(consumers), 1)),
            cuttable=cuttable,
            gap=gap,
            net_gap=gap - np.where(in_block, fixed_deduction[:, None], 0),
            excess=block_excess,
            fixed_excess=fixed_excess,
            margin_cut=margin_cut,
            promised_share=np.where(is_reliable, rules.delivery_test or 1.0, 0.0),
            linear_cost=np.repeat([consumer.linear_cost for consumer in consumers], n_days),
            quadratic_cost=np.repeat([consumer.quadratic_cost for consumer in consumers], n_days),
        )

    def rows_of(self, consumers: Ints, day: Ints) -> Ints:
        """Return some consumers' rows for these days. Consumers are counted within the zone."""
        return np.asarray((consumers[:, None] * self.n_days + day).ravel())

    def of_consumer(self, consumer: int) -> "Flexibility":
        """Keep one consumer's rows, so that a row is a day."""
        rows = slice(consumer * self.n_days, (consumer + 1) * self.n_days)
        return Flexibility(
            rules=self.rules,
            n_days=self.n_days,
            in_block=self.in_block[rows],
            spot=self.spot[rows],
            cuttable=self.cuttable[rows],
            gap=self.gap[rows],
            net_gap=self.net_gap[rows],
            excess=self.excess[rows],
            fixed_excess=self.fixed_excess[rows],
            margin_cut=self.margin_cut[rows],
            promised_share=self.promised_share[rows],
            linear_cost=self.linear_cost[rows],
            quadratic_cost=self.quadratic_cost[rows],
        )

    @cached_property
    def is_reliable(self) -> Bools:
        """Shape (row,)."""
        return self.promised_share > 0

    @cached_property
    def has_promises(self) -> bool:
        """Whether any row is a reliable consumer's."""
        return bool(self.is_reliable.any())

    @property
    def tested_gap(self) -> Floats:
        """The gap as it counts towards the delivery test, or towards delivering all where there is none."""
        is_tested_first = self.rules.delivery_test and not self.rules.test_after_deduction
        return self.gap if is_tested_first else self.net_gap

    def promised_cut(self, row: Ints, cleared: Floats) -> Floats:
        """Return the cut that keeps a reliable consumer's word: promised_share x cleared - tested_gap.

        It may be more than the consumer can cut. `cleared` has shape (row,).
        """
        promised = (self.promised_share[row] * cleared)[:, None]
        is_owed = (promised > 0) & self.in_block[row]
        return np.where(is_owed, np.maximum(promised - self.tested_gap[row], 0), 0)

    def required_cut(self, row: Ints, cleared: Floats) -> Floats:
        """Return what it cuts whatever the pay, as far as its load goes: for limit (5), and to keep its word."""
        required = np.where(cleared[:, None] > 0, self.margin_cut[row], 0)
        if self.has_promises:
            required = np.maximum(required, np.minimum(self.promised_cut(row, cleared), self.cuttable[row]))
        return required

    def full_cut(self, row: Ints, volume: Floats) -> Floats:
        """Return the cut that is paid for all of each row's volume, whether or not it has that much load."""
        needed = np.maximum(volume[:, None] - self.net_gap[row], self.excess[row])
        return np.where(self.in_block[row], needed, 0)

    def lowest_price(self, row: Ints, volume: Floats, *, marginal_cost: Floats, cost: Floats) -> Floats:
        """Return the R$/MWh above which the `full_cut` pays, given its marginal cost and its cost in R$."""
        mean_cost = cost / (volume * self.in_block[row].sum(axis=1))
        # Under a low baseline it cuts more than it is paid for, and the price must cover that too.
        cut_per_paid_mw = np.maximum(1, self.full_cut(row, volume).max(axis=1) / volume)
        return np.asarray(np.maximum(marginal_cost * cut_per_paid_mw, mean_cost))

    def deduction(self, row: Ints, cut: Floats) -> Floats:
        """Return the MW taken off each hour's reduction, shape (row,): the day's excess over its hours."""
        if self.rules.margin_rule != "deduction":
            return np.zeros(len(row))
        energy = self.fixed_excess[row] + np.maximum(self.excess[row] - cut, 0).sum(axis=1)
        return np.asarray(energy / np.maximum(self.in_block[row].sum(axis=1), 1))
