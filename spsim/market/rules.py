"""The market's rules: the `[market]` table of a scenario."""

import math
from collections.abc import Mapping
from copy import deepcopy
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from spsim.errors import InputError
from spsim.market.baselines import BASELINE_METHODS, BaselineMethod
from spsim.market.calendar import CALENDARS, Calendar, holiday_entry
from spsim.market.clearing.interface import CLEARING_RULES, ClearingRule, supplies_candidates
from spsim.market.payment import PAYMENT_RULES, PaymentRule, is_standard
from spsim.market.prices import MICRO, PriceGrid
from spsim.validation import Amount, Count, Hour, Positive, Section, Share

DeliveryHabit = Literal["opportunistic", "reliable"]
"""Whether a cleared consumer delivers what pays best, or always enough to pass the delivery test."""

BUNDLED_RULES: dict[str, list[str]] = {
    "baseline": ["given", *BASELINE_METHODS],
    "payment": list(PAYMENT_RULES),
    "clearing": list(CLEARING_RULES),
}
"""The three settings that may name a user's own rule, with the names that come with spsim."""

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
    "delivery": "reliable",
}


def _high_x_of_y(x: int, y: int, adjustment: str, start: int, hours: int, cap: float | str) -> dict[str, Any]:
    return {
        "baseline_high": x,
        "baseline_of": y,
        "adjustment": adjustment,
        "adjustment_start": start,
        "adjustment_hours": hours,
        "adjustment_cap": cap,
    }


_BASELINE_PRESETS: dict[str, dict[str, Any]] = {
    "ccee": {"baseline_skips": "bid"},
    "caiso": _high_x_of_y(10, 10, "ratio", start=4, hours=3, cap=0.2),
    "pjm": _high_x_of_y(4, 5, "difference", start=4, hours=3, cap="none"),
    "nyiso": _high_x_of_y(5, 10, "ratio", start=4, hours=2, cap=0.2),
    "epe": _high_x_of_y(5, 10, "difference", start=2, hours=2, cap=0.2),
}


