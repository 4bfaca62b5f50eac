"""The search where weekly limits tie some consumers' days together, so that only whole weeks can be checked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import are_same_bids, describe, rows_without_gain
from spsim.equilibrium.verification import Check
from spsim.market.bids import Bids


class CheckedWeek(NamedTuple):
    bids: Bids
    check: Check


def search_week(
    problem: Problem, reached: Bids, propose: Callable[[Bids], Bids], n_proposals: int
) -> CheckedWeek:
    """Return the schedule's bids if they pass, else the first proposal that does, else the nearest.

    Each proposal is made from the one before, until one brings nothing new.
    """
    tries = [CheckedWeek(bids=reached, check=problem.check(reached))]
    while len(tries) <= n_proposals and not tries[-1].check.is_equilibrium:
        proposal = propose(tries[-1].bids)
        if are_same_bids(proposal, tries[-1].bids):
            break
        tries.append(CheckedWeek(bids=proposal, check=problem.check(proposal)))
    if tries[-1].check.is_equilibrium:
        return tries[-1]
    return min(tries, key=_distance_from_equilibrium)


def _distance_from_equilibrium(week: CheckedWeek) -> tuple[bool, float]:
    return bool(week.check.cannot_deliver[week.check.is_player].any()), week.check.max_gain


def propose_common_prices(problem: Problem, bids: Bids) -> Bids:
    """Let the limited players share out their week as now suits them, then find each day's common price."""
    game = problem.game
    limited = [player for player in problem.players if game.bidders[player].has_weekly_limits]
    unlimited = [player for player in problem.players if player not in limited]
    for consumer in limited:
        best = BestResponses(game, bids, [consumer]).evaluate(consumer).best
        bids = bids.replacing(consumer, best.price, best.volume)

    # In each candidate the limited consumers take the common price, but keep the volumes that they chose.
    candidates = common_price_bids(problem, bids.day.tolist())
    chosen_volume = bids.volume[candidates.day][:, limited]
    takes_part = candidates.volume[:, limited] > 0
    candidates = candidates.replacing(
        limited, candidates.price[:, limited], np.where(takes_part, chosen_volume, 0.0)
    )
    rows = rows_without_gain(game, candidates, problem.tolerance, unlimited)
    found = describe(game, candidates.rows(rows), ["direct search"] * len(rows))

    # Each day's preferred candidate is written last. A day without one keeps its bids.
    for candidate in sorted(found, key=lambda candidate: candidate.rank, reverse=True):
        bids = bids.with_days(candidate.bids)
    return bids
