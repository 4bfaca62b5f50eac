"""Named values checked by pydantic, with its complaints put in a user's terms."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spsim.errors import InputError

LARGEST = 1e9
"""No price or volume may exceed this, which keeps sums of millionths within 64 bits."""

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=10**6)]
Hour = Annotated[int, Field(ge=0, le=23)]


class Section(BaseModel):
    """A table of settings, which refuses unknown names and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """From those of the values that are its own. None takes the default."""
        given = {name: values[name] for name in cls.model_fields if values.get(name) is not None}
        try:
            return cls(**{k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()})
        except ValidationError as error:
            problems = (f"{p['loc'][0]} = {p['input']!r}: {reason(p)}" for p in error.errors())
            raise InputError("\n".join(problems)) from None


def reason(problem: Any) -> str:
    return str(problem["msg"]).removeprefix("Value error, ").removeprefix("Input ")
