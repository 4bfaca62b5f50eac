"""What a bidder says of its doubts, and of its attitude to risk."""

from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field, ValidationError

from spsim._arrays import Floats
from spsim._errors import InputError
from spsim.market._rules import Section, Share

S = TypeVar("S", bound=Section)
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


class Attitude(Section):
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


def checked(kind: type[S], **values: Any) -> S:
    """Those of the values that are the kind's own. None takes the default."""
    given = {name: values[name] for name in kind.model_fields if values.get(name) is not None}
    try:
        return kind(**{k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()})
    except ValidationError as error:
        problems = (
            f"{p['loc'][0]} = {p['input']!r}: {p['msg'].removeprefix('Input ')}" for p in error.errors()
        )
        raise InputError("\n".join(problems)) from None
