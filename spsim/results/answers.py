"""What the commands about one week return."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from spsim.results.frames import records


@dataclass(frozen=True, kw_only=True, eq=False)
class _Printable:
    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {k: records(v) if isinstance(v, pd.DataFrame) else v for k, v in values.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings(_Printable):
    """Errors keep a scenario from running; warnings are likely mistakes."""

    errors: list[str]
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer(_Printable):
    week: str
    """The Saturday that opens the operative week."""
    notes: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class Clearing(Answer):
    system_cost: float
    realised_cost: float
    system_cost_without_dr: float
    payments: float
    spot_payments: float
    ess_payments: float
    saving: float
    bids: pd.DataFrame
    hours: pd.DataFrame
    flows: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True, eq=False)
class BestBid(Answer):
    profit: float
    present_profit: float
    solver: str
    ties: str
    bids: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification(Answer):
    is_equilibrium: bool
    max_gain: float
    consumers: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium(Verification):
    kind: str
    found_by: str
    rounds: int
    days: pd.DataFrame
    equilibria: pd.DataFrame
    bids: pd.DataFrame
    history: pd.DataFrame = field(repr=False)
