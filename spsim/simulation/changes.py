"""A scenario in which one consumer has another value in a column of `consumers.csv`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools
from spsim.bidding.bid_limits import within_rules
from spsim.bidding.consumer import Consumer
from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.scenario.scenario import Scenario
from spsim.scenario.size import check_size
from spsim.scenario.unsupported import reject_unsupported
from spsim.simulation.entry_and_exit import read_consumer

_OF_A_BIDDER = ("max_volume", "min_volume", "outage_rate", "delivery")
_OF_A_LOAD = (
    "linear_cost",
    "quadratic_cost",
    "tiers",
    "activation_cost",
    "makeup_share",
    "makeup_limit",
    "max_activations",
    "max_energy",
)
CHANGEABLE = (*_OF_A_BIDDER, *_OF_A_LOAD)


def as_listed(scenario: Scenario, name: str) -> Consumer:
    """Return a consumer with its volumes as they were given, before the rules narrowed them.

    Those of an aggregator are kept only as narrowed.
    """
    bidder = scenario.consumers[scenario.consumer_index(name)]
    return bidder if bidder.members else next(site for site in scenario.loads.sites if site.name == name)


def with_value(scenario: Scenario, name: str, column: str, value: Any) -> Scenario:
    """Return the scenario with one cell changed, once the consumer's whole row has been checked again."""
    source = f"consumer {name!r}"
    before = as_listed(scenario, name)
    if before.members and column in _OF_A_LOAD:
        raise InputError(f"{source} is an aggregator, whose {column} belongs to its loads and cannot be set")
    row = {each: getattr(before, each) for each in (_OF_A_BIDDER if before.members else CHANGEABLE)}
    if row.get("makeup_limit") == before.max_volume:
        row["makeup_limit"] = None  # As a blank cell, it follows max_volume.
    row[column] = value
    cells = row | {"zone": before.zone or None, "tiers": _tiers_as_text(row.get("tiers"), source)}
    read, notes = read_consumer(scenario, name, cells, source)
    values = {each: getattr(read, each) for each in row}

    # The bidder keeps whatever is not in its row, such as a process that the settings gave it.
    old_bidder = scenario.consumers[scenario.consumer_index(name)]
    bidder = within_rules(replace(old_bidder, **values), scenario.settings.market)
    sites = [replace(site, **values) if site.name == name else site for site in scenario.loads.sites]
    after = replace(
        scenario,
        consumers=[bidder if each.name == name else each for each in scenario.consumers],
        loads=replace(scenario.loads, sites=sites),
        notes=[*scenario.notes, *(note for note in notes if note not in scenario.notes)],
    )
    check_size(after)
    reject_unsupported(after, source)
    return after


def unfit_bids(game: Game, book: Bids) -> Bools:
    """Tell which standing bids are outside their consumers' present volumes, shape (day, consumer)."""
    min_volume = np.array([bidder.consumer.min_volume for bidder in game.bidders])
    too_small = book.volume < min_volume - VOLUME_TOLERANCE
    too_large = book.volume > game.week.max_volume + VOLUME_TOLERANCE
    return np.asarray((book.volume > 0) & (too_small | too_large))


def _tiers_as_text(tiers: Iterable[tuple[float, float]] | str | None, source: str) -> str | None:
    if tiers is None or isinstance(tiers, str):
        return tiers
    try:
        return " ".join(f"{energy:.12f}:{cost:.12f}" for energy, cost in tiers)
    except (TypeError, ValueError):
        raise InputError(
            f"{source}: give tiers as pairs of MWh and cost, or as text like '20:450 60:700'"
        ) from None
