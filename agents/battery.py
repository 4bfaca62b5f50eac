"""A battery behind the meter, which cuts the consumer's load by discharging."""

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from spsim import Process

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]

_HOUR = pd.Timedelta(hours=1)


class Battery(Process):
    """Every MWh cut comes out of a battery, which starts full and recharges between the blocks.

    It holds `capacity` MWh, and gives at most `power` MW. Outside the products' hours it takes back `recharge`
    MW, which are taken to be within the normal load. Each MWh that it gives costs `cycle_cost` R$, for its wear
    and the energy to refill it.
    """

    def __init__(
        self,
        capacity: Positive = 120.0,
        power: Positive = 30.0,
        recharge: NotNegative = 2.0,
        cycle_cost: NotNegative = 100.0,
    ) -> None:
        self.capacity = capacity
        self.power = power
        self.recharge = recharge
        self.cycle_cost = cycle_cost
        self.charge = capacity
        """MWh, after the `last_hour` that had a product."""
        self.last_hour: str | None = None

    def build(self, problem: Any, cut: Mapping[pd.Timestamp, Any]) -> Any:
        before = self.charge
        for hour, recharged in self._recharged(list(cut)).items():
            charge = problem.add_variable(f"charge after {hour}", 0)
            problem += cut[hour] <= self.power
            # What does not fit is lost, so the charge is bounded twice.
            problem += charge + cut[hour] <= before + recharged
            problem += charge + cut[hour] <= self.capacity
            before = charge
        return self.cycle_cost * sum(cut.values())

    def observe(self, cut: "pd.Series[float]") -> None:
        for hour, recharged in self._recharged(list(cut.index)).items():
            available = min(self.charge + recharged, self.capacity)
            # Under delivery noise, a little more can be cut than the battery holds.
            self.charge = max(available - float(cut.loc[hour]), 0.0)
        self.last_hour = str(cut.index[-1])

    def _recharged(self, hours: list[pd.Timestamp]) -> dict[pd.Timestamp, float]:
        """Return the MWh that it can take back before each of these hours, since the one before."""
        earlier = [pd.Timestamp(self.last_hour or hours[0] - _HOUR), *hours]
        return {hour: self.recharge * ((hour - last) / _HOUR - 1) for last, hour in zip(earlier, hours)}
