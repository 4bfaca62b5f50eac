"""`consumers.csv`: who bids, within what limits and at what cost."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np

from spsim.arrays import Bools, Ints
from spsim.bidding.consumer import Consumer
from spsim.errors import unknown
from spsim.files.tables.table import Table
from spsim.market.rules import DeliveryHabit, Rules
from spsim.scenario.system import zone_numbers
from spsim.text import name_order
from spsim.validation import LARGEST

_COSTS = ("linear_cost", "quadratic_cost", "activation_cost", "makeup_share")
_WEEKLY_LIMITS = ("max_activations", "max_energy")
_SITE_COLUMNS = (*_COSTS, *_WEEKLY_LIMITS, "makeup_limit", "tiers", "aggregator")
"""These describe a load, so an aggregator's own row cannot have them."""
_BIDDER_COLUMNS = ("min_volume", "outage_rate", "delivery", "strategy", "process")
"""These describe whoever bids, so a load in an aggregator cannot have them."""
COLUMNS = ("consumer", "max_volume"), (*_SITE_COLUMNS, *_BIDDER_COLUMNS, "zone")

_NUMBER = r"(\d+(?:[.,](?:\d{1,2}|\d{4,}))?)"  # never three decimals, as 1.234 could be read in two ways
_TIER = rf"{_NUMBER}\s*:\s*{_NUMBER}(?:,?[\s;|]+|$)"
_ZERO_OR_BLANK = re.compile(r"[0.,]*")

Tiers = tuple[tuple[float, float], ...]
"""Pairs of the MWh from which a cost holds, and that cost in R$/MWh."""


def read_consumers(table: Table, zones: list[str] | None, rules: Rules) -> list[Consumer]:
    """Return the bidders in order of name, so that the order of rows changes nothing.

    An aggregator holds its loads as members. With `zones` None, any zone is accepted.
    """
    rows = _read_rows(table, zones, rules)
    aggregators = table.text("aggregator", required=False)
    bidders: dict[str, Consumer] = {}
    members: dict[str, list[Consumer]] = {}
    for row, aggregator in sorted(zip(rows, aggregators), key=lambda pair: name_order(pair[0].name)):
        if aggregator:
            members.setdefault(aggregator, []).append(row)
        else:
            bidders[row.name] = row

    # An aggregator is in the zone of its own row, or else of its first load.
    zone_of = {name: bidders.get(name, sites[0]).zone for name, sites in members.items()}
    _check_aggregators(table, rows, aggregators, zone_of)
    for name, sites in members.items():
        own_row = bidders.get(name) or Consumer(
            name=name,
            max_volume=sum(site.max_volume for site in sites),
            outage_rate=rules.outage_rate,
            delivery=rules.delivery,
        )
        cheapest = min(site.linear_cost for site in sites)
        bidders[name] = replace(own_row, zone=zone_of[name], linear_cost=cheapest, members=tuple(sites))
    return [bidders[name] for name in sorted(bidders, key=name_order)]


def _read_rows(table: Table, zones: list[str] | None, rules: Rules) -> list[Consumer]:
    names = table.text("consumer")
    max_volume = table.numbers("max_volume")
    table.refuse_repeats(names, lambda r: f"consumer {names[r]!r}")
    linear_cost = table.numbers("linear_cost", default=0)
    quadratic_cost = table.numbers("quadratic_cost", default=0)
    activation_cost = table.numbers("activation_cost", default=0)
    makeup_share = table.numbers("makeup_share", default=0)
    min_volume = table.numbers("min_volume", default=0)
    max_activations = table.numbers("max_activations", default=np.nan)
    max_energy = table.numbers("max_energy", default=np.nan)
    makeup_limit = table.numbers("makeup_limit", default=max_volume)
    outage_rate = table.numbers("outage_rate", default=rules.outage_rate)
    tiers = list(map(_parse_tiers, table.text("tiers", required=False), linear_cost))
    delivery = _read_delivery(table, rules)
    process = table.text("process", required=False)

    table.refuse_any(
        (
            min_volume > max_volume,
            lambda r: f"min_volume ({min_volume[r]:g}) is above max_volume ({max_volume[r]:g})",
        ),
        (
            np.nan_to_num(max_activations) % 1 > 0,
            lambda r: f"max_activations ({max_activations[r]:g}) is not a whole number",
        ),
        (outage_rate > 1, lambda _: "outage_rate is a chance, and cannot be above 1"),
        (
            np.array([steps is None for steps in tiers]),
            lambda _: (
                "write tiers as MWH:COST pairs, as in '20:450 60:700', with both rising from linear_cost"
            ),
        ),
    )
    table.note_rows(
        _is_given(table, "makeup_limit") & (makeup_share == 0),
        "makeup_limit is not used without a makeup_share",
    )
    zone = [zones[number] for number in zone_numbers(table, zones)] if zones else table.zones("zone")
    return [
        Consumer(
            name=names[r],
            zone=zone[r],
            max_volume=float(max_volume[r]),
            min_volume=float(min_volume[r]),
            linear_cost=float(linear_cost[r]),
            quadratic_cost=float(quadratic_cost[r]),
            tiers=tiers[r] or (),
            activation_cost=float(activation_cost[r]),
            makeup_share=float(makeup_share[r]),
            makeup_limit=float(makeup_limit[r]),
            max_activations=None if np.isnan(max_activations[r]) else int(max_activations[r]),
            max_energy=None if np.isnan(max_energy[r]) else float(max_energy[r]),
            outage_rate=float(outage_rate[r]),
            delivery=delivery[r],
            process=process[r],
        )
        for r in range(len(table))
    ]


