"""`spsim sweep`: any settings crossed with seeds."""

import json
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import pandas as pd

from spsim.errors import InputError
from spsim.reporting.chart import Chart, Panel, Series
from spsim.results.checkpoints import journal_for
from spsim.results.study import Study
from spsim.scenario.folder import PathLike
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import table_of
from spsim.strategy.files import code_for
from spsim.strategy.loading import labelled
from spsim.studies.intervals import mean
from spsim.studies.job import Job
from spsim.studies.runner import Progress, Runner
from spsim.studies.simulating import (
    Setup,
    distinct,
    notes_of,
    refuse_resuming_objects,
    seeds_from,
    simulate,
)
from spsim.text import guarded

_SUMMARISED = ("saving", "payments", "profit", "cleared", "delivered", "max_gain")


def sweep(
    scenario: PathLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    allow_code: bool = False,
    progress: Progress = None,
    **settings: Any,
) -> Study:
    """Run every combination of the values in `vary`, each with `seeds` seeds from `seed` up."""
    runner = Runner(workers, scheduler, progress)
    journal = journal_for(out, ["summary.csv", "runs.csv"], overwrite, resume)
    values = {name: _values(name, given, settings) for name, given in (vary or {}).items()}
    shown = {name: _shown(name, given) for name, given in values.items()}
    code = code_for(scenario, allow_code)
    base = Setup.read(code, settings).case
    setups = [Setup.read(code, settings | chosen).check() for chosen in _crossed(values)]
    refuse_resuming_objects(resume, any(setup.objects for setup in setups))
    points, numbers = _crossed(shown), seeds_from(base, seeds)
    keys = [point | {"seed": seed} for point in points for seed in numbers]
    jobs = [
        Job(_name(key), _totals, setup.case.with_run(seed=seed), setup.objects)
        for key, (setup, seed) in zip(keys, product(setups, numbers))
    ]
    ends = runner.run(jobs, journal)
    runs = _table([key | (end.answer or {}).get("totals", {}) | key for key, end in zip(keys, ends)])
    runs["error"] = [guarded(end.error) for end in ends]
    summary = _table([point | _means(runs[n * seeds : (n + 1) * seeds]) for n, point in enumerate(points)])
    study = Study(
        kind="sweep",
        name=base.name,
        summary=summary,
        tables={"runs": runs},
        notes=notes_of(jobs, ends),
        options={"vary": shown, "seeds": seeds},
        _charts={"sweep": _chart(summary, points)},
        _scenario=base.as_files() | code.files,
    )
    if journal:
        journal.close(study.save)
    return study


def _values(name: str, given: Any, fixed: Mapping[str, Any]) -> list[Any]:
    table_of(name)
    if name == "seed":
        raise InputError("seed cannot be varied; give the first seed and the number of seeds")
    if fixed.get(name) is not None:
        raise InputError(f"{name} is both set and varied")
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset)
    values = [value.item() if hasattr(value, "item") else value for value in given] if listed else []
    if not values or any(value is None for value in values):
        raise InputError(f"{name} = {given!r}: give a list of values to vary it over")
    return values


def _shown(name: str, values: list[Any]) -> list[Any]:
    """The values as plain data, with labels for objects."""
    shown = distinct([labelled({name: value})[name] for value in values])
    if repeated := [value for value in shown if shown.count(value) > 1]:
        raise InputError(f"{name} is given the value {repeated[0]!r} twice")
    return shown


def _crossed(values: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(values, chosen)) for chosen in product(*values.values())]


def _name(key: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in key.items())


def _totals(case: Scenario, **objects: Any) -> dict[str, Any]:
    results = simulate(case, **objects)
    return {
        "totals": results.summary | {"profit": float(results.bids["profit"].sum())},
        "notes": results.notes,
    }


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        text = json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, dict | list) else value
        return guarded(text) if isinstance(text, str) else text

    return pd.DataFrame([{name: cell(value) for name, value in row.items()} for row in rows])


def _means(runs: pd.DataFrame) -> dict[str, Any]:
    failed = int((runs["error"] != "").sum())
    figures = {k: v for name in _SUMMARISED for k, v in mean(runs[name]).columns(name).items()}
    return {"runs": len(runs) - failed, "failed": failed, **figures}


def _chart(summary: pd.DataFrame, points: list[dict[str, Any]]) -> Chart:
    """The first setting along the axis, and a series for each combination of the others."""
    first = next(iter(points[0]), "")
    x = pd.Series([point.get(first, "all runs") for point in points])
    numeric = x.dtype.kind in "if"
    x = x.sort_values(kind="stable") if numeric else x.map(str)
    others = pd.Series([_name({k: v for k, v in point.items() if k != first}) or "mean" for point in points])

    def panel(y_label: str, column: str) -> Panel:
        series = []
        for name, at in x.groupby(others, sort=False):
            y, low, high = (summary[column + end].loc[at.index].to_numpy() for end in ("", "_low", "_high"))
            kind = "line" if numeric and len(at) > 1 else "bar"
            series.append(Series(str(name), at.tolist(), y, kind, (low, high)))  # type: ignore[arg-type]
        return Panel(y_label, series)

    panels = [panel("Realised saving (R$)", "saving"), panel("Consumers' profit (R$)", "profit")]
    return Chart("Sweep: the mean over seeds, with its 95% interval", first, panels)
