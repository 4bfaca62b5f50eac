"""Sharing weekly limits among the days, greedily: the day that gains most is served first."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import same_profit
from spsim.bidding.site import ACTIVATION_THRESHOLD


class DayPlan(NamedTuple):
    """What a consumer does on one day. The bid is left at 0 where only a delivery is sought."""

    cut: Floats
    """MW, shape (site, hour)."""
    profit: float
    price: float = 0.0
    volume: float = 0.0


Planner = Callable[[int, Floats], DayPlan]
"""Gives the best plan for a day, by its place in the week, from the MWh that each site may cut on it."""


def daily_energy(bidder: Bidder, day: int) -> Floats:
    """Return the MWh that each site can cut on a day that has the weekly limits to itself."""
    return np.array([site.max_energy(day) for site in bidder.sites])


def energy_left(bidder: Bidder, days: list[int], plans: list[DayPlan], row: int) -> Floats:
    """Return the MWh that each site can cut on one of the week's `days`, beside the plans for the others."""
    used = np.delete([plan.cut.sum(axis=1) for plan in plans], row, axis=0)  # (other day, site)
    left = daily_energy(bidder, days[row])
    for number, site in enumerate(bidder.consumer.sites):
        if site.max_energy is not None:
            left[number] = np.clip(site.max_energy - used[:, number].sum(), 0, left[number])
        n_activations = np.count_nonzero(used[:, number] > ACTIVATION_THRESHOLD)
        if site.max_activations is not None and n_activations >= site.max_activations:
            left[number] = 0
    return left


def plan_week(bidder: Bidder, days: list[int], planner: Planner, least: list[DayPlan]) -> list[DayPlan]:
    """Improve on the `least` plans, one for each day, within the weekly limits.

    The first day served could take energy that is worth more on several. So passes are also tried in which a
    day may at first take only a part of the week's energy, and the best week is kept.
    """

    @cache
    def plan_day(day: int, max_energy: tuple[float, ...]) -> DayPlan:
        return planner(day, np.array(max_energy))

    def greedy_pass(plans: list[DayPlan], cap: Floats) -> list[DayPlan]:
        plans = list(plans)
        waiting = list(range(len(plans)))
        while waiting:
            options = {}
            for day in waiting:
                # What a day has already is never taken from it.
                allowed = np.maximum(
                    np.minimum(energy_left(bidder, days, plans, day), cap), plans[day].cut.sum(axis=1)
                )
                options[day] = plan_day(day, tuple(allowed.round(9)))
            day = max(waiting, key=lambda day: options[day].profit - plans[day].profit)
            if same_profit(plans[day].profit, np.array(options[day].profit)):
                break
            plans[day] = options[day]
            waiting.remove(day)
        return plans

    weekly_energy = np.array(
        [np.inf if site.max_energy is None else site.max_energy for site in bidder.consumer.sites]
    )
    weeks = [greedy_pass(least, weekly_energy)]
    if np.isfinite(weekly_energy).any():
        for n_parts in sorted({2, 3, len(least)}):
            weeks.append(greedy_pass(greedy_pass(least, weekly_energy / n_parts), weekly_energy))
    return max(weeks, key=lambda plans: sum(plan.profit for plan in plans))
