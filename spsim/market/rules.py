"""The market's rules: the `[market]` table of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from spsim.market.prices import MICRO, PriceGrid
from spsim.validation import Amount, Count, Hour, Positive, Section, Share

_BRAZIL = {
    "clearing": "all_or_nothing",
    "volume_step": 1.0,
    "min_volume": 5.0,
    "confirmation": True,
    "margin_rule": "deduction",
    "delivery_test": 0.8,
    "suspension_failures": 7,
    "spot_daily_cap": "published",
    "baseline": "ccee",
}
_HIGH_X_OF_Y = (
    "baseline_high",
    "baseline_of",
    "adjustment",
    "adjustment_start",
    "adjustment_hours",
    "adjustment_cap",
)
_BASELINES: dict[str, dict[str, Any]] = {
    "ccee": {"baseline_skips": "bid"},
    "caiso": dict(zip(_HIGH_X_OF_Y, (10, 10, "ratio", 4, 3, 0.2))),
    "pjm": dict(zip(_HIGH_X_OF_Y, (4, 5, "difference", 4, 3, "none"))),
    "nyiso": dict(zip(_HIGH_X_OF_Y, (5, 10, "ratio", 4, 2, 0.2))),
    "epe": dict(zip(_HIGH_X_OF_Y, (5, 10, "difference", 2, 2, 0.2))),
}


class Rules(Section):
    """The defaults are the paper's. `rules` and `baseline` are presets of the single settings."""

    rules: Literal["paper", "brazil"] = "paper"
    clearing: Literal["partial", "all_or_nothing"] = "partial"
    payment: Literal["pay_as_bid", "uniform"] = "pay_as_bid"
    deficit_cost: Positive = 8000.0
    price_tick: Positive = 0.01
    volume_step: Amount = 0.0
    min_volume: Amount = 0.0

    confirmation: bool = False
    outage_rate: Share = 0.0
    forecast_error: Share = 0.0
    delivery_noise: Share = 0.0

    margin: Amount = 0.1
    margin_rule: Literal["limit", "deduction"] = "limit"
    shifting_hours: list[Hour] = Field(default_factory=lambda: [*range(8), 22, 23])
    delivery_test: Share = 0.0
    test_after_deduction: bool = True
    suspension_failures: Annotated[int, Field(ge=0)] = 0
    suspension_months: Annotated[int, Field(ge=1, le=1200)] = 3
    failure_unit: Literal["day", "hour"] = "day"

    spot_floor: Amount | Literal["published"] = "published"
    spot_cap: Amount | Literal["published"] = "published"
    spot_daily_cap: Amount | Literal["published", "none"] = "none"
    holidays: Literal["brazil", "none"] = "brazil"
    holiday_products: bool = True

    baseline: Literal["given", "ccee", "high_x_of_y", "caiso", "pjm", "nyiso", "epe"] = "given"
    baseline_skips: Literal["bid", "cleared"] = "cleared"
    baseline_lag: Annotated[int, Field(ge=1, le=24)] = 2
    baseline_months: Annotated[int, Field(ge=1, le=24)] = 1
    baseline_saturday_months: Annotated[int, Field(ge=1, le=24)] = 2
    baseline_min_days: Count = 10
    baseline_min_saturdays: Count = 4
    baseline_high: Count = 5
    baseline_of: Count = 10
    baseline_lookback: Annotated[int, Field(ge=1, le=3660)] = 365
    adjustment: Literal["none", "ratio", "difference"] = "none"
    adjustment_start: Hour = 4
    adjustment_hours: Count = 3
    adjustment_cap: Amount | Literal["none"] = 0.2

    @model_validator(mode="before")
    @classmethod
    def _presets(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        table = (_BRAZIL if table.get("rules") == "brazil" else {}) | table
        return _BASELINES.get(str(table.get("baseline")), {}) | table

    @field_validator("price_tick", "volume_step")
    @classmethod
    def _whole_micros(cls, step: float) -> float:
        if 0 < step * MICRO < 1 or not PriceGrid(1 / MICRO).holds(step):
            raise ValueError("should be a multiple of 0.000001")
        return step

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.baseline_high > self.baseline_of:
            raise ValueError(
                f"baseline_high ({self.baseline_high}) is above baseline_of ({self.baseline_of})"
            )
        if self.adjustment != "none" and self.adjustment_hours > self.adjustment_start:
            raise ValueError("adjustment_hours is above adjustment_start, so the window runs into the block")
        if self.adjustment != "none" and self.baseline in ("given", "ccee"):
            raise ValueError(
                f"adjustment = {self.adjustment!r} is not supported with baseline = {self.baseline!r}"
            )
        return self

    @property
    def price_grid(self) -> PriceGrid:
        return PriceGrid(self.price_tick)

    @property
    def listed_volumes(self) -> bool:
        """Whether a best response picks its volume from a list, in place of a range."""
        return self.volume_step > 0 or self.clearing == "all_or_nothing"

    @property
    def more_never_hurts(self) -> bool:
        """Whether, at any price, every volume may be bid and the largest earns most."""
        return not (self.listed_volumes or self.delivery_test or self.payment == "uniform")
