"""The combinations of rules that are refused."""

from collections.abc import Iterator

from spsim.errors import InputError
from spsim.market.spot_price import spot_limits
from spsim.scenario.scenario import Scenario
from spsim.text import applicable

_MOST_VOLUMES = 5000
_OF_THE_PAPER = {
    "clearing": "partial",
    "payment": "pay_as_bid",
    "volume_step": 0,
    "margin_rule": "limit",
    "delivery_test": 0,
}


def reject_unsupported(scenario: Scenario, source: str) -> None:
    if problems := [*_of_the_rules(scenario), *_of_the_consumers(scenario)]:
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems))


def _of_the_rules(scenario: Scenario) -> Iterator[str]:
    rules, products = scenario.settings.market, scenario.settings.products
    if scenario.settings.run.solver == "kkt" and (beyond := _beyond_the_paper(scenario)):
        yield f"solver = 'kkt' is not supported with {', '.join(beyond)}"
    if rules.baseline == "ccee" and any("sun" in product.days for product in products):
        yield "a product on Sunday is not supported with baseline = 'ccee', which has none for that day"
    for year in scenario.system.years_without_spot:
        floor, cap, daily_cap = spot_limits(rules, year)
        if floor > min(cap, daily_cap):
            yield f"spot_floor ({floor:g}) is above spot_cap or spot_daily_cap in {year}"


def _of_the_consumers(scenario: Scenario) -> Iterator[str]:
    rules, step = scenario.settings.market, scenario.settings.market.volume_step
    if step and max(consumer.max_volume for consumer in scenario.consumers) > _MOST_VOLUMES * step:
        yield f"volume_step = {step:g} is not supported: it gives a consumer over {_MOST_VOLUMES:,} volumes"
    for consumer in scenario.consumers:
        limited = rules.margin_rule == "limit" and any(site.weekly_limits for site in consumer.sites)
        if limited and scenario.loads.may_exceed(consumer, rules):
            yield (
                f"weekly limits are not supported with margin_rule = 'limit' for {consumer.name!r}, whose load "
                "can be above its baseline plus the margin; set margin_rule = 'deduction'"
            )


def _beyond_the_paper(scenario: Scenario) -> list[str]:
    """What the paper's own model cannot express, by name."""
    rules, consumers = dict(scenario.settings.market), scenario.consumers
    return applicable(
        {f"{name} = {rules[name]!r}": rules[name] != value for name, value in _OF_THE_PAPER.items()}
        | {"several zones": len(scenario.system.zones) > 1}
        | {
            cost: any(getattr(c, cost) for c in consumers)
            for cost in ("tiers", "activation_cost", "makeup_share")
        }
        | {"aggregators": any(consumer.members for consumer in consumers)}
        | {"weekly limits": any(site.weekly_limits for site in scenario.sites)}
    )
