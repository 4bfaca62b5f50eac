"""A consumer: its limits, its opportunity cost and its load."""

from dataclasses import dataclass
from typing import NamedTuple

from spsim.arrays import Floats
from spsim.market.rules import DeliveryHabit


@dataclass(frozen=True, kw_only=True)
class Consumer:
    """A row of `consumers.csv`. A bidder's volumes are narrowed to what the rules allow.

    A strategy finds its own in `view.consumer`.

    Attributes
    ----------
    name : str
        The consumer's name.
    max_volume, min_volume : float
        The most and the least MW that it may bid. It is always free not to bid.
    linear_cost, quadratic_cost : float
        R$/MWh and R$/MWh². A day's cut of E MWh costs linear_cost x E + quadratic_cost x E².
    zone : str
        Its zone, where the scenario has any.
    tiers : tuple of (float, float)
        From so many MWh of a day's cut on, the R$/MWh that replace `linear_cost`.
    activation_cost : float
        R$ for each day on which it cuts at all.
    makeup_share : float
        The share of a day's cut that it consumes in the shifting hours instead, at the spot price.
    makeup_limit : float
        The most MW by which that raises its load in any hour.
    max_activations : int or None
        The most days of a week on which it can cut.
    max_energy : float or None
        The most MWh that it can cut in a week.
    outage_rate : float
        The chance that it cannot cut on a given day.
    delivery : {"opportunistic", "reliable"}
        Whether it cuts what pays best in each hour, or keeps its word even at a loss.
    process : str
        What its `Process` is called; empty if it has none.
    members : tuple of Consumer
        The loads that an aggregator pools. Its own `linear_cost` is the lowest of theirs.

    Examples
    --------
    >>> import spsim
    >>> mill = spsim.Consumer(name="Mill", max_volume=10, linear_cost=100, quadratic_cost=2)
    >>> mill.cost(40)
    7200
    """

    name: str
    max_volume: float
    min_volume: float = 0.0
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0
    zone: str = ""
    tiers: tuple[tuple[float, float], ...] = ()
    activation_cost: float = 0.0
    makeup_share: float = 0.0
    makeup_limit: float = 0.0
    max_activations: int | None = None
    max_energy: float | None = None
    outage_rate: float = 0.0
    members: tuple["Consumer", ...] = ()
    delivery: DeliveryHabit = "opportunistic"
    process: str = ""

    @property
    def sites(self) -> tuple["Consumer", ...]:
        """The loads that it can cut: an aggregator's members, or else itself."""
        return self.members or (self,)

    @property
    def weekly_limits(self) -> bool:
        """Whether it has `max_activations`, `max_energy` or a process."""
        return self.max_activations is not None or self.max_energy is not None or bool(self.process)

    @property
    def plain(self) -> bool:
        """Whether it is one load whose cost is linear and quadratic, and nothing more."""
        return not (
            self.members or self.tiers or self.activation_cost or self.makeup_share or self.weekly_limits
        )

    @property
    def is_reliable(self) -> bool:
        """Whether it delivers enough for the delivery test in every hour, or all where there is no test."""
        return self.delivery == "reliable"

    def cost(self, energy: Floats) -> Floats:
        """Return the linear and quadratic part of a day's opportunity cost.

        Parameters
        ----------
        energy : float or array
            The day's MWh below normal load.

        Returns
        -------
        float or array
            R$, without tiers, activation or make-up.

        Examples
        --------
        >>> import spsim
        >>> spsim.Consumer(name="Mill", max_volume=10, linear_cost=100).cost(40)
        4000.0
        """
        return opportunity_cost(self.linear_cost, self.quadratic_cost, energy)


def opportunity_cost(linear_cost: Floats | float, quadratic_cost: Floats | float, energy: Floats) -> Floats:
    """Return the R$ that a day's cut of E MWh costs: linear_cost x E + quadratic_cost x E².

    This is the cost in equation (4) of Longhi and Fanzeres.
    """
    return (linear_cost + quadratic_cost * energy) * energy


def marginal_cost(linear_cost: Floats | float, quadratic_cost: Floats | float, energy: Floats) -> Floats:
    """Return the R$/MWh by which `opportunity_cost` rises at E MWh."""
    return linear_cost + 2 * quadratic_cost * energy


class Loads(NamedTuple):
    """MW, each of shape (hour, site) or (hour, consumer)."""

    normal: Floats
    fixed: Floats
    """The part that cannot be cut."""
    baseline: Floats
