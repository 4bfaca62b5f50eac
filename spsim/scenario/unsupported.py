"""The combinations of rules that are refused."""

from collections.abc import Iterator

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE
from spsim.bidding.bid_limits import volume_grid, volume_limits
from spsim.bidding.consumer import Consumer
from spsim.bidding.valuation import MOST_PAIRS
from spsim.errors import InputError
from spsim.market.clearing.subset_table import MOST_CELLS
from spsim.market.rules import Rules
from spsim.market.spot_price import spot_limits
from spsim.scenario.scenario import Scenario
from spsim.text import applicable

_MAX_VOLUMES = 5000
_MAX_TOTALS = 100_000
_PAPER_SETTINGS = {
    "clearing": "partial",
    "payment": "pay_as_bid",
    "volume_step": 0,
    "margin_rule": "limit",
    "delivery_test": 0,
}
"""What the paper's own model, the `kkt` solver, builds in."""


def reject_unsupported(scenario: Scenario, source: str) -> None:
    """Raise an `InputError` that names every combination for which spsim has no right answer."""
    problems = [
        *_in_the_rules(scenario),
        *_in_the_system(scenario),
        *_in_the_commitment(scenario),
        *_in_the_forecast(scenario),
        *_in_the_consumers(scenario),
    ]
    if problems:
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems))


def _in_the_rules(scenario: Scenario) -> Iterator[str]:
    rules = scenario.settings.market
    run = scenario.settings.run
    if run.solver == "kkt" and (beyond := _beyond_the_paper(scenario)):
        yield f"solver = 'kkt' is not supported with {', '.join(beyond)}"
    if not rules.has_bundled_clearing and run.ties == "optimistic":
        yield f"ties = 'optimistic' is not supported with clearing = {rules.clearing!r}, which decides ties"
    has_sundays = any("sun" in product.days for product in scenario.settings.products)
    if has_sundays and not rules.has_rest_day_baseline:
        yield f"a product on Sunday is not supported with baseline = {rules.baseline!r}, which has none for that day"
    for year in scenario.system.years_without_spot:
        limits = spot_limits(rules, year)
        if limits.floor > min(limits.cap, limits.daily_cap):
            yield f"spot_floor ({limits.floor:g}) is above spot_cap or spot_daily_cap in {year}"


def _in_the_system(scenario: Scenario) -> Iterator[str]:
    rules = scenario.settings.market
    if scenario.system.has_published_prices:
        if rules.forecast_error and not rules.forecast_cases:
            yield (
                "forecast_error is not supported with published prices, which have no load to forecast, "
                "unless forecast_cases is set: the error then falls on the marginal cost"
            )
    elif rules.premium:
        yield "premium is not supported with plants.csv; it belongs to a system.csv that gives marginal_cost"


def _in_the_commitment(scenario: Scenario) -> Iterator[str]:
    rules = scenario.settings.market
    if not rules.has_commitment:
        return
    step = rules.volume_step
    offered = sum(consumer.max_volume for consumer in scenario.consumers)
    uncovered = applicable(
        {
            "published prices, which have no plants; premium stands for avoided starts there": (
                scenario.system.has_published_prices
            ),
            "several zones": len(scenario.system.zones) > 1,
            f"clearing = {rules.clearing!r}; set clearing = 'all_or_nothing'": not rules.has_whole_bids,
            "volume_step = 0; set volume_step = 1 for whole MW": not step,
            f"volume_step = {step:g}, which gives over {_MAX_TOTALS:,} totals": offered
            > _MAX_TOTALS * step
            > 0,
        }
    )
    yield from (f"dispatch = 'commitment' is not supported with {what}" for what in uncovered)
    if not uncovered:
        yield from _beyond_daily_energy(scenario)


