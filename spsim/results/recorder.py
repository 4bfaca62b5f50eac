"""Gathering a run's weeks into its tables and notes."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsim.bidding.game import Game
from spsim.equilibrium.learning.outcome import LearntWeek
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution
from spsim.equilibrium.verification import Check
from spsim.errors import InputError
from spsim.market.metering import fallback_notes
from spsim.notes import routine_last
from spsim.results.backend_record import backend_notes, may_need_milp, with_backend_named
from spsim.results.commitments import commitment_columns, gap_notes
from spsim.results.equilibria import day_columns, fixed_bid_notes, warnings
from spsim.results.frames import frame
from spsim.results.gains import gain_columns, missing_gain_notes
from spsim.results.learnt import book_columns
from spsim.results.market_power import by_consumer, market_power_notes, of_market, weekly_sums, whole_run
from spsim.results.results import Results
from spsim.results.rounds import round_columns
from spsim.results.run_notes import (
    RosterChange,
    lapsed_bid_notes,
    outcome_notes,
    roster_notes,
    unfit_bid_notes,
    unsettled_notes,
    unused_bid_notes,
)
from spsim.results.standing import standing_notes
from spsim.results.week_ahead import week_ahead_columns
from spsim.results.week_outcome import Columns, WeekOutcome
from spsim.scenario.likely_mistakes import find_warnings
from spsim.scenario.opening_bids import LapsedBid
from spsim.scenario.rule_notes import rule_notes
from spsim.scenario.scenario import Scenario


class Recorder:
    """Keeps each week's rows of the result tables, and what the notes must say of those weeks."""

    def __init__(self, scenario: Scenario) -> None:
        self.latest: dict[str, Any] = {}
        """The last row of `weeks.csv`."""
        self._scenario = scenario
        self._weekly_rows: dict[str, list[Columns]] = {"bids": [], "hours": [], "weeks": []}
        self._may_have_used_milp = False
        self._lapsed_bids: list[LapsedBid] = []
        self._fallback_days: dict[str, Counter[str]] = {}
        self._fixed_names: set[str] = set()
        self._unfit_bids: Counter[str] = Counter()
        self._roster_changes: list[RosterChange] = []

    @property
    def weeks(self) -> int:
        """How many weeks are recorded."""
        return len(self._weekly_rows["weeks"])

    def add(
        self,
        forecast: Game,
        outcome: WeekOutcome,
        history: RoundHistory,
        check: Check,
        equilibrium: Solution | None,
    ) -> None:
        """Add a week's rows to every table. `equilibrium` is None in a run with a number of rounds."""
        number = self.weeks + 1
        week = outcome.game.week
        kind_of_plain_bids = "pure" if check.is_equilibrium else "none"
        power_sums = weekly_sums(forecast, outcome)
        self.latest = {
            "week": number,
            "start": np.datetime64(week.start),
            "rounds": history.rounds,
            "max_gain": check.max_gain,
            "is_equilibrium": check.is_equilibrium,
            "kind": equilibrium.kind if equilibrium else kind_of_plain_bids,
            **outcome.totals(),
            **of_market(by_consumer(power_sums)),
        }
        if equilibrium and (week.rules.has_whole_bids or forecast.cases or equilibrium.kind == "learnt"):
            self.latest["relative_gain"] = check.relative_gain
        self._fixed_names |= {
            bidder.consumer.name for bidder, plays in zip(outcome.game.bidders, check.is_player) if not plays
        }
        tables = {
            "bids": _in_week(number, outcome.bid_columns()),
            "hours": outcome.hour_columns(),
            "weeks": {column: np.array([value]) for column, value in self.latest.items()},
            "rounds": round_columns(number, week.dates, history, self._scenario.settings.run.keep_rounds),
            "gains": gain_columns(number, outcome.game, check),
            "power_sums": power_sums,
        }
        for table, columns in week_ahead_columns(forecast, outcome.bids).items():
            tables[table] |= columns
        if equilibrium:
            tables["equilibria"] = _in_week(number, day_columns(outcome.game, equilibrium))
        if isinstance(equilibrium, LearntWeek) and self._scenario.settings.run.keep_rounds == "all":
            tables["books"] = _in_week(number, book_columns(forecast, equilibrium))
        if week.network.lines:
            tables["flows"] = outcome.flow_columns()
        if week.rules.has_commitment:
            tables["commitments"] = _in_week(number, commitment_columns(outcome))
        for table, rows in tables.items():
            self._weekly_rows.setdefault(table, []).append(rows)

    def add_for_notes(
        self, forecast: Game, lapsed_bids: list[LapsedBid], fallback_days: dict[str, Counter[str]]
    ) -> None:
        """Keep what the tables do not show of a week: its need of a solver, lapsed bids and fallbacks."""
        self._may_have_used_milp = self._may_have_used_milp or may_need_milp(forecast)
        self._lapsed_bids += lapsed_bids
        for reason, days_by_consumer in fallback_days.items():
            self._fallback_days.setdefault(reason, Counter()).update(days_by_consumer)

    def change_consumers(self, before: Scenario, after: Scenario) -> None:
        """Keep for the notes who entered or left before the next week."""
        entered = after.consumer_positions.keys() - before.consumer_positions.keys()
        left = before.consumer_positions.keys() - after.consumer_positions.keys()
        for name in entered:
            self.add_change(name, "entered", before, after)
        for name in left:
            self._roster_changes.append(RosterChange(name, "left", self.weeks, []))

    def add_change(self, consumer: str, what: str, before: Scenario, after: Scenario) -> None:
        """Keep for the notes what a consumer did before the next week, and what its new figures give cause to say."""
        notes = [*after.notes[len(before.notes) :], *rule_notes(after)]
        self._roster_changes.append(RosterChange(consumer, what, self.weeks, notes))

    def add_unfit_bids(self, consumer: str, n_bids: int) -> None:
        """Keep for the notes how many standing bids lapsed, because their consumer's volumes had changed."""
        self._unfit_bids[consumer] += n_bids

    def last_week(self) -> dict[str, Any]:
        """Return the latest rows of every table, as data that JSON gives back exactly."""
        return {
            table: {column: _as_plain_data(values) for column, values in weeks[-1].items()}
            for table, weeks in self._weekly_rows.items()
        }

    def add_saved(self, tables: dict[str, Any]) -> None:
        """Add a week's rows as `last_week` gave them."""
        for table, columns in tables.items():
            rows = {column: np.array(values, dtype=dtype) for column, (dtype, values) in columns.items()}
            self._weekly_rows.setdefault(table, []).append(rows)

    def results(self) -> Results:
        """Return the tables and notes of the weeks so far."""
        if not self.weeks:
            raise InputError("there are no results before the first step")
        scenario = self._scenario
        weekly_rows = dict(self._weekly_rows)
        power_sums = weekly_rows.pop("power_sums", [])
        tables: dict[str, Any] = {table: frame(weeks) for table, weeks in weekly_rows.items()}
        if len(power_sums) == self.weeks:
            tables["market_power"] = whole_run(power_sums)
        # A change after the last week has had no effect yet.
        roster_changes = [change for change in self._roster_changes if change.weeks_before < self.weeks]
        notes = [
            *unsettled_notes(scenario, tables["weeks"]),
            *find_warnings(scenario),
            *scenario.notes,
            *roster_notes(roster_changes),
            *unfit_bid_notes(self._unfit_bids),
            *fallback_notes(self._fallback_days),
            *(backend_notes(scenario) if self._may_have_used_milp else []),
            *lapsed_bid_notes(self._lapsed_bids),
            *unused_bid_notes(scenario, self.weeks, roster_changes),
            *outcome_notes(scenario, tables["weeks"], tables["bids"]),
            *missing_gain_notes(tables.get("gains"), self.weeks),
            *market_power_notes(scenario.consumers, self.weeks - len(power_sums)),
        ]
        if "equilibria" in tables:
            is_exact = scenario.settings.market.has_exact_best_responses
            searched = scenario.settings.run.search
            if "standing" in tables.get("gains", ()):
                on_who_is_checked = standing_notes(tables["gains"])
                searched = searched and (tables["gains"]["standing"] == "checked").any()
            else:
                on_who_is_checked = fixed_bid_notes(self._fixed_names)
            on_the_search = warnings(tables["equilibria"], searched, is_exact=is_exact)
            notes = [*on_who_is_checked, *on_the_search, *notes]
        if "commitments" in tables:
            notes += gap_notes(tables["commitments"]["gap"].tolist())
        if self._may_have_used_milp:
            scenario = with_backend_named(scenario)
        return Results(
            name=scenario.name,
            notes=routine_last(notes),
            **tables,
            scenario_files=scenario.with_run(weeks=self.weeks).as_files(),
        )


def _in_week(number: int, rows: Columns) -> Columns:
    return {"week": np.full(len(rows["date"]), number), **rows}


def _as_plain_data(values: NDArray[Any]) -> list[Any]:
    """Return a column's type and its values, with dates and times as text."""
    is_time = values.dtype.kind == "M"
    return [values.dtype.str, (values.astype(str) if is_time else values).tolist()]
