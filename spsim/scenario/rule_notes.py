"""What a result must say of the rules that made it."""

from spsim.bidding.bid_limits import FINEST_VOLUME
from spsim.market.spot_price import PUBLISHED
from spsim.scenario.scenario import Scenario
from spsim.text import applicable, count, listed


def rule_notes(scenario: Scenario) -> list[str]:
    return [*_of_the_rules(scenario), *limits_of_best_responses(scenario), *_of_the_data(scenario)]


def _of_the_rules(scenario: Scenario) -> list[str]:
    rules, products = scenario.settings.market, scenario.settings.products
    real = rules.rules == "brazil"
    unlike = any(not 4 <= product.hours <= 17 or "sun" in product.days for product in products)
    recent = rules.baseline_lag == 1 if rules.baseline == "ccee" else rules.baseline != "given"
    return applicable(
        {
            "Several of the programme's rules are second-hand or recalled, and not verified.": real,
            "The programme's own products last 4 to 17 hours, and none is on Sunday.": real and unlike,
            "Bidders know the baselines as of the week's start; each is worked out again for settlement.": recent,
        }
    )


def limits_of_best_responses(scenario: Scenario) -> list[str]:
    rules = scenario.settings.market
    later = applicable({"baselines": rules.baseline != "given", "suspension": rules.suspension_failures})
    chance = rules.forecast_error or rules.delivery_noise or any(c.outage_rate for c in scenario.consumers)
    gridded = rules.clearing == "all_or_nothing" and not rules.volume_step
    sampled_ties = len(scenario.system.zones) > 1 and not (rules.listed_volumes or rules.more_never_hurts)
    limits = {
        f"are for one week, and ignore later effects on {' and '.join(later)}": later,
        "take the forecast as certain, and ignore outages and delivery noise": chance,
        f"are approximate: the volumes tried are {FINEST_VOLUME} MW or more apart": gridded,
        "may be short by a tick's worth where bids tie across zones": sampled_ties,
    }
    return [f"Best responses and gains {limit}." for limit in applicable(limits)]


def _of_the_data(scenario: Scenario) -> list[str]:
    rules, notes = scenario.settings.market, []
    if small := [consumer.name for consumer in scenario.consumers if not consumer.max_volume]:
        notes.append(
            f"No volume that the rules allow is open to {count(len(small), 'consumer')}: {listed(small)}."
        )
    if "published" in (rules.spot_floor, rules.spot_cap, rules.spot_daily_cap):
        notes += [
            f"spsim has no published spot price limits for {year}; it used the nearest year's."
            for year in scenario.system.years_without_spot
            if year not in PUBLISHED
        ]
    return notes
