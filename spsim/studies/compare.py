"""`spsim compare`: update rules side by side, from the same random opening bids."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.commands.one_week import week_of
from spsim.equilibrium.pure import mean_price, passing
from spsim.equilibrium.verification import Tolerance, check
from spsim.market.bids import Bids
from spsim.reporting.chart import Chart, Panel, Series
from spsim.results.study import Study
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.folder import PathLike
from spsim.scenario.scenario import Scenario
from spsim.simulation import update_rules as _updates
from spsim.simulation.model import all_best_responding
from spsim.simulation.random_streams import stream
from spsim.strategy.loading import label
from spsim.studies.intervals import mean, share
from spsim.studies.job import Done, Job
from spsim.studies.runner import Progress, Runner, check_count, failures
from spsim.text import Day

Rule = str | _updates.UpdateRule
Rows = list[dict[str, Any]]
_MAX_ROUNDS = 40


def compare(
    scenario: PathLike,
    *,
    updates: Sequence[Rule] | None = None,
    starts: int = 20,
    week: Day = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **settings: Any,
) -> Study:
    """Run each rule from `starts` sets of opening bids for one week, with no search to help it."""
    check_count("starts", starts)
    runner = Runner(workers, scheduler, progress)
    case, index = week_of(scenario, None, week, {"max_rounds": _MAX_ROUNDS} | settings)
    rules = {
        label(rule): rule if callable(rule) else _updates.find(rule, case.settings.run.inertia)
        for rule in updates or _updates.known()
    }
    keys = list(product(rules, range(1, starts + 1)))
    jobs = [
        Job(f"update={name}, start={n}", _one_start, case, {"index": index, "rule": rules[name], "start": n})
        for name, n in keys
    ]
    ends = runner.run(jobs)
    tables = _tables(keys, ends)
    return Study(
        kind="compare",
        name=case.name,
        summary=pd.DataFrame([_summary(name, tables) for name in tables["starts"]["update"].unique()]),
        tables=tables,
        notes=[
            *case.notes,
            f"A day has stalled if its bids still move after {case.settings.run.max_rounds} rounds.",
            *failures(jobs, ends),
        ],
        options={"updates": list(rules), "starts": starts, "week": str(case.week(index).start)},
        _charts={"convergence": _convergence(tables["rounds"])},
        _scenario=case.as_files(),
    )


def _tables(keys: list[tuple[str, int]], ends: list[Done]) -> dict[str, pd.DataFrame]:
    rows: dict[str, Rows] = {"days": [], "starts": [], "rounds": []}
    for (name, start), end in zip(keys, ends):
        for table, new in (end.answer or {}).items():
            rows[table] += [{"update": name, "start_number": start, **row} for row in new]
    tables = {table: pd.DataFrame(records) for table, records in rows.items()}
    return tables | {"days": tables["days"].astype({"date": "datetime64[s]"})}


def _one_start(case: Scenario, index: int, rule: _updates.UpdateRule, start: int) -> dict[str, Rows]:
    rng = stream(case.settings.run.seed, start, "opening bids")
    run = case.settings.run
    model = all_best_responding(case.with_run(seed=int(rng.integers(2**62))), rule)
    game, schedule = model._open(index, lambda game: _random_bids(game, rng))
    schedule.run_to_end(run.max_rounds, stop_at_war=False)
    history, tolerance = schedule.trace.history, run.make_tolerance()
    ledger, passed = WeekOutcome.of(game, history[-1]), passing(game, history[-1], tolerance)
    days = [
        {
            "date": str(date),
            "ending": course.ending,
            "is_equilibrium": day in passed,
            "rounds": course.rounds,
            "cycle_length": course.cycle_length,
            "price": mean_price(history[-1].price[day], ledger.cleared[day]),
        }
        for day, (date, course) in enumerate(zip(game.week.dates, schedule.trace.days))
    ]
    # A gain costs as much as a round, so it is measured ever less often.
    marks = np.unique(np.geomspace(1, run.max_rounds + 1, 12).round().astype(int) - 1).tolist()
    last = len(history) - 1
    measured = {r: _measure(game, history[r], tolerance) for r in {min(mark, last) for mark in marks}}
    rounds = [{"round": r, **measured[min(r, last)]} for r in marks]
    totals = ledger.totals()
    costs = {name: totals[name] for name in ("system_cost", "realised_cost")}
    return {
        "days": days,
        "starts": [{**rounds[-1], "round": schedule.trace.rounds, **costs}],
        "rounds": rounds,
    }


def _measure(game: Game, bids: Bids, tolerance: Tolerance) -> dict[str, float]:
    price = mean_price(bids.price.ravel(), game.week.clear(bids).cleared.ravel())
    return {"price": price, "max_gain": check(game, bids, tolerance).max_gain}


def _random_bids(game: Game, rng: np.random.Generator) -> Bids:
    """Everybody offers its all, at a price between its linear cost and the highest that clears."""
    consumers = [bidder.consumer for bidder in game.bidders]
    cost = np.array([consumer.linear_cost for consumer in consumers])
    top = np.maximum(cost, [[auction.step_prices(0).max(initial=0)] for auction in game.week.auctions])
    volume = np.transpose([bidder.may_bid * bidder.consumer.max_volume for bidder in game.bidders])
    return Bids(
        np.arange(len(top)), game.week.rules.price_grid.floor(rng.uniform(cost, top)) * (volume > 0), volume
    )


def _summary(update: str, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """Shares and rounds are over days; the rest are over whole weeks."""
    days, starts = (table[table["update"] == update] for table in (tables["days"], tables["starts"]))
    converged, cycled = days["ending"] == "converged", days["ending"] == "cycle"
    figures = {
        "converged": share(converged),
        "cycled": share(cycled),
        "stalled": share(~converged & ~cycled),
        "equilibrium": share(days["is_equilibrium"]),
        "rounds": mean(days["rounds"][converged]),
        **{name: mean(starts[name]) for name in ("price", "max_gain", "system_cost", "realised_cost")},
    }
    return {"update": update} | {
        k: v for name, figure in figures.items() for k, v in figure.columns(name).items()
    }


def _convergence(rounds: pd.DataFrame) -> Chart:
    def panel(label: str, column: str, log: bool) -> Panel:
        series = []
        for name, rows in rounds.groupby("update", sort=False):
            low, median, high = (rows.groupby("round")[column].quantile(q) for q in (0.1, 0.5, 0.9))
            series.append(Series(str(name), median.index, median, band=(low, high)))
        return Panel(label, series, log, y_from=0 if log else None)

    panels = [
        panel("Largest gain (R$)", "max_gain", True),
        panel("Mean cleared price (R$/MWh)", "price", False),
    ]
    return Chart("Convergence: the median over starts, with the middle 80%", "Round", panels)
