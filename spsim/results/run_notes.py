"""What a run's notes say of its weeks: who came and went, and which given bids played no part."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from spsim.notes import with_list
from spsim.scenario.opening_bids import LapsedBid
from spsim.scenario.scenario import Scenario
from spsim.text import count


class RosterChange(NamedTuple):
    """A consumer's entry into the market, its exit, or a change of its costs, limits or strategy."""

    consumer: str
    what: str
    """As in "entered", "left" or "changed linear_cost from 200.0 to 300.0"."""
    weeks_before: int
    """How many weeks had been run by then."""
    notes: list[str]
    """What reading its new figures gave cause to say."""


def roster_notes(changes: Sequence[RosterChange]) -> list[str]:
    """Say who entered, left or changed, which the saved scenario does not hold."""
    if not changes:
        return []
    events = [
        f"{change.consumer!r} {change.what} before week {change.weeks_before + 1}" for change in changes
    ]
    opening = "Consumers changed during the run, so the saved scenario alone will not repeat it:"
    return [
        with_list(opening, events, "change", "."),
        *(note for change in changes for note in change.notes),
    ]


def unfit_bid_notes(n_bids_by_consumer: Mapping[str, int]) -> list[str]:
    """Say whose standing bids lapsed after a change of their volumes."""
    whose = [f"{consumer!r} on {count(n_bids, 'day')}" for consumer, n_bids in n_bids_by_consumer.items()]
    ending = ": it was outside the consumer's new min_volume and max_volume."
    return [with_list("A standing bid lapsed for", whose, "consumer", ending)] if whose else []


def lapsed_bid_notes(lapsed_bids: Sequence[LapsedBid]) -> list[str]:
    """Say whose given bids lapsed and on how many days, in one note for each reason."""
    days_by_reason: dict[str, dict[str, list[date]]] = {}
    for bid in lapsed_bids:
        days_by_reason.setdefault(bid.reason, {}).setdefault(bid.consumer, []).append(bid.day)
    notes = []
    for reason, days_by_consumer in days_by_reason.items():
        whose = [
            f"{consumer!r} on {count(len(days), 'day')} (first on {days[0]})"
            for consumer, days in days_by_consumer.items()
        ]
        notes.append(with_list("A given bid lapsed for", whose, "consumer", f": {reason}."))
    return notes


def unused_bid_notes(scenario: Scenario, weeks: int, changes: Sequence[RosterChange]) -> list[str]:
    """Say which rows of `bids.csv` opened no day's auction in a run of so many weeks."""
    opening = scenario.opening
    if not opening.entries:
        return []
    end_of_run = scenario.day_after(weeks)
    # The day from which each consumer's rows no longer count.
    ends = [end_of_run] * len(scenario.consumers)
    for change in changes:
        if change.what == "left" and change.consumer in scenario.consumer_positions:
            who = scenario.consumer_index(change.consumer)
            ends[who] = min(ends[who], scenario.day_after(change.weeks_before))

    unused: dict[str, list[str]] = {}
    dated = set()
    for day in opening.dates:
        for bid in opening.entries[day]:
            dated.add((bid.who, day))
            if bid.volume and day < scenario.day_after(0):
                unused.setdefault("dated before the run's first week", []).append(bid.place)
            elif bid.volume and day >= ends[bid.who]:
                why = (
                    "dated after the run's last week"
                    if day >= end_of_run
                    else "dated after its consumer left"
                )
                unused.setdefault(why, []).append(bid.place)

    # A row without a date opens only the first auction of each weekday. Later ones open with the last bid.
    first_auctions = _first_auction_of_each_weekday(scenario, end_of_run)
    for bid in opening.entries.get(None, []):
        products = scenario.blocks[scenario.system.zones.index(scenario.consumers[bid.who].zone)]
        days = [day for day in first_auctions if day in products and day < ends[bid.who]]
        if bid.volume and all((bid.who, day) in dated for day in days):
            why = (
                "without a date, where dated rows come first" if days else "of a consumer that met no auction"
            )
            unused.setdefault(why, []).append(bid.place)
    return [
        f"Not used: {count(len(places), 'given bid')} {why} (first: {places[0]})."
        for why, places in unused.items()
    ]


def unsettled_notes(scenario: Scenario, weeks: pd.DataFrame) -> list[str]:
    """Warn that a run with a number of rounds has not given the equilibrium's totals."""
    settings = scenario.settings
    could_search = isinstance(settings.run.rounds, int) and settings.market.has_exact_best_responses
    if not could_search or weeks["is_equilibrium"].all():
        return []
    return [
        "Not every week's bids are an equilibrium, so the totals may be far from those at equilibrium. "
        'For those, run best responses with rounds = "equilibrium".'
    ]


def outcome_notes(scenario: Scenario, weeks: pd.DataFrame, bids: pd.DataFrame) -> list[str]:
    """Say what a reader of these two result tables might otherwise misread."""
    notes = []
    if scenario.first_week + len(weeks) > scenario.weeks:
        from_start = f" from {scenario.day_after(0)}" if scenario.first_week else ""
        notes.append(
            f"The data cover {count(scenario.weeks, 'week')}; they repeat to fill {len(weeks)}{from_start}."
        )
    if scenario.first_week and scenario.settings.market.computes_baselines:
        notes.append(f"Baselines are as if nobody had bid in earlier weeks, before {scenario.day_after(0)}.")
    saves_only_marginal_cost = not (
        scenario.settings.market.has_commitment or np.any(scenario.system.premium)
    )
    if scenario.system.spot is None and saves_only_marginal_cost and weeks["saving"].sum() < 0:
        notes.append(
            "With no spot_price given, every MWh is paid at least the marginal cost that it displaces, "
            "so a loss is to be expected."
        )
    is_suspended = bids["status"] == "suspended"
    if is_suspended.any():
        consumers = count(bids["consumer"][is_suspended].nunique(), "consumer")
        notes.append(
            f"Failed deliveries suspended {consumers}, for {is_suspended.mean():.0%} of all chances to bid."
        )
    return notes


def _first_auction_of_each_weekday(scenario: Scenario, end: date) -> list[date]:
    start = scenario.day_after(0)
    by_weekday: dict[int, date] = {}
    for offset in range((end - start).days):
        day = start + timedelta(days=offset)
        if day.weekday() not in by_weekday and any(day in products for products in scenario.blocks):
            by_weekday[day.weekday()] = day
    return list(by_weekday.values())
