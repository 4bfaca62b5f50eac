"""`spsim tournament`: strategies meet in the same markets, and each takes every seat.

A seat is one consumer of the scenario, with its costs and limits. An entrant is a strategy in the tournament.
"""

from collections.abc import Sequence
from functools import partial
from math import isnan
from typing import Any

import pandas as pd

from spsim.apps.studies.intervals import any_width, mean, seed_notes
from spsim.apps.studies.invasion import with_invasions
from spsim.apps.studies.job import JobResult
from spsim.apps.studies.limits import check_count, check_run_count, seeds_of
from spsim.apps.studies.notes import notes_of_runs
from spsim.apps.studies.runner import Progress, Runner
from spsim.apps.studies.seatings import Invasion, Rotation, invasions, job_of, rotations
from spsim.apps.studies.setups import Setup, number_alike, refuse_resuming_objects
from spsim.errors import InputError
from spsim.files.plugins.entry_points import installed, load
from spsim.results.checkpoints import keep_journal, settings_to_resume
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.html.headlines import rounded_money
from spsim.results.study import Study
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.files import Code, code_for
from spsim.simulation.strategy.interface import Strategy
from spsim.simulation.strategy.loading import GROUP, Choice, label
from spsim.simulation.turns import require_somebody_to_revise
from spsim.text import count, guarded, listed, unguarded

_TABLES = ("summary.csv", "seats.csv")
_INVASION_TABLES = ("invasion.csv", "invasion_seats.csv")


