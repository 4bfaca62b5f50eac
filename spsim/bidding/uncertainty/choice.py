"""Choosing a week's bids over several cases: the best blend of expected profit and CVaR."""

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.response import Response, best_bids, most_profitable, same_profit
from spsim.bidding.solvers.solver import Solver
from spsim.bidding.uncertainty.candidates import BidsToTry, bids_to_try
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import MOST_PAIRS, Valuation, largest
from spsim.errors import InputError
from spsim.market.clearing.auction import CandidateBids
from spsim.market.prices import PriceGrid

_MOST_MILPS = 1_000
"""Deliveries that each need a MILP, for one day."""
_KILOWATTS = PriceGrid(0.001)
"""Volumes are trimmed on a grid of whole kW: its `ticks` turns MW into kW, and its `price` turns them back."""
_MILP_DIGITS = 3
"""Two solves of equally good deliveries agree to so many decimals of a real."""


def best_over_cases(valuation: Valuation, preference: RiskPreference) -> Response:
    """Return the bid with the best score in each row, and its expected profit.

    Ties go to the most expected profit, then the least volume, then the highest price.
    """
    bids = bids_to_try(valuation)
    _refuse_if_too_much(valuation, bids)
    profit = _profit(valuation, bids)
    score = preference.score(profit)
    if valuation.shares_limits:
        return best_within_weekly_limits(valuation, bids, score)

    # Not to bid scores 0 for sure. A bid that scores no more is still better if it is expected to earn.
    best_score = np.zeros(len(valuation.rows))
    np.maximum.at(best_score, bids.row, score)
    expected = np.where(same_profit(score, best_score[bids.row]), profit.mean(axis=1), 0)
    finalists = most_profitable(len(valuation.rows), bids.row, expected)
    row, price, volume = bids.where(finalists)
    if valuation.bidder.more_never_hurts:
        # Only the largest volume was tried, and less may earn the same.
        volume = _least_volume(valuation, row, price, expected[finalists])
    return best_bids(len(valuation.rows), row, price, volume, expected[finalists])


def best_within_weekly_limits(valuation: Valuation, bids: BidsToTry, score: Floats) -> Response:
    """Take at most one bid a day, for the best total score that keeps the limits even if every bid clears.

    `score` is what each bid is worth alone, in R$. The consumer's own MILP takes the best price for each day and
    volume. Where the limits make it deliver a bid less well than alone, the loss counts by the chance of clearing.
    """
    kinds, kind = np.unique(np.column_stack([bids.row, bids.volume]), axis=0, return_inverse=True)
    offers = best_bids(len(kinds), kind.ravel(), bids.price, bids.volume, score)
    is_offer = offers.volume > 0
    row = kinds[is_offer, 0].astype(np.int64)
    price, volume, score = (column[is_offer] for column in offers)

    if not len(row):
        return Response.no_bids(len(valuation.rows))

    awards = valuation.awards(row, price, volume)
    award = largest(awards)
    solver = valuation.game.solver_of(valuation.consumer)
    # The MILP knows only the standard payment. Under another, it sees to the limits and no more.
    chance = (awards.cleared > 0).mean(axis=1) * valuation.bidder.rules.has_standard_payment
    extra = score - chance * solver.profit(valuation.day[row], award)
    candidates = CandidateBids.of_bids(price, volume, award)
    best = one_bid_a_day(solver, valuation.day, row, candidates, chance=chance, extra=extra)
    return best._replace(profit=valuation.outcomes_of_week(best.price, best.volume).profit.mean(axis=1))


def one_bid_a_day(
    solver: Solver, day: Ints, row: Ints, candidates: CandidateBids, *, chance: Floats, extra: Floats
) -> Response:
    """Choose among the candidates of a week's rows by the consumer's MILP, which keeps its limits if all clear.

    A candidate is worth chance x its profit if cleared + extra, in R$. The response's profit is left at 0.
    """
    from spsim.bidding.solvers import milp  # PuLP is slow to import

    best = Response.no_bids(len(day))
    rows = np.unique(row)
    if not len(rows):
        return best
    with solver.bidder.named_in_errors():
        answers = milp.solve(
            solver.bidder,
            day[rows],
            [candidates.where(row == each) for each in rows],
            solver.choice.backend,
            odds=[milp.Odds(chance=chance[row == each], extra=extra[row == each]) for each in rows],
        )
    for each, answer in zip(rows, answers):
        if answer:
            best.price[each] = answer.candidate.price
            best.volume[each] = answer.candidate.min_volume
    return best


def _profit(valuation: Valuation, bids: BidsToTry) -> Floats:
    """Return the R$ that each bid earns alone, shape (bid, case)."""
    profit = valuation.outcomes(*bids).profit
    return profit.round(_MILP_DIGITS) if valuation.solver.needs_milp else profit


def _least_volume(valuation: Valuation, row: Ints, price: Floats, expected: Floats) -> Floats:
    """Return, for each bid, the fewest whole kW that earn the `expected` profit of the largest volume.

    More volume never earns less in any case, so an equal mean is an equal profit in every case. The search is
    a bisection with many cuts at once: it narrows the range between `too_little` and `enough` kW.
    """
    min_volume, max_volume, _ = valuation.bidder.limits
    # A closed form prices many volumes as fast as one, but with a MILP each has its cost.
    n_parts, noise = (2, 10.0**-_MILP_DIGITS) if valuation.solver.needs_milp else (32, 0.0)
    cuts = np.arange(1, n_parts) / n_parts

    too_little = np.full((len(price), 1), max(_KILOWATTS.ticks(min_volume) - 1, 0))
    enough = np.full((len(price), 1), _KILOWATTS.ticks(max_volume) + 1)
    while (enough - too_little > 1).any():
        tried = too_little + np.ceil((enough - too_little) * cuts).astype(int)  # (bid, cut)
        volume = _KILOWATTS.price(tried).clip(min_volume, max_volume)
        outcomes = valuation.outcomes(row.repeat(len(cuts)), price.repeat(len(cuts)), volume.ravel())
        profit = outcomes.profit.mean(axis=1).reshape(tried.shape)
        suffices: Bools = same_profit(profit + noise, expected[:, None]) | (tried >= enough)
        enough = np.where(suffices, tried, enough).min(axis=1, keepdims=True)
        too_little = np.where(tried < enough, tried, too_little).max(axis=1, keepdims=True)
    return _KILOWATTS.price(enough[:, 0]).clip(min_volume, max_volume)


def _refuse_if_too_much(valuation: Valuation, bids: BidsToTry) -> None:
    for row, n_bids in enumerate(np.bincount(bids.row).tolist()):
        work, limit, what = n_bids * valuation.n_cases, MOST_PAIRS, "pairs of a bid and a case"
        if work <= limit and valuation.solver.needs_milp:
            work = valuation.count_deliveries(*bids.where(bids.row == row))
            limit, what = _MOST_MILPS, "MILPs, as its delivery has no closed form"
        if work > limit:
            date = valuation.game.week.dates[valuation.day[row]]
            # Both the bids to try and the cases to try them in grow with the number of cases.
            fitting = int(valuation.n_cases * (limit / work) ** 0.5)
            raise InputError(
                f"the bid of consumer {valuation.bidder.consumer.name!r} for {date} needs {work:,} {what}; the "
                f"limit is {limit:,}, so use fewer than {valuation.n_cases:,} cases, about {max(fitting, 1):,}"
            )