def _in_the_forecast(scenario: Scenario) -> Iterator[str]:
    rules = scenario.settings.market
    if not rules.bids_over_cases:
        return
    solver = scenario.settings.run.solver
    if solver == "kkt":
        yield "solver = 'kkt' is not supported with forecast_cases"
    # Each case adds a price to try for each volume, and every such bid is tried in every case.
    n_volumes = max(_n_volumes_tried(consumer, rules) for consumer in scenario.consumers)
    most_cases = (MOST_PAIRS / max(n_volumes, 1)) ** 0.5
    if rules.has_whole_bids and rules.volume_step:
        n_totals = sum(consumer.max_volume for consumer in scenario.consumers) / rules.volume_step + 1
        most_cases = min(most_cases, MOST_CELLS / 7 / n_totals)
    if rules.forecast_cases > most_cases:
        yield (
            f"forecast_cases = {rules.forecast_cases:,} would take too much memory with these consumers; "
            f"{int(most_cases):,} would fit, or more with a larger volume_step"
        )


def _n_volumes_tried(consumer: Consumer, rules: Rules) -> int:
    if rules.more_never_hurts and not consumer.is_reliable:
        return 1
    listed = volume_limits(consumer, rules).listed
    return len(volume_grid(consumer.min_volume, consumer.max_volume) if listed is None else listed)


def _beyond_daily_energy(scenario: Scenario) -> Iterator[str]:
    """Name the first day on which some plants must produce more than they may."""
    limits = scenario.fleets[0].limits
    if not (limits["must_run"].any() and np.isfinite(limits["daily_energy"]).any()):
        return
    times = scenario.system.times
    dates, first_hours = np.unique(times.astype("datetime64[D]"), return_index=True)
    for day, hours in zip(dates, np.split(times, first_hours[1:])):
        plants = scenario.plant_limits(hours).on_day(
            np.arange(len(hours)), scenario.settings.market.deficit_cost
        )
        forced = (plants.lowest * plants.must_be_on).sum(axis=0)
        too_much = np.flatnonzero(forced > plants.daily_energy + VOLUME_TOLERANCE)
        for plant in too_much:
            yield (
                f"plant {scenario.fleets[0].names[plant]!r} must run for {forced[plant]:g} MWh on {day}, "
                f"above its daily_energy of {plants.daily_energy[plant]:g}"
            )
        if len(too_much):
            return


def _in_the_consumers(scenario: Scenario) -> Iterator[str]:
    rules = scenario.settings.market
    step = rules.volume_step
    if step and max(consumer.max_volume for consumer in scenario.consumers) > _MAX_VOLUMES * step:
        yield f"volume_step = {step:g} is not supported: it gives a consumer over {_MAX_VOLUMES:,} volumes"
    for consumer in scenario.consumers:
        if consumer.process and not rules.has_standard_payment:
            yield (
                f"process {consumer.process!r} of {consumer.name!r} is not supported with payment = "
                f"{rules.payment!r}, whose revenue no PuLP model knows"
            )
        has_limits = consumer.process or any(site.weekly_limits for site in consumer.sites)
        if has_limits and rules.margin_rule == "limit" and scenario.loads.may_exceed(consumer, rules):
            what = f"process {consumer.process!r} is" if consumer.process else "weekly limits are"
            yield (
                f"{what} not supported with margin_rule = 'limit' for {consumer.name!r}, whose load "
                "can be above its baseline plus the margin; set margin_rule = 'deduction'"
            )


def _beyond_the_paper(scenario: Scenario) -> list[str]:
    """Name whatever in the scenario the paper's own model cannot express."""
    settings = dict(scenario.settings.market)
    beyond = [
        f"{name} = {settings[name]!r}" for name, value in _PAPER_SETTINGS.items() if settings[name] != value
    ]
    if len(scenario.system.zones) > 1:
        beyond.append("several zones")
    if scenario.system.has_published_prices:
        beyond.append("published prices")
    for cost in ("tiers", "activation_cost", "makeup_share"):
        if any(getattr(consumer, cost) for consumer in scenario.consumers):
            beyond.append(cost)
    if any(consumer.members for consumer in scenario.consumers):
        beyond.append("aggregators")
    if any(consumer.process for consumer in scenario.consumers):
        beyond.append("processes")
    elif any(site.weekly_limits for site in scenario.sites):
        beyond.append("weekly limits")
    return beyond
