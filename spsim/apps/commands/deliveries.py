"""What `bid` and `clear` say of delivery: each hour's baseline, its cut beside its pay, and any failure."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.bidding.valuation import Valuation
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.results.frames import frame
from spsim.results.week_outcome import WeekOutcome
from spsim.text import clock, count, listed


def delivery_table(outcome: WeekOutcome, consumers: Iterable[int]) -> pd.DataFrame:
    """Return a row for each of these consumers and each hour of its products, with figures in MW."""
    game = outcome.game
    week = game.week
    is_shown = np.isin(np.arange(len(game.bidders)), list(consumers))
    hour, consumer = np.nonzero(week.in_block[:, week.consumer_zone] & is_shown)
    names = np.array([bidder.consumer.name for bidder in game.bidders], dtype=object)
    by_hour_and_consumer = {
        "load": game.loads.normal,
        "baseline": game.loads.baseline,
        "cleared": week.hourly(outcome.cleared),
        "delivered": outcome.delivery.cut,
        "paid": outcome.settlement.paid,
        "failed": outcome.settlement.failed,
    }
    figures = {column: values[hour, consumer] for column, values in by_hour_and_consumer.items()}
    return frame([{"time": week.times[hour], "consumer": names[consumer], **figures}])


def failure_notes(outcome: WeekOutcome) -> list[str]:
    """Name the hours in which each consumer will fail the delivery test, and what may follow."""
    week = outcome.game.week
    rules = week.rules
    notes = []
    for bidder, failed in zip(outcome.game.bidders, outcome.settlement.failed.T):
        if not failed.any():
            continue
        hours = [clock(time) for time in week.times[failed]]
        note = (
            f"{bidder.consumer.name} will fail the {100 * rules.delivery_test:g}% delivery test in "
            f"{count(len(hours), 'hour')}: {listed(hours, 6)}."
        )
        if not bidder.has_promises:
            note += " It is opportunistic; with delivery = 'reliable' it would not choose to fail."
        notes.append(note)
    if notes and rules.suspension_failures:
        failures = count(rules.suspension_failures, f"failed {rules.failure_unit}")
        notes.append(
            f"A consumer is suspended for {count(rules.suspension_months, 'month')} after {failures} in a month."
        )
    return notes


def undeliverable_notes(game: Game, bids: Bids, award: Award, consumers: Iterable[int]) -> list[str]:
    """Name the days on which these consumers, if reliable, have bid more than they can deliver."""
    notes = []
    for consumer in consumers:
        valuation = Valuation.against(game, consumer, bids)
        undeliverable = valuation.undeliverable(bids.price[:, consumer], bids.volume[:, consumer])
        dates = [str(game.week.dates[day]) for day in bids.day[undeliverable]]
        if dates:
            name = game.bidders[consumer].consumer.name
            notes.append(
                f"The present bid of {name} is more than it can deliver on {listed(dates)}. "
                "Where it is cleared, it is delivered as far as it can be."
            )
    return notes
