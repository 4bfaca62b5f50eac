"""What a result must say of the rules that made it."""

from datetime import date, timedelta

from spsim.bidding.uncertainty.candidates import is_exact_for
from spsim.market.calendar import holidays_of
from spsim.market.clearing.auction import FINEST_VOLUME
from spsim.market.clearing.staircase import step_width
from spsim.market.rules import Rules
from spsim.market.spot_price import PUBLISHED
from spsim.scenario.scenario import Scenario
from spsim.scenario.system import in_zone
from spsim.text import applicable, count, listed

NOT_EXACT = (
    "Not exact: under this clearing or payment rule, best responses come from a general search. A better bid "
    "may exist, gains are lower bounds, and nothing is called an equilibrium."
)


def rule_notes(scenario: Scenario) -> list[str]:
    """Return every note on the rules, their limits, and where they meet the data."""
    return [
        *_on_the_rules(scenario),
        *_on_published_prices(scenario),
        *limits_of_best_responses(scenario),
        *_on_the_data(scenario),
        *_on_the_calendar(scenario),
        *_on_dated_products(scenario),
    ]


def _on_dated_products(scenario: Scenario) -> list[str]:
    notes = []
    zones = scenario.system.zones
    for zone, products in zip(zones, scenario.blocks):
        where = in_zone(zone, zones)
        stretches = [
            f"from {first} on" if last == date.max else f"from {first} to {last}"
            for first, last in products.gaps()
        ]
        if stretches:
            notes.append(
                f"The dates of [[products]] leave days without a product{where}: {listed(stretches)}."
            )
        if scenario.day_after(scenario.weeks_to_run) - timedelta(days=1) > max(
            products.last_day, scenario.start + timedelta(weeks=scenario.weeks)
        ):
            notes.append(f"After {products.last_day}, repeated weeks take the products of the data{where}.")
    return notes


def _on_the_rules(scenario: Scenario) -> list[str]:
    rules = scenario.settings.market
    notes = []
    if rules.rules == "brazil":
        notes.append("Several of the programme's rules are second-hand or recalled, and not verified.")
        products = scenario.settings.products
        if any(not 4 <= product.hours <= 17 or "sun" in product.days for product in products):
            notes.append("The programme's own products last 4 to 17 hours, and none is on Sunday.")
    counts_recent_days = rules.baseline_lag == 1 if rules.has_monthly_baseline else rules.computes_baselines
    if counts_recent_days:
        notes.append(
            "Bidders know the baselines as of the week's start, and best bids and gains rest on those. A run and "
            "`clear` pay on baselines that are worked out again."
        )
    if rules.has_commitment:
        notes.append(
            "Each day's plants are committed on their own, and a bid is judged by all that it saves, starts "
            "included. Marginal costs are those with the commitment fixed."
        )
    elif rules.commitment_decisions != Rules().commitment_decisions:
        notes.append("commitment_decisions is used only with dispatch = 'commitment'.")
    if rules.forecast_cases and not rules.forecast_error:
        notes.append("With no forecast_error, all the forecast_cases are the week as it turns out.")
    if not rules.has_exact_best_responses:
        notes.append(NOT_EXACT)
    return notes


def _on_published_prices(scenario: Scenario) -> list[str]:
    system = scenario.system
    rules = scenario.settings.market
    prices = system.published(slice(None))
    if prices is None:
        return []
    alone = ", and each zone clears alone" if len(system.zones) > 1 else ""
    notes = [
        f"Bids are judged against the published marginal cost{alone}. Savings are known; the system's load "
        "and total costs are not, and are left blank."
    ]
    if prices.premium.any():
        notes.append("Savings include the premium, which is the scenario's assumption about avoided starts.")
    if prices.slope.any() and rules.has_divisible_bids:
        offered = max(
            sum(consumer.max_volume for consumer in scenario.consumers if consumer.zone == zone)
            for zone in system.zones
        )
        notes.append(
            f"Along the slope, the MW that the system takes are rounded down to {step_width(offered):g}."
        )
    if system.spot is None:
        notes.append("With no spot_price given, it is the marginal cost held within the spot price's limits.")
    if rules.deficit_cost != Rules().deficit_cost:
        notes.append("deficit_cost is not used with published prices.")
    return notes


