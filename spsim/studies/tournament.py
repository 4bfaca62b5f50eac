"""`spsim tournament`: strategies meet in the same markets, and each takes every seat."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import pandas as pd

from spsim.errors import InputError
from spsim.plugins.entry_points import installed, load
from spsim.reporting.chart import Chart, Panel, Series
from spsim.results.checkpoints import journal_for
from spsim.results.study import Study
from spsim.scenario.folder import PathLike
from spsim.scenario.scenario import Scenario
from spsim.simulation.random_streams import stream
from spsim.strategy.files import Code, code_for
from spsim.strategy.loading import GROUP, Choice, label
from spsim.studies.intervals import mean
from spsim.studies.job import Done, Job
from spsim.studies.runner import Progress, Runner
from spsim.studies.simulating import Setup, distinct, notes_of, refuse_resuming_objects, seeds_from, simulate
from spsim.text import applicable, count, guarded

Seating = tuple[int, int, dict[str, str]]
"""The seed, the rotation, and each consumer's strategy."""


def tournament(
    scenario: PathLike,
    strategies: Sequence[Choice] | None = None,
    *,
    seeds: int = 10,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    allow_code: bool = False,
    progress: Progress = None,
    **settings: Any,
) -> Study:
    """Rank strategies by profit a seat and week. By default, all those installed that can play."""
    runner = Runner(workers, scheduler, progress)
    journal = journal_for(out, ["summary.csv", "seats.csv"], overwrite, resume)
    if "strategy" in settings:
        raise InputError("a tournament seats the strategies itself, so strategy cannot be set")
    code = code_for(scenario, allow_code)
    # Any name sets the scenario's own strategies aside, so that their files are not asked for.
    base = Setup.read(code, settings | {"strategy": "<entrant>", "strategies": {}})
    entrants = _entrants(_playable(base.case) if strategies is None else strategies, code)
    case = replace(base.case, files=base.case.files | code.files).with_run(strategy=None)
    for entrant in entrants.values():
        Setup(case, base.objects | {"strategy": entrant}).check()
    refuse_resuming_objects(resume, bool(base.objects) or any(name[0] == "<" for name in entrants))
    seatings = [s for seed in seeds_from(case, seeds) for s in _rotations(case, list(entrants), seed)]
    jobs = [_job(case, base.objects, entrants, *seating) for seating in seatings]
    ends = runner.run(jobs, journal)
    seats = _seats(seatings, ends)
    summary, spoilt = _ranking(seats), seeds - seats["seed"].nunique()
    left_out = applicable({f"The ranking leaves out {count(spoilt, 'seed')} with a failed run.": spoilt})
    study = Study(
        kind="tournament",
        name=case.name,
        summary=summary,
        tables={"seats": seats},
        notes=notes_of(jobs, ends) + left_out,
        options={"strategies": list(entrants), "seeds": seeds},
        _charts={"ranking": _chart(summary)},
        _scenario=case.as_files(),
    )
    if journal:
        journal.close(study.save)
    return study


def _playable(case: Scenario) -> list[str]:
    hidden, plain = case.settings.run.information == "private", all(c.plain for c in case.consumers)
    lacking = applicable({"needs_rival_bids": hidden, "needs_plain_costs": not plain})
    known = installed(GROUP).items()
    return [name for name, entry in known if not any(getattr(load(entry), need, False) for need in lacking)]


def _entrants(given: Sequence[Choice], code: Code) -> dict[str, Choice]:
    """In order of name, so that the order given changes nothing."""
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) < 2:
        raise InputError("a tournament needs a list of at least two strategies")
    choices = [code.take(choice, by_user=True) if isinstance(choice, str) else choice for choice in given]
    names = distinct([label(choice) for choice in choices])
    if not all(names):
        raise InputError("a strategy's name is empty")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"strategy {repeated[0]!r} is entered twice")
    return dict(sorted(zip(names, choices), key=lambda entrant: entrant[0]))


def _rotations(case: Scenario, entrants: list[str], seed: int) -> Iterator[Seating]:
    """Each strategy takes each seat once. Who sits beside whom is drawn anew for every seed."""
    rng, size = stream(seed, 0, "seating"), len(entrants)
    order, places = rng.permutation(size), rng.permutation(len(case.consumers))
    for turn in range(size):
        yield (
            seed,
            turn + 1,
            {c.name: entrants[order[(p + turn) % size]] for c, p in zip(case.consumers, places)},
        )


def _job(
    case: Scenario,
    objects: dict[str, Any],
    entrants: Mapping[str, Choice],
    seed: int,
    rotation: int,
    seated: dict[str, str],
) -> Job:
    # One object in several seats is copied, so that they do not share a memory.
    strategies = {consumer: deepcopy(entrants[name]) for consumer, name in seated.items()}
    case = case.with_run(seed=seed, strategies=seated)
    return Job(f"seed={seed}, rotation={rotation}", _profits, case, objects | {"strategies": strategies})


def _profits(case: Scenario, **objects: Any) -> dict[str, Any]:
    results = simulate(case, **objects)
    weekly = results.bids.groupby("consumer")["profit"].sum() / len(results.weeks)
    return {"profits": weekly.to_dict(), "notes": results.notes}


def _seats(seatings: Sequence[Seating], ends: Sequence[Done]) -> pd.DataFrame:
    """A seed with a failed run is left out whole: its strategies did not all have the same seats."""
    spoilt = {seed: end.error for (seed, *_), end in zip(seatings, ends) if end.error}
    rows = [
        (seed, rotation, consumer, guarded(name), end.answer["profits"].get(consumer, 0.0))
        for (seed, rotation, seated), end in zip(seatings, ends)
        if seed not in spoilt
        for consumer, name in seated.items()
    ]
    if not rows:
        raise InputError(f"a run failed for every seed, so no ranking is fair: {next(iter(spoilt.values()))}")
    return pd.DataFrame(rows, columns=["seed", "rotation", "consumer", "strategy", "profit"])


def _ranking(seats: pd.DataFrame) -> pd.DataFrame:
    """Seeds are the independent samples. The gap to the leader is paired by seed, which narrows it."""
    scores = seats.pivot_table("profit", index="seed", columns="strategy", aggfunc="mean")
    means = scores.mean().sort_values(ascending=False, kind="stable")
    return pd.DataFrame(
        {"rank": int((means > means[name]).sum()) + 1, "strategy": name}
        | mean(scores[name]).columns("profit")
        | mean(scores[means.index[0]] - scores[name]).columns("behind")
        for name in means.index
    )


def _chart(summary: pd.DataFrame) -> Chart:
    """A series each, so that long names stand in the legend and not along the axis."""
    series = [
        Series(
            f"{row['rank']}. {row['strategy']}",
            [""],
            [row["profit"]],
            "bar",
            ([row["profit_low"]], [row["profit_high"]]),
        )
        for row in summary.to_dict("records")
    ]
    return Chart(
        "Tournament: best first, with 95% intervals", "", [Panel("Profit a seat and week (R$)", series)]
    )