def tournament(
    scenario: ScenarioLike,
    strategies: Sequence[Choice] | None = None,
    *,
    seeds: int = 10,
    invasion: bool = False,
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
    """Rank strategies by their profit, with each taking every consumer's seat in the same markets.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario's folder, the name of a bundled one, or a folder of results.
    strategies : list of str, Strategy or Strategy subclass, optional
        At least two entrants. By default, all installed strategies that can play in this scenario.
    seeds : int
        How many seeds to play, counting up from the setting `seed`. Each seed takes one run for each entrant,
        and a tournament may have up to 100,000 runs in all.
    invasion : bool
        Also put each entrant alone among copies of each other one, in every seat. For each seed that adds about
        entrants x (entrants - 1) x consumers runs.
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
        Settings that hold for every run, as in `spsim.run`, except `strategy`. `revise_all` is true by default.

    Returns
    -------
    Study
        `summary` ranks the entrants by `profit`, in R$ a seat and week, and says how far each is `behind` the
        leader, with 95% intervals over seeds. `tables["seats"]` has the profit of every seat in every run.
        With `invasion`, `tables["invasion"]` has each lone invader's `advantage` among each resident.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.tournament("paper-linear", ["truthful", "best_response"], seeds=2, workers=1)
    >>> list(study.summary.columns[:3]), len(study.tables["seats"])
    (['rank', 'strategy', 'profit'], 40)
    """
    runner = Runner(workers=workers, scheduler=scheduler, progress=progress)
    check_count("seeds", seeds)
    if "strategy" in settings:
        raise InputError("a tournament seats the strategies itself, so strategy cannot be set")

    files = _TABLES + _INVASION_TABLES if invasion else _TABLES
    with keep_journal(out, files, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        settings = settings_to_resume(out, resume) | settings
        code = code_for(scenario, allow_code)
        # Any label sets the scenario's own strategies aside, so that their files are not asked for.
        base = Setup.read(code, settings | {"strategy": "<entrant>", "strategies": {}})
        entry_notes: list[str] = []
        if strategies is None:
            strategies, entry_notes = _default_entrants(base.scenario)
        entrants = _named_entrants(strategies, code)
        check_run_count({"strategies": len(entrants), "seeds": seeds})
        if invasion:
            _check_invasions(len(entrants), len(base.scenario.consumers), seeds)
        base = _with_turns_for_all(base.with_files(code).with_run(strategy=None))
        entrant_setups = [base.with_run(strategy=entrant) for entrant in entrants.values()]
        # Making each entrant refuses a misspelt one now, and not after an hour of other runs.
        made = {name: _strategy_in(setup) for name, setup in zip(entrants, entrant_setups)}
        if resume:
            refuse_resuming_objects(entrant_setups)

        all_seeds = seeds_of(base.scenario, seeds)
        mixed = [each for seed in all_seeds for each in rotations(base.scenario, list(entrants), seed)]
        invasion_seeds = all_seeds if invasion else []
        lone = [each for seed in invasion_seeds for each in invasions(base.scenario, list(entrants), seed)]
        seatings: list[Rotation | Invasion] = [*mixed, *lone]
        for seating in seatings:
            seated = [made[name] for name in seating.entrant_by_consumer.values()]
            advice = "some runs of this tournament seat none, so set that, or give a number of rounds"
            require_somebody_to_revise(seated, base.scenario.settings.run, advice)
        jobs = [job_of(seating, base, entrants) for seating in seatings]
        results = runner.run(jobs, journal)

        seats = _seats_table(mixed, results[: len(mixed)])
        summary = _ranking(seats)
        notes = seed_notes(summary, seats["seed"].nunique()) + entry_notes + notes_of_runs(jobs, results)
        n_seeds_left_out = seeds - seats["seed"].nunique()
        if n_seeds_left_out:
            notes.insert(0, f"The ranking leaves out {count(n_seeds_left_out, 'seed')} with a failed run.")
        study = Study(
            kind="tournament",
            name=base.scenario.name,
            finding=_leader_in_words(summary) + _check_in_words(base.scenario, results),
            summary=summary,
            tables={"seats": seats},
            notes=notes,
            options={"strategies": list(entrants), "seeds": seeds},
            charts={"ranking": _chart(summary)},
            scenario_files=base.scenario.as_files(),
        )
        if invasion:
            study = with_invasions(study, lone, results[len(mixed) :])
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _check_invasions(n_entrants: int, n_seats: int, n_seeds: int) -> None:
    if n_seats < 2:
        raise InputError("an invasion needs at least two consumers, since the invader is alone among others")
    runs_of_each = 2 + (n_entrants - 1) * n_seats  # a rotation, its own market, and each invasion of that
    check_run_count({"strategies": n_entrants, "seatings of each": runs_of_each, "seeds": n_seeds})


def _with_turns_for_all(base: Setup) -> Setup:
    """Let every entrant revise, unless the call or the scenario says otherwise. One that may not is at a loss."""
    is_chosen = "revise_all" in base.scenario.settings.run.model_fields_set
    return base if is_chosen else base.with_run(revise_all=True)


def _strategy_in(setup: Setup) -> Strategy:
    """Return the strategy that a setup gives to every consumer."""
    [first, *_] = MarketModel(setup.scenario, **setup.objects).consumers_by_name.values()
    return first.strategy


def _default_entrants(scenario: Scenario) -> tuple[list[str], list[str]]:
    """Return the installed strategies that can play in this scenario, and a note on each that cannot."""
    hides_bids = scenario.settings.run.information == "private"
    has_simple_costs = all(consumer.plain for consumer in scenario.consumers)
    names = []
    notes = []
    for name, entry_point in installed(GROUP).items():
        strategy = load(entry_point) if hides_bids or not has_simple_costs else None
        if hides_bids and getattr(strategy, "needs_rival_bids", False):
            notes.append(f"{name} is not entered: it needs the rivals' bids, which are private here.")
        elif not has_simple_costs and getattr(strategy, "needs_plain_costs", False):
            notes.append(f"{name} is not entered: it needs all costs to be linear and quadratic.")
        else:
            names.append(name)
    return names, notes


def _named_entrants(given: Sequence[Choice], code: Code) -> dict[str, Choice]:
    """Return the entrants in order of name, so that the order in which they were given changes nothing."""
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) < 2:
        raise InputError("a tournament needs a list of at least two strategies")
    choices = [code.take(choice, by_user=True) if isinstance(choice, str) else choice for choice in given]
    entrants: dict[str, Choice] = {}
    for name, choice in zip(number_alike([label(choice) for choice in choices]), choices):
        if not name:
            raise InputError("a strategy's name is empty")
        if name in entrants:
            raise InputError(f"strategy {name!r} is entered twice")
        entrants[name] = choice
    return {name: entrants[name] for name in sorted(entrants)}


def _seats_table(seatings: Sequence[Rotation], results: Sequence[JobResult]) -> pd.DataFrame:
    """List every seat's profit. A seed with a failed run is left out whole, since its seats were not shared out."""
    error_by_seed = {seating.seed: result.error for seating, result in zip(seatings, results) if result.error}
    rows = [
        {
            "seed": seating.seed,
            "rotation": seating.number,
            "consumer": consumer,
            "strategy": guarded(entrant),
            "profit": result.answer["profits"].get(consumer, 0.0),
        }
        for seating, result in zip(seatings, results)
        if seating.seed not in error_by_seed
        for consumer, entrant in seating.entrant_by_consumer.items()
    ]
    if not rows:
        first_error = next(iter(error_by_seed.values()))
        raise InputError(f"a run failed for every seed, so no ranking is fair: {first_error}")
    return pd.DataFrame(rows)


def _ranking(seats: pd.DataFrame) -> pd.DataFrame:
    """Rank the entrants by mean profit, with seeds as the independent samples. Equal means share a rank."""
    scores = seats.pivot_table("profit", index="seed", columns="strategy", aggfunc="mean")
    means = scores.mean().sort_values(ascending=False, kind="stable")
    leader = means.index[0]
    rows = []
    for name in means.index:
        n_better = int((means > means[name]).sum())
        profit = mean(scores[name])
        # The gap is taken seed by seed, which cancels the luck that both share and narrows its interval.
        gap = mean(scores[leader] - scores[name])
        rows.append(
            {"rank": n_better + 1, "strategy": name} | profit.columns("profit") | gap.columns("behind")
        )
    return pd.DataFrame(rows)


def _leader_in_words(summary: pd.DataFrame) -> str:
    """Say who earns most, and whether its lead is settled."""
    leader, second = summary.to_dict("records")[:2]
    earns = f"{rounded_money(leader['profit'])} a seat and week"
    level = summary["strategy"][summary["behind"].round(2) == 0].map(unguarded).tolist()
    if len(level) > 1:
        return f"{listed(level)} share the lead, with {earns}."
    lead = (
        f"{unguarded(leader['strategy'])} earns most, {earns}, which is {rounded_money(second['behind'])} more "
        f"than {unguarded(second['strategy'])}"
    )
    if isnan(second["behind_low"]):
        return f"{lead}, but one seed gives no interval."
    if (summary["behind_low"].iloc[1:] <= 0).any():
        return f"{lead}, but these seeds do not settle that it leads."
    return f"{lead}."


def _check_in_words(scenario: Scenario, results: Sequence[JobResult]) -> str:
    """Count the weeks at equilibrium, where one was sought. Runs of an earlier version did not tell."""
    answers = [result.answer for result in results if not result.error]
    if scenario.settings.run.rounds != "equilibrium" or not all("passed" in answer for answer in answers):
        return ""
    passed = [week for answer in answers for week in answer["passed"]]
    return f" Of {count(len(passed), 'week')} played, {sum(passed):,} passed the equilibrium check."


def _chart(summary: pd.DataFrame) -> Chart:
    # Each entrant is a series, so that long names stand in the legend and not along the axis.
    series = [
        Series(
            f"{row['rank']}. {row['strategy']}",
            x=[""],
            y=[row["profit"]],
            kind="bar",
            band=([row["profit_low"]], [row["profit_high"]]),
        )
        for row in summary.to_dict("records")
    ]
    panel = Panel("Profit a seat and week (R$)", series)
    intervals = ", with 95% intervals" if any_width(summary) else ""
    return Chart(f"Tournament: best first{intervals}", "", [panel])
