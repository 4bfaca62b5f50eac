"""A consumer facing one week's products."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bid_limits import volume_limits
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer
from spsim.bidding.deliverable import deliverable_volume
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.process_week import ProcessWeek
from spsim.bidding.site import ACTIVATION_THRESHOLD, Site
from spsim.bidding.solvers.backend import named_in_errors
from spsim.market.clearing.auction import Award, VolumeLimits
from spsim.market.clearing.curves import Curves
from spsim.market.rules import Rules
from spsim.market.settlement import measure, revenue_of

MOST_HOURS_TRIED = 10
"""Up to this length of block, every choice of the hours in which to deliver can be tried."""
_MOST_ACTIVATIONS_TRIED = 6
"""Up to so many loads with an activation cost, every choice of those to activate can be tried."""
_PROMISE_TOLERANCE = 1e-5
"""MW by which a solver's plan may fall short of a promise, as it may of the delivery test."""


class Delivery(NamedTuple):
    """What one consumer did over the week."""

    cut: Floats
    """MW below normal load, shape (hour,)."""
    extra: Floats
    """MW above normal load, shape (hour,)."""
    cost: Floats
    """R$, shape (day,)."""


class Earnings(NamedTuple):
    """What some cuts come to when they are measured and paid."""

    paid: Floats
    """The MWh that count, shape (row, hour of the block)."""
    failed: Bools
    """Whether the hour fails the delivery test, shape (row, hour of the block)."""
    revenue: Floats
    """R$, shape (row,)."""
    profit: Floats
    """R$, shape (row,)."""


