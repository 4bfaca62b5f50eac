"""A consumer: its limits, its opportunity cost and its load."""

from dataclasses import dataclass
from typing import NamedTuple

from spsim.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Consumer:
    """A row of `consumers.csv`. A bidder's volumes are narrowed to what the rules allow."""

    name: str
    max_volume: float
    min_volume: float = 0.0
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0
    zone: str = ""
    tiers: tuple[tuple[float, float], ...] = ()
    """From so many MWh of a day's cut on, the cost that replaces `linear_cost`."""
    activation_cost: float = 0.0
    makeup_share: float = 0.0
    makeup_limit: float = 0.0
    max_activations: int | None = None
    max_energy: float | None = None
    outage_rate: float = 0.0
    members: tuple["Consumer", ...] = ()
    """The loads that an aggregator pools. Its own `linear_cost` is the lowest of theirs."""

    @property
    def sites(self) -> tuple["Consumer", ...]:
        """The loads that it can cut."""
        return self.members or (self,)

    @property
    def weekly_limits(self) -> bool:
        return self.max_activations is not None or self.max_energy is not None

    @property
    def plain(self) -> bool:
        """Whether it is one load whose cost is linear and quadratic, and nothing more."""
        return not (
            self.members or self.tiers or self.activation_cost or self.makeup_share or self.weekly_limits
        )

    def cost(self, energy: Floats) -> Floats:
        """The linear and quadratic cost, in R$, of a day spent `energy` MWh below normal load."""
        return plain_cost(self.linear_cost, self.quadratic_cost, energy)


def plain_cost(linear: Floats | float, quadratic: Floats | float, energy: Floats) -> Floats:
    return (linear + quadratic * energy) * energy


class Loads(NamedTuple):
    """MW by hour and site."""

    normal: Floats
    fixed: Floats
    """The part that cannot be cut."""
    baseline: Floats
