"""`spsim compare`: update rules side by side, from the same random opening bids.

A start is one set of opening bids. Each rule plays each start until the bids settle, cycle or run out of rounds.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.commands.one_week import week_notes, week_of
from spsim.apps.studies.intervals import mean, mean_amount, share
from spsim.apps.studies.job import Job, JobResult
from spsim.apps.studies.limits import check_count, check_run_count
from spsim.apps.studies.notes import notes_of_runs
from spsim.apps.studies.runner import Progress, Runner
from spsim.apps.studies.setups import Setup, number_alike, refuse_resuming_objects
from spsim.bidding.game import Game
from spsim.equilibrium.pure import mean_price, passing
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.verification import Tolerance, check
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.notes import routine_last
from spsim.results.checkpoints import keep_journal
from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.scope import UNUSED_BY_COMPARE
from spsim.results.study import Study
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.simulation import update_rules
from spsim.simulation.model import MarketModel
from spsim.simulation.random_streams import stream
from spsim.simulation.strategy.loading import DEFAULT, label
from spsim.simulation.update_rules import UpdateRule
from spsim.text import Day

Rows = list[dict[str, Any]]

_DEFAULT_MAX_ROUNDS = 40
_MEASURED_ROUNDS = 12
_TABLES = ("days", "starts", "rounds")


def compare(
    scenario: ScenarioLike,
    *,
    updates: Sequence[str | UpdateRule] | None = None,
    starts: int = 20,
    week: Day = None,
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
    """Compare how update rules converge in one week, from the same random opening bids.

    Every consumer bids its best response, and no search for an equilibrium helps the rounds along.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario's folder, the name of a bundled one, or a folder of results.
    updates : list of str or callable, optional
        The update rules, which say who revises its bids when. By default, the four bundled ones.
    starts : int
        How many sets of opening bids each rule plays. A comparison may have up to 100,000 runs in all.
    week : date or str, optional
        A day in the week to study. By default, the first week.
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
        Settings as in `spsim.run`. Here `max_rounds`, after which a day has stalled, is 40 unless given.

    Returns
    -------
    Study
        For each rule, `summary` has the shares of days that converged, cycled, stalled and are at equilibrium,
        and the mean rounds, largest gain and costs (R$), with 95% intervals. `price` is that of the cleared
        bids, and `paid_price` what a MWh was paid (R$/MWh). The `tables` are `days`, `starts` and `rounds`.

    Examples
    --------
    >>> import spsim
    >>> study = spsim.compare("paper-linear", updates=["sequential"], starts=2, workers=1)
    >>> study.summary[["update", "converged"]].to_numpy().tolist()
    [['sequential', 1.0]]
    """
    runner = Runner(workers=workers, scheduler=scheduler, progress=progress)
    check_count("starts", starts)
    files = [f"{name}.csv" for name in ("summary", *_TABLES)]

    with keep_journal(out, files, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        base, week_index = week_of(scenario, None, week, {"max_rounds": _DEFAULT_MAX_ROUNDS} | settings)
        setups = _setups_by_rule(base, updates)
        check_run_count({"update rules": len(setups), "starts": starts})
        if resume:
            refuse_resuming_objects(setups.values())

        runs = list(product(setups, range(1, starts + 1)))
        jobs = [
            Job(
                name=f"update={rule}, start={start}",
                work=_play_start,
                setup=setups[rule],
                arguments={"week_index": week_index, "start": start},
                answer_format="start",
            )
            for rule, start in runs
        ]
        results = runner.run(jobs, journal)

        tables = _tables(runs, results)
        max_rounds = base.settings.run.max_rounds
        notes = [
            *_unused_settings(base, settings),
            *_notes_on_earlier_starts(results),
            *notes_of_runs(jobs, results),
            *base.notes,
            f"A day has stalled if its bids still move after {max_rounds} rounds.",
        ]
        study = Study(
            kind="compare",
            name=base.name,
            summary=pd.DataFrame(
                [_summary_row(rule, tables) for rule in tables["starts"]["update"].unique()]
            ),
            tables=tables,
            notes=routine_last(notes),
            options={
                "updates": list(setups),
                "starts": starts,
                "week": str(base.week(week_index).start),
                "max_rounds": max_rounds,
            },
            charts={"convergence": _convergence_chart(tables["rounds"])},
            scenario_files=base.as_files(),
        )
        if journal:
            journal.close(partial(study.save, report=report, xlsx=xlsx))
    return study


def _setups_by_rule(scenario: Scenario, updates: Sequence[str | UpdateRule] | None) -> dict[str, Setup]:
    if isinstance(updates, str):
        raise InputError(f"updates = {updates!r}: give a list of update rules")
    rules = list(updates or update_rules.known())
    for rule in rules:
        if not callable(rule):
            update_rules.find(rule, scenario.settings.run.inertia)  # refuses an unknown name
    names = number_alike([label(rule) for rule in rules])
    return {name: Setup(scenario).with_run(update=rule) for name, rule in zip(names, rules)}


def _unused_settings(scenario: Scenario, given: dict[str, Any]) -> list[str]:
    """Say what the user chose that a comparison sets aside."""
    run = scenario.settings.run
    strategies = {run.strategy, *run.strategies.values(), *(name for name, _ in scenario.strategies.values())}
    notes = []
    if strategies - {None, DEFAULT}:
        notes.append("The consumers' own strategies are not used: each bids its best response.")
    for name in UNUSED_BY_COMPARE:
        if given.get(name) is not None:
            notes.append(
                f"The setting {name} is not used: each compared rule plays one week, by rounds alone."
            )
    return notes


def _notes_on_earlier_starts(results: list[JobResult]) -> list[str]:
    if all(result.error or "paid_price" in result.answer["starts"][0] for result in results):
        return []
    return ["paid_price leaves out the starts that an earlier version of spsim played."]


def _play_start(setup: Setup, week_index: int, start: int) -> dict[str, Any]:
    """Play one rule from one start, and return its rows of the three tables."""
    run = setup.scenario.settings.run
    # The stream does not depend on the rule, so that all rules get the same opening bids.
    rng = stream(run.seed, start, "opening bids")
    scenario = setup.scenario.with_run(seed=int(rng.integers(2**62)))
    bidding = MarketModel.open_best_response_rounds(
        scenario, setup.objects.get("update"), week_index, opening_bids=partial(_random_bids, rng=rng)
    )
    bidding.run_until_settled(run.max_rounds, stop_at_price_war=False)
    game = bidding.game
    history = bidding.history

    tolerance = run.make_tolerance()
    outcome = WeekOutcome.of(game, history.history[-1])
    totals = outcome.totals()
    round_rows = _round_rows(game, history, run.max_rounds, tolerance)
    start_row = round_rows[-1] | {
        "round": history.rounds,
        "system_cost": totals["system_cost"],
        "realised_cost": totals["realised_cost"],
        "paid_price": totals["payments"] / totals["paid"] if totals["paid"] else np.nan,
    }
    return {
        "days": _day_rows(outcome, history, tolerance),
        "starts": [start_row],
        "rounds": round_rows,
        "notes": week_notes(scenario, week_index, game),
    }


def _random_bids(game: Game, rng: np.random.Generator) -> Bids:
    """Have everybody offer its maximum, at a uniform price between its linear cost and the highest that clears."""
    linear_cost = np.array([bidder.consumer.linear_cost for bidder in game.bidders])  # (consumer,)
    highest_cleared = np.array(
        [auction.step_prices(0).max(initial=0) for auction in game.week.auctions]
    )  # (day,)
    highest_price = np.maximum(linear_cost, highest_cleared[:, None])  # (day, consumer)
    price = game.week.rules.price_grid.floor(rng.uniform(linear_cost, highest_price))
    price = np.minimum(price, game.week.rules.highest_bid)
    volume = np.transpose([bidder.may_bid * bidder.consumer.max_volume for bidder in game.bidders])
    return Bids(day=np.arange(len(price)), price=np.where(volume > 0, price, 0.0), volume=volume)


def _day_rows(outcome: WeekOutcome, history: RoundHistory, tolerance: Tolerance) -> Rows:
    """Say how each day's rounds ended."""
    game = outcome.game
    days_at_equilibrium = passing(game, outcome.bids, tolerance)
    return [
        {
            "date": str(date),
            "ending": day_history.ending,
            "is_equilibrium": day in days_at_equilibrium,
            "rounds": day_history.rounds,
            "cycle_length": day_history.cycle_length,
            "price": mean_price(outcome.bids.price[day], outcome.cleared[day]),
        }
        for day, (date, day_history) in enumerate(zip(game.week.dates, history.days))
    ]


