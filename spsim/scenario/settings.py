"""`scenario.toml`, and the settings that override it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, ValidationError, field_validator, model_validator

from spsim.bidding.solvers.backend import Backend, BackendName
from spsim.bidding.solvers.solver import SolverChoice, SolverName
from spsim.equilibrium.verification import Tolerance
from spsim.errors import InputError, unknown
from spsim.files.tables.dialect import Dialect
from spsim.market.calendar import ProductRule
from spsim.market.clearing.auction import Ties
from spsim.market.rules import Rules
from spsim.scenario.presets import inherited_settings, preset_notes, with_first_behaviour
from spsim.text import as_date
from spsim.validation import Amount, Positive, Section, parse_toml, python_value, reason, shown

FORMAT = 1
"""The version of a scenario's files."""
MAX_WEEKS = 10_000
MAX_ROUNDS = 1_000_000
_MAX_CHARACTERS = 2_000_000
"""Of `scenario.toml`: room to name a strategy for each of the most consumers that a scenario may have."""


class RunSettings(Section):
    """The `[run]` table."""

    weeks: Annotated[int, Field(ge=1)] | None = None
    start: str | None = None
    update: str = "sequential"
    inertia: Annotated[float, Field(ge=0, lt=1)] = 0.5
    rounds: Annotated[int, Field(ge=0)] | Literal["equilibrium", "learning"] = 1
    learning_rounds: Annotated[int, Field(ge=1, le=MAX_ROUNDS)] = 2000
    revise_all: bool = False
    search: bool = True
    # Any patience will do, since max_rounds ends the wait.
    patience: Annotated[int, Field(ge=0, lt=2**63)] = 10
    max_rounds: Annotated[int, Field(ge=1, le=MAX_ROUNDS)] = 500
    keep_rounds: Literal["ends", "all"] = "ends"
    undercut: Amount = 100.0
    undercut_starts: Annotated[int, Field(ge=1, le=1000)] = 16
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    strategy: str | None = None
    strategies: dict[str, str] = Field(default_factory=dict)
    processes: dict[str, str] = Field(default_factory=dict)
    information: Literal["full", "private"] = "full"
    ties: Ties = "actual"
    solver: SolverName = "auto"
    backend: BackendName = "auto"
    time_limit: Positive = 60.0
    tolerance: Positive = 0.01
    relative_tolerance: Amount = 1e-6
    mixed_tolerance: Positive = 0.01

    @field_validator("start", mode="before")
    @classmethod
    def _date_as_text(cls, start: object) -> str | None:
        """Take a date in any of Python's and TOML's forms, and keep it as text, which JSON can hold too."""
        try:
            return None if start is None else str(as_date(str(start), "start"))
        except InputError:
            raise ValueError("should be a date, as in 2025-01-31") from None

    @field_validator("weeks")
    @classmethod
    def _limit_weeks(cls, weeks: int | None) -> int | None:
        if weeks is not None and weeks > MAX_WEEKS:
            raise ValueError(f"{weeks:,} weeks are above the limit of {MAX_WEEKS:,}")
        return weeks

    @field_validator("rounds")
    @classmethod
    def _limit_rounds(cls, rounds: int | str) -> int | str:
        if isinstance(rounds, int) and rounds > MAX_ROUNDS:
            raise ValueError(f"{rounds:,} rounds are above the limit of {MAX_ROUNDS:,}")
        return rounds

    @model_validator(mode="before")
    @classmethod
    def _kkt_wins_ties(cls, table: object) -> object:
        if isinstance(table, dict) and table.get("solver") == "kkt":
            if table.get("ties") == "actual":
                raise ValueError("solver 'kkt' lets the bidder win ties, so it needs ties = 'optimistic'")
            return {"ties": "optimistic"} | table
        return table

    def make_solver(self) -> SolverChoice:
        return SolverChoice(self.solver, Backend(self.backend, self.time_limit))

    def make_tolerance(self) -> Tolerance:
        return Tolerance(self.tolerance, self.relative_tolerance, self.mixed_tolerance)


class Settings(Section):
    """The whole of `scenario.toml`."""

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


_SECTIONS: dict[str, type[Section]] = {
    "market": Rules,
    "run": RunSettings,
    "tables": Dialect,
    "products": ProductRule,
}

FALLBACK = Settings(format=1, products=[ProductRule(start_hour=0, hours=1)])
"""What the tables are checked by when the settings themselves are at fault."""


def table_of(setting: str) -> str:
    """Return the table of `scenario.toml` that holds a setting given by its bare name."""
    homes = {name: table for table in ("market", "run", "tables") for name in _SECTIONS[table].model_fields}
    if setting not in homes:
        raise InputError(unknown("setting", setting, homes))
    return homes[setting]


def read_settings(
    text: str, source: str, overrides: Mapping[str, Any], notes: list[str] | None = None
) -> Settings:
    """Check the file, then lay over it the overrides, which are settings by their bare names.

    An override of None is no override. What a change of preset does to the file is added to `notes`.
    """
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{source} has more than the limit of {_MAX_CHARACTERS:,} characters")
    document = with_first_behaviour(parse_toml(text, source))
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{source}: format {version} needs a newer spsim; this one reads format {FORMAT}")
    own_rules = _validate(document, source).market
    own_market = dict(document.get("market", {}))

    overrides = {name: python_value(value) for name, value in overrides.items()}
    for name in inherited_settings(own_market, own_rules, overrides):
        del document["market"][name]
    for name, value in overrides.items():
        table = document.setdefault(table_of(name), {})
        if value is not None:
            table[name] = value
    settings = _validate(document, source=None)
    if notes is not None:
        notes += preset_notes(own_market, own_rules, settings.market, overrides)
    return settings


def _validate(document: dict[str, Any], source: str | None) -> Settings:
    """Without a source, the fault lies in an override, and the message names no file or table."""
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        # A setting that may be of two types, such as rounds, fails once for each.
        reasons: dict[str, list[str]] = {}
        for problem in error.errors():
            subject, why = _explain(problem, name_table=source is not None)
            reasons.setdefault(subject, []).append(why)
        prefix = f"{source}: " if source else ""
        problems = [f"{prefix}{subject}{', or '.join(whys)}" for subject, whys in reasons.items()]
        raise InputError("\n".join(problems)) from None


def _explain(problem: Mapping[str, Any], name_table: bool) -> tuple[str, str]:
    """Return what one of pydantic's problems is about, and the reason, in the file's own terms."""
    path = list(problem["loc"])
    section: type[Section] = Settings
    place = ""
    is_inside_table = len(path) > 1 or problem["type"] == "value_error"
    if path and path[0] in _SECTIONS and is_inside_table:
        table = path.pop(0)
        section = _SECTIONS[table]
        if table == "products":
            place = f"[[products]] number {path.pop(0) + 1}: "
        elif name_table:
            place = f"[{table}] "

    if not path:
        return place, reason(problem)
    setting = path[0]
    if problem["type"] == "extra_forbidden":
        return place + unknown("setting", setting, section.model_fields), ""
    if problem["type"] == "missing":
        return f"{place}{setting} is missing", ""
    return f"{place}{setting} = {shown(problem['input'])}: ", reason(problem)