def limits_of_best_responses(scenario: Scenario) -> list[str]:
    """Return a note for each thing that a best response leaves out under these rules."""
    rules = scenario.settings.market
    limits = []
    later = applicable({"baselines": rules.computes_baselines, "suspension": rules.suspension_failures})
    if later:
        limits.append(f"are for one week, and ignore later effects on {' and '.join(later)}")
    has_outages = any(consumer.outage_rate for consumer in scenario.consumers)
    has_mishaps = rules.delivery_noise or has_outages
    if rules.bids_over_cases:
        mishaps = ", and ignore outages and delivery noise" if has_mishaps else ""
        limits.append(f"are means over {rules.forecast_cases:,} cases of the forecast's error{mishaps}")
        if rules.has_exact_best_responses and not all(
            is_exact_for(each, rules) for each in scenario.consumers
        ):
            limits.append(
                "are lower bounds, since exact ones over cases need a bundled clearing, no weekly limit or process, "
                "and a volume_step or else the paper's rules"
            )
    elif rules.forecast_error or has_mishaps:
        limits.append("take the forecast as certain, and ignore outages and delivery noise")
    if rules.has_exact_best_responses:
        if rules.listed_volumes and not rules.volume_step:
            limits.append(f"are approximate: the volumes tried are {FINEST_VOLUME} MW or more apart")
        zones_compete = len(scenario.system.zones) > 1 and not scenario.system.has_published_prices
        if zones_compete and not (rules.listed_volumes or rules.more_never_hurts):
            limits.append("may be short by a tick's worth where bids tie across zones")
    return [f"Best responses and gains {limit}." for limit in limits]


def _on_the_data(scenario: Scenario) -> list[str]:
    rules = scenario.settings.market
    notes = []
    too_small = [consumer.name for consumer in scenario.consumers if not consumer.max_volume]
    if too_small:
        whom = f"{count(len(too_small), 'consumer')}: {listed(too_small)}"
        notes.append(f"No volume that the rules allow is open to {whom}.")
    if "published" in (rules.spot_floor, rules.spot_cap, rules.spot_daily_cap):
        notes += [
            f"spsim has no published spot price limits for {year}; it used the nearest year's."
            for year in scenario.system.years_without_spot
            if year not in PUBLISHED
        ]
    return notes


def _on_the_calendar(scenario: Scenario) -> list[str]:
    """Say where the holidays in force may not be the ones that the user expects."""
    rules = scenario.settings.market
    calendar = rules.calendar
    holidays_matter = rules.computes_baselines or not rules.holiday_products
    if not holidays_matter:
        has_own_dates = bool(calendar.own_dates)
        return applicable(
            {"The holidays change nothing: baselines are given, and holidays have products.": has_own_dates}
        )
    if not calendar.names:
        return []

    first_day = scenario.loads.first_day
    last_day = scenario.day_after(scenario.weeks_to_run) - timedelta(days=1)
    years = range(first_day.year, last_day.year + 1)
    notes = []
    if unknown_years := [str(year) for year in years if not holidays_of("brazil", year)]:
        notes.append(f"No national holidays are known for {listed(unknown_years, 3)}; list them in holidays.")
    customary: list[date] = sorted(day for year in years for day in holidays_of("brazil_power", year))
    if worked := [
        str(day) for day in customary if first_day <= day <= last_day and not calendar.is_holiday(day)
    ]:
        notes.append(
            f"Carnival Tuesday and Corpus Christi count as working days ({listed(worked, 4)}); "
            "holidays = 'brazil_power' makes them holidays."
        )
    return notes
