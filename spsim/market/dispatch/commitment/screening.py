"""Settling in advance the on-or-off decisions of a large fleet that are furthest from the margin.

At any prices for energy, let each plant choose the hours that earn it most. Then (Lagrangian duality)

    cost of any commitment >= prices @ load - the plants' best profits + what it makes the plants forgo.

A decision's regret is the least that its plant forgoes if it goes the other way. The decisions with the least
regret stay open. The same inequality then bounds the cost of every commitment that was ruled out.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.dispatch.commitment.milp import Prices
from spsim.market.dispatch.commitment.plants import DayPlants

_NO_REGRET = 0.01
"""R$. A decision with less regret is a tie, and is never settled."""


class Screening(NamedTuple):
    settled_on: Bools
    """Shape (hour, plant)."""
    is_open: Bools
    energy_prices: Floats
    """R$/MWh, shape (set of prices, hour)."""
    offsets: Floats
    """R$, shape (set of prices,)."""

    @classmethod
    def none(cls, plants: DayPlants) -> "Screening":
        """Leave every decision open."""
        return cls(
            settled_on=plants.must_be_on,
            is_open=plants.is_open,
            energy_prices=np.zeros((1, len(plants.cost))),
            offsets=np.array([np.inf]),
        )

    def least_cost_ruled_out(self, served: Floats) -> Floats:
        """Return R$ below which no commitment that was ruled out can be, for loads of shape (load, hour)."""
        return np.asarray((served @ self.energy_prices.T + self.offsets).max(axis=1))


def screen(plants: DayPlants, price_sets: Sequence[Prices], most_open: int) -> Screening:
    """Settle all but about `most_open` decisions. One that the sets of prices disagree on stays open."""
    profits = np.array([_best_profits(plants, prices) for prices in price_sets])
    if_on = profits[:, 0]  # (set of prices, hour, plant)
    if_off = profits[:, 1]
    prefers_on = if_on > if_off
    regret = np.abs(if_on - if_off)
    is_agreed = (prefers_on == prefers_on[0]).all(axis=0)
    least_regret = np.where(is_agreed, regret.min(axis=0), 0.0)
    threshold = max(np.sort(least_regret[plants.is_open])[most_open], _NO_REGRET)
    is_settled = plants.is_open & (least_regret >= threshold)

    limits = np.where(np.isfinite(plants.daily_energy), plants.daily_energy, 0.0)
    water_rents = np.array([prices.water @ limits for prices in price_sets])
    best_profits = np.maximum(if_on, if_off)[:, 0].sum(axis=1)
    forgone = regret[:, is_settled].min(axis=1, initial=np.inf)
    return Screening(
        settled_on=plants.must_be_on | (is_settled & prefers_on[0]),
        is_open=plants.is_open & ~is_settled,
        energy_prices=np.array([prices.energy for prices in price_sets]),
        offsets=forgone - best_profits - water_rents,
    )


def with_sure_outputs(plants: DayPlants, screening: Screening, served: Floats) -> DayPlants:
    """Pin the outputs that are the same under every open commitment and load, which makes the MILP much smaller.

    A plant that is sure to be on runs at its highest if the load is not met even when all cheaper plants do
    so too. It runs at its lowest if the cheaper plants that are sure to be on can meet the load without it.
    """
    may_run = screening.settled_on | screening.is_open
    is_sure = screening.settled_on & np.isinf(plants.daily_energy)
    room = plants.highest - plants.lowest
    order = plants.cost.argsort(axis=1, kind="stable")

    def up_to_each_plant(mw: Floats) -> Floats:
        running_total = np.take_along_axis(mw, order, axis=1).cumsum(axis=1)
        return np.take_along_axis(running_total, order.argsort(axis=1), axis=1)

    most_with_it = (plants.lowest * may_run).sum(axis=1)[:, None] + up_to_each_plant(room * may_run)
    least_without_it = (plants.lowest * screening.settled_on).sum(axis=1)[:, None]
    least_without_it = least_without_it + up_to_each_plant(room * is_sure) - room
    at_highest = is_sure & (most_with_it <= served.min(axis=0)[:, None])
    at_lowest = is_sure & (least_without_it >= served.max(axis=0)[:, None])
    return replace(
        plants,
        lowest=np.where(at_highest, plants.highest, plants.lowest),
        highest=np.where(at_lowest, plants.lowest, plants.highest),
    )


def _best_profits(plants: DayPlants, prices: Prices) -> tuple[Floats, Floats]:
    """Return each plant's best R$ over the day if it is on in an hour, and if it is off; shape (hour, plant)."""
    n_hours, n_plants = plants.cost.shape
    run = _run_profits(plants, prices)
    rest = np.where(plants.must_be_on, -np.inf, 0.0)

    # before[t]: the best of the hours before t, with the plant off in hour t - 1, so that it can start in t.
    before = np.zeros((n_hours + 1, n_plants))
    for hour in range(n_hours):
        ends_a_run = (before[:hour] + run[:hour, hour]).max(axis=0, initial=-np.inf)
        before[hour + 1] = np.maximum(before[hour], ends_a_run) + rest[hour]
    # after[t]: the best of the hours from t on, with the plant off in hour t.
    after = np.zeros((n_hours + 1, n_plants))
    for hour in reversed(range(n_hours)):
        starts_next = (run[hour + 1] + after).max(axis=0)
        after[hour] = np.maximum(after[hour + 1], starts_next) + rest[hour]

    with_run = before[:, None] + run + after[None]  # (start, stop, plant)
    if_on = np.array([with_run[: hour + 1, hour + 1 :].max(axis=(0, 1)) for hour in range(n_hours)])
    return if_on, before[1:] + after[:-1]


def _run_profits(plants: DayPlants, prices: Prices) -> Floats:
    """Return the R$ of running from one hour until another, shape (start, stop, plant); -inf if not allowed."""
    n_hours, n_plants = plants.cost.shape
    margin = prices.energy[:, None] - plants.cost - prices.water
    hourly = margin * np.where(margin > 0, plants.highest, plants.lowest)
    hourly = np.where(plants.may_be_on, hourly, -np.inf)
    earliest_stop = plants.earliest_stop()

    run = np.full((n_hours + 1, n_hours + 1, n_plants), -np.inf)
    for start in range(n_hours):
        is_started = ~plants.initially_on if start == 0 else np.ones(n_plants, dtype=bool)
        stop = np.arange(start + 1, n_hours + 1)[:, None]
        is_long_enough = (stop >= earliest_stop[start]) | ~is_started
        profit = hourly[start:].cumsum(axis=0) - np.where(is_started, plants.start_cost, 0.0)
        run[start, start + 1 :] = np.where(is_long_enough, profit, -np.inf)
    return run
