"""`spsim compare`: update rules side by side, for one week or over many.

A start is one set of opening bids, which every rule plays. Each week is played until its bids settle, cycle or run
out of rounds.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from spsim.apps.commands.one_week import week_of
from spsim.apps.studies import compare_tables
from spsim.apps.studies.compare_charts import bids_chart, convergence_chart
from spsim.apps.studies.compare_runs import follow_weeks, play_one_week
from spsim.apps.studies.compare_tables import COMPARED, Tables
from spsim.apps.studies.differences import Goal, differences_chart, differences_table, finding
from spsim.apps.studies.job import Job, JobResult
from spsim.apps.studies.limits import check_count, check_run_count, seeds_of
from spsim.apps.studies.notes import notes_of_runs
from spsim.apps.studies.runner import Progress, Runner
from spsim.apps.studies.setups import Setup, number_alike, refuse_resuming_objects
from spsim.errors import InputError
from spsim.notes import routine_last
from spsim.results.checkpoints import keep_journal, settings_to_resume
from spsim.results.scope import UNUSED_BY_COMPARE
from spsim.results.study import Study
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.simulation import update_rules
from spsim.simulation.strategy.files import code_for
from spsim.simulation.strategy.loading import DEFAULT, label
from spsim.simulation.update_rules import UpdateRule
from spsim.text import Day, as_date, count


class _Default(int):
    """A default that can be told from the same number given by the user."""


_DEFAULT_STARTS = _Default(20)
_MAX_ROUNDS_OF_ONE_WEEK = 40
_MAX_ROUNDS_OF_MANY_WEEKS = 60
"""More, because a run cannot play on after its bids have closed, to see whether they cycle."""
_BY_ROUNDS_ALONE = {"rounds": "equilibrium", "search": False, "revise_all": True}
_PAYMENTS = Goal("payments", "what is paid", more_is_better=False)
_AVERAGED_PAYMENTS = Goal("averaged_payments", "what is paid, with cycles averaged,", more_is_better=False)
_ON_CYCLES = (
    "Where bids cycle, averaged_payments counts a day at its mean over the cycle. Every other price and amount "
    "is that of the round in which the cycle was stopped, so it says little about the rule."
)


def compare(
    scenario: ScenarioLike,
    *,
    updates: Sequence[str | UpdateRule] | None = None,
    starts: int = _DEFAULT_STARTS,
    week: Day = None,
    weeks: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    xlsx: bool = False,
    progress: Progress = None,
    **settings: Any,
) -> Study:
    """Compare update rules: how their bids move from round to round, and what is paid under each.

    Without `weeks`, everybody bids its best response for one week, from random opening bids. With `weeks`, each
    rule gets whole runs, with any strategies. In both, no search for an equilibrium helps the rounds along.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario's folder, the name of a bundled one, or a folder of results.
    updates : list of str or callable, optional
        The update rules, which say who revises its bids when. By default, the four bundled ones. The
        others are compared with the first.
    starts : int
        How many sets of opening bids each rule plays: by default 20, or 1 with `weeks`. Over many weeks the
        first start is the scenario as it is, and each later one has the next seed and random opening bids.
    week : date or str, optional
        A day in the week to study, or in the first of the `weeks`. By default, the first week.
    weeks : int, optional
        How many weeks to follow each rule for.
    workers : int, optional
        The number of local processes; by default one for each core. With 1, the runs are made in this process.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster instead.
    out : str or Path, optional
        A folder to save the study in. Each run is kept there as it finishes. By default nothing is saved.
    overwrite : bool
        Replace earlier results or unfinished work in `out`.
    resume : bool
        Go on with the unfinished work in `out`, which the same call must have begun.
    report : bool
        Write `report.html` in `out`.
    xlsx : bool
        Also write the tables as a workbook in `out`.
    progress : callable, optional
        Called after each run with the number of runs done and the number in all.
    **settings
        Settings as in `spsim.run`. Here `max_rounds`, after which a day has stalled, is 40 unless given, or 60
        with `weeks`. With `weeks`, a `rounds` that is given, or is not 1 in the scenario, holds as in a run.

    Returns
    -------
    Study
        `finding` says whether the rule changes what is paid, and `tables["differences"]` gives each rule's
        weekly difference from the first. For each rule, `summary` has the shares of days that converged, cycled,
        stalled and are at equilibrium, the mean rounds, largest gain and weekly costs (R$), and its cycles.
        `price` is that of the cleared bids, and `paid_price` what a MWh was paid (R$/MWh). The other `tables`
        are `starts`, `weeks`, `days`, `cycles`, `rounds` and `bids`.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.compare("paper-linear", updates=["sequential"], starts=2, workers=1)
    >>> study.summary[["update", "converged"]].to_numpy().tolist()
    [['sequential', 1.0]]
    """
    runner = Runner(workers=workers, scheduler=scheduler, progress=progress)
    if starts is _DEFAULT_STARTS:
        starts = int(starts) if weeks is None else 1
    check_count("starts", starts)
    files = [f"{name}.csv" for name in ("summary", "differences", *compare_tables.TABLES)]

    with keep_journal(out, files, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        if weeks is None:
            inputs, week_index = week_of(
                scenario, None, week, {"max_rounds": _MAX_ROUNDS_OF_ONE_WEEK} | settings
            )
            base = Setup(inputs)
            scope: dict[str, Any] = {"week": str(inputs.week(week_index).start)}
        else:
            base = _read_for_weeks(
                scenario, week, settings_to_resume(out, resume) | settings | {"weeks": weeks}
            )
            inputs = base.scenario
            week_index = None
            scope = {"weeks": inputs.weeks_to_run, "rounds": inputs.settings.run.rounds}
            seeds_of(inputs, starts)  # refuses seeds past the largest
        setups = _setups_by_rule(base, updates)
        check_run_count({"update rules": len(setups), "starts": starts})
        if resume:
            refuse_resuming_objects(setups.values())

        runs = list(product(setups, range(1, starts + 1)))
        jobs = [_job(rule, setups[rule], start, week_index) for rule, start in runs]
        results = runner.run(jobs, journal)

        tables = compare_tables.gather(runs, results)
        if weeks is None:
            tables["rounds"] = compare_tables.rounds_ended_at_cycles(tables)
        rules = compare_tables.alternatives(list(setups), tables["weeks"], inputs.weeks)
        # Where bids cycle, the payments of the last round say more of when it was stopped than of the rule.
        is_averaged = any(each.weeks["payments"].ne(each.weeks["averaged_payments"]).any() for each in rules)
        goal = _AVERAGED_PAYMENTS if is_averaged else _PAYMENTS
        charts = {}
        if weeks is None:
            charts["convergence"] = convergence_chart(tables["rounds"])
        elif len(rules) > 1:
            charts["differences"] = differences_chart(rules, goal)
        if len(tables["bids"]):
            charts["bids"] = bids_chart(tables["bids"], tables["cycles"])

        notes = [
            *(_set_aside_for_one_week(inputs, settings) if weeks is None else _set_aside(inputs, settings)),
            *([_ON_CYCLES] if is_averaged else []),
            *_notes_on_earlier_starts(results),
            *notes_of_runs(jobs, results),
            *(inputs.notes if weeks is None else []),
            *_notes_on_rounds(inputs, tables, is_one_week=weeks is None),
        ]
        max_rounds = inputs.settings.run.max_rounds
        study = Study(
            kind="compare",
            name=inputs.name,
            finding=finding(rules, goal, seed_noun="start"),
            summary=compare_tables.summary_table(tables, is_one_week=weeks is None),
            tables=tables | {"differences": differences_table(rules, COMPARED)},
            notes=routine_last(notes),
            options={"updates": list(setups), "starts": starts, **scope, "max_rounds": max_rounds},
            charts=charts,
            scenario_files=inputs.as_files(),
        )
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _read_for_weeks(scenario: ScenarioLike, week: Day, settings: Mapping[str, Any]) -> Setup:
    """Read the scenario for whole runs. Unless `rounds` is chosen, each week is played by rounds alone."""
    given = {name: value for name, value in settings.items() if value is not None}
    code = code_for(scenario, given.pop("allow_code", False))
    if week is not None:
        if "start" in given:
            raise InputError("give week or start, not both: each names the first week")
        given["start"] = str(as_date(week, "week"))
    given = {"max_rounds": _MAX_ROUNDS_OF_MANY_WEEKS} | given
    setup = Setup.read(code, given)
    if "rounds" not in given and setup.scenario.settings.run.rounds == 1:
        setup = Setup.read(code, _BY_ROUNDS_ALONE | given)
    setup.check()
    return setup


def _setups_by_rule(base: Setup, updates: Sequence[str | UpdateRule] | None) -> dict[str, Setup]:
    if isinstance(updates, str):
        raise InputError(f"updates = {updates!r}: give a list of update rules")
    rules = list(updates or update_rules.known())
    for rule in rules:
        if not callable(rule):
            update_rules.find(rule, base.scenario.settings.run.inertia)  # refuses an unknown name
    names = number_alike([label(rule) for rule in rules])
    return {name: base.with_run(update=rule) for name, rule in zip(names, rules)}


def _job(rule: str, setup: Setup, start: int, week_index: int | None) -> Job:
    """Return one start of a rule: in the week of that index, or with None in a whole run."""
    name = f"update={rule}, start={start}"
    if week_index is None:
        return Job(
            name=name, work=follow_weeks, setup=setup, arguments={"start": start}, answer_format="weeks"
        )
    arguments = {"week_index": week_index, "start": start}
    return Job(name=name, work=play_one_week, setup=setup, arguments=arguments, answer_format="start")


def _set_aside_for_one_week(scenario: Scenario, given: Mapping[str, Any]) -> list[str]:
    """Say what the user chose that a comparison of one week does not use."""
    run = scenario.settings.run
    strategies = {run.strategy, *run.strategies.values(), *(name for name, _ in scenario.strategies.values())}
    notes = []
    if strategies - {None, DEFAULT}:
        notes.append(
            "The consumers' own strategies are not used: each bids its best response. Give weeks to use them."
        )
    for name in UNUSED_BY_COMPARE:
        if given.get(name) is not None:
            notes.append(
                f"The setting {name} is not used: each compared rule plays one week, by rounds alone."
            )
    return notes


def _set_aside(scenario: Scenario, given: Mapping[str, Any]) -> list[str]:
    """Say what the user chose that a comparison over many weeks does not use."""
    notes = []
    if given.get("update") is not None:
        notes.append("The setting update is not used: the compared rules take its place.")
    if given.get("max_rounds") is not None and isinstance(scenario.settings.run.rounds, int):
        notes.append("The setting max_rounds is not used: every week has the given number of rounds.")
    return notes


def _notes_on_earlier_starts(results: list[JobResult]) -> list[str]:
    if all(result.error or "weeks" in result.answer for result in results):
        return []
    return [
        "paid_price, payments, saving, the cycles and the differences leave out the starts that an earlier "
        "version of spsim played."
    ]


def _notes_on_rounds(scenario: Scenario, tables: Tables, *, is_one_week: bool) -> list[str]:
    """Say when the rounds were stopped, since what is paid on a day that had not settled depends on that."""
    run = scenario.settings.run
    if not is_one_week and isinstance(run.rounds, int):
        return [
            f"A day has stalled if its bids still move in the last of the week's {count(run.rounds, 'round')}."
        ]
    if not is_one_week and run.search:
        return [
            "A search goes on from where each week's rounds stop, so the rule only chooses where it begins."
        ]
    notes = [f"A day has stalled if its bids still move after {run.max_rounds} rounds."]
    n_stalled = int((~tables["days"]["ending"].isin(["converged", "cycle"])).sum())
    n_late_cycles = len(tables["cycles"]) - int((tables["days"]["ending"] == "cycle").sum())
    if n_late_cycles > 0:
        notes.append(f"Played on for longer, {count(n_late_cycles, 'stalled day')} came round in a cycle.")
    if n_stalled > max(n_late_cycles, 0):
        notes.append(
            "What is paid on a stalled day depends on max_rounds. With more rounds or a larger price_tick, it may "
            "converge or show a cycle."
        )
    return notes
