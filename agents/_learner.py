"""Learning from one's own results alone."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spsim import Bid, Outcome, Product, Strategy, View

from ._ladder import Steps, on_rung, stakes


@dataclass
class Learner(Strategy):
    """Tries a rung each day. Its reward is the day's profit as a share of what was at stake."""

    steps: Steps = 40
    tried: dict[str, list[Any]] = field(default_factory=dict, init=False)
    """This week's rung and stake, by date."""

    @abstractmethod
    def choose(self, view: View, product: Product) -> int: ...

    @abstractmethod
    def learn(self, rung: int, reward: float, outcome: Outcome) -> None: ...

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product, stake in stakes(view):
            rung = self.choose(view, product)
            self.tried[str(product.date)] = [rung, stake]
            bids.append(on_rung(view, product, rung, self.steps))
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if str(outcome.date) in self.tried:
                rung, stake = self.tried[str(outcome.date)]
                self.learn(rung, outcome.profit / stake, outcome)
        self.tried = {}
