"""Measuring each hour's reduction and paying for it: equations (1) to (3) of Longhi and Fanzeres.

The programme's own rules add a deduction for load above the baseline's margin, and a delivery test.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.clearing.auction import Award
from spsim.market.own_rules import as_numbers, call_rule
from spsim.market.payment import MeasuredHours
from spsim.market.rules import Rules
from spsim.market.week import Week

_TEST_TOLERANCE = 1e-5
"""MW. A solver's plan to deliver just enough for the test may fall this far short."""


class Settlement(NamedTuple):
    """What each hour was paid. Arrays have shape (hour, consumer)."""

    paid: Floats
    """MWh that are paid for."""
    failed: Bools
    """Whether the hour failed the delivery test."""
    spot_revenue: Floats
    """R$: the paid MWh at the spot price, which go through the short-term market (MCP)."""
    ess_revenue: Floats
    """R$: the rest, which all consumers pay through the system services charge (ESS). Fines lower it."""
    revenue: Floats
    """R$ in all."""


def excess(baseline: Floats, metered: Floats, rules: Rules) -> Floats:
    """Return the MW by which a load is above its baseline plus the margin: baseline + margin x |baseline|."""
    allowed = np.where(baseline < 0, 1 - rules.margin, 1 + rules.margin) * baseline
    return np.maximum(metered - allowed, 0)


def closed_hours(week: Week) -> Bools:
    """Return where an excess is deducted, shape (hour, zone): in the block, and outside the shifting hours."""
    if week.rules.margin_rule != "deduction":
        return np.zeros(week.in_block.shape, dtype=bool)
    open_to_shifting = np.isin(week.hour_of_day, week.rules.shifting_hours)
    return np.asarray(week.in_block | ~open_to_shifting[:, None])


def hourly_deduction(week: Week, baseline: Floats, metered: Floats) -> Floats:
    """Return the MW deducted, shape (hour, consumer): each day's excess, spread evenly over its block."""
    deducted_excess = excess(baseline, metered, week.rules) * closed_hours(week)[:, week.consumer_zone]
    return week.hourly(week.daily(deducted_excess) / np.maximum(week.block_hours, 1))


def measure(
    *, reduction: Floats, deduction: Floats, cleared: Floats, price: Floats, spot_price: Floats, rules: Rules
) -> MeasuredHours:
    """Work out the MWh that count: min(max(reduction - deduction, 0), cleared), or 0 in a failed hour.

    These are equations (1) and (2). The arguments broadcast together; volumes are in MW.
    """
    net_reduction = np.maximum(reduction - deduction, 0)
    tested = net_reduction if rules.test_after_deduction else np.maximum(reduction, 0)
    failed = tested < rules.delivery_test * cleared - _TEST_TOLERANCE
    return MeasuredHours(
        price=price,
        spot_price=spot_price,
        cleared=cleared,
        reduction=reduction,
        paid=np.where(failed, 0.0, np.minimum(net_reduction, cleared)),
        failed=failed,
    )


def revenue_of(hours: MeasuredHours, rules: Rules) -> Floats:
    """Return the R$ that the payment rule gives for each hour, in the shape of `hours.paid`."""
    rule = rules.payment_rule
    if rules.has_standard_payment:
        return rule.revenue(hours)
    # A user's rule is shown copies, of one shape, and only of hours that were cleared.
    shape = hours.paid.shape
    is_cleared = np.broadcast_to(hours.cleared > 0, shape)
    shown = {name: np.broadcast_to(values, shape)[is_cleared] for name, values in vars(hours).items()}
    revenue = np.zeros(shape)
    if is_cleared.any():
        answer = call_rule(rule, rule.revenue, MeasuredHours(**shown))
        revenue[is_cleared] = as_numbers(rule, answer, shown["paid"].shape)
    return revenue


def settle(week: Week, baseline: Floats, metered: Floats, award: Award, spot: Floats) -> Settlement:
    """Measure and pay a week.

    `baseline` and `metered` are MW, shape (hour, consumer). The award has shape (day, consumer), and the spot
    price (hour, zone).
    """
    rules = week.rules
    hours = measure(
        reduction=baseline - metered,
        deduction=hourly_deduction(week, baseline, metered),
        cleared=week.hourly(award.cleared),
        price=week.hourly(award.paid_price),
        spot_price=spot[:, week.consumer_zone],
        rules=rules,
    )
    revenue = revenue_of(hours, rules)
    spot_revenue = hours.paid * hours.spot_price
    # Where it can be, the rest is worked out from prices: a difference of two large sums would lose digits.
    ess_revenue = (
        hours.paid * (hours.rate - hours.spot_price) if rules.has_standard_payment else revenue - spot_revenue
    )
    return Settlement(
        paid=hours.paid,
        failed=hours.failed,
        spot_revenue=spot_revenue,
        ess_revenue=ess_revenue,
        revenue=revenue,
    )
