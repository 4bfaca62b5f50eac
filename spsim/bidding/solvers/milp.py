"""The `milp` solver: a PuLP model that picks one candidate bid for each day, and what to deliver.

Every candidate has its own copy of the delivery variables, switched on by its binary. That removes the
bilinear terms (20) and (21) of Longhi and Fanzeres, and leaves a relaxation so tight that the solver seldom
branches. The names of the variables and the order of the constraints affect CBC's last digits.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pulp

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.process_week import shared_by_energy
from spsim.bidding.response import TIE_BREAK_WEIGHT
from spsim.bidding.solvers.answers import Answer
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.tangents import DayCost, solve_refining
from spsim.market.clearing.auction import CandidateBids
from spsim.market.payment import hourly_rate

OBJECTIVE_SCALE = 1000.0
"""Lifts the tie-breaking terms above the solvers' tolerances."""
_LEAST_AWARD = 1e-3
"""MW. A consumer cuts only when it is cleared, so a process that wants a cut for its own sake needs so much."""


class Odds(NamedTuple):
    """A candidate is worth chance x its profit if cleared + extra. Both have shape (candidate,)."""

    chance: Floats
    extra: Floats
    """R$."""


class _SiteVariables(NamedTuple):
    cuts: list[Any]
    """MW in each hour of the block."""
    is_active: Any
    cost: DayCost


