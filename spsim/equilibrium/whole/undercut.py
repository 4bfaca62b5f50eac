"""The shrinking undercut: best responses that start with large cuts in price and end with a tick.

Exact best responses undercut by one tick, so a price war takes thousands of rounds. Here each consumer bids a
`step` below its best response's price, and moves only if it still gains after paying for that step. The step
shrinks every two rounds. Each time, the winners raise their prices on a copy of the book, and the copy is checked.

A consumer that is priced out leaves its last bid standing. That bid is near its cost, and holds the winners down.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.best_response import BestResponses, BidEvaluation
from spsim.bidding.delivery import same_profit
from spsim.bidding.game import Game
from spsim.bidding.response import Response
from spsim.equilibrium.whole.market import ProfitFunction, WholeBidMarket
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Ties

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


def undercut(
    game: Game,
    consumer: int,
    bids: Bids,
    evaluation: BidEvaluation,
    step: Floats | float,
    profit_of: ProfitFunction | None,
) -> Response:
    """Return a consumer's next bid in each row: a step under its best one if that gains, or else its present one.

    Without `profit_of`, the step is taken to cost all that it can, which is step x MWh bid.
    """
    standing = Response(
        price=bids.price[:, consumer], volume=bids.volume[:, consumer], profit=evaluation.profit
    )
    if not (evaluation.gain.any() or evaluation.undeliverable.any()):
        return standing
    best = evaluation.best
    energy = best.volume * game.week.block_hours[bids.day, consumer]
    margin = np.maximum(best.profit, 0) / np.where(energy > 0, energy, 1)
    price_grid = game.week.rules.price_grid
    cut = price_grid.floor(np.minimum(np.minimum(step, _MOST_OF_MARGIN * margin), best.price))
    price = price_grid.floor(best.price - cut)
    if profit_of is None or game.week.rules.pays_clearing_price:
        profit = best.profit - cut * energy
    else:
        profit = profit_of(consumer, bids.day, price, best.volume)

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


class _UndercutResponses(BestResponses):
    """What the agents are told is best while the undercut lasts. `step` is in R$/MWh, shape (day,)."""

    def __init__(
        self, market: WholeBidMarket, bids: Bids, order: Sequence[int], ties: Ties, step: Floats
    ) -> None:
        super().__init__(market.game, bids, order, ties)
        self._market = market
        self._has_actual_ties = ties == "actual"
        self._step = step

    def evaluate(self, consumer: int) -> BidEvaluation:
        market = self._market
        # The market's quick answers are for actual ties only.
        exact = (
            market.evaluate_exactly(consumer, self.bids)
            if self._has_actual_ties
            else super().evaluate(consumer)
        )
        profit_of = self.game.profit if market.is_quick(consumer) else None
        return exact._replace(best=undercut(self.game, consumer, self.bids, exact, self._step, profit_of))


class UndercutSchedule:
    """The progress of the undercut through the agents' rounds. `first_step` is in R$/MWh."""

    def __init__(self, market: WholeBidMarket, first_step: float) -> None:
        self.market = market
        problem = market.problem
        self._steps = list(shrinking_steps(first_step, market.game.week.rules.price_tick))
        self._rounds_done = 0
        # A consumer with weekly limits cannot judge one day alone, so it has no say in whether a day is settled.
        self._judges = [
            player for player in problem.players if not market.game.bidders[player].has_weekly_limits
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

    def responses(self, book: Bids, order: Sequence[int], ties: Ties) -> BestResponses:
        """Return what the agents, who revise in this order, take for their best responses in this round."""
        return _UndercutResponses(self.market, book, order, ties, self.step)

    def end_round(self, book: Bids) -> Bids:
        """Return the book after a round. At the end of a step, it takes the raised prices where those pass."""
        days = np.flatnonzero(self.step)
        self._rounds_done += 1
        if self._rounds_done % ROUNDS_PER_STEP or not len(days):
            return book
        passed = self._settle(self.market.with_winners_raised(book.rows(days)))
        price = book.price.copy()
        price[passed.day] = passed.price
        return book._replace(price=price)

    def _settle(self, trial: Bids) -> Bids:
        passed = trial.rows(self.market.passing(trial, self._judges))
        self.is_settled[passed.day] = True
        return passed
