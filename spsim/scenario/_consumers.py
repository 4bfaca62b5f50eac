"""`consumers.csv`: who bids, within what limits and at what cost."""

from collections.abc import Sequence

import numpy as np

from spsim._arrays import Ints
from spsim._errors import unknown
from spsim._text import name_order
from spsim.bidding._consumer import Consumer
from spsim.scenario.tables._table import Table

_AMOUNTS = ("min_volume", "linear_cost", "quadratic_cost")
COLUMNS = ("consumer", "max_volume"), (*_AMOUNTS, "zone", "strategy")


def read_consumers(table: Table) -> list[Consumer]:
    """In order of name, so that the order of rows changes nothing."""
    names, most = table.text("consumer"), table.numbers("max_volume")
    table.refuse_repeats(names, lambda r: f"consumer {names[r]!r}")
    amounts = {column: table.numbers(column, default=0) for column in _AMOUNTS}
    least = amounts["min_volume"]
    table.refuse(least > most, lambda r: f"min_volume ({least[r]:g}) is above max_volume ({most[r]:g})")
    consumers = [
        Consumer(name=name, max_volume=float(most[r]), **{k: float(v[r]) for k, v in amounts.items()})
        for r, name in enumerate(names)
    ]
    return sorted(consumers, key=lambda consumer: name_order(consumer.name))


def read_strategies(table: Table) -> dict[str, tuple[str, str]]:
    """For each consumer that names a strategy: that name, and where it stands."""
    chosen = zip(table.text("consumer"), table.text("strategy", required=False), table.rows)
    return {name: (strategy, f"{table.source}, row {row}") for name, strategy, row in chosen if strategy}


def positions(table: Table, consumers: Sequence[Consumer]) -> Ints:
    """Whom each record of another table is about."""
    known, names = {consumer.name: who for who, consumer in enumerate(consumers)}, table.text("consumer")
    table.refuse([name not in known for name in names], lambda r: unknown("consumer", names[r], known))
    return np.array([known[name] for name in names], dtype=np.int64)
