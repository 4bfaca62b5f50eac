"""`spsim sweep`: any settings crossed with seeds."""

import json
from collections.abc import Hashable, Iterable, Mapping
from datetime import date
from functools import partial
from itertools import islice, product
from typing import Any, Literal

import pandas as pd

from spsim.apps.studies.intervals import any_width, mean, mean_amount, seed_notes
from spsim.apps.studies.job import Job, JobResult
from spsim.apps.studies.limits import MAX_RUNS, check_count, check_run_count, seeds_of
from spsim.apps.studies.notes import notes_of_runs
from spsim.apps.studies.runner import Progress, Runner
from spsim.apps.studies.setups import Setup, number_alike, refuse_resuming_objects
from spsim.errors import InputError
from spsim.results.checkpoints import keep_journal, settings_to_resume
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.study import Study
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.settings import table_of
from spsim.simulation.strategy.files import code_for
from spsim.simulation.strategy.loading import labelled
from spsim.text import guarded

Combination = dict[str, Any]
"""One value for each varied setting."""

_TABLES = ("summary.csv", "runs.csv")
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
    """Run every combination of some settings' values, each with the same seeds.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario's folder, the name of a bundled one, or a folder of results.
    vary : mapping of str to list, optional
        For each setting to vary, its values. Any setting but `seed` can be varied.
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
        seeds for each combination, with 95% intervals.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.sweep("paper-linear", {"strategy": ["truthful", "markup"]}, seeds=2, workers=1)
    >>> study.summary[["strategy", "runs", "failed"]].to_numpy().tolist()
    [['truthful', 2, 0], ['markup', 2, 0]]
    """
    runner = Runner(workers=workers, scheduler=scheduler, progress=progress)
    check_count("seeds", seeds)
    values = {name: _listed_values(name, given, settings) for name, given in (vary or {}).items()}
    check_run_count({f"values of {name}": len(given) for name, given in values.items()} | {"seeds": seeds})
    # Tables and names show a label in place of each value that is an object.
    labels = {name: _labels(name, given) for name, given in values.items()}
    combinations = _combinations(labels)

    with keep_journal(out, _TABLES, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        settings = settings_to_resume(out, resume) | settings
        code = code_for(scenario, allow_code)
        base = Setup.read(code, settings).scenario
        setups = [Setup.read(code, settings | chosen) for chosen in _combinations(values)]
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
        study = Study(
            kind="sweep",
            name=base.name,
            summary=summary,
            tables={"runs": runs},
            notes=seed_notes(summary, summary["runs"].max()) + notes_of_runs(jobs, results),
            options={"vary": labels, "seeds": seeds},
            charts={"sweep": _chart(summary, combinations)},
            scenario_files=base.as_files() | code.files,
        )
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _listed_values(name: str, given: Any, fixed_settings: Mapping[str, Any]) -> list[Any]:
    """Check that a setting can be varied over what was given, and return that as a list."""
    table_of(name)  # refuses an unknown setting
    if name == "seed":
        raise InputError("seed cannot be varied; give the first seed and the number of seeds")
    if fixed_settings.get(name) is not None:
        raise InputError(f"{name} is both set and varied")

    values = []
    # A set has no order, so the rows would change from one call to the next.
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset):
        values = list(islice(given, MAX_RUNS + 1))  # a generator may never end
    if len(values) > MAX_RUNS:
        raise InputError(f"{name} is given more values than the {MAX_RUNS:,} runs that one study may have")
    if not values or any(value is None for value in values):
        raise InputError(f"{name} = {given!r}: give a list of values to vary it over")
    # NumPy's numbers become Python's, which the settings and TOML take.
    values = [value.item() if hasattr(value, "item") else value for value in values]
    # Dates become text, which a study's JSON can hold.
    return [str(value).removesuffix(" 00:00:00") if isinstance(value, date) else value for value in values]


def _labels(name: str, values: list[Any]) -> list[Any]:
    """Return a setting's values as plain data, no two alike."""
    labels = number_alike([labelled({name: value})[name] for value in values])
    seen = set()
    for label in labels:
        key = label if isinstance(label, Hashable) and not isinstance(label, tuple) else repr(label)
        if key in seen:
            raise InputError(f"{name} is given the value {label!r} twice")
        seen.add(key)
    return labels


def _combinations(values: Mapping[str, list[Any]]) -> list[Combination]:
    return [dict(zip(values, chosen)) for chosen in product(*values.values())]


def _describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def _job(name: str, setup: Setup) -> Job:
    return Job(name=name, work=_run_totals, setup=setup, answer_format="_totals")


def _run_totals(setup: Setup) -> dict[str, Any]:
    results = setup.simulate()
    totals = results.summary | {"profit": float(results.bids["profit"].sum())} | results.competition
    return {"totals": totals, "notes": results.notes}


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
