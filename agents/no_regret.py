"""No-regret learning by exponential weights (Hedge)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spsim import Bid, Outcome, RegretLearner, Strategy, View

from .pricing import Steps, ladder, stakes


@dataclass
class NoRegret(Strategy):
    """Draws each rung with a weight that grows exponentially with what it would have earned so far.

    Every rung is scored against the rivals' bids as they stand at its last turn of the week.
    """

    citation = (
        "Freund and Schapire (1997), A decision-theoretic generalization of on-line learning "
        "and an application to boosting"
    )
    bids_once = True
    needs_rival_bids = True

    steps: Steps = 40
    days: int = field(default=0, init=False)
    """The number of days scored so far."""
    totals: list[float] = field(init=False)
    """Each rung's summed score. A score is a day's profit as a share of its stake."""
    scores: list[list[float]] = field(default_factory=list, init=False)
    """This week's scores, by day and rung. They count only once the week is over."""

    def __post_init__(self) -> None:
        self.totals = [0.0] * (self.steps + 1)

    def bid(self, view: View) -> list[Bid]:
        chances = self._learner().chances()
        self.scores = []
        bids = []
        for product, stake in stakes(view):
            rungs = ladder(view, product, self.steps)
            self.scores.append([profit / stake for profit in view.profits(rungs)])
            bids.append(rungs[view.rng.choice(len(rungs), p=chances)])
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        learner = self._learner()
        for scores in self.scores:
            learner.learn(scores, earned=0)
        self.totals = learner.regrets.tolist()
        self.days += len(self.scores)
        self.scores = []

    def _learner(self) -> RegretLearner:
        """Return the learner whose regrets are the totals. Only their differences count in Hedge.

        The rate sqrt(8 ln(rungs) / t) on day t bounds regret by the square root of the number of days, however
        many there will be.
        """
        rate = np.sqrt(8 * np.log(len(self.totals)) / (self.days + 1))
        return RegretLearner(self.totals, rate)
