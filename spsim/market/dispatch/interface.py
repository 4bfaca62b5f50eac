"""What the market needs to know of a power system: how its costs answer a reduction in load."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.dispatch.network import PowerSystem

_JUST_BEFORE = 1e-5
"""MW. Stepping back by this much finds the plant that the last MW displaced."""


class Dispatch(ABC):
    """Some hours of a power system.

    A reduction is the MW taken off the load, with shape (hour, zone). It is negative where load is added.
    """

    @abstractmethod
    def during(self, hours: Ints) -> "Dispatch":
        """Return the same system, with reductions given for only some of its hours."""

    @abstractmethod
    def marginal_cost(self, reduction: Floats) -> Floats:
        """Return R$/MWh, shape (hour, zone)."""

    @abstractmethod
    def cost(self, reduction: Floats) -> float:
        """Return the R$ that the plants spend, or NaN if that is not known."""

    @abstractmethod
    def saving(self, reduction: Floats) -> float:
        """Return the R$ by which a reduction lowers what the plants spend."""

    @abstractmethod
    def can_take(self, reduction: Floats) -> bool:
        """Tell whether there is enough load to reduce."""

    def realised_cost(self, scheduled: Floats, reduction: Floats) -> float:
        """Return the R$ that the plants spend if one reduction was scheduled and another comes about."""
        return self.cost(reduction)

    def last_value(self, reduction: Floats) -> Floats:
        """Return the R$/MWh that the last MW of a reduction saves, or the first MW where there is none."""
        return self.marginal_cost((reduction - _JUST_BEFORE).clip(0))


class MeritOrderDispatch(Dispatch):
    """Plants that run in order of cost, each hour on its own. The load is in MW, shape (hour, zone)."""

    def __init__(self, power_system: PowerSystem, load: Floats) -> None:
        self.power_system = power_system
        self.load = load

    def during(self, hours: Ints) -> "MeritOrderDispatch":
        return MeritOrderDispatch(self.power_system.during(hours), self.load[hours])

    def marginal_cost(self, reduction: Floats) -> Floats:
        return self.power_system.marginal_cost(self.load - reduction)

    def cost(self, reduction: Floats) -> float:
        return float(self.power_system.spending(self.load - reduction).sum())

    def saving(self, reduction: Floats) -> float:
        return self._cost_without_dr - self.cost(reduction)

    def can_take(self, reduction: Floats) -> bool:
        return self.power_system.can_balance(self.load - reduction)

    @cached_property
    def _cost_without_dr(self) -> float:
        return self.cost(np.zeros_like(self.load))
