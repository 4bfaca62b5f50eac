"""A plant that must ship its product every week, and can draw on a store of it."""

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from spsim import Process

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class ProductStore(Process):
    """A cut loses output, and the week's target must still be shipped: from the store, or else by overtime.

    With no cut the plant makes `output` tonnes a week, and each tonne takes `mwh_per_tonne` MWh. It ships
    `target` tonnes, and keeps the rest in a store of `capacity` tonnes, which starts full. Up to `overtime`
    tonnes more can be made each week, at `overtime_cost` R$ each, with no rise in the metered load.
    """

    def __init__(
        self,
        output: Positive = 1000.0,
        target: NotNegative = 960.0,
        capacity: NotNegative = 150.0,
        mwh_per_tonne: Positive = 2.0,
        overtime: NotNegative = 30.0,
        overtime_cost: NotNegative = 400.0,
    ) -> None:
        self.output = output
        self.target = target
        self.capacity = capacity
        self.mwh_per_tonne = mwh_per_tonne
        self.overtime = overtime
        self.overtime_cost = overtime_cost
        self.stock = capacity
        """Tonnes, as the week opens."""

    def build(self, problem: Any, cut: Mapping[pd.Timestamp, Any]) -> Any:
        overtime = problem.add_variable("overtime", 0, self.overtime)
        lost = sum(cut.values()) * (1 / self.mwh_per_tonne)
        problem += self.stock + self.output - lost + overtime >= self.target
        return self.overtime_cost * overtime

    def observe(self, cut: "pd.Series[float]") -> None:
        lost = float(cut.sum()) / self.mwh_per_tonne
        left = self.stock + self.output - lost - self.target
        # Overtime made up any shortfall, and the plant stops when the store is full.
        self.stock = min(max(left, 0.0), self.capacity)