class Rules(Section):
    """The defaults are the paper's. `rules` and `baseline` are presets of the single settings.

    The manual's page on the rules explains each. Code outside this class asks its properties what a clearing
    or a payment rule does, and never goes by the rule's name, since a user's rule may have any.
    """

    rules: Literal["paper", "brazil"] = "paper"
    clearing: str = "partial"
    payment: str = "pay_as_bid"
    deficit_cost: Positive = 8000.0
    premium: Amount = 0.0
    dispatch: Literal["merit_order", "commitment"] = "merit_order"
    commitment_decisions: Count = 150
    price_tick: Positive = 0.01
    bid_cap: Amount | Literal["none"] = "none"
    volume_step: Amount = 0.0
    min_volume: Amount = 0.0

    delivery: DeliveryHabit = "opportunistic"
    confirmation: bool = False
    outage_rate: Share = 0.0
    forecast_error: Share = 0.0
    forecast_cases: Annotated[int, Field(ge=0, le=1000)] = 0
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
    holidays: str | list[str] = "brazil"
    holiday_products: bool = True

    baseline: str = "given"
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

    _own_rules: Mapping[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _apply_presets(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        if table.get("rules") == "brazil":
            table = _BRAZIL | table
        return _BASELINE_PRESETS.get(str(table.get("baseline")), {}) | table

    @field_validator("price_tick", "volume_step")
    @classmethod
    def _in_whole_millionths(cls, step: float) -> float:
        if 0 < step * MICRO < 1 or not PriceGrid(1 / MICRO).holds(step):
            raise ValueError("should be a multiple of 0.000001")
        return step

    @field_validator("holidays", mode="before")
    @classmethod
    def _holidays_as_text(cls, holidays: object) -> str | list[str]:
        if isinstance(holidays, str) and holidays in CALENDARS:
            return holidays
        entries = holidays if isinstance(holidays, list | tuple) else [holidays]
        return [holiday_entry(entry) for entry in entries]

    @model_validator(mode="after")
    def _check_baseline_settings(self) -> Self:
        if self.baseline_high > self.baseline_of:
            raise ValueError(
                f"baseline_high ({self.baseline_high}) is above baseline_of ({self.baseline_of})"
            )
        if self.adjustment == "none":
            return self
        if self.adjustment_hours > self.adjustment_start:
            raise ValueError("adjustment_hours is above adjustment_start, so the window runs into the block")
        method = BASELINE_METHODS.get(self.baseline)
        if method is None or not method.can_be_adjusted:
            raise ValueError(
                f"adjustment = {self.adjustment!r} is not supported with baseline = {self.baseline!r}"
            )
        return self

    def with_own_rules(self, loaded: Mapping[str, Any]) -> Self:
        """Return a copy that holds the user's own rules, by the setting that names each."""
        rules = self.model_copy()
        rules._own_rules = loaded
        return rules

    def _own_rule(self, setting: str) -> Any:
        if setting not in self._own_rules:
            raise InputError(f"{setting} = {getattr(self, setting)!r} names a rule that has not been loaded")
        return self._own_rules[setting]

    @property
    def clearing_rule(self) -> ClearingRule:
        return CLEARING_RULES.get(self.clearing) or self._own_rule("clearing")

    @property
    def payment_rule(self) -> PaymentRule:
        return PAYMENT_RULES.get(self.payment) or self._own_rule("payment")

    def new_baseline_method(self) -> BaselineMethod | None:
        """Return the method afresh, since it may remember what it has published; None for given baselines."""
        if not self.computes_baselines:
            return None
        if self.baseline in BASELINE_METHODS:
            return BASELINE_METHODS[self.baseline](self)
        method: BaselineMethod = deepcopy(self._own_rule("baseline"))
        return method

    @property
    def computes_baselines(self) -> bool:
        """Whether a method works baselines out from the meter, in place of the scenario giving them."""
        return self.baseline != "given"

    @property
    def has_monthly_baseline(self) -> bool:
        """Whether the method is spsim's own that fixes each month's baseline from whole earlier months."""
        method = BASELINE_METHODS.get(self.baseline)
        return method is not None and method.is_monthly

    @property
    def has_rest_day_baseline(self) -> bool:
        """Whether a Sunday or a holiday can have a baseline."""
        method = BASELINE_METHODS.get(self.baseline)
        return method is None or method.covers_rest_days

    @property
    def price_grid(self) -> PriceGrid:
        return PriceGrid(self.price_tick)

    @property
    def highest_bid(self) -> float:
        """The most R$/MWh that a bid may ask: the last tick within `bid_cap`, or infinity."""
        return math.inf if self.bid_cap == "none" else float(self.price_grid.floor(self.bid_cap))

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.holidays)

    @property
    def bids_over_cases(self) -> bool:
        """Whether bidders weigh several cases of the week. A single one is the forecast, taken as certain."""
        return self.forecast_cases > 1 and self.forecast_error > 0

    @property
    def has_commitment(self) -> bool:
        """Whether each day's plants are scheduled by unit commitment."""
        return self.dispatch == "commitment"

    @property
    def has_divisible_bids(self) -> bool:
        """Whether the clearing is spsim's own that takes any part of a bid."""
        return self.clearing == "partial"

    @property
    def has_whole_bids(self) -> bool:
        """Whether the clearing is spsim's own that takes a bid whole or not at all."""
        return self.clearing == "all_or_nothing"

    @property
    def has_bundled_clearing(self) -> bool:
        """Whether the clearing is one of spsim's own, under which a bid clears below some price."""
        return self.has_divisible_bids or self.has_whole_bids

    @property
    def pays_clearing_price(self) -> bool:
        """Whether one price for the zone stands in for each bid's own."""
        return self.payment_rule.uses_clearing_price

    @property
    def has_standard_payment(self) -> bool:
        """Whether an hour's revenue is the paid MWh times `hourly_rate`."""
        return self.payment in PAYMENT_RULES or is_standard(self.payment_rule)

    @property
    def has_exact_best_responses(self) -> bool:
        """Whether the solvers apply. If not, a general search stands in, and no equilibrium can be checked."""
        has_candidates = self.clearing in CLEARING_RULES or supplies_candidates(self.clearing_rule)
        return has_candidates and self.has_standard_payment

    @property
    def listed_volumes(self) -> bool:
        """Whether a best response picks its volume from a list, in place of a range."""
        return self.volume_step > 0 or not self.has_divisible_bids

    @property
    def is_paper_auction(self) -> bool:
        """Whether any volume may be bid and cleared in part, and is paid by the programme's rate on its bid."""
        return not self.listed_volumes and self.has_standard_payment and not self.pays_clearing_price

    @property
    def more_never_hurts(self) -> bool:
        """Whether, at any price, every volume may be bid and the largest earns most."""
        return self.is_paper_auction and not self.delivery_test
