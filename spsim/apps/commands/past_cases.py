"""Earlier weeks, as the ways in which this week may turn out."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import islice

import numpy as np

from spsim.bidding.game import Case, Game
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.spot_price import spot_price
from spsim.market.week import Week
from spsim.scenario.opening_bids import OpeningBids
from spsim.scenario.scenario import Scenario
from spsim.text import count

_DAYS_IN_WEEK = 7


def past_cases(scenario: Scenario, game: Game, consumer: int, n_weeks: int) -> dict[str, tuple[Case, Bids]]:
    """Return the latest weeks' loads, spot prices and bids, with this week's plants, keyed by their Saturdays."""
    found = list(islice(_earlier_weeks(scenario, game.week), n_weeks))
    if len(found) < n_weeks:
        raise InputError(
            f"past_weeks = {n_weeks}, but before the week of {game.week.start} the scenario has only "
            f"{count(len(found), 'week')} with the same hours and products; ask for fewer, or a later week"
        )
    cases = {}
    for age, week in found:
        rivals = _rivals_past_bids(scenario.opening, game, consumer, age)
        cases[str(game.week.start - age)] = Case(week=week, spot=spot_price(week)), rivals
    return cases


def _earlier_weeks(scenario: Scenario, week: Week) -> Iterator[tuple[timedelta, Week]]:
    """Yield each earlier week's age, and this week under its load and prices, the latest first.

    A week that lacks one of this week's products is left out, since it would show a day without rivals.
    """
    system = scenario.system
    n_earlier = (week.start - scenario.start).days // _DAYS_IN_WEEK
    for weeks_back in range(1, n_earlier + 1):
        age = timedelta(weeks=weeks_back)
        times = week.times - np.timedelta64(age.days, "D")
        has_products = all(
            day - age in blocks for zone, blocks in zip(week.zones, scenario.blocks) for day in zone.blocks
        )
        if has_products and np.isin(times, system.times).all():
            hours = system.times.searchsorted(times)
            spot = None if system.spot is None else system.spot[hours]
            published = system.published(slice(hours[0], hours[-1] + 1))
            yield age, replace(week.with_load(system.load[hours]), given_spot=spot, published=published)


def _rivals_past_bids(table: OpeningBids, game: Game, consumer: int, age: timedelta) -> Bids:
    """Return the rivals' bids of an earlier week. A bid lapses on a day when its maker may not bid this week."""
    week = game.week
    undated = table.entries.get(None, [])
    rows = [
        (day, entry)
        for day, date in enumerate(week.dates)
        for entry in (*undated, *table.entries.get(date - age, []))
        if entry.who != consumer
    ]
    if not rows and len(game.bidders) > 1:
        raise InputError(
            f"the bids have no rival's row for the week of {week.start - age}; give a dated table, such as a "
            "run's bids.csv, with a volume of 0 if no rival bid"
        )
    bids = Bids.none(len(week.dates), len(game.bidders))
    for day, entry in rows:
        if game.bidders[entry.who].may_bid[day]:
            bids.price[day, entry.who] = entry.price
            bids.volume[day, entry.who] = entry.volume
    return bids