def _read_delivery(table: Table, rules: Rules) -> list[DeliveryHabit]:
    """Return each row's `delivery`. A blank cell takes the market's."""
    habits: dict[str, DeliveryHabit] = {habit: habit for habit in get_args(DeliveryHabit)}
    cells = table.text("delivery", required=False)
    names = [cell.lower() or rules.delivery for cell in cells]
    table.refuse(
        [name not in habits for name in names],
        lambda r: f"delivery should be 'opportunistic' or 'reliable', not {cells[r]!r}",
    )
    return [habits[name] for name in names]


def _parse_tiers(text: str, linear_cost: float) -> Tiers | None:
    """Read text such as `20:450 60:700`. Return None unless the MWh rise and the costs never fall."""
    if not re.fullmatch(f"({_TIER})*", text):
        return None
    tiers = tuple(
        (float(energy.replace(",", ".")), float(cost.replace(",", ".")))
        for energy, cost in re.findall(_TIER, text)
    )
    energies = [energy for energy, _ in tiers]
    costs = [linear_cost, *(cost for _, cost in tiers)]
    energies_rise = all(low < high for low, high in pairwise(energies))
    costs_never_fall = all(low <= high for low, high in pairwise(costs))
    return tiers if energies_rise and costs_never_fall and max(energies + costs) <= LARGEST else None


def _check_aggregators(
    table: Table, rows: list[Consumer], aggregators: list[str], zone_of: dict[str, str]
) -> None:
    """An aggregator bids, and its loads have the costs. `zone_of` gives each aggregator's zone."""
    is_aggregator = np.array([row.name in zone_of for row in rows])
    is_member = np.array([bool(aggregator) for aggregator in aggregators])
    for column in _SITE_COLUMNS:
        cause = f"{column} is not supported on an aggregator's own row; give it for each of its loads"
        table.refuse(is_aggregator & _is_given(table, column), cause)
    for column in _BIDDER_COLUMNS:
        cause = f"{column} is not supported for a load in an aggregator; give the aggregator a row"
        table.refuse(is_member & _is_given(table, column), cause)
    table.refuse(
        [row.zone != zone_of.get(aggregator, row.zone) for row, aggregator in zip(rows, aggregators)],
        lambda r: f"aggregator {aggregators[r]!r} has loads in more than one zone, which is not supported",
    )


def rows_that_take(column: str, table: Table) -> Bools:
    """Return the rows that may have a value in a column: an aggregator has no costs, and its loads do not bid."""
    aggregators = table.text("aggregator", required=False)
    if column in _SITE_COLUMNS:
        return ~np.isin(table.text("consumer"), aggregators)
    return np.array([not (aggregator and column in _BIDDER_COLUMNS) for aggregator in aggregators])


def _is_given(table: Table, column: str) -> Bools:
    """Return the rows that say something in a column. A 0 says nothing, unless it is a weekly limit."""
    if column in _WEEKLY_LIMITS:
        return ~table.blanks(column)
    return np.array([not _ZERO_OR_BLANK.fullmatch(cell) for cell in table.text(column, required=False)])


def read_choices(table: Table, column: str) -> dict[str, tuple[str, str]]:
    """Return, for each consumer that names a strategy or a process in a column, that name and its place."""
    chosen = zip(table.text("consumer"), table.text(column, required=False), table.rows)
    return {name: (text, f"{table.source}, row {row}") for name, text, row in chosen if text}


def positions(table: Table, consumers: Sequence[Consumer]) -> Ints:
    """Return the position among `consumers` of the one that each row of another table names."""
    position_of = {consumer.name: position for position, consumer in enumerate(consumers)}
    names = table.text("consumer")
    table.refuse(
        [name not in position_of for name in names], lambda r: unknown("consumer", names[r], position_of)
    )
    return np.array([position_of[name] for name in names], dtype=np.int64)
