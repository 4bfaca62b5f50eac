"""A MILP solver's answers, held to the exact arithmetic. CBC prints only eight digits, and can be wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.solvers.closed_form import Response, best_corners
from spsim.errors import SolverError
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve

_NOISE = 1e-6
"""The relative error of a solver's figures."""
_SLACK = 0.005
"""R$ by which a day's profit may be off besides."""


class Answer(NamedTuple):
    """What a solver says of one day."""

    corner: CandidateBids
    cleared: float
    cut: Floats
    """MW by site and hour."""
    paid: Floats
    profit: float


Answers = Sequence[Answer | None]


def cuts(bidder: Bidder, day: Ints, answers: Answers) -> Floats:
    """By (row, site, hour)."""
    cuttable = bidder.cuttable_by_site[day]
    cut = np.array([answer.cut if answer else 0 * most for answer, most in zip(answers, cuttable)])
    return np.asarray(np.where(cut > _NOISE, np.minimum(cut, cuttable), 0))


def response(
    bidder: Bidder,
    day: Ints,
    curves: Sequence[ResidualCurve],
    corners: Sequence[CandidateBids],
    answers: Answers,
) -> Response:
    """The bids that these answers stand for, with what they truly earn."""
    if bidder.has_simple_costs and not bidder.rules.delivery_test:
        best = _sharpened(bidder, day, corners, answers)
    else:
        best = _as_cleared(bidder, day, curves, answers)
    confirm(answers, best.profit, bidder, day)
    possible = np.array([_at_least(bidder, each, curve) for each, curve in zip(day, corners)])
    # Under weekly limits, only one day's delivery is sure to be possible.
    if (
        (best.profit.sum() < possible.max() - _SLACK)
        if bidder.has_weekly_limits
        else (best.profit < possible - _SLACK).any()
    ):
        raise SolverError("the solver's answer does not hold: another bid earns more; try the other backend")
    return best


def confirm(answers: Answers, profits: Floats, bidder: Bidder, day: Ints) -> None:
    for answer, profit, spot in zip(answers, profits, bidder.spot[day]):
        if (
            answer
            and not abs(answer.profit - profit)
            <= _SLACK + _NOISE * np.maximum(answer.corner.paid_price, spot) @ answer.paid
        ):
            raise SolverError(
                f"the solver's answer does not hold: it claims R$ {answer.profit:,.2f} for a bid that earns "
                f"R$ {profit:,.2f}; try the other backend"
            )


def _sharpened(bidder: Bidder, day: Ints, curves: Sequence[CandidateBids], answers: Answers) -> Response:
    """Keep the solver's choices of pay and hours, and work the MW out again in closed form."""
    hours, chosen = np.zeros((len(day), bidder.gap.shape[1]), dtype=bool), [CandidateBids.none()] * len(day)
    for row, answer in enumerate(answers):
        if answer:
            hours[row] = answer.paid > _NOISE
            chosen[row] = curves[row].where(_paying_alike(curves[row], answer, bidder.spot[day[row]]))
    return best_corners(bidder, day, chosen, hours)


def _paying_alike(curve: CandidateBids, answer: Answer, spot: Floats) -> Bools:
    """The corners that pay as the answer's does: more than one where the spot price pays instead."""
    lowest_spot = spot[answer.paid > _NOISE].min(initial=np.inf)
    return np.asarray(
        np.maximum(curve.paid_price, lowest_spot) == np.maximum(answer.corner.paid_price, lowest_spot)
    )


def _as_cleared(bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve], answers: Answers) -> Response:
    """Put the solver's bids through the actual clearing, and its cuts through the actual settlement."""
    price, volume, cleared, pay = np.zeros((4, len(day), 1))
    for row, answer in enumerate(answers):
        if answer and answer.profit > _NOISE:
            corner = answer.corner
            mw = (
                corner.max_cleared
                if answer.cleared > corner.max_cleared * (1 - _NOISE)
                else np.array(answer.cleared)
            )
            price[row], volume[row] = (
                corner.price,
                np.minimum(corner.volume_for(mw), bidder.consumer.max_volume),
            )
            cleared[row], pay[row] = curves[row].award(price[row], volume[row])
    _, profit = bidder.earnings(day, Award(cleared[:, 0], pay[:, 0]), cuts(bidder, day, answers))
    return Response(price[:, 0], volume[:, 0], profit * (volume[:, 0] > 0))


def _at_least(bidder: Bidder, day: int, curve: CandidateBids) -> float:
    """The best that can be had by delivering a flat share of what is cleared. No true optimum earns less."""
    cuttable = bidder.cuttable_by_site[day]
    shares = np.repeat([1, 0.5, 0.2, 0.05], len(curve.price))
    curve = CandidateBids.join([curve] * 4)
    wanted = np.maximum((shares * curve.max_cleared)[:, None] - bidder.net_gap[day], bidder.over[day])
    cut = cuttable * np.minimum(wanted / np.maximum(bidder.cuttable[day], _NOISE), 1)[:, None]
    _, profit = bidder.earnings(np.full(len(cut), day), Award(curve.max_cleared, curve.paid_price), cut)
    allowed = (cut.sum(axis=2) <= [site.most_energy(day) for site in bidder.sites]).all(axis=1)
    return float(profit[allowed].max(initial=0))
