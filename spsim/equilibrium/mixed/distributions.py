"""Mixed bids: each consumer draws its bid from a distribution, independently of the others."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.equilibrium.verification import Check


class TooManyStates(Exception):
    """The rivals' bids combine in too many ways for an exact check."""


class Mix(NamedTuple):
    """One consumer's distribution over bids. Arrays have shape (bid,)."""

    price: Floats
    """R$/MWh, in rising order."""
    volume: Floats
    """MW. Where bids can be cleared in part, they all have one volume."""
    probability: Floats

    @classmethod
    def certain(cls, price: float, volume: float) -> "Mix":
        """Return the distribution that always makes one bid."""
        return cls(price=np.array([price]), volume=np.array([volume]), probability=np.ones(1))

    @property
    def max_volume(self) -> float:
        return float(self.volume.max())

    def chance_below(self, price: Floats) -> Floats:
        """Return the probability of drawing less than each price."""
        return self._cumulative()[np.searchsorted(self.price, price, side="left")]

    def chance_at_most(self, price: Floats) -> Floats:
        """Return the probability of drawing each price or less."""
        return self._cumulative()[np.searchsorted(self.price, price, side="right")]

    def draw(self, rng: np.random.Generator) -> tuple[float, float]:
        """Return a price and a volume."""
        drawn = rng.choice(len(self.price), p=self.probability)
        return float(self.price[drawn]), float(self.volume[drawn])

    def _cumulative(self) -> Floats:
        """Return the running total of probability, from exactly 0 to exactly 1."""
        return np.concatenate([[0], self.probability.cumsum()[:-1], [1]])


NO_BID = Mix.certain(price=0.0, volume=0.0)


class MixedBids(NamedTuple):
    """Every consumer's distribution for one day, and the check of them."""

    mixes: list[Mix]
    check: Check
