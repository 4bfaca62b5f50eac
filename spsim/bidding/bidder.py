"""A consumer facing one week's products."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bid_limits import volume_limits
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.site import Site
from spsim.market.clearing.auction import Award, VolumeLimits
from spsim.market.settlement import measure, revenue_of

MOST_HOURS_TRIED = 10
"""Up to this length of block, every choice of the hours in which to deliver can be tried."""


class Delivery(NamedTuple):
    """What one consumer did over the week."""

    cut: Floats
    """MW below normal load, by hour."""
    extra: Floats
    """MW above it, by hour."""
    cost: Floats
    """By day."""


@dataclass(frozen=True)
class Bidder(Flexibility):
    """One consumer's flexibility, a row a day and summed over its sites, with what it may bid and earn."""

    consumer: Consumer
    blocks: Blocks
    sites: list[Site]
    suspended: Bools

    @cached_property
    def limits(self) -> VolumeLimits:
        return volume_limits(self.consumer, self.rules)

    @cached_property
    def cuttable_by_site(self) -> Floats:
        """MW by (day, site, hour)."""
        return np.stack([site.cuttable for site in self.sites], axis=1)

    @cached_property
    def may_bid(self) -> Bools:
        return ~reduce(np.logical_or, self._bars.values())

    def refusal(self, day: int) -> str | None:
        """Why it may not bid on a day, if so."""
        return next((reason for reason, days in self._bars.items() if days[day]), None)

    def barred_products(self) -> dict[date, str | None]:
        """The days on which its zone has a product and it may not bid, with the reasons."""
        days = np.flatnonzero(~self.may_bid & (self.blocks.length > 0)).tolist()
        return {self.blocks.week.dates[day]: self.refusal(day) for day in days}

    @cached_property
    def _bars(self) -> dict[str, Bools]:
        beyond = np.zeros(len(self.over), dtype=bool)
        if self.rules.margin_rule == "limit" and self.over.any():
            most = [sum(site.most_energy(day) for site in self.sites) for day in range(len(beyond))]
            beyond = (self.over > self.cuttable + VOLUME_TOLERANCE).any(axis=1) | (
                self.over.sum(axis=1) > np.add(most, VOLUME_TOLERANCE)
            )
        return {
            "its zone has no product that day": self.blocks.length == 0,
            "it is suspended": self.suspended,
            "it cannot cut down to its baseline plus the margin, so it cannot meet limit (5)": beyond,
        }

    @cached_property
    def has_weekly_limits(self) -> bool:
        """Whether weekly limits tie its days together."""
        return any(site.weekly_limits for site in self.consumer.sites)

    @cached_property
    def has_simple_costs(self) -> bool:
        """Plain costs, and no deduction that hangs on what it cuts."""
        deducted = self.rules.margin_rule == "deduction" and self.over.any()
        return self.consumer.plain and not deducted

    @cached_property
    def concave(self) -> bool:
        """Whether, being plain, an hour's first MW cut always pays at least as well as its last."""
        return (
            self.has_simple_costs
            and not self.rules.delivery_test
            and bool((self.net_gap + self.forced > -VOLUME_TOLERANCE).all())
        )

    @cached_property
    def hour_choices(self) -> Bools | None:
        """The sets of hours in which it can be best to deliver; None if too many to try."""
        hours, real = self.gap.shape[1], self.blocks.hours >= 0
        if all(
            (np.abs(mw - mw[:, :1]) * real < VOLUME_TOLERANCE).all()
            for mw in (self.gap, self.cuttable, self.forced)
        ):
            return np.tri(hours + 1, hours, -1, dtype=bool)  # alike hours differ only in pay
        if hours <= MOST_HOURS_TRIED:
            return np.asarray(np.arange(2**hours)[:, None] >> np.arange(hours) & 1, dtype=bool)
        return None

    @property
    def closed_form(self) -> bool:
        """Whether its delivery needs no MILP."""
        return self.concave or (self.has_simple_costs and self.hour_choices is not None)

    def earnings(self, day: Ints, award: Award, cut: Floats) -> tuple[Floats, Floats]:
        """The MW paid by (row, hour) and the profit by row, of any cut by (row, site, hour)."""
        total, real = cut.sum(axis=1), self.blocks.hours[day] >= 0
        over = self.over_outside[day] + np.maximum(self.over[day] - total, 0).sum(axis=1)
        deduction = over / np.maximum(self.blocks.length[day], 1) * (self.rules.margin_rule == "deduction")
        hours = measure(
            reduction=self.gap[day] + total,
            deduction=deduction[:, None],
            cleared=award.cleared[:, None] * real,
            price=award.paid_price[:, None],
            spot_price=self.spot[day],
            rules=self.rules,
        )
        return hours.paid, revenue_of(hours, self.rules).sum(axis=1) - self.cost(day, cut)

    def delivery(self, cut: Floats, error: Floats | None = None) -> Delivery:
        """What comes of meaning to cut so, by (day, site, hour). `error` scales that, hour by hour."""
        if error is not None:
            cut = (cut * self.blocks.take(error)[:, None]).clip(0, self.cuttable_by_site)
        extra = sum(site.makeup(energy) for site, energy in zip(self.sites, cut.sum(axis=2).T))
        return Delivery(
            self.blocks.put(cut.sum(axis=1)), np.asarray(extra), self.cost(np.arange(self.days), cut)
        )

    def lowest_price(self, day: int, volume: float) -> float:
        """R$/MWh above which it pays to deliver all of a volume: its marginal cost, or its mean cost if higher.

        An aggregator's loads are taken to share the cut in proportion.
        """
        real = self.blocks.hours[day] >= 0
        wanted = np.maximum(volume - self.net_gap[day], self.over[day]) * real
        shares = self.cuttable_by_site[day] / np.maximum(self.cuttable[day], VOLUME_TOLERANCE)
        energy = (shares * wanted).sum(axis=1)
        marginal = max(site.marginal_cost(day, mwh) for site, mwh in zip(self.sites, energy))
        mean = self.cost(np.array([day]), (shares * wanted)[None])[0] / (volume * real.sum())
        # Under a low baseline it cuts more than it is paid for, and the price must cover that too.
        return float(max(marginal * max(1, wanted.max() / volume), mean))

    def cost(self, day: Ints, cut: Floats) -> Floats:
        energy = cut.sum(axis=2)
        if self.has_simple_costs:
            return self.consumer.cost(energy[:, 0])
        cost = np.zeros(len(day))
        for each in np.unique(day).tolist():
            cost[day == each] = sum(
                site.cost(each, mwh) for site, mwh in zip(self.sites, energy[day == each].T)
            )
        return cost
