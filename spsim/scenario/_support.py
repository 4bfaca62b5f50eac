"""The combinations of rules that are refused, and what a result must say of those that are not."""

from spsim._errors import InputError
from spsim._text import count
from spsim.bidding._validity import FINEST_VOLUME
from spsim.market._spot import PUBLISHED, spot_limits
from spsim.scenario._scenario import Scenario

_MOST_VOLUMES = 5000
_OF_THE_PAPER = {
    "clearing": "partial",
    "payment": "pay_as_bid",
    "volume_step": 0,
    "margin_rule": "limit",
    "delivery_test": 0,
}


def beyond_the_paper(scenario: Scenario) -> list[str]:
    """What the paper's own model cannot express, by name."""
    rules = scenario.settings.market
    found = [
        f"{name} = {getattr(rules, name)!r}"
        for name, value in _OF_THE_PAPER.items()
        if getattr(rules, name) != value
    ]
    found += ["several zones"] * (len(scenario.system.zones) > 1)
    for column in ("tiers", "activation_cost", "makeup_share", "members"):
        found += [column.replace("members", "aggregators")] * any(
            getattr(c, column) for c in scenario.consumers
        )
    return found + ["weekly limits"] * any(site.weekly_limits for site in scenario.sites)


def refuse_unsupported(scenario: Scenario, source: str) -> None:
    rules, products = scenario.settings.market, scenario.settings.products
    problems = []
    if scenario.settings.run.solver == "kkt" and (beyond := beyond_the_paper(scenario)):
        problems.append(f"solver = 'kkt' is not supported with {', '.join(beyond)}")
    if rules.baseline == "ccee" and any("sun" in product.days for product in products):
        problems.append(
            "a product on Sunday is not supported with baseline = 'ccee', which has none for that day"
        )
    if (
        rules.volume_step
        and max(c.max_volume for c in scenario.consumers) > _MOST_VOLUMES * rules.volume_step
    ):
        problems.append(
            f"volume_step = {rules.volume_step:g} is not supported: it gives a consumer over {_MOST_VOLUMES:,} volumes"
        )
    if rules.margin_rule == "limit":
        problems += [
            f"weekly limits are not supported with margin_rule = 'limit' for {consumer.name!r}, whose load can be "
            "above its baseline plus the margin; set margin_rule = 'deduction'"
            for consumer in scenario.consumers
            if any(site.weekly_limits for site in consumer.sites)
            and scenario.loads.may_exceed(consumer, rules)
        ]
    for year in _years(scenario):
        floor, cap, daily_cap = spot_limits(rules, year)
        if floor > min(cap, daily_cap):
            problems.append(f"spot_floor ({floor:g}) is above spot_cap or spot_daily_cap in {year}")
    if problems:
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems))


def caveats(scenario: Scenario) -> list[str]:
    rules, products = scenario.settings.market, scenario.settings.products
    small = [consumer.name for consumer in scenario.consumers if not consumer.max_volume]
    unlike = any(not 4 <= product.hours <= 17 or "sun" in product.days for product in products)
    later = [
        what
        for what, on in (("baselines", rules.baseline != "given"), ("suspension", rules.suspension_failures))
        if on
    ]
    chance = rules.forecast_error or rules.delivery_noise or any(c.outage_rate for c in scenario.consumers)
    notes = {
        "Several of the programme's rules are second-hand or recalled, and not verified.": rules.rules
        == "brazil",
        "The programme's own products last 4 to 17 hours, and none is on Sunday.": rules.rules == "brazil"
        and unlike,
        f"Best responses and gains are for one week, and ignore later effects on {' and '.join(later)}.": later,
        "Best responses and gains take the forecast as certain, and ignore outages and delivery noise.": chance,
        "Bidders know the baselines as of the week's start; each is worked out again for settlement.": (
            rules.baseline not in ("given", "ccee") or (rules.baseline == "ccee" and rules.baseline_lag == 1)
        ),
        f"Best responses and gains are approximate: the volumes tried are {FINEST_VOLUME} MW or more apart.": (
            rules.clearing == "all_or_nothing" and not rules.volume_step
        ),
        "Best responses and gains may be short by a tick's worth where bids tie across zones.": (
            len(scenario.system.zones) > 1
            and not rules.listed_volumes
            and (rules.delivery_test or rules.payment == "uniform")
        ),
        f"No volume that the rules allow is open to {count(len(small), 'consumer')}: {', '.join(small[:10])}.": small,
    }
    return [note for note, applies in notes.items() if applies] + [
        f"spsim has no published spot price limits for {year}; it used the nearest year's."
        for year in _years(scenario)
        if year not in PUBLISHED and "published" in (rules.spot_floor, rules.spot_cap, rules.spot_daily_cap)
    ]


def _years(scenario: Scenario) -> range:
    """The years for which a spot price is computed."""
    first, last = (time.item().year for time in scenario.system.times[[0, -1]])
    return range(first, last + 1) if scenario.system.spot is None else range(0)
