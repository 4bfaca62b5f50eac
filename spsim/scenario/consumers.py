"""`consumers.csv`: who bids, within what limits and at what cost."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from spsim.arrays import Ints
from spsim.bidding.consumer import Consumer
from spsim.errors import unknown
from spsim.market.rules import Rules
from spsim.scenario.system import zone_numbers
from spsim.scenario.tables.table import Table
from spsim.text import name_order

_COSTS = ("linear_cost", "quadratic_cost", "activation_cost", "makeup_share")
_WEEKLY = ("max_activations", "max_energy")
_OF_A_SITE = (*_COSTS, *_WEEKLY, "makeup_limit", "tiers", "aggregator")
_OF_A_BIDDER = ("min_volume", "outage_rate", "strategy")
COLUMNS = ("consumer", "max_volume"), (*_OF_A_SITE, *_OF_A_BIDDER, "zone")
_NUMBER = r"(\d+(?:[.,](?:\d{1,2}|\d{4,}))?)"  # 1.234 could be read in two ways
_TIER = rf"{_NUMBER}\s*:\s*{_NUMBER}(?:,?[\s;|]+|$)"


def read_consumers(table: Table, zones: list[str] | None, rules: Rules) -> list[Consumer]:
    """The bidders, in order of name so that the order of rows changes nothing. Aggregators hold their loads."""
    rows, pools = _rows(table, zones, rules), table.text("aggregator", required=False)
    members: dict[str, list[Consumer]] = {}
    for row, pool in sorted(zip(rows, pools), key=lambda pair: name_order(pair[0].name)):
        members.setdefault(pool, []).append(row)
    bidders = {row.name: row for row in members.pop("", [])}
    _check_pools(table, rows, pools, members, bidders)
    for name, sites in members.items():
        own = bidders.get(name) or Consumer(
            name=name, max_volume=sum(s.max_volume for s in sites), outage_rate=rules.outage_rate
        )
        cheapest = min(site.linear_cost for site in sites)
        bidders[name] = replace(own, zone=sites[0].zone, linear_cost=cheapest, members=tuple(sites))
    return [bidders[name] for name in sorted(bidders, key=name_order)]


def _rows(table: Table, zones: list[str] | None, rules: Rules) -> list[Consumer]:
    names, most = table.text("consumer"), table.numbers("max_volume")
    table.refuse_repeats(names, lambda r: f"consumer {names[r]!r}")
    defaults: dict[str, Any] = dict.fromkeys((*_COSTS, "min_volume"), 0) | dict.fromkeys(_WEEKLY, -1)
    defaults |= {"makeup_limit": most, "outage_rate": rules.outage_rate}
    values = {column: table.numbers(column, default) for column, default in defaults.items()}
    least, activations = values["min_volume"], values["max_activations"]
    tiers = [
        _tiers(text, cost) for text, cost in zip(table.text("tiers", required=False), values["linear_cost"])
    ]
    table.refuse_any(
        (least > most, lambda r: f"min_volume ({least[r]:g}) is above max_volume ({most[r]:g})"),
        (activations % 1 > 0, lambda r: f"max_activations ({activations[r]:g}) is not a whole number"),
        (values["outage_rate"] > 1, lambda r: "outage_rate is a chance, and cannot be above 1"),
        (
            np.array([tier is None for tier in tiers]),
            lambda r: (
                "write tiers as MWH:COST pairs, as in '20:450 60:700', with both rising from linear_cost"
            ),
        ),
    )
    rows = []
    for r, zone in enumerate(
        [zones[z] for z in zone_numbers(table, zones)] if zones else table.zones("zone")
    ):
        row: dict[str, Any] = {column: float(v[r]) for column, v in values.items() if v[r] >= 0}
        row |= {"max_activations": int(activations[r])} if activations[r] >= 0 else {}
        rows.append(
            Consumer(name=names[r], max_volume=float(most[r]), zone=zone, tiers=tiers[r] or (), **row)
        )
    return rows


def _tiers(text: str, linear_cost: float) -> tuple[tuple[float, float], ...] | None:
    if not re.fullmatch(f"({_TIER})*", text):
        return None
    pairs = re.findall(_TIER, text)
    tiers = tuple((float(a.replace(",", ".")), float(b.replace(",", "."))) for a, b in pairs)
    rising = all(a < b and low <= high for (a, low), (b, high) in pairwise([(-1, linear_cost), *tiers]))
    return tiers if rising else None


def _check_pools(
    table: Table,
    rows: list[Consumer],
    pools: list[str],
    members: dict[str, list[Consumer]],
    own: dict[str, Consumer],
) -> None:
    """An aggregator bids, and its loads have the costs."""
    is_pool, is_member = np.array([row.name in members for row in rows]), np.array(pools) != ""
    for columns, misplaced, cause in (
        (_OF_A_SITE, is_pool, "is not supported on an aggregator's own row; give it for each of its loads"),
        (_OF_A_BIDDER, is_member, "is not supported for a load in an aggregator; give the aggregator a row"),
    ):
        for column in columns:
            given = np.array(
                [not re.fullmatch(r"[0.,]*", cell) for cell in table.text(column, required=False)]
            )
            given = ~table.blanks(column) if column in _WEEKLY else given
            table.refuse(misplaced & given, lambda _, message=f"{column} {cause}": message)  # type: ignore[misc]
    table.refuse(
        [bool(pool) and row.zone != own.get(pool, members[pool][0]).zone for row, pool in zip(rows, pools)],
        lambda r: f"aggregator {pools[r]!r} has loads in more than one zone, which is not supported",
    )


def read_strategies(table: Table) -> dict[str, tuple[str, str]]:
    """For each consumer that names a strategy: that name, and where it stands."""
    chosen = zip(table.text("consumer"), table.text("strategy", required=False), table.rows)
    return {name: (strategy, f"{table.source}, row {row}") for name, strategy, row in chosen if strategy}


def positions(table: Table, consumers: Sequence[Consumer]) -> Ints:
    """Whom each record of another table is about."""
    known, names = {consumer.name: who for who, consumer in enumerate(consumers)}, table.text("consumer")
    table.refuse([name not in known for name in names], lambda r: unknown("consumer", names[r], known))
    return np.array([known[name] for name in names], dtype=np.int64)
