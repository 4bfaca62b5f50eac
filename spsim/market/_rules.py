"""The market's rules: the `[market]` table of a scenario."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from spsim.market._prices import MICRO, PriceGrid

LARGEST = 1e9
"""No price or volume may exceed this, which keeps sums of millionths within 64 bits."""

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]


class Section(BaseModel):
    """A table of settings, which refuses unknown names and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class Rules(Section):
    rules: Literal["paper"] = "paper"
    clearing: Literal["partial"] = "partial"
    payment: Literal["pay_as_bid"] = "pay_as_bid"
    deficit_cost: Positive = 8000.0
    price_tick: Positive = 0.01
    margin: Amount = 0.1
    spot_floor: Amount | Literal["published"] = "published"
    spot_cap: Amount | Literal["published"] = "published"

    @field_validator("price_tick")
    @classmethod
    def _whole_micros(cls, tick: float) -> float:
        if tick * MICRO < 1 or not PriceGrid(1 / MICRO).holds(tick):
            raise ValueError("should be a multiple of 0.000001")
        return tick

    @property
    def grid(self) -> PriceGrid:
        return PriceGrid(self.price_tick)
