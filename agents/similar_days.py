"""Learn how high a bid can go and still clear, from the past days that looked most like this one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import isotonic_regression

from spsim import Bid, Outcome, Product, Strategy, View

from .pricing import Steps, bid_on_rung, ceiling, open_products

_VALUED_RUNGS = 4
"""Profit is worked out at so many rungs and interpolated between, since each may take a MILP."""


@dataclass
class SimilarDays(Strategy):
    """Bids the rung with the highest expected profit, by its odds of clearing on days like this one.

    It knows what each rung earns if it clears, so only the odds need learning. A bid that cleared would have
    cleared at any lower price, and so each day teaches it about many rungs.
    """

    citation = (
        "Ayer, Brunk, Ewing, Reid and Silverman (1955), "
        "An empirical distribution function for sampling with incomplete information"
    )
    bids_once = True

    steps: Steps = 50
    bandwidth: Annotated[float, Field(ge=1e-6, le=100)] = 0.01
    """A past day whose marginal costs differ by this share counts a quarter as much as one that is the same."""
    optimism: Annotated[float, Field(gt=0, le=1e6)] = 1e-5
    """The weight of an imagined day on which every rung cleared. It makes it try higher prices."""
    memory: Annotated[int, Field(ge=1)] = 2000
    """How many of its latest bids it remembers."""
    looks: list[list[float]] = field(default_factory=list, init=False)
    """For each remembered bid: how its day looked."""
    rungs: list[int] = field(default_factory=list, init=False)
    """For each remembered bid: its rung."""
    cleared: list[float] = field(default_factory=list, init=False)
    """For each remembered bid: the share of its volume that cleared."""
    tried: dict[str, int] = field(default_factory=dict, init=False)
    """This week's rungs, by date."""
    seen: dict[str, list[float]] = field(default_factory=dict, init=False)
    """How this week's days look, by date."""

    def bid(self, view: View) -> list[Bid]:
        past_looks = np.reshape(self.looks, (-1, 3))
        bids = []
        for product in open_products(view):
            look = _look_of(product)
            expected_profit = self._odds(look, past_looks) * self._profits_if_cleared(view, product)
            rung = int(expected_profit.argmax())
            if expected_profit[rung] > 0:
                self.tried[str(product.date)] = rung
                self.seen[str(product.date)] = look
                bids.append(bid_on_rung(view, product, rung, self.steps))
        return bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if str(outcome.date) in self.tried and outcome.volume > 0:
                self.looks.append(self.seen[str(outcome.date)])
                self.rungs.append(self.tried[str(outcome.date)])
                self.cleared.append(outcome.cleared / outcome.volume)
        self.looks = self.looks[-self.memory :]
        self.rungs = self.rungs[-self.memory :]
        self.cleared = self.cleared[-self.memory :]
        self.tried = {}
        self.seen = {}

    def _odds(self, look: list[float], past_looks: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the share of a bid that it expects to clear, shape (rung,).

        A past day at distance d has the weight 1 / (1 + (d / bandwidth)^2)^2, whose long tail lets a new kind of
        day borrow from all. The odds are the weighted fit to the cleared shares that never rises with the rung.
        """
        squared_distance = ((past_looks - look) ** 2).mean(axis=1)
        weight = 1 / (1 + squared_distance / self.bandwidth**2) ** 2
        rungs = np.array(self.rungs, dtype=int)
        trials = self.optimism + np.bincount(rungs, weight, minlength=self.steps + 1)
        successes = self.optimism + np.bincount(rungs, weight * self.cleared, minlength=self.steps + 1)
        return np.asarray(isotonic_regression(successes / trials, weights=trials, increasing=False).x)

    def _profits_if_cleared(self, view: View, product: Product) -> NDArray[np.float64]:
        """Return R$, shape (rung,)."""
        valued = np.unique(np.linspace(0, self.steps, _VALUED_RUNGS).round()).astype(int).tolist()
        profits = [view.profit_if_cleared(bid_on_rung(view, product, rung, self.steps)) for rung in valued]
        return np.asarray(np.interp(np.arange(self.steps + 1), valued, profits))


def _look_of(product: Product) -> list[float]:
    """Return the logarithms of the block's lowest, mean and highest marginal cost, each at least R$ 1/MWh."""
    costs = [min(product.marginal_cost), ceiling(product), max(product.marginal_cost)]
    return list(np.log(np.maximum(costs, 1)).tolist())
