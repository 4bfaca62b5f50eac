"""A reliable consumer's best bids under a weekly limit on energy, without a MILP.

With no quadratic cost, a bid's profit is piecewise linear in the day's energy, and concave once the load is
active. So some best week has every day at a kink of its bid, but for one day that takes the energy left. Each
day in turn is that one, beside every choice of kinks on the other days that no other choice beats in both
energy and profit.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints, positions_by_value
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import TIE_BREAK_WEIGHT, Response
from spsim.bidding.solvers.convex_delivery import worthwhile_energy
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.market.clearing.auction import CandidateBids

_MOST_PAIRS = 500_000
"""Beyond so many pairs of a plan and a kink, the MILP is likely to be quicker."""


class _Plans(NamedTuple):
    """Choices for some days, in rising order of both energy and score."""

    energy: Floats
    """MWh, shape (plan,)."""
    score: Floats
    """R$ of profit, less the tie-break."""
    kinks: Ints
    """The kink chosen on each of the days, shape (plan, day)."""


class _Day:
    """One day's candidate bids, and their kinks. To make no bid is a kink too, whose candidate is -1."""

    def __init__(self, bidder: Bidder, day: int, candidates: CandidateBids) -> None:
        [self._site] = bidder.sites
        self._day = day
        self.candidates = candidates
        days = np.full(len(candidates.price), day)
        self._problem = problem = DeliveryProblem.of(bidder.flexibility, days, candidates.largest_award)
        self._worthwhile_energy = worthwhile_energy(self._site, days, problem.rate)
        self._required_energy = problem.required_cut.sum(axis=1)
        # Like the MILP, prefer less volume, and then a higher price.
        price_rank = np.argsort(-candidates.price, kind="stable").argsort() / max(len(candidates.price), 1)
        self.tie_break = TIE_BREAK_WEIGHT * (
            candidates.min_volume / bidder.consumer.max_volume + price_rank / 100
        )

        hour_ends = self._required_energy + problem.payable_cut.cumsum(axis=1).T
        rises = [np.maximum(self._required_energy, step.start) for step in self._site.cost_rises(day)]
        energy, profit = self.within(np.vstack([self._required_energy, hour_ends, *rises]))
        candidate = np.broadcast_to(np.arange(len(candidates.price)), energy.shape)
        energy = np.append(0, energy)
        score = np.append(0, profit - self.tie_break)
        kept = _unbeaten(energy, score)
        self.kink_energy = energy[kept]
        self.kink_score = score[kept]
        self.kink_candidate = np.append(-1, candidate)[kept]

    def within(self, budget: Floats) -> tuple[Floats, Floats]:
        """Return the MWh that each candidate then cuts and its profit, for budgets of shape (case, candidate).

        The profit is minus infinity where the budget does not cover the promise.
        """
        problem = self._problem
        further_cut = problem.further_cut_up_to(np.minimum(self._worthwhile_energy, budget[..., None]))
        energy = self._required_energy + further_cut.sum(axis=-1)
        revenue = (problem.rate * (problem.paid_at_entry + further_cut)).sum(axis=-1)
        keeps_promise = self._required_energy <= budget + VOLUME_TOLERANCE
        return energy, np.where(keeps_promise, revenue - self._site.cost(self._day, energy), -np.inf)


def applies(bidder: Bidder) -> bool:
    """Tell whether a bidder's only weekly limit is one load's `max_energy`, with costs that suit this method."""
    site, *others = bidder.consumer.sites
    has_only_energy_limit = site.max_energy is not None and site.max_activations is None and not others
    is_piecewise_linear = bidder.has_convex_delivery and not site.quadratic_cost
    return has_only_energy_limit and is_piecewise_linear and bidder.rules.listed_volumes


def best_week(bidder: Bidder, week: Ints, row: Ints, candidates: CandidateBids) -> Response | None:
    """Return the best bids for the days of the `week`, from candidates in these rows of it.

    It returns None if there are too many plans to go through.
    """
    max_energy = bidder.consumer.sites[0].max_energy
    assert max_energy is not None
    days = {day: _Day(bidder, week[day], candidates.where(own)) for day, own in positions_by_value(row)}
    best = Response.no_bids(len(week))
    best_score = 0.0
    for free_day, free in days.items():
        others = {day: options for day, options in days.items() if day != free_day}
        plans = _unbeaten_plans(list(others.values()), max_energy)
        if plans is None or len(plans.energy) * len(free.tie_break) > _MOST_PAIRS:
            return None
        _, profit = free.within(max_energy - plans.energy[:, None])  # (plan, candidate)
        score = plans.score[:, None] + profit - free.tie_break
        plan, candidate = np.unravel_index(score.argmax(), score.shape)
        if score[plan, candidate] <= best_score:
            continue

        best_score = score[plan, candidate]
        best = Response.no_bids(len(week))
        chosen = [(free_day, candidate, profit[plan, candidate])]
        for (day, options), kink in zip(others.items(), plans.kinks[plan]):
            if options.kink_candidate[kink] >= 0:
                at = options.kink_candidate[kink]
                chosen.append((day, at, options.kink_score[kink] + options.tie_break[at]))
        for day, at, day_profit in chosen:
            best.price[day] = days[day].candidates.price[at]
            best.volume[day] = days[day].candidates.min_volume[at]
            best.profit[day] = day_profit
    return best


def _unbeaten_plans(days: list[_Day], max_energy: float) -> _Plans | None:
    """Combine these days' kinks, one day at a time; None if the plans grow too many."""
    plans = _Plans(energy=np.zeros(1), score=np.zeros(1), kinks=np.zeros((1, 0), dtype=np.int64))
    for day in days:
        if len(plans.energy) * len(day.kink_energy) > _MOST_PAIRS:
            return None
        kink, plan = np.nonzero(day.kink_energy[:, None] + plans.energy <= max_energy + VOLUME_TOLERANCE)
        energy = plans.energy[plan] + day.kink_energy[kink]
        score = plans.score[plan] + day.kink_score[kink]
        kept = _unbeaten(energy, score)
        kinks = np.column_stack([plans.kinks[plan[kept]], kink[kept]])
        plans = _Plans(energy=energy[kept], score=score[kept], kinks=kinks)
    return plans


def _unbeaten(energy: Floats, score: Floats) -> Ints:
    """Return the positions, in order of energy, of those that score more than all with no more energy."""
    order = np.lexsort((-score, energy.round(9)))
    best_before = np.append(-np.inf, np.maximum.accumulate(score[order])[:-1])
    return np.asarray(order[score[order] > best_before])