class _CandidateModel:
    """The variables and constraints of making one candidate bid on one day.

    With `is_awarded`, the candidate is an award already made. With `may_lack_energy` too, the bidder's limits
    may not let it keep its promise.
    """

    def __init__(
        self,
        problem: Any,
        bidder: Bidder,
        day: int,
        name: str,
        candidate: CandidateBids,
        *,
        is_awarded: bool,
        may_lack_energy: bool,
    ) -> None:
        self._problem = problem
        self._bidder = bidder
        self._flexibility = bidder.flexibility
        self._day = day
        self._name = name
        self._candidate = candidate
        self._is_awarded = is_awarded
        self._max_cleared = float(candidate.max_cleared)
        self._n_hours = int(bidder.blocks.length[day])
        self._rates = hourly_rate(candidate.paid_price, bidder.spot[day, : self._n_hours]).tolist()
        self._max_deduction = 0.0
        """The most MW that an excess in the block can take off each hour."""
        if bidder.rules.margin_rule == "deduction":
            self._max_deduction = float(self._flexibility.excess[day].sum() / self._n_hours)

        self.chosen = self._binary("chosen")
        self.cleared = self._add_cleared()
        self.sites = [self._add_site(number) for number in range(len(bidder.sites))]
        self.total_cuts = [pulp.lpSum(cuts) for cuts in zip(*(site.cuts for site in self.sites))]
        deduction = self._add_margin()
        self.entries: list[tuple[Any, float]] = []
        """Each hour's binary for passing the delivery test, with the least MWh that this takes."""
        self.paid = [self._add_paid(hour, deduction) for hour in range(self._n_hours)]
        self.missing: list[Any] = []
        """The MW by which each hour may fall short of a promise, where a limit on energy can force that."""
        if bidder.reliable_days[day]:
            self._add_promise(may_lack_energy)
        cost = pulp.lpSum(site.cost.expression for site in self.sites)
        self.profit = pulp.lpDot(self._rates, self.paid) - cost

    def _add_cleared(self) -> Any:
        min_cleared = float(self._candidate.min_cleared)
        if self._bidder.may_want_unpaid_cut:
            min_cleared = max(min_cleared, _LEAST_AWARD)
        if min_cleared >= self._max_cleared:
            return self._max_cleared * self.chosen
        cleared = self._variable("cleared")
        self._add(cleared >= min_cleared * self.chosen)
        self._add(cleared <= self._max_cleared * self.chosen)
        return cleared

    def _add_site(self, number: int) -> _SiteVariables:
        """Add a site's cuts, within limit (6) and its limit on energy, and their cost."""
        day = self._day
        site = self._bidder.sites[number]
        is_active = self.chosen
        if site.consumer.activation_cost or site.consumer.max_activations is not None:
            is_active = self._binary(f"active_{number}")
            self._add(is_active <= self.chosen)

        # A larger cut would be neither paid nor spare it a deduction.
        cut_paid_in_full = self._max_cleared - self._flexibility.net_gap[day] + self._max_deduction
        useful_cut = np.maximum(cut_paid_in_full, self._flexibility.excess[day])
        if self._bidder.may_want_unpaid_cut:
            useful_cut = site.cuttable[day]
        max_cuts = np.minimum(site.cuttable[day], useful_cut)[: self._n_hours].tolist()
        cuts = [self._variable(f"cut_{number}_{hour}") for hour in range(self._n_hours)]
        for cut, max_cut in zip(cuts, max_cuts):
            self._add(cut <= max_cut * is_active)

        cost = DayCost(self._problem, site, day, f"{self._name}_{number}", pulp.lpSum(cuts), is_active)
        if cost.max_energy < sum(max_cuts):
            self._add(pulp.lpSum(cuts) <= cost.max_energy * is_active)
        cost.add_tangents(np.cumsum(max_cuts))
        cost.add_kinks_at_rates(self._rates, sum(max_cuts))
        return _SiteVariables(cuts=cuts, is_active=is_active, cost=cost)

    def _add_margin(self) -> Any:
        """Add limit (5), or else the excess left in each hour. Return the MW that this takes off each hour."""
        excesses_left = []
        for hour, total_cut in enumerate(self.total_cuts):
            excess = float(self._flexibility.excess[self._day, hour])
            if excess and self._max_deduction:
                excess_left = self._variable(f"excess_{hour}")
                self._add(total_cut + excess_left >= excess * self.chosen)
                excesses_left.append(excess_left)
            elif excess:
                self._add(total_cut >= float(self._flexibility.margin_cut[self._day, hour]) * self.chosen)
        return pulp.lpSum(excesses_left) / self._n_hours

    def _add_paid(self, hour: int, deduction: Any) -> Any:
        """Add an hour's paid MWh: equations (1) and (2), and the delivery test.

        An hour that is not entered is paid nothing, and its constraints are loosened until they cannot bind.
        """
        rules = self._bidder.rules
        total_cut = self.total_cuts[hour]
        net_gap = float(self._flexibility.net_gap[self._day, hour])
        paid = self._variable(f"paid_{hour}")
        entered = self.chosen
        if self._may_go_unpaid(hour):
            entered = self._binary(f"entered_{hour}")
            self._add(entered <= self.chosen)
            self._add(paid <= self._max_cleared * entered)
            to_pass = (
                rules.delivery_test * self._candidate.min_cleared - self._flexibility.gap[self._day, hour]
            )
            self.entries.append((entered, max(float(to_pass), 0)))
        skipped = self.chosen - entered

        net_reduction = total_cut + net_gap * entered - deduction + self._max_deduction * skipped
        self._add(paid <= net_reduction)
        self._add(paid <= self.cleared)
        if rules.delivery_test:
            tested = net_reduction
            if not rules.test_after_deduction:
                tested = total_cut + float(self._flexibility.gap[self._day, hour]) * entered
            self._add(tested >= rules.delivery_test * (self.cleared - self._max_cleared * skipped))
        return paid

    def _may_go_unpaid(self, hour: int) -> bool:
        """Tell whether an hour needs a binary, because some cut that is allowed fails or earns nothing."""
        net_gap = self._flexibility.net_gap[self._day, hour]
        keeps_promise = self._bidder.reliable_days[self._day] and not self._is_awarded
        if keeps_promise and net_gap == self._flexibility.tested_gap[self._day, hour]:
            return False
        least_reduction = net_gap + self._flexibility.margin_cut[self._day, hour]
        return bool(self._bidder.rules.delivery_test or least_reduction < self._max_deduction)

    def _add_promise(self, may_lack_energy: bool) -> None:
        """Make a reliable consumer deliver its share of what is cleared; of an award, as far as it can."""
        day = self._day
        if not self._is_awarded:
            share = float(self._flexibility.promised_share[day])
            for total_cut, gap in zip(self.total_cuts, self._flexibility.tested_gap[day].tolist()):
                self._add(total_cut + gap * self.chosen >= share * self.cleared)
            return

        [required_cuts] = self._flexibility.required_cut(np.array([day]), np.array([self._max_cleared]))
        for hour, total_cut in enumerate(self.total_cuts):
            missing = 0
            if may_lack_energy:
                missing = self._variable(f"missing_{hour}")
                self.missing.append(missing)
            self._add(total_cut + missing >= float(required_cuts[hour]) * self.chosen)

    def _add(self, constraint: Any) -> None:
        self._problem.addConstraint(constraint)

    def _variable(self, name: str) -> Any:
        return self._problem.add_variable(f"{name}_{self._name}", 0)

    def _binary(self, name: str) -> Any:
        return self._problem.add_variable(f"{name}_{self._name}", cat="Binary")

    def volume(self) -> Any:
        """Return the volume bid, as a line in the MW cleared. It is exact at both ends of the range."""
        candidate = self._candidate
        min_cleared = float(candidate.min_cleared)
        volume_range = candidate.volume_for(candidate.max_cleared) - candidate.min_volume
        slope = float(volume_range / max(self._max_cleared - min_cleared, 1e-9))
        return float(candidate.min_volume) * self.chosen + slope * (self.cleared - min_cleared * self.chosen)

    def process_cost_alone(self) -> Any:
        """Return the R$ that its cut adds to a process, at the mean R$/MWh of delivering it all on this day alone."""
        assert self._bidder.process
        day = np.array([self._day])
        full_cut = self._flexibility.full_cut(day, np.array([self._max_cleared]))
        full_cut = np.minimum(full_cut, self._flexibility.cuttable[day])
        [cost] = self._bidder.process.cost(day, full_cut, together=False)
        return float(cost / max(full_cut.sum(), VOLUME_TOLERANCE)) * pulp.lpSum(self.total_cuts)

    def answer(self) -> Answer:
        """Read the solution."""
        cut = np.zeros(self._bidder.cuttable_by_site[self._day].shape)
        cut[:, : self._n_hours] = [[variable.value() for variable in site.cuts] for site in self.sites]
        paid = np.zeros(cut.shape[1])
        paid[: self._n_hours] = [variable.value() for variable in self.paid]
        return Answer(
            candidate=self._candidate,
            cleared=self.cleared.value(),
            cut=cut,
            paid=paid,
            profit=self.profit.value(),
        )


