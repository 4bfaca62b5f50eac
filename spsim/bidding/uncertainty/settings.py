"""What a bidder says about its uncertainty, and about its preference for safety."""

from typing import Annotated

import numpy as np
from pydantic import Field

from spsim.arrays import Floats
from spsim.validation import Section, Share

CaseCount = Annotated[int, Field(ge=1, le=1000)]


class CaseSource(Section):
    """Where the cases come from: so many samples, or so many earlier weeks."""

    cases: CaseCount | None = None
    past_weeks: CaseCount | None = None


class ForecastErrors(Section):
    """Standard deviations, as shares of the forecast."""

    load_error: Share = 0.0
    spot_error: Share = 0.0
    rival_error: Share = 0.0


class RiskPreference(Section):
    """How a bidder ranks uncertain profits. Profits are in R$, shape (..., case), with all cases equally likely."""

    risk: Share = 0.0
    """The weight on the bad case. At 0 only the expected profit counts."""
    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    """The share of the cases that make up the bad case."""

    def bad_case(self, profit: Floats) -> Floats:
        """Return the conditional value at risk (CVaR): the mean profit in the worst `tail` of the cases.

        The case on the edge of the tail counts in part. With 25 cases and a tail of 0.1, the three worst have
        the weights 1, 1 and 0.5.
        """
        n_cases = profit.shape[-1]
        weight = np.clip(self.tail * n_cases - np.arange(n_cases), 0, 1)
        return np.asarray(np.sort(profit, axis=-1) @ (weight / weight.sum()))

    def score(self, profit: Floats) -> Floats:
        """Return (1 - risk) x expected profit + risk x bad case."""
        if not self.risk:
            return np.asarray(profit.mean(axis=-1))
        return np.asarray((1 - self.risk) * profit.mean(axis=-1) + self.risk * self.bad_case(profit))
