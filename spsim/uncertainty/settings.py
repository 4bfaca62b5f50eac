"""What a bidder says of its doubts, and of its attitude to risk."""

from typing import Annotated

import numpy as np
from pydantic import Field

from spsim.arrays import Floats
from spsim.validation import Section, Share

Size = Annotated[int, Field(ge=1, le=1000)]


class Source(Section):
    """Where the cases come from."""

    cases: Size | None = None
    past_weeks: Size | None = None


class Errors(Section):
    """Standard deviations, as shares of the forecast."""

    load_error: Share = 0.0
    spot_error: Share = 0.0
    rival_error: Share = 0.0


class RiskPreference(Section):
    """Profits have one equally likely case along their last axis."""

    risk: Share = 0.0
    tail: Annotated[float, Field(gt=0, le=1)] = 0.1

    def bad_case(self, profit: Floats) -> Floats:
        """CVaR: the mean of the worst `tail` of the cases. The case on the edge counts in part."""
        cases = profit.shape[-1]
        weight = np.clip(self.tail * cases - np.arange(cases), 0, 1)
        return np.asarray(np.sort(profit, axis=-1) @ (weight / weight.sum()))

    def score(self, profit: Floats) -> Floats:
        return np.asarray((1 - self.risk) * profit.mean(axis=-1) + self.risk * self.bad_case(profit))
