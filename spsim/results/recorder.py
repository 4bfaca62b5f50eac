"""Gathering a run's weeks into its tables."""

from typing import Any

import numpy as np

from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution
from spsim.equilibrium.verification import Check
from spsim.errors import InputError
from spsim.results.equilibria import day_columns, warnings
from spsim.results.frames import frame
from spsim.results.results import Results
from spsim.results.rounds import round_columns
from spsim.results.week_outcome import Columns, WeekOutcome
from spsim.scenario.likely_mistakes import find_warnings
from spsim.scenario.scenario import Scenario
from spsim.text import count

_MOST_DOUBTS = 5
"""`spsim check` lists the rest."""

_COMPUTED_SPOT = (
    "With no spot_price given, every MWh is paid at least the marginal cost that it displaces, "
    "so a loss is to be expected."
)


class Recorder:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._parts: dict[str, list[Columns]] = {"bids": [], "hours": [], "weeks": []}
        self.latest: dict[str, Any] = {}
        """The last row of `weeks.csv`."""

    @property
    def weeks(self) -> int:
        return len(self._parts["weeks"])

    def add(self, ledger: WeekOutcome, trace: RoundHistory, check: Check, solution: Solution | None) -> None:
        week = self.weeks + 1
        self.latest = {
            "week": week,
            "start": np.datetime64(ledger.game.week.start),
            "rounds": trace.rounds,
            "max_gain": check.max_gain,
            "is_equilibrium": check.is_equilibrium,
            "kind": solution.kind if solution else "pure" if check.is_equilibrium else "none",
            **ledger.totals(),
        }
        self._parts.setdefault("rounds", []).append(round_columns(week, ledger.game.week.dates, trace))
        if solution:
            days = {"week": np.full(len(solution.days), week), **day_columns(ledger.game, solution)}
            self._parts.setdefault("equilibria", []).append(days)
        bids = ledger.bid_columns()
        self._parts["bids"].append({"week": np.full(len(bids["date"]), week), **bids})
        self._parts["hours"].append(ledger.hour_columns())
        if self._scenario.network.lines:
            self._parts.setdefault("flows", []).append(ledger.flow_columns())
        self._parts["weeks"].append({name: np.array([value]) for name, value in self.latest.items()})

    def last_week(self) -> dict[str, Any]:
        """The latest rows of every table, as data that JSON gives back exactly."""
        return {
            table: {
                name: [c.dtype.str, (c.astype(str) if c.dtype.kind == "M" else c).tolist()]
                for name, c in parts[-1].items()
            }
            for table, parts in self._parts.items()
        }

    def add_saved(self, tables: dict[str, Any]) -> None:
        for table, columns in tables.items():
            part = {name: np.array(values, dtype=kind) for name, (kind, values) in columns.items()}
            self._parts.setdefault(table, []).append(part)

    def results(self) -> Results:
        if not self.weeks:
            raise InputError("there are no results before the first step")
        scenario, notes = self._scenario, self._scenario.notes + find_warnings(self._scenario)[:_MOST_DOUBTS]
        if self.weeks > scenario.weeks:
            notes.append(f"The data cover {count(scenario.weeks, 'week')}; they repeat to fill {self.weeks}.")
        tables: dict[str, Any] = {table: frame(parts) for table, parts in self._parts.items()}
        if scenario.system.spot is None and tables["weeks"]["saving"].sum() < 0:
            notes.append(_COMPUTED_SPOT)
        if (out := tables["bids"]["status"] == "suspended").any():
            suspended = count(tables["bids"]["consumer"][out].nunique(), "consumer")
            notes.append(
                f"Failed deliveries suspended {suspended}, for {out.mean():.0%} of all chances to bid."
            )
        if "equilibria" in tables:
            notes += warnings(tables["equilibria"], scenario.settings.run.search)
        return Results(
            name=scenario.name,
            notes=notes,
            **tables,
            _scenario=scenario.with_run(weeks=self.weeks).as_files(),
        )