def _round_rows(game: Game, history: RoundHistory, max_rounds: int, tolerance: Tolerance) -> Rows:
    """Measure the mean cleared price and the largest gain at some rounds, from 0 to `max_rounds`.

    Measuring a gain costs as much as a round, so the rounds are spaced geometrically. After the last round
    that was played, the figures stay as they were, which `_ended_at_cycles` corrects for a cycle.
    """
    rounds = np.unique(np.geomspace(1, max_rounds + 1, _MEASURED_ROUNDS).round().astype(int) - 1).tolist()
    last_played = len(history.history) - 1
    figures = {}
    for played in {min(number, last_played) for number in rounds}:
        bids = history.history[played]
        figures[played] = {
            "price": mean_price(bids.price.ravel(), game.week.clear(bids).cleared.ravel()),
            "max_gain": check(game, bids, tolerance).max_gain,
        }
    return [{"round": number} | figures[min(number, last_played)] for number in rounds]


def _tables(runs: list[tuple[str, int]], results: list[JobResult]) -> dict[str, pd.DataFrame]:
    tables = {}
    for table in _TABLES:
        rows = [
            {"update": rule, "start_number": start} | row
            for (rule, start), result in zip(runs, results)
            if not result.error
            for row in result.answer[table]
        ]
        tables[table] = pd.DataFrame(rows)
    tables["days"] = tables["days"].astype({"date": "datetime64[s]"})
    tables["rounds"] = _ended_at_cycles(tables)
    return tables