def solve(
    bidder: Bidder,
    day: Ints,
    candidates_by_row: Sequence[CandidateBids],
    backend: Backend,
    *,
    is_awarded: bool = False,
    odds: Sequence[Odds] | None = None,
) -> list[Answer | None]:
    """Return the best bid and delivery on each of some days of one week; None where no bid is best.

    With `is_awarded`, each day has one candidate, which is its award, and only the delivery is chosen. With
    `odds`, one for each row, the bids may fail to clear, and the limits hold even if they all do clear.
    """
    problem = pulp.LpProblem("bid", pulp.LpMaximize)
    may_lack_energy = is_awarded and _may_lack_energy(bidder, day, candidates_by_row)
    objective = []
    models_by_row = []
    chances: list[float] = []
    for row, candidates in enumerate(candidates_by_row):
        dearest_first = np.argsort(-candidates.price, kind="stable")
        models = [
            _CandidateModel(
                problem,
                bidder,
                day[row],
                f"{row}_{rank}",
                candidate,
                is_awarded=is_awarded,
                may_lack_energy=may_lack_energy,
            )
            for rank, candidate in enumerate(map(CandidateBids._make, zip(*candidates.where(dearest_first))))
        ]
        n_bids = pulp.lpSum(model.chosen for model in models)
        if is_awarded:
            problem += n_bids == 1
            # Short of energy, it has nothing to level, and alike hours would make the search endless.
            tie_break = _delivery_tie_break(problem, bidder, row, models[0], levels=not may_lack_energy)
        else:
            problem += n_bids <= 1
            tie_break = _bid_tie_break(bidder, models)
        if odds is None:
            objective += [model.profit for model in models]
        else:
            chance, extra = (values[dearest_first].tolist() for values in odds[row])
            chances += chance
            objective.append(pulp.lpDot(chance, [model.profit for model in models]))
            objective.append(pulp.lpDot(extra, [model.chosen for model in models]))
        objective.append(-TIE_BREAK_WEIGHT * tie_break)
        models_by_row.append(models)

    all_models = [model for models in models_by_row for model in models]
    _add_weekly_limits(problem, bidder, all_models)
    process_cost = pulp.LpAffineExpression()
    if bidder.process:
        backend = bidder.process.backend
        process_cost = bidder.process.add_to(problem, day, [_total_cuts(models) for models in models_by_row])
        if odds is None:
            objective.append(-process_cost)
        elif bidder.process.model.has_cost:
            objective.append(-_expected_process_cost(problem, process_cost, all_models, chances))
    if may_lack_energy:
        _limit_hours_passed(problem, bidder, day, all_models)
    _deliver_as_far_as_possible(problem, all_models, backend)
    problem.setObjective(OBJECTIVE_SCALE * pulp.lpSum(objective))
    solve_refining(problem, [site.cost for model in all_models for site in model.sites], backend)
    return _less_shares(process_cost.value(), [_chosen_answer(models) for models in models_by_row])


def _total_cuts(models: list[_CandidateModel]) -> list[Any]:
    """Return a day's MW cut in each hour of the block, whichever candidate is chosen."""
    return [pulp.lpSum(cuts) for cuts in zip(*(model.total_cuts for model in models))]


def _expected_process_cost(
    problem: Any, if_all_clear: Any, models: list[_CandidateModel], chances: list[float]
) -> Any:
    """Return each bid's own cost by its chance, and what they cost beyond that together by the highest chance."""
    alone = [model.process_cost_alone() for model in models]
    beyond = problem.add_variable("beyond_own_costs", 0)
    problem += beyond >= if_all_clear - pulp.lpSum(alone)
    return pulp.lpDot(chances, alone) + max(chances) * beyond


