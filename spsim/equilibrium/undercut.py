"""The shrinking undercut: best responses that start with large cuts in price and end with a tick.

Exact best responses undercut by one tick, so a price war takes thousands of rounds. Here each consumer bids a
`step` below its best response's price, and moves only if it still gains after paying for that step. The step
shrinks every two rounds. Each time, the winners raise their prices on a copy of the book, and the copy is checked.

A consumer that is priced out leaves its last bid standing. That bid is near its cost, and holds the winners down.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.best_response import BestResponses, BidEvaluation, evaluate
from spsim.bidding.game import Game
from spsim.bidding.response import Response, same_profit
from spsim.bidding.valuation import Valuation
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import rows_without_gain
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, Ties

ROUNDS_PER_STEP = 2
_SHRINK = 0.6
_SHRINK_WHEN_SMALL = 0.3
_SMALL_STEP = 0.01
"""A share of the first step. Below it few days are still undecided, so the step shrinks faster."""
_MOST_OF_MARGIN = 0.99
"""An undercut gives up at most this share of the bid's profit, so nobody bids below its cost."""


def shrinking_steps(first_step: float, tick: float) -> Iterator[float]:
    """Yield the steps in R$/MWh, down to one tick."""
    step = first_step
    while step > tick:
        yield step
        step *= _SHRINK if step > _SMALL_STEP * first_step else _SHRINK_WHEN_SMALL
    yield tick


def undercut(valuation: Valuation, bids: Bids, evaluation: BidEvaluation, step: Floats | float) -> Response:
    """Return a consumer's next bid in each row: a step under its best one if that gains, or else its present one."""
    consumer = valuation.consumer
    solver = valuation.solver
    standing = Response(
        price=bids.price[:, consumer], volume=bids.volume[:, consumer], profit=evaluation.profit
    )
    if not (evaluation.gain.any() or evaluation.undeliverable.any()):
        return standing
    best = evaluation.best
    energy = best.volume * solver.bidder.blocks.length[bids.day]
    margin = np.maximum(best.profit, 0) / np.where(energy > 0, energy, 1)
    price_grid = solver.bidder.rules.price_grid
    cut = price_grid.floor(np.minimum(np.minimum(step, _MOST_OF_MARGIN * margin), best.price))
    price = price_grid.floor(best.price - cut)
    if solver.needs_milp or evaluation.has_weekly_limits or solver.bidder.rules.pays_clearing_price:
        # The step is taken to cost all that it can.
        profit = best.profit - cut * energy
    else:  # A whole bid below its highest price is sure to clear.
        profit = solver.profit(bids.day, Award(cleared=best.volume, paid_price=price))

    if evaluation.has_weekly_limits:
        # Its best bids are best only together, so it changes the whole week or nothing.
        stays = np.full(len(price), same_profit(evaluation.profit.sum(), profit.sum()))
        stays &= ~evaluation.undeliverable.any()
    else:
        stays = same_profit(evaluation.profit, profit) & ~evaluation.undeliverable
    return Response(
        price=np.where(stays, standing.price, price),
        volume=np.where(stays, standing.volume, best.volume),
        profit=np.where(stays, standing.profit, profit),
    )


def with_winners_raised(problem: Problem, bids: Bids) -> Bids:
    """Let each cleared player in turn raise its price as far as it still clears, keeping its volume."""
    for player in problem.players:
        price = bids.price[:, player]
        volume = bids.volume[:, player]
        if volume.any():
            volumes = np.unique(volume[volume > 0])
            curves = problem.game.week.auctions.curves(player, bids)
            highest = curves.highest_prices(volumes)[curves.rows, volumes.searchsorted(volume)]
            bids = bids.replacing(player, np.maximum(price, highest), volume)
    return bids


class _UndercutResponses(BestResponses):
    """What the agents are told is best while the undercut lasts. `step` is in R$/MWh, shape (day,)."""

    def __init__(self, game: Game, bids: Bids, order: Sequence[int], ties: Ties, step: Floats) -> None:
        super().__init__(game, bids, order, ties)
        self._step = step

    def evaluate(self, consumer: int) -> BidEvaluation:
        if self.is_idle(consumer, self.bids):
            return BidEvaluation.of_no_bids(len(self.bids.day))
        valuation = self.valuation(consumer)
        exact = evaluate(valuation, self.bids)
        return exact._replace(best=undercut(valuation, self.bids, exact, self._step))


class UndercutSchedule:
    """The progress of the undercut through the agents' rounds."""

    is_over = False
    """Plain best responses go on after the last step."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._steps = list(shrinking_steps(problem.first_step, problem.game.week.rules.price_tick))
        self._rounds_done = 0
        # A consumer with weekly limits cannot judge one day alone, so it has no say in whether a day is settled.
        self._judges = [
            player for player in problem.players if not problem.game.bidders[player].has_weekly_limits
        ]
        self.is_settled = np.zeros(problem.n_days, dtype=bool)
        """By day: whether its bids have passed a trial, after which nobody undercuts."""
        self._settle(problem.opening)

    @property
    def step(self) -> Floats:
        """This round's step in R$/MWh, shape (day,). After the last step it is 0, for plain best responses."""
        stage = self._rounds_done // ROUNDS_PER_STEP
        step = self._steps[stage] if stage < len(self._steps) else 0.0
        return np.where(self.is_settled, 0.0, step)

    @property
    def unsettled_days(self) -> list[int]:
        """The days on which this round still undercuts."""
        return np.flatnonzero(self.step).tolist()

    def responses(self, book: Bids, order: Sequence[int], ties: Ties) -> BestResponses:
        """Return what the agents, who revise in this order, take for their best responses in this round."""
        return _UndercutResponses(self.problem.game, book, order, ties, self.step)

    def end_round(self, book: Bids) -> Bids:
        """Return the book after a round. At the end of a step, it takes the raised prices where those pass."""
        days = np.flatnonzero(self.step)
        self._rounds_done += 1
        if self._rounds_done % ROUNDS_PER_STEP or not len(days):
            return book
        passed = self._settle(with_winners_raised(self.problem, book.rows(days)))
        price = book.price.copy()
        price[passed.day] = passed.price
        return book._replace(price=price)

    def _settle(self, trial: Bids) -> Bids:
        passed = trial.rows(rows_without_gain(self.problem.game, trial, self.problem.tolerance, self._judges))
        self.is_settled[passed.day] = True
        return passed
