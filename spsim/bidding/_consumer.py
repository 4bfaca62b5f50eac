"""A consumer: its limits, its opportunity cost and its load."""

from dataclasses import dataclass
from typing import NamedTuple

from spsim._arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Consumer:
    """A row of `consumers.csv`."""

    name: str
    max_volume: float
    min_volume: float = 0.0
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0

    def cost(self, energy: Floats) -> Floats:
        """The opportunity cost, in R$, of a day spent `energy` MWh below normal load."""
        return (self.linear_cost + self.quadratic_cost * energy) * energy


class Loads(NamedTuple):
    """MW by hour, or by hour and consumer."""

    normal: Floats
    fixed: Floats
    """The part that cannot be cut."""
    baseline: Floats
