"""Base classes for the strategies that learn: from their own results, or from their rivals' bids.

Their fields are saved with an unfinished run, so they hold only what JSON gives back, and keep their names.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field

from spsim import Bid, Outcome, Product, Strategy, View

from .pricing import Steps, bid_on_rung, stakes

Book = list[list[float]]
"""The [price, volume] of each of one day's bids."""


@dataclass
class RungLearner(Strategy):
    """Tries one rung of the ladder each day. Its reward is the day's profit as a share of the stake."""

    bids_once = True

    steps: Steps = 40
    tried: dict[str, list[Any]] = field(default_factory=dict, init=False)
    """This week's [rung, stake], by date."""

    @abstractmethod
    def choose(self, view: View, product: Product) -> int:
        """Return the rung to bid for a product."""

    @abstractmethod
    def learn(self, rung: int, reward: float, outcome: Outcome) -> None:
        """Take in the reward that a rung earned on one day."""

    def bid(self, view: View) -> list[Bid]:
        bids = []
        for product, stake in stakes(view):
            rung = self.choose(view, product)
            self.tried[str(product.date)] = [rung, stake]
            bids.append(bid_on_rung(view, product, rung, self.steps))
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if str(outcome.date) in self.tried:
                rung, stake = self.tried[str(outcome.date)]
                self.learn(rung, outcome.profit / stake, outcome)
        self.tried = {}


@dataclass
class BookKeeper(Strategy):
    """Remembers the bids made for each weekday in the last `memory` weeks."""

    bids_once = True
    needs_rival_bids = True

    memory: Annotated[int, Field(ge=1)] = 10
    past: dict[str, list[Book]] = field(default_factory=dict, init=False)
    """The books of earlier weeks, oldest first, by weekday."""
    seen: dict[str, Book] = field(default_factory=dict, init=False)
    """The book at its latest turn this week, by weekday."""

    def remember(self, product: Product, bids: Sequence[Bid]) -> None:
        """Note this week's bids for a product, in place of any noted at an earlier turn."""
        self.seen[_weekday(product)] = [[bid.price, bid.volume] for bid in bids]

    def recall(self, product: Product) -> list[Book]:
        """Return the books for a product's weekday, oldest first and ending with this week's."""
        return self._latest_books(_weekday(product))

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        for weekday in self.seen:
            self.past[weekday] = self._latest_books(weekday)
        self.seen = {}

    def rivals_changed(self) -> None:
        # A book has a place for each rival, so the old ones no longer fit.
        self.past = {}

    def _latest_books(self, weekday: str) -> list[Book]:
        books = [*self.past.get(weekday, []), self.seen[weekday]]
        return books[-self.memory :]


def _weekday(product: Product) -> str:
    return str(product.date.weekday())  # JSON's keys are text.
