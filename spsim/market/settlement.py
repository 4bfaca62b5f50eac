"""Measurement and payment: (1)-(3), the margin and the delivery test."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.clearing.auction import Award
from spsim.market.rules import Rules
from spsim.market.week import Week

_METER = 1e-5
"""MW. A solver's plan to deliver just enough for the test may fall this far short."""


class Settlement(NamedTuple):
    """Arrays of (hour, consumer)."""

    paid: Floats
    """MWh that are paid for."""
    failed: Bools
    spot_revenue: Floats
    """The reduction at the spot price, paid through the short-term market (MCP)."""
    ess_revenue: Floats
    """The rest, paid by all consumers through the system services charge (ESS)."""
    revenue: Floats


def excess(baseline: Floats, metered: Floats, rules: Rules) -> Floats:
    return np.maximum(metered - (1 + rules.margin) * baseline, 0)


def closed_hours(week: Week) -> Bools:
    """By hour and zone: where load above the margin is deducted. A block is never open to shifting."""
    shifting = np.isin(week.hour_of_day, week.rules.shifting_hours)
    return np.asarray((week.in_block | ~shifting[:, None]) & (week.rules.margin_rule == "deduction"))


def paid_for(reduction: Floats, cleared: Floats, deduction: Floats, rules: Rules) -> tuple[Floats, Bools]:
    """The MW paid for a reduction below the baseline, and whether it fails the delivery test."""
    net = np.maximum(reduction - deduction, 0)
    tested = net if rules.test_after_deduction else np.maximum(reduction, 0)
    failed = tested < rules.delivery_test * cleared - _METER
    return np.minimum(net, cleared) * ~failed, failed


def settle(week: Week, baseline: Floats, metered: Floats, award: Award, spot: Floats) -> Settlement:
    """The award is by day and consumer, the spot price by hour and zone, and the rest by hour and consumer."""
    over = week.daily(excess(baseline, metered, week.rules) * closed_hours(week)[:, week.consumer_zone])
    deduction = week.hourly(over / np.maximum(week.block_hours, 1))
    paid, failed = paid_for(baseline - metered, week.hourly(award.cleared), deduction, week.rules)
    price, spot = week.hourly(award.paid_price), spot[:, week.consumer_zone]
    return Settlement(
        paid, failed, paid * spot, paid * np.maximum(price - spot, 0), paid * np.maximum(price, spot)
    )
