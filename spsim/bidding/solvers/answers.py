"""A MILP solver's answers, held to the exact arithmetic. CBC prints only eight digits, and can be wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import Response
from spsim.bidding.solvers.closed_form import best_candidates
from spsim.errors import SolverError
from spsim.market.clearing.auction import Award, CandidateBids
from spsim.market.clearing.curves import Curves
from spsim.market.payment import hourly_rate

_SOLVER_NOISE = 1e-6
"""The relative error of a solver's figures, and the size below which one counts as 0."""
_PROFIT_TOLERANCE = 0.005
"""R$ by which a day's profit may be off besides."""
_SIMPLE_SHARES = (1, 0.5, 0.2, 0.05)
"""The shares of the cleared MW that the simple deliveries make."""


class Answer(NamedTuple):
    """What a solver says of one day."""

    candidate: CandidateBids
    """The one that it chose. Each field is a single number."""
    cleared: float
    """MW."""
    cut: Floats
    """MW, shape (site, hour of the block)."""
    paid: Floats
    """MWh, shape (hour of the block,)."""
    profit: float
    """R$."""


Answers = Sequence[Answer | None]
"""One for each row; None where there is no bid."""


def checked_cut(bidder: Bidder, day: Ints, award: Award, answers: Answers, *, together: bool) -> Floats:
    """Return the answers' cuts, shape (row, site, hour), once they are seen to earn what is claimed."""
    cut = _cut_of(bidder, day, answers)
    _check_claims(bidder, day, answers, bidder.earnings(day, award, cut, together=together).profit)
    return cut


def checked_response(
    bidder: Bidder,
    curves: Curves,
    candidates_by_row: Sequence[CandidateBids],
    answers: Answers,
    *,
    together: bool,
) -> Response:
    """Return the bids that the answers stand for, once they earn what is claimed and beat all simple bids."""
    day = curves.day
    if bidder.has_simple_costs and not bidder.rules.delivery_test:
        best = _in_closed_form(bidder, day, candidates_by_row, answers)
    else:
        best = _as_cleared(bidder, curves, answers, together=together)
    _check_claims(bidder, day, answers, best.profit)

    simple_profit = np.array([_best_simple_profit(bidder, *row) for row in zip(day, candidates_by_row)])
    if bidder.has_weekly_limits:
        # Only one day's delivery is sure to be possible.
        is_beaten = best.profit.sum() < simple_profit.max() - _PROFIT_TOLERANCE
    else:
        is_beaten = (best.profit < simple_profit - _PROFIT_TOLERANCE).any()
    if is_beaten:
        raise SolverError("the solver's answer does not hold: another bid earns more; try the other backend")
    return best


def _cut_of(bidder: Bidder, day: Ints, answers: Answers) -> Floats:
    cuttable = bidder.cuttable_by_site[day]
    cut = np.zeros(cuttable.shape)
    for row, answer in enumerate(answers):
        if answer:
            cut[row] = answer.cut
    return np.where(cut > _SOLVER_NOISE, np.minimum(cut, cuttable), 0)


def _check_claims(bidder: Bidder, day: Ints, answers: Answers, true_profit: Floats) -> None:
    for answer, profit, spot in zip(answers, true_profit, bidder.spot[day]):
        if answer is None:
            continue
        revenue = hourly_rate(answer.candidate.paid_price, spot) @ answer.paid
        # A reliable consumer's cost can be far above its revenue.
        largest_term = max(revenue, revenue - answer.profit)
        holds = abs(answer.profit - profit) <= _PROFIT_TOLERANCE + _SOLVER_NOISE * largest_term
        if not holds:
            raise SolverError(
                f"the solver's answer does not hold: it claims R$ {answer.profit:,.2f} for a bid that earns "
                f"R$ {profit:,.2f}; try the other backend"
            )


def _in_closed_form(
    bidder: Bidder, day: Ints, candidates_by_row: Sequence[CandidateBids], answers: Answers
) -> Response:
    """Keep the solver's choices of pay and hours, and work the MW out again exactly."""
    is_paid = np.zeros(bidder.spot[day].shape, dtype=bool)
    kept = [CandidateBids.none()] * len(day)
    for row, answer in enumerate(answers):
        if answer is None:
            continue
        is_paid[row] = answer.paid > _SOLVER_NOISE
        # Several candidates pay alike where the spot price pays in place of the bid.
        lowest_spot = bidder.spot[day[row], is_paid[row]].min(initial=np.inf)
        candidates = candidates_by_row[row]
        chosen_rate = hourly_rate(answer.candidate.paid_price, lowest_spot)
        kept[row] = candidates.where(hourly_rate(candidates.paid_price, lowest_spot) == chosen_rate)
    rows = np.arange(len(day)).repeat([len(each.price) for each in kept])
    return best_candidates(bidder, day, rows, CandidateBids.join(kept), is_paid)


def _as_cleared(bidder: Bidder, curves: Curves, answers: Answers, *, together: bool) -> Response:
    """Put the solver's bids through the actual clearing, and its cuts through the actual settlement."""
    day = curves.day
    price = np.zeros(len(day))
    volume = np.zeros(len(day))
    cut = _cut_of(bidder, day, answers)
    for row, answer in enumerate(answers):
        # Under a process, one day's cut may lose so that another's can gain.
        is_needed = bool(bidder.process) and cut[row].any()
        if answer is None or (answer.profit <= _SOLVER_NOISE and not is_needed):
            continue
        candidate = answer.candidate
        is_at_maximum = answer.cleared > candidate.max_cleared * (1 - _SOLVER_NOISE)
        cleared = candidate.max_cleared if is_at_maximum else np.array(answer.cleared)
        price[row] = candidate.price
        volume[row] = np.minimum(candidate.volume_for(cleared), bidder.largest_volume[day[row]])
    earnings = bidder.earnings(day, curves.award(curves.rows, price, volume), cut, together=together)
    return Response(price=price, volume=volume, profit=np.where(volume > 0, earnings.profit, 0))


def _best_simple_profit(bidder: Bidder, day: int, candidates: CandidateBids) -> float:
    """Return the most that a flat share of what is cleared can earn. No true optimum earns less."""
    if bidder.process:
        return 0.0  # Only a week with no cut is sure to be allowed.
    flexibility = bidder.flexibility
    share = np.repeat(_SIMPLE_SHARES, len(candidates.price))
    tried = CandidateBids.join([candidates] * len(_SIMPLE_SHARES))
    days = np.full(len(share), day)
    reduction = (share * tried.max_cleared)[:, None]
    total_cut = np.maximum(reduction - flexibility.net_gap[day], flexibility.excess[day])
    share_of_load = np.minimum(total_cut / np.maximum(flexibility.cuttable[day], _SOLVER_NOISE), 1)
    cut = bidder.cuttable_by_site[day] * share_of_load[:, None]  # (tried, site, hour)

    profit = bidder.earnings(days, tried.largest_award, cut).profit
    is_allowed = ~bidder.breaks_limits(days, cut) & ~bidder.breaks_promise(days, tried.max_cleared, cut)
    return float(profit[is_allowed].max(initial=0))