def _less_shares(process_cost: float, answers: list[Answer | None]) -> list[Answer | None]:
    """Take each day's share of a process's R$ off its profit."""
    energy = np.array([answer.cut.sum() if answer else 0.0 for answer in answers])
    shares = shared_by_energy(process_cost, energy).tolist()
    return [
        answer and answer._replace(profit=answer.profit - share) for answer, share in zip(answers, shares)
    ]


def _may_lack_energy(bidder: Bidder, day: Ints, awards: Sequence[CandidateBids]) -> bool:
    """Tell whether the sites could break a limit by sharing the required cut in proportion to their size."""
    if not bidder.has_promises:
        return False
    required_cut = bidder.flexibility.required_cut(day, CandidateBids.join(awards).max_cleared)
    share_of_load = required_cut / np.maximum(bidder.flexibility.cuttable[day], VOLUME_TOLERANCE)
    energy = (bidder.cuttable_by_site[day] * share_of_load[:, None]).sum(axis=2)  # (row, site)
    for site, of_site in zip(bidder.sites, energy.T):
        if (of_site > site.daily_energy[day]).any() or not site.fits_week(of_site):
            return True
    return bool(bidder.process and not bidder.process.allows(day, required_cut))


def _bid_tie_break(bidder: Bidder, models: list[_CandidateModel]) -> Any:
    """Return a penalty of about 1 at most, which prefers less volume and then a higher price."""
    volume = pulp.lpSum(model.volume() for model in models)
    price_rank = pulp.lpSum(rank / len(models) * model.chosen for rank, model in enumerate(models, start=1))
    return volume / bidder.consumer.max_volume + price_rank / 100


def _delivery_tie_break(
    problem: Any, bidder: Bidder, row: int, model: _CandidateModel, *, levels: bool
) -> Any:
    """Return a penalty of about 1 at most, which prefers less energy and then, if it `levels`, a lower peak."""
    if not levels:
        # Only a process can then cut more than it must.
        mean_cut = pulp.lpSum(model.total_cuts) / len(model.total_cuts)
        return mean_cut / bidder.consumer.max_volume if bidder.may_want_unpaid_cut else 0
    peak = problem.add_variable(f"peak_{row}", 0)
    for total_cut in model.total_cuts:
        problem += peak >= total_cut
    return (pulp.lpSum(model.total_cuts) + peak / 2) / len(model.total_cuts) / bidder.consumer.max_volume


def _add_weekly_limits(problem: Any, bidder: Bidder, models: list[_CandidateModel]) -> None:
    for number, site in enumerate(bidder.consumer.sites):
        variables = [model.sites[number] for model in models]
        if site.max_activations is not None:
            problem += pulp.lpSum(each.is_active for each in variables) <= site.max_activations
        if site.max_energy is not None:
            problem += pulp.lpSum(each.cuts for each in variables) <= site.max_energy


def _limit_hours_passed(problem: Any, bidder: Bidder, day: Ints, models: list[_CandidateModel]) -> None:
    """Allow no more hours to pass than the week's energy covers, taking the cheapest first.

    The other constraints imply this. Without it, a solver tries every choice of alike hours to prove it.
    """
    limits = [site.max_energy for site in bidder.consumer.sites]
    entries = [entry for model in models for entry in model.entries]
    if not entries or (None in limits and not bidder.process):
        return
    energy_limit = np.inf if None in limits else sum(filter(None, limits))
    if bidder.process:
        energy_limit = min(energy_limit, bidder.process.most_energy(day, bidder.flexibility.cuttable[day]))
    energy_of_cheapest = np.sort([energy for _, energy in entries]).cumsum()
    n_hours = int((energy_of_cheapest <= energy_limit + VOLUME_TOLERANCE).sum())
    problem += pulp.lpSum(entered for entered, _ in entries) <= n_hours


def _deliver_as_far_as_possible(problem: Any, models: list[_CandidateModel], backend: Backend) -> None:
    """Find the fewest MWh by which a reliable consumer must miss its promises, and allow it no more."""
    variables = [variable for model in models for variable in model.missing]
    if not variables:
        return
    missing = pulp.lpSum(variables)
    problem.setObjective(-missing)
    backend.solve(problem)
    # CBC rounds its figures to eight digits.
    problem += missing <= max(missing.value(), 0) * (1 + 1e-7)


def _chosen_answer(models: list[_CandidateModel]) -> Answer | None:
    return next((model.answer() for model in models if model.chosen.value() > 0.5), None)