@dataclass(frozen=True, kw_only=True)
class Bidder:
    """What one consumer may bid in a week, and what any cut would earn and cost it.

    Methods that take an array `day` work on rows, each of which is one case of its day. A `cut` is in MW
    below normal load, with shape (row, site, hour of the block).
    """

    consumer: Consumer
    blocks: Blocks
    sites: list[Site]
    flexibility: Flexibility
    """Summed over its sites, with a row for each day."""
    suspended: Bools
    """Shape (day,)."""
    process: ProcessWeek | None = None

    @property
    def rules(self) -> Rules:
        return self.flexibility.rules

    @property
    def spot(self) -> Floats:
        """R$/MWh, shape (day, hour of the block)."""
        return self.blocks.spot

    @cached_property
    def cuttable_by_site(self) -> Floats:
        """MW, shape (day, site, hour of the block)."""
        return np.stack([site.cuttable for site in self.sites], axis=1)

    @property
    def reliable_days(self) -> Bools:
        """Whether it keeps its word even at a loss, shape (day,). By default its `delivery` decides for all."""
        return self.flexibility.is_reliable

    @property
    def has_promises(self) -> bool:
        """Whether it is reliable on any day."""
        return self.flexibility.has_promises

    # What it may bid

    @cached_property
    def may_bid(self) -> Bools:
        """Whether the rules let it bid, shape (day,)."""
        return ~reduce(np.logical_or, self._barred_days.values())

    def refusal(self, day: int) -> str | None:
        """Say why it may not bid on a day; None if it may."""
        return next((reason for reason, is_barred in self._barred_days.items() if is_barred[day]), None)

    def barred_products(self) -> dict[date, str | None]:
        """Return the dates on which its zone has a product and it may not bid, with the reasons."""
        days = np.flatnonzero(~self.may_bid & (self.blocks.length > 0)).tolist()
        return {self.blocks.week.dates[day]: self.refusal(day) for day in days}

    @cached_property
    def _barred_days(self) -> dict[str, Bools]:
        return {
            "its zone has no product that day": self.blocks.length == 0,
            "it is suspended": self.suspended,
            "it cannot cut down to its baseline plus the margin, so it cannot meet limit (5)": (
                self._cannot_meet_margin()
            ),
        }

    def _cannot_meet_margin(self) -> Bools:
        excess = self.flexibility.excess
        if self.rules.margin_rule != "limit" or not excess.any():
            return np.zeros(len(excess), dtype=bool)
        max_energy = sum(site.daily_energy for site in self.sites)
        lacks_load = (excess > self.flexibility.cuttable + VOLUME_TOLERANCE).any(axis=1)
        lacks_energy = excess.sum(axis=1) > max_energy + VOLUME_TOLERANCE
        return np.asarray(lacks_load | lacks_energy)

    @cached_property
    def limits(self) -> VolumeLimits:
        """The MW that the rules let it bid."""
        return volume_limits(self.consumer, self.rules)

    @cached_property
    def deliverable_volume(self) -> Floats:
        """The most MW on which it can keep its word, shape (day,). It is infinite if it promises nothing."""
        return deliverable_volume(self.flexibility, self.sites, self.process)

    @cached_property
    def daily_limits(self) -> list[VolumeLimits]:
        """For each day, the MW among which its best response chooses: those that it may bid and can deliver."""
        at_most = np.where(self.may_bid, self.deliverable_volume, 0)
        return [self.limits.up_to(volume) for volume in at_most.tolist()]

    @cached_property
    def largest_volume(self) -> Floats:
        """The most MW that it may bid and can deliver, shape (day,); 0 where it has no such bid."""
        if not self.has_promises:
            return np.where(self.may_bid, float(self.consumer.max_volume), 0.0)
        if self.limits.listed is None:
            return np.array([limits.max_volume for limits in self.daily_limits], dtype=float)
        volumes = np.append(0, self.limits.listed)
        at_most = np.where(self.may_bid, self.deliverable_volume, 0)
        return volumes[volumes.searchsorted(at_most + VOLUME_TOLERANCE, side="right") - 1]

    @cached_property
    def break_even(self) -> Floats:
        """At or below these R$/MWh it can earn nothing, whatever it bids; shape (day,)."""
        if self.may_want_unpaid_cut:
            return np.full(len(self.spot), -np.inf)
        is_paid_for_nothing = (self.flexibility.gap > 0).any(axis=1) | (not self.rules.has_standard_payment)
        cost = self.consumer.linear_cost
        return np.where(is_paid_for_nothing | (self.spot > cost).any(axis=1), -np.inf, cost)

    def could_earn(self, curves: Curves) -> Bools:
        """Tell on which curves some price that might clear is above its `break_even`."""
        return curves.highest_value > self.break_even.take(curves.day, mode="wrap")

    # What kind of problem it has

    @cached_property
    def has_weekly_limits(self) -> bool:
        """Whether weekly limits or a process tie its days together."""
        return any(each.weekly_limits for each in (self.consumer, *self.consumer.sites))

    @cached_property
    def may_want_unpaid_cut(self) -> bool:
        """Whether its process may need a cut that does not pay, to allow another cut or to lower its cost."""
        return bool(self.process and not self.process.model.only_restrains)

    @cached_property
    def chooses_deduction(self) -> bool:
        """Whether it may leave an excess in the block, so that its deduction hangs on what it cuts."""
        excess_it_may_leave = self.flexibility.excess[~self.reliable_days]
        return self.rules.margin_rule == "deduction" and bool(excess_it_may_leave.any())

    @cached_property
    def has_simple_costs(self) -> bool:
        """Whether it is one load with linear and quadratic costs, and its deduction is known in advance."""
        return self.consumer.plain and not self.chooses_deduction

    @cached_property
    def concave(self) -> bool:
        """Whether, beyond the required cut, an hour's first MW always pays at least as well as its last."""
        if not (self.has_simple_costs and self.rules.has_standard_payment):
            return False
        flexibility = self.flexibility
        # A promise takes it past the test. Only a deduction made after the test can then leave MW unpaid.
        if_reliable = flexibility.tested_gap == flexibility.net_gap
        is_paid_at_once = flexibility.net_gap + flexibility.margin_cut > -VOLUME_TOLERANCE
        if_opportunistic = is_paid_at_once & (self.rules.delivery_test == 0)
        return bool(np.where(self.reliable_days[:, None], if_reliable, if_opportunistic).all())

    @cached_property
    def hour_choices(self) -> Bools | None:
        """The sets of hours in which it can be best to deliver, shape (choice, hour); None if too many."""
        flexibility = self.flexibility
        n_hours = flexibility.gap.shape[1]
        hours_are_alike = all(
            (np.abs(mw - mw[:, :1])[flexibility.in_block] < VOLUME_TOLERANCE).all()
            for mw in (flexibility.gap, flexibility.cuttable, flexibility.margin_cut)
        )
        if hours_are_alike:
            # They differ only in pay, so choice k is the k best paid.
            return np.arange(n_hours) < np.arange(n_hours + 1)[:, None]
        if n_hours <= MOST_HOURS_TRIED:
            # Choice k has hour h if bit h of k is set.
            bits = np.arange(2**n_hours)[:, None] >> np.arange(n_hours)
            return np.asarray(bits % 2 == 1)
        return None

    @cached_property
    def closed_form(self) -> bool:
        """Whether its best delivery needs neither a MILP nor a search."""
        if self.concave:
            return True
        return self.has_simple_costs and self.rules.has_standard_payment and self.hour_choices is not None

    @cached_property
    def has_convex_delivery(self) -> bool:
        """Whether each day's best cut has the closed form of `convex_delivery`, weekly limits aside."""
        has_no_hours_to_choose = self.reliable_days.all() and np.array_equal(
            self.flexibility.tested_gap, self.flexibility.net_gap
        )
        if self.process or not (has_no_hours_to_choose and self.rules.has_standard_payment):
            return False
        sites = self.consumer.sites
        are_linear = not any(site.quadratic_cost or site.tiers or site.makeup_share for site in sites)
        n_activation_costs = len([site for site in sites if site.activation_cost])
        return len(sites) == 1 or (are_linear and n_activation_costs <= _MOST_ACTIVATIONS_TRIED)

    @property
    def more_never_hurts(self) -> bool:
        """Whether, at any price, its largest volume earns most."""
        return self.rules.more_never_hurts and not self.has_promises

    # What a cut comes to

    def earnings(self, day: Ints, award: Award, cut: Floats, *, together: bool = False) -> Earnings:
        """Measure and pay any cut as the market operator would. The award has shape (row,)."""
        flexibility = self.flexibility
        total_cut = cut.sum(axis=1)
        hours = measure(
            reduction=flexibility.gap[day] + total_cut,
            deduction=flexibility.deduction(day, total_cut)[:, None],
            cleared=np.where(flexibility.in_block[day], award.cleared[:, None], 0),
            price=award.paid_price[:, None],
            spot_price=self.spot[day],
            rules=self.rules,
        )
        revenue = revenue_of(hours, self.rules).sum(axis=1)
        profit = revenue - self.cost(day, cut, together=together)
        return Earnings(paid=hours.paid, failed=hours.failed, revenue=revenue, profit=profit)

    def breaks_promise(self, day: Ints, cleared: Floats, cut: Floats) -> Bools:
        """Tell in which rows a cut falls short of what a reliable consumer owes."""
        missing = self.flexibility.promised_cut(day, cleared) - cut.sum(axis=1)
        return np.asarray((missing > _PROMISE_TOLERANCE).any(axis=1))

    def breaks_limits(self, day: Ints, cut: Floats, *, together: bool = False) -> Bools:
        """Tell in which rows a cut is beyond a site's limits. Rows that are `together` break them as one."""
        by_site = list(zip(self.sites, cut.sum(axis=2).T))
        breaks: Bools = np.any(
            [mwh > site.daily_energy[day] + VOLUME_TOLERANCE for site, mwh in by_site], axis=0
        )
        if together and self.has_weekly_limits:
            breaks[:] = breaks.any() or not all(site.fits_week(mwh) for site, mwh in by_site)
        return breaks

    def cost(self, day: Ints, cut: Floats, *, together: bool = False) -> Floats:
        """Return the R$ that each row's cut costs. Rows that are `together` share the cost of a process's week."""
        energy = cut.sum(axis=2)  # (row, site)
        if self.consumer.plain:
            return self.consumer.cost(energy[:, 0])
        cost: Floats = np.asarray(sum(site.cost(day, mwh) for site, mwh in zip(self.sites, energy.T)))
        if not self.process:
            return cost
        return cost + self.process.cost(day, cut.sum(axis=1), together=together)

    def delivery(self, cut: Floats, error: Floats | None = None) -> Delivery:
        """Carry out a week's planned cut, with a row for each day.

        `error` is the factor by which each hour of the week misses the plan.
        """
        if error is not None:
            cut = (cut * self.blocks.take(error)[:, None]).clip(0, self.cuttable_by_site)
        energy = cut.sum(axis=2)  # (day, site)
        extra = sum(site.makeup(mwh) for site, mwh in zip(self.sites, energy.T))
        return Delivery(
            cut=self.blocks.put(cut.sum(axis=1)),
            extra=np.asarray(extra),
            cost=self.cost(np.arange(len(cut)), cut, together=True),
        )

    def lowest_price(self, day: int, volume: float) -> float:
        """Return one day's `lowest_prices`."""
        return float(self.lowest_prices(np.array([day]), np.array([float(volume)]))[0])

    def lowest_prices(self, day: Ints, volume: Floats, site_energy: Floats | None = None) -> Floats:
        """Return the R$/MWh above which it pays to deliver all of each row's volume.

        That is its marginal cost, or its mean cost if higher. An aggregator's loads share the cut in proportion
        to `site_energy`, shape (row, site), and those with none do not count. By default they share it by size.
        """
        weight = self.cuttable_by_site[day] if site_energy is None else site_energy[:, :, None]
        site_share = weight / np.maximum(weight.sum(axis=1, keepdims=True), VOLUME_TOLERANCE)
        cut = site_share * self.flexibility.full_cut(day, volume)[:, None]
        by_site = [site.marginal_cost(day, mwh) for site, mwh in zip(self.sites, cut.sum(axis=2).T)]
        counts = True if site_energy is None else site_energy.T > ACTIVATION_THRESHOLD
        marginal_cost = np.max(by_site, axis=0, where=counts, initial=self.consumer.linear_cost)
        return self.flexibility.lowest_price(
            day, volume, marginal_cost=marginal_cost, cost=self.cost(day, cut)
        )

    def named_in_errors(self) -> AbstractContextManager[None]:
        """Say whose problem it was, if a solver fails."""
        return named_in_errors(self.consumer, self.blocks.week.start)