def _ended_at_cycles(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the table of rounds, blank after a start was stopped in a cycle, since its bids would move on."""
    run = ["update", "start_number"]
    days = tables["days"]
    cycling = days.loc[days["ending"] == "cycle", run].drop_duplicates()
    last_rounds = cycling.merge(tables["starts"])[[*run, "round"]].rename(columns={"round": "last_round"})
    rounds = tables["rounds"].merge(last_rounds, how="left", on=run)
    rounds["stopped_in_cycle"] = rounds["round"] > rounds.pop("last_round")
    rounds.loc[rounds["stopped_in_cycle"], ["price", "max_gain"]] = np.nan
    return rounds


def _summary_row(rule: str, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """Summarise one rule. Shares and rounds are over days; the other figures are over whole weeks."""
    days = tables["days"][tables["days"]["update"] == rule]
    starts = tables["starts"][tables["starts"]["update"] == rule]
    converged = days["ending"] == "converged"
    cycled = days["ending"] == "cycle"
    figures = {
        "converged": share(converged),
        "cycled": share(cycled),
        "stalled": share(~converged & ~cycled),
        "equilibrium": share(days["is_equilibrium"]),
        "rounds": mean_amount(days["rounds"][converged]),
        "price": mean_amount(starts["price"]),
        "max_gain": mean_amount(starts["max_gain"]),
        "system_cost": mean(starts["system_cost"]),
        "realised_cost": mean(starts["realised_cost"]),
        "paid_price": mean(starts.get("paid_price", [])),
    }
    row: dict[str, Any] = {"update": rule}
    for name, interval in figures.items():
        row |= interval.columns(name)
    return row


def _convergence_chart(rounds: pd.DataFrame) -> Chart:
    def median_by_rule(column: str) -> list[Series]:
        series = []
        for rule, rows in rounds.groupby("update", sort=False):
            by_round = rows.groupby("round")[column]
            median = by_round.quantile(0.5)
            band = (by_round.quantile(0.1), by_round.quantile(0.9))
            series.append(Series(str(rule), x=median.index, y=median, band=band))
        return series

    panels = [
        Panel("Largest gain (R$)", median_by_rule("max_gain"), log=True, y_from=0),
        Panel("Cleared bids (R$/MWh)", median_by_rule("price")),
    ]
    title = "Bids by round: the median over starts, with the middle 80%"
    caption = "Only the marked rounds are measured. A start that has converged keeps its last figures."
    if rounds["stopped_in_cycle"].any():
        stopped = 100 * rounds.groupby(["round", "update"], sort=False)["stopped_in_cycle"].mean()
        lines = [
            Series(str(rule), x=each.index, y=each) for rule, each in stopped.unstack(sort=False).items()
        ]
        panels.append(Panel("Stopped in a cycle (%)", lines, y_from=0))
        title += " (a start is left out once it cycles)"
    return Chart(title, "Round", panels, caption=caption)
