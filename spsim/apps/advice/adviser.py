"""Answering one consumer's questions from a scenario, or saying plainly why that cannot be done."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Self

import pandas as pd

from spsim.apps.advice import tables
from spsim.apps.advice.account import Account
from spsim.apps.advice.answers import Advice, Backtest, Baseline, Statement
from spsim.apps.advice.baseline_quality import method_table
from spsim.apps.advice.business_case import year_table
from spsim.apps.advice.choice import AdviceSettings, ComingWeek
from spsim.apps.advice.filled_days import filled_days
from spsim.apps.advice.history import History, closing_day
from spsim.apps.advice.language import Language
from spsim.apps.advice.load_forecast import forecast_loads
from spsim.apps.advice.notes import Notes, NoteWriter
from spsim.apps.advice.price_forecast import covers
from spsim.apps.advice.price_tables import PriceRows, read_forecast, read_price_history
from spsim.apps.advice.record_notes import RecordNotes
from spsim.apps.advice.repeated_meter import with_repeated_meter
from spsim.apps.advice.replay import POLICIES, Replay
from spsim.apps.advice.seat import Seat
from spsim.apps.advice.statement import StatementWriter
from spsim.apps.advice.wording import Wording
from spsim.errors import InputError
from spsim.market.calendar import week_start
from spsim.results.saving import MANIFEST
from spsim.scenario.folder import SAVED_SCENARIO, Folder, PathLike, ScenarioLike, locate
from spsim.scenario.reading import read_scenario, with_bids
from spsim.scenario.rule_notes import limits_of_best_responses, rule_notes
from spsim.scenario.scenario import Scenario

TRACK_RECORD_WEEKS = 26
"""The page of a week's advice shows how the same advice did over so many earlier weeks."""
_FURTHEST_WEEK = timedelta(days=10 * 366)
_SAID_IN_OWN_WORDS = (
    "Several of the programme's rules are second-hand",
    "Each day's plants are committed on their own",
    "Bids are judged against the published marginal cost",
)
"""How the scenario's notes begin that `NoteWriter` also writes, in the consumer's language."""
_ABOUT_RUNS = ("not used in a run", "except by baseline and advise", "except by settle")
"""Words of the notes on rows that a run leaves out, and advice uses."""


