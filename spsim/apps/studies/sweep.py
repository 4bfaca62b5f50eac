"""`spsim sweep`: settings, table values or scenarios, crossed with seeds."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any, Literal

import pandas as pd

from spsim.apps.studies.differences import (
    MEASURES,
    Alternative,
    Goal,
    differences_chart,
    differences_table,
    finding,
    weekly_measures,
)
from spsim.apps.studies.intervals import any_width, mean, mean_amount, seed_notes
from spsim.apps.studies.job import Job, JobResult
from spsim.apps.studies.limits import check_count, check_run_count, seeds_of
from spsim.apps.studies.notes import notes_of_runs
from spsim.apps.studies.runner import Progress, Runner
from spsim.apps.studies.setups import Setup, refuse_resuming_objects
from spsim.apps.studies.variants import SCENARIO, labels_of, listed_values, read_variant
from spsim.notes import routine_last
from spsim.results.checkpoints import keep_journal, settings_to_resume
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.study import Study
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.text import count, guarded

Combination = dict[str, Any]
"""One value for each thing that is varied."""

_TABLES = ("summary.csv", "runs.csv", "differences.csv")
_GOAL = Goal("saving", "the system's saving", more_is_better=True)
_MOST_DRAWN_BY_WEEK = 7
"""More combinations than this would make a tangle of lines."""
_MEANS = {
    "saving": mean,
    "payments": mean,  # Fines can make them negative.
    "profit": mean,
    "cleared": mean_amount,
    "delivered": mean_amount,
    "max_gain": mean_amount,
    "hhi": mean_amount,
    "lerner": mean,
    "withheld": mean_amount,
}


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    xlsx: bool = False,
    allow_code: bool = False,
    progress: Progress = None,
    **settings: Any,
) -> Study:
    """Run every combination of some values with the same seeds, and compare each with the first.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario's folder, the name of a bundled one, or a folder of results.
    vary : mapping of str to list, optional
        The values of each thing to vary. That is any setting but `seed`; `scenario`; a table's column, as in
        `consumers.linear_cost` or `products.hours`; or one row's, as in `consumers.Steel.linear_cost`.
    seeds : int
        How many seeds each combination gets, counting up from the setting `seed`. A sweep may have up to
        100,000 runs in all.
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
    allow_code : bool
        Allow the Python files that the settings name to be run.
    progress : callable, optional
        Called after each run with the number of runs done and the number in all.
    **settings
        Settings that hold for every run, as in `spsim.run`.

    Returns
    -------
    Study
        `tables["runs"]` has each run's totals, in R$ and MWh, or its error. `summary` has their means over
        seeds for each combination, with 95% intervals. `tables["differences"]` has each later combination's
        weekly difference from the first, and `finding` says which saves the system most.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.sweep("paper-linear", {"strategy": ["truthful", "markup"]}, seeds=2, workers=1)
    >>> study.summary[["strategy", "runs", "failed"]].to_numpy().tolist()
    [['truthful', 2, 0], ['markup', 2, 0]]
    """
    runner = Runner(workers=workers, scheduler=scheduler, progress=progress)
    check_count("seeds", seeds)
    values = {name: listed_values(name, given, settings) for name, given in (vary or {}).items()}
    check_run_count({f"values of {name}": len(given) for name, given in values.items()} | {"seeds": seeds})
    # Tables and names show a label in place of each value that is an object.
    labels = {name: labels_of(name, given) for name, given in values.items()}
    combinations = _combinations(labels)

    with keep_journal(out, _TABLES, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        settings = settings_to_resume(out, resume) | settings
        sources = values.get(SCENARIO, [scenario])
        unvaried = [read_variant(source, {}, settings, allow_code).scenario for source in sources]
        base = unvaried[0]
        setups = [read_variant(scenario, chosen, settings, allow_code) for chosen in _combinations(values)]
        for setup in setups:
            setup.check()
        if resume:
            refuse_resuming_objects(setups)

        run_settings = []
        jobs = []
        for combination, setup in zip(combinations, setups):
            for seed in seeds_of(base, seeds):
                run_settings.append(combination | {"seed": seed})
                jobs.append(_job(_describe(run_settings[-1]), setup.with_run(seed=seed)))
        results = runner.run(jobs, journal)

        runs = _runs_table(run_settings, results)
        summary = _summary_table(combinations, runs, seeds)
        alternatives = [
            _alternative(combination, setup, results[number * seeds : (number + 1) * seeds])
            for number, (combination, setup) in enumerate(zip(combinations, setups))
        ]
        charts = {"sweep": _chart(summary, combinations)}
        if (
            1 < len(alternatives) <= _MOST_DRAWN_BY_WEEK
            and len(alternatives[0].weeks.index.unique("week")) > 1
        ):
            charts["differences"] = differences_chart(alternatives, _GOAL)
        notes = [
            *([] if scenario in sources else ["Only the scenarios that are listed to vary are run."]),
            *seed_notes(summary, summary["runs"].max()),
            *notes_of_runs(jobs, results),
            *_notes_on_pairing(setups, results),
        ]
        study = Study(
            kind="sweep",
            name=base.name if len(sources) == 1 else count(len(sources), "scenario"),
            finding=finding(alternatives, _GOAL),
            summary=summary,
            tables={"runs": runs, "differences": differences_table(alternatives)},
            notes=routine_last(notes),
            options={"vary": labels, "seeds": seeds},
            charts=charts,
            scenario_files=_files_to_save(unvaried, setups),
        )
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _combinations(values: Mapping[str, list[Any]]) -> list[Combination]:
    return [dict(zip(values, chosen)) for chosen in product(*values.values())]


def _describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def _job(name: str, setup: Setup) -> Job:
    return Job(name=name, work=_run_totals, setup=setup, answer_format="_totals")


def _run_totals(setup: Setup) -> dict[str, Any]:
    results = setup.simulate()
    totals = results.summary | {"profit": float(results.bids["profit"].sum())} | results.competition
    return {"totals": totals, "weeks": weekly_measures(results).to_numpy().tolist(), "notes": results.notes}


def _alternative(combination: Combination, setup: Setup, results: list[JobResult]) -> Alternative:
    """Gather a combination's weeks from its runs, which are in order of seed."""
    rows = [
        [seed, week, *figures]
        for seed, result in enumerate(results)
        if not result.error
        for week, figures in enumerate(result.answer.get("weeks", []), start=1)
    ]
    return Alternative(
        name=_describe(combination),
        labels={name: _cell(value) for name, value in combination.items()},
        weeks=pd.DataFrame(rows, columns=["seed", "week", *MEASURES])
        .set_index(["seed", "week"])
        .astype(float),
        data_weeks=setup.scenario.weeks,
    )


