"""`scenario.toml`, and the settings that override it."""

import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, ValidationError, model_validator

from spsim.bidding.solvers.backend import Backend, BackendName
from spsim.bidding.solvers.solver import Solver, SolverName
from spsim.equilibrium.verification import Tolerance
from spsim.errors import InputError, unknown
from spsim.market.calendar import ProductRule
from spsim.market.clearing.auction import Ties
from spsim.market.rules import Rules
from spsim.scenario.tables.dialect import Dialect
from spsim.validation import Amount, Count, Positive, Section, reason

FORMAT = 1


class RunSettings(Section):
    """The `[run]` table."""

    weeks: Count | None = None
    update: str = "sequential"
    inertia: Annotated[float, Field(ge=0, lt=1)] = 0.5
    rounds: Annotated[int, Field(ge=0)] | Literal["equilibrium"] = 1
    search: bool = True
    patience: Annotated[int, Field(ge=0)] = 10
    max_rounds: Count = 500
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    strategy: str | None = None
    strategies: dict[str, str] = Field(default_factory=dict)
    information: Literal["full", "private"] = "full"
    ties: Ties = "actual"
    solver: SolverName = "auto"
    backend: BackendName = "auto"
    time_limit: Positive = 60.0
    tolerance: Positive = 0.01
    relative_tolerance: Amount = 1e-6
    mixed_tolerance: Positive = 0.01

    @model_validator(mode="before")
    @classmethod
    def _kkt_wins_ties(cls, table: object) -> object:
        if isinstance(table, dict) and table.get("solver") == "kkt":
            if table.get("ties") == "actual":
                raise ValueError("solver 'kkt' lets the bidder win ties, so it needs ties = 'optimistic'")
            return {"ties": "optimistic"} | table
        return table

    def make_solver(self) -> Solver:
        return Solver(self.solver, Backend(self.backend, self.time_limit))

    def make_tolerance(self) -> Tolerance:
        return Tolerance(self.tolerance, self.relative_tolerance, self.mixed_tolerance)


class Settings(Section):
    format: Literal[1]
    description: str = ""
    market: Rules = Field(default_factory=Rules)
    products: Annotated[list[ProductRule], Field(min_length=1)]
    run: RunSettings = Field(default_factory=RunSettings)
    tables: Dialect = Field(default_factory=Dialect)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def as_toml(self) -> bytes:
        return tomli_w.dumps(self.as_dict()).encode()


_TABLES: dict[str, type[Section]] = {
    "market": Rules,
    "run": RunSettings,
    "tables": Dialect,
    "products": ProductRule,
}


FALLBACK = Settings(format=1, products=[ProductRule(start_hour=0, hours=1)])
"""What the tables are checked by when the settings themselves are at fault."""


def table_of(setting: str) -> str:
    homes = {name: table for table in ("market", "run", "tables") for name in _TABLES[table].model_fields}
    if setting not in homes:
        raise InputError(unknown("setting", setting, homes))
    return homes[setting]


def read_settings(text: str, source: str, overrides: Mapping[str, Any]) -> Settings:
    """Check the file, then lay over it any `[market]` or `[run]` setting given by its bare name."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: {error}") from error
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(f"{source}: format {version} needs a newer spsim; this one reads format {FORMAT}")
    _leave_presets(document, _validate(document, f"{source}: ", bare=False).market, overrides)
    for name, value in overrides.items():
        table = document.setdefault(table_of(name), {})
        if value is not None:
            table[name] = value.item() if hasattr(value, "item") else value
    return _validate(document, "", bare=True)


def _leave_presets(document: dict[str, Any], rules: Rules, overrides: Mapping[str, Any]) -> None:
    """A saved scenario spells its presets out. Those values must give way when another preset is chosen."""
    market = document.get("market", {})
    for preset, kept in (("baseline", {"rules": rules.rules}), ("rules", {})):
        if overrides.get(preset) not in (None, getattr(rules, preset)):
            implied = Rules.model_validate(kept | {preset: getattr(rules, preset)})
            for name in market.keys() - {"rules"}:
                if market[name] == getattr(implied, name):
                    del market[name]


def _validate(document: dict[str, Any], prefix: str, *, bare: bool) -> Settings:
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        reasons: dict[str, list[str]] = {}
        for problem in error.errors():
            place, why = _explain(problem, bare)
            reasons.setdefault(place, []).append(why)
        problems = [f"{prefix}{place}{', or '.join(why)}" for place, why in reasons.items()]
        raise InputError("\n".join(problems)) from None


def _explain(problem: Any, bare: bool) -> tuple[str, str]:
    """Where a problem is and what it is, in the file's own terms."""
    path, place, table = list(problem["loc"]), "", Settings
    if path and path[0] in _TABLES and (len(path) > 1 or problem["type"] == "value_error"):
        name = path.pop(0)
        if name == "products":
            place = f"[[{name}]] number {path.pop(0) + 1}: "
        elif not bare:
            place = f"[{name}] "
        table = _TABLES[name]  # type: ignore[assignment]
    if problem["type"] == "extra_forbidden":
        return place + unknown("setting", path[0], table.model_fields), ""
    if problem["type"] == "missing":
        return f"{place}{path[0]} is missing", ""
    return (f"{place}{path[0]} = {problem['input']!r}: " if path else place), reason(problem)
