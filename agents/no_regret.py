"""No-regret learning by exponential weights (Hedge)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spsim import Bid, Outcome, Strategy, View

from ._ladder import Steps, ladder, stakes


@dataclass
class NoRegret(Strategy):
    """Draws each rung with a weight that grows exponentially with what it would have earned so far.

    Every rung is scored against the rivals' bids as they stand at its last turn of the week.
    """

    citation = (
        "Freund and Schapire (1997), A decision-theoretic generalization of on-line learning "
        "and an application to boosting"
    )
    needs_rival_bids = True

    steps: Steps = 40
    days: int = field(default=0, init=False)
    totals: list[float] = field(init=False)
    scores: list[list[float]] = field(default_factory=list, init=False)
    """This week's, by day and rung. They count only once the week is over."""

    def __post_init__(self) -> None:
        self.totals = [0.0] * (self.steps + 1)

    def bid(self, view: View) -> list[Bid]:
        # The rate that bounds regret by the square root of the days, however many there will be.
        rate = np.sqrt(8 * np.log(len(self.totals)) / (self.days + 1))
        weights = np.exp(rate * (np.array(self.totals) - max(self.totals)))
        bids, self.scores = [], []
        for product, stake in stakes(view):
            rungs = ladder(view, product, self.steps)
            self.scores.append([profit / stake for profit in view.profits(rungs)])
            bids.append(rungs[view.rng.choice(len(rungs), p=weights / weights.sum())])
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        self.totals = np.sum([self.totals, *self.scores], axis=0).tolist()
        self.days, self.scores = self.days + len(self.scores), []