class Adviser:
    """Reads a scenario for a consumer, by default its first. `bids` and `forecast` are files or DataFrames."""

    def __init__(
        self,
        scenario: ScenarioLike,
        consumer: str | None,
        *,
        lang: str,
        settings: Mapping[str, Any],
        bids: PathLike | pd.DataFrame | None = None,
        forecast: PathLike | pd.DataFrame | None = None,
        advice_settings: AdviceSettings | None = None,
        repeat_meter: bool = False,
    ) -> None:
        self.language = Language(lang)
        if settings.get("start") is not None:
            raise InputError("start is the first week of a run; here, name a day with week (--week)")
        inputs = read_scenario(scenario, settings)
        if bids is not None:
            inputs = with_bids(inputs, bids)
        self._inputs = inputs
        self._folder = locate(scenario)
        self._own_forecast = forecast
        self._settings = advice_settings or AdviceSettings()
        self._tables_of_zone: dict[int, tuple[PriceRows | None, PriceRows | None]] = {}
        self._take_seat(
            Seat(inputs, 0 if consumer is None else inputs.consumer_index(str(consumer))), repeat_meter
        )

    def for_consumer(self, name: str) -> Self:
        """Return the adviser of another consumer, without reading the files again."""
        adviser = copy(self)
        adviser._take_seat(Seat(self._inputs, self._inputs.consumer_index(name)), repeat_meter=False)
        return adviser

    @property
    def next_week(self) -> date:
        return self._history.next_week()

    def _take_seat(self, seat: Seat, repeat_meter: bool) -> None:
        inputs = self._inputs
        folder = self._folder
        self.seat = seat
        if seat.zone not in self._tables_of_zone:
            forecast = None if self._own_forecast is None else read_forecast(self._own_forecast, seat)
            self._tables_of_zone[seat.zone] = (read_price_history(Folder(folder), seat), forecast)
        more_prices, self._forecast = self._tables_of_zone[seat.zone]
        self._history = History.of(self.seat, more_prices)
        repeated = with_repeated_meter(self._history, self.language) if repeat_meter else None
        if repeated:
            self.seat = repeated.seat
            self._history = History.of(self.seat)
        self._on_repeated_meter = repeated.notes if repeated else []
        self._wording = Wording(self._history, self.language)
        self.note_writer = NoteWriter(self._history, self.language)
        is_saved_copy = folder.name == SAVED_SCENARIO and (folder.parent / MANIFEST).is_file()
        self._history_may_be_lost = is_saved_copy and not inputs.files_for_advice

        on_tables = [note for table in (more_prices, self._forecast) if table for note in table.notes]
        self._filled_days = filled_days(self.seat, on_tables)
        self._filled_days.prices.update(repeated.filled_prices if repeated else ())
        self.input_notes = _sorted_notes(inputs, on_tables)
        """What was assumed in reading the files. These are always in English."""

    def baseline(self, day: date | None) -> Baseline:
        """Return the baseline with which the week of a day opens, from the readings before that week."""
        start = self._week_start(day)
        history = self._history.with_bids_before(start)
        week = self.seat.week_ahead(start)
        forecast = forecast_loads(history, week, until=start)
        hours = tables.baseline_hours(history, week, forecast)

        known = history.known_on(start - timedelta(days=1))
        lacking = [self._wording.no_baseline(each, known) for each in forecast.without_baseline]
        if hours.empty:
            raise InputError(lacking[-1] if lacking else self._wording.too_few_readings(known))
        shown = set(hours["time"].dt.date)
        if any(each not in shown and each not in forecast.without_baseline for each in week.dates):
            lacking.append(self._wording.too_few_readings(known))
        lacking += RecordNotes(history, self.language).on_unmarked()
        return Baseline(
            week=str(start),
            **self._all_notes(self.note_writer.on_baseline(history, forecast.fallbacks), first=lacking),
            consumer=self.seat.consumer.name,
            method=self.seat.rules.baseline,
            hours=hours,
            days=tables.baseline_days(history, week, forecast, until=start),
            methods=method_table(history, until=start),
        )

    def advise(self, day: date | None) -> Advice:
        """Return the advice for the week of a day."""
        self._check_can_bid()
        start = self._week_start(day)
        self._check_forecast(start, start + timedelta(days=6))
        coming = ComingWeek(self._history, start, self._settings, self._forecast)
        account = Account.of_marked_days(coming.known)
        record_notes = RecordNotes(coming.known, self.language)
        if account.suspended_until > coming.week.dates[-1]:
            raise InputError(record_notes.suspended(account))
        if account.suspended_until > start:
            coming = replace(coming, suspended_until=account.suspended_until)
        obstacles = self._wording.obstacles(coming)
        if obstacles:
            raise InputError("\n".join([*obstacles, *record_notes.on_unmarked(), *self._on_lost_history()]))
        first = [*record_notes.before_bidding(account, start), *self._on_lost_history()]
        figures = tables.advice_figures(coming, self._wording)
        # The sheet is also the form on which the week's outcomes are marked.
        figures["bids"].insert(figures["bids"].columns.get_loc("volume") + 1, "outcome", "")
        return Advice(
            week=str(start),
            **self._all_notes(self.note_writer.on_advice(coming), first=first),
            consumer=self.seat.consumer.name,
            hours=tables.baseline_hours(coming.known, coming.week, coming.loads),
            days=tables.baseline_days(coming.known, coming.week, coming.loads, until=closing_day(start)),
            sites=tables.site_cuts(coming),
            **figures,
        )

    def backtest(self, first_day: date | None, last_day: date | None) -> Backtest:
        """Return what each policy would have earned between two days; by default, over all the data."""
        self._check_can_bid()
        first_day, last_day, notes = self._period(first_day, last_day)
        self._check_forecast(first_day, last_day)
        notes += [*self._on_repeated_meter, *RecordNotes(self._history, self.language).on_unmarked()]
        return self._replay(first_day, last_day, [*self._on_lost_history(), *notes], use_forecast=True)

    def settle(self, first_day: date | None, last_day: date | None) -> Statement:
        """Return what is owed for the real calls between two days; by default, for all of them."""
        writer = StatementWriter(self._history, self.language, first_day, last_day)
        on_baseline = self.note_writer.on_fallbacks(writer.fallbacks)
        routine = [*self.note_writer.rules_not_verified(), writer.what_it_is()]
        notes = Notes(warnings=[*writer.warnings(), *on_baseline], routine=routine)
        return Statement(**self._all_notes(notes, first=[]), **writer.figures())

    def track_record(self, advice: Advice) -> Backtest | str:
        """Return a backtest of the whole weeks known when some advice was given, or why there can be none.

        It always uses spsim's own forecast of the prices, since a user's is for the coming week alone.
        """
        data_start, data_end = self._days_of_data
        last_friday = date.fromisoformat(advice.week) - timedelta(days=8)
        last_day = min(last_friday, data_end)
        first_day = max(week_start(last_day) - timedelta(weeks=TRACK_RECORD_WEEKS - 1), data_start)
        if not self._has_product(first_day, last_day):
            return self.language.say("The data hold no earlier week.")
        try:
            return self._replay(first_day, last_day, [], use_forecast=False)
        except _NothingToReplay as error:
            return str(error)

    def _replay(self, first_day: date, last_day: date, notes: list[str], *, use_forecast: bool) -> Backtest:
        replays = [
            Replay(
                history=self._history,
                policy=policy,
                first_day=first_day,
                last_day=last_day,
                settings=self._settings,
                forecast=self._forecast if use_forecast else None,
            )
            for policy in POLICIES
        ]
        advice, *benchmarks = replays
        advice.run()
        if advice.latest_week and not advice.has_advised:
            raise _NothingToReplay("\n".join([*self._wording.obstacles(advice.latest_week), *notes]))
        for replay in benchmarks:
            replay.run()
        results = tables.backtest_tables(replays)
        return Backtest(
            week=str(week_start(first_day)),
            **self._all_notes(self.note_writer.on_backtest(advice, self._filled_days), first=notes),
            consumer=self.seat.consumer.name,
            start=str(first_day),
            end=str(last_day),
            **results,
            years=year_table(results["bids"]),
        )

    def _all_notes(self, own: Notes, first: list[str]) -> dict[str, Any]:
        """Return an answer's `warnings`, and its `notes`, which begin with them."""
        warnings = [*first, *own.warnings, *self.input_notes.warnings]
        return {"warnings": warnings, "notes": [*warnings, *own.routine, *self.input_notes.routine]}

    def _on_lost_history(self) -> list[str]:
        return [self.note_writer.history_may_be_lost()] if self._history_may_be_lost else []

    @property
    def _days_of_data(self) -> tuple[date, date]:
        """The first and the last day of `system.csv`."""
        times = self.seat.scenario.system.times
        return times[0].item().date(), times[-1].item().date()

    def _has_product(self, first_day: date, last_day: date) -> bool:
        return any(first_day <= day <= last_day for day in self.seat.scenario.blocks[self.seat.zone].dates)

    def _period(self, first_day: date | None, last_day: date | None) -> tuple[date, date, list[str]]:
        """Return the part of a period that the data cover, and a note if that is not all of it."""
        data_start, data_end = self._days_of_data
        if first_day and last_day and first_day > last_day:
            raise InputError(f"the backtest would start on {first_day}, after its end on {last_day}")
        start = max(first_day or data_start, data_start)
        end = min(last_day or data_end, data_end)
        if not self._has_product(start, end):
            raise InputError(
                f"consumer {self.seat.consumer.name!r} has no product in that period; "
                f"the data run from {data_start} to {data_end}"
            )
        if (first_day or start, last_day or end) == (start, end):
            return start, end, []
        note = self.language.say(
            "The data cover only part of the period asked for: %(first)s to %(last)s.",
            first=self.language.long_date(start),
            last=self.language.long_date(end),
        )
        return start, end, [note]

    def _week_start(self, day: date | None) -> date:
        """Return the Saturday of a day's week; by default, of the first week after the prices end."""
        data_start, data_end = self._days_of_data
        if day and not data_start - _FURTHEST_WEEK < day < data_end + _FURTHEST_WEEK:
            raise InputError(f"{day} is far from the data, which run from {data_start} to {data_end}")
        start = week_start(day) if day else self._history.next_week()
        if not self.seat.week_ahead(start).dates:
            raise InputError(
                f"consumer {self.seat.consumer.name!r} has no product in the week of {start}; "
                "see the days, from and to of [[products]] in scenario.toml"
            )
        return start

    def _check_can_bid(self) -> None:
        rules = self.seat.rules
        if not self.seat.consumer.max_volume:
            raise InputError(self._wording.max_volume_too_small())
        if not (rules.has_whole_bids or rules.has_divisible_bids):
            raise InputError(
                f"clearing = {rules.clearing!r} is not supported: advice takes it that a bid clears "
                "below some price, which holds for partial and all_or_nothing"
            )

    def _check_forecast(self, first_day: date, last_day: date) -> None:
        """Refuse a user's forecast that lacks a product of the weeks in which these days fall."""
        if self._forecast is None:
            return
        day = week_start(first_day)
        while day < week_start(last_day) + timedelta(weeks=1):
            block = self.seat.block_on(day)
            if block is not None and not covers(self._forecast, day, block):
                raise InputError(
                    f"{self._forecast.source}: there is no forecast for {day} at {block[0]}:00 in this "
                    "consumer's zone; give a row for every day of the week that has a product"
                )
            day += timedelta(days=1)


def _sorted_notes(scenario: Scenario, on_tables: list[str]) -> Notes:
    """Sort the notes on the input into those on how a file was read, and the routine ones."""
    about_other_commands = limits_of_best_responses(scenario)
    on_rules = rule_notes(scenario)
    notes = Notes(warnings=[], routine=[])
    for note in [*scenario.notes, *on_tables]:
        if note not in about_other_commands and not note.startswith(_SAID_IN_OWN_WORDS):
            is_routine = note in on_rules or any(words in note for words in _ABOUT_RUNS)
            (notes.routine if is_routine else notes.warnings).append(note)
    return notes


class _NothingToReplay(InputError):
    """No week of a period could get advice."""