def _notes_on_pairing(setups: list[Setup], results: list[JobResult]) -> list[str]:
    notes = []
    if len({setup.scenario.weeks_to_run for setup in setups}) > 1:
        notes.append("The runs differ in length, so a difference covers only the weeks that both have.")
    if len({setup.scenario.day_after(0) for setup in setups}) > 1:
        notes.append("The runs begin on different dates, so a difference pairs their weeks by number.")
    if len(setups) > 1 and any(not result.error and "weeks" not in result.answer for result in results):
        notes.append("The differences leave out the runs that an earlier version of spsim made.")
    return notes


def _files_to_save(scenarios: list[Scenario], setups: list[Setup]) -> dict[str, bytes]:
    """Return the first scenario with every Python file that a run used, and any others in folders 2, 3 and so on."""
    first, *others = scenarios
    code = {
        name: data for setup in setups for name, data in setup.scenario.files.items() if name.endswith(".py")
    }
    files = code | first.as_files()
    for number, other in enumerate(others, start=2):
        files |= {f"{number}/{name}": data for name, data in other.as_files().items()}
    return files


def _runs_table(run_settings: list[dict[str, Any]], results: list[JobResult]) -> pd.DataFrame:
    rows = []
    for settings, result in zip(run_settings, results):
        totals = {} if result.error else result.answer["totals"]
        # `weeks` is both a setting and a total, and has one column.
        row = settings | {name: total for name, total in totals.items() if name not in settings}
        rows.append(row)
    runs = _table(rows)
    runs["error"] = [guarded(result.error) for result in results]
    return runs


def _summary_table(combinations: list[Combination], runs: pd.DataFrame, n_seeds: int) -> pd.DataFrame:
    """Average over seeds. In `runs`, each combination has `n_seeds` consecutive rows."""
    rows = []
    for number, combination in enumerate(combinations):
        own_runs = runs[number * n_seeds : (number + 1) * n_seeds]
        n_failed = int((own_runs["error"] != "").sum())
        row = combination | {"runs": n_seeds - n_failed, "failed": n_failed}
        for name, mean_of in _MEANS.items():
            row |= mean_of(own_runs.get(name, [])).columns(name)
        rows.append(row)
    return _table(rows)


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame([{name: _cell(value) for name, value in row.items()} for row in rows])


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        value = json.dumps(value, default=str, ensure_ascii=False)
    return guarded(value) if isinstance(value, str) else value


def _chart(summary: pd.DataFrame, combinations: list[Combination]) -> Chart:
    """Draw the first varied setting along the axis, with a series for each combination of the others."""
    axis_setting = next(iter(combinations[0]), "")
    x = pd.Series([combination.get(axis_setting, "all runs") for combination in combinations])
    is_numeric = x.dtype.kind in "if"
    x = x.sort_values(kind="stable") if is_numeric else x.map(str)
    series_names = []
    for combination in combinations:
        others = {name: value for name, value in combination.items() if name != axis_setting}
        series_names.append(_describe(others) or "mean")

    def panel(y_label: str, column: str) -> Panel:
        series = []
        for name, own_x in x.groupby(pd.Series(series_names), sort=False):
            rows = summary.loc[own_x.index]
            kind: Literal["line", "bar"] = "line" if is_numeric and len(rows) > 1 else "bar"
            band = (rows[f"{column}_low"].to_numpy(), rows[f"{column}_high"].to_numpy())
            series.append(
                Series(str(name), x=own_x.tolist(), y=rows[column].to_numpy(), kind=kind, band=band)
            )
        return Panel(y_label, series)

    panels = [panel("Realised saving (R$)", "saving"), panel("Consumers' profit (R$)", "profit")]
    title = "Sweep: the mean over seeds, with its 95% interval" if any_width(summary) else "Sweep"
    return Chart(title, axis_setting, panels)
