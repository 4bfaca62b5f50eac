"""The ways in which a week may turn out: drawn around the forecast, or as earlier weeks did."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.spot_price import limited, spot_price
from spsim.market.week import Week
from spsim.scenario.opening_bids import OpeningBids
from spsim.scenario.scenario import Scenario
from spsim.text import count
from spsim.uncertainty.settings import Errors


class Case(NamedTuple):
    game: Game
    bids: Bids


def sampled(game: Game, bids: Bids, errors: Errors, rng: np.random.Generator) -> Case:
    """Each day has one draw for each zone's load, one for the spot price and one for each rival's price."""
    week, day = game.week, game.week.day_number
    load = week.load * rng.normal(1, errors.load_error, (7, len(week.zones))).clip(0)[day]
    spot_factor = _factor(errors.spot_error, (7, 1), rng)[day]
    price = week.rules.price_grid.floor(bids.price * _factor(errors.rival_error, bids.price.shape, rng))
    week = week.with_load(load)
    spot = spot_price(week)
    if errors.spot_error:
        # A scenario may give prices beyond the limits, and then the limits do not hold its draws.
        held = np.isclose(limited(week, spot), spot)
        spot = np.where(held, limited(week, spot * spot_factor), spot * spot_factor)
    return Case(game.with_week(week, spot), bids._replace(price=price))


def past(scenario: Scenario, game: Game, who: int, weeks: int) -> dict[str, Case]:
    """By their Saturdays: the latest weeks' loads, spot prices and bids, with this week's plants."""
    found = list(islice(_earlier(scenario, game.week), weeks))
    if len(found) < weeks:
        raise InputError(
            f"past_weeks = {weeks}, but before the week of {game.week.start} the scenario has only "
            f"{count(len(found), 'week')} with the same hours and products; ask for fewer, or a later week"
        )
    return {
        str(game.week.start - ago): Case(
            game.with_week(week, spot_price(week)), _past_bids(scenario.opening, game, who, ago)
        )
        for ago, week in found
    }


def _factor(error: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Lognormal, with a mean of 1 and this standard deviation."""
    variance = np.log1p(error**2)
    return rng.lognormal(-variance / 2, variance**0.5, shape)


def _earlier(scenario: Scenario, week: Week) -> Iterator[tuple[timedelta, Week]]:
    """Latest first. A week that lacks a product is left out: it would show a day without rivals."""
    system = scenario.system
    for back in range(1, (week.start - scenario.start).days // 7 + 1):
        ago, times = timedelta(weeks=back), week.times - np.timedelta64(7 * back, "D")
        offered = (
            day - ago in blocks for zone, blocks in zip(week.zones, scenario.blocks) for day in zone.blocks
        )
        if all(offered) and np.isin(times, system.times).all():
            hours = system.times.searchsorted(times)
            spot = None if system.spot is None else system.spot[hours]
            yield ago, replace(week.with_load(system.load[hours]), given_spot=spot)


def _past_bids(table: OpeningBids, game: Game, who: int, ago: timedelta) -> Bids:
    """A bid lapses on a day when its maker may not bid this week."""
    week, bids = game.week, Bids.none(len(game.week.dates), len(game.bidders))
    rows = [
        (day, entry)
        for day, when in enumerate(week.dates)
        for entry in (*table.entries.get(None, []), *table.entries.get(when - ago, []))
        if entry.who != who
    ]
    if not rows and len(game.bidders) > 1:
        raise InputError(
            f"the bids have no rival's row for the week of {week.start - ago}; give a dated table, such as a "
            "run's bids.csv, with a volume of 0 if no rival bid"
        )
    for day, entry in rows:
        if game.bidders[entry.who].may_bid[day]:
            bids.price[day, entry.who], bids.volume[day, entry.who] = entry.price, entry.volume
    return bids
