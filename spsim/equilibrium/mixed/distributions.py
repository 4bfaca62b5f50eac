"""Mixed bids: each consumer draws its price from a distribution, independently of the others."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.equilibrium.verification import Check


class Mix(NamedTuple):
    """One consumer's distribution over prices, with one volume."""

    price: Floats
    """R$/MWh, in rising order."""
    probability: Floats
    volume: float
    """MW."""

    def chance_below(self, price: Floats) -> Floats:
        """Return the probability of drawing less than each price."""
        return self._cumulative()[np.searchsorted(self.price, price, side="left")]

    def chance_at_most(self, price: Floats) -> Floats:
        """Return the probability of drawing each price or less."""
        return self._cumulative()[np.searchsorted(self.price, price, side="right")]

    def draw(self, rng: np.random.Generator) -> float:
        return float(rng.choice(self.price, p=self.probability))

    def _cumulative(self) -> Floats:
        """Return the running total of probability, from exactly 0 to exactly 1."""
        return np.concatenate([[0], self.probability.cumsum()[:-1], [1]])


NO_BID = Mix(price=np.zeros(1), probability=np.ones(1), volume=0.0)


class MixedBids(NamedTuple):
    """Every consumer's distribution for one day, and the check of them."""

    mixes: list[Mix]
    check: Check
