"""Each command as a Python call. `**settings` takes any `[market]` or `[run]` setting by its bare name."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim._errors import InputError
from spsim._text import clock, count
from spsim.bidding._game import Game, awarded
from spsim.bidding._position import Turn
from spsim.equilibrium._check import Check
from spsim.equilibrium._check import check as check_bids
from spsim.market._bids import Bids
from spsim.results._answers import BestBid, Clearing, Equilibrium, Findings, Verification
from spsim.results._equilibria import day_columns, distribution_parts, found_columns, history_parts, warnings
from spsim.results._frames import frame
from spsim.results._journal import journal_for
from spsim.results._ledger import Ledger, bid_columns
from spsim.results._results import FILES, Results
from spsim.results._sheet import BidSheet
from spsim.results.report._writing import REPORT, report_after_saving
from spsim.scenario._doubts import doubts
from spsim.scenario._folder import PathLike
from spsim.scenario._reading import read_scenario, with_bids
from spsim.scenario._scenario import Scenario
from spsim.simulation._casting import DEFAULT, label
from spsim.simulation._faults import faults
from spsim.simulation._random import stream
from spsim.uncertainty._command import bid_sheet

BidTable = PathLike | pd.DataFrame | None
Day = date | str | None


def run(
    scenario: PathLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    allow_code: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Results:
    """Simulate week after week. `progress` is told the weeks done and the weeks in all."""
    from spsim.simulation._model import MarketModel  # Mesa is slow to import
    from spsim.simulation._running import run_to_end

    model = MarketModel(scenario, allow_code=allow_code, **settings)
    journal = journal_for(out, (*FILES, REPORT) if report else FILES, overwrite, resume)
    run_to_end(model, journal, progress)
    results = model.results()
    if journal and out is not None:
        journal.close(partial(results.save, report=False))
        if report:
            report_after_saving(Path(out))
    return results


def clear(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Clearing:
    """Clear, deliver and settle one week's bids."""
    case, game, book, about = _one_week(scenario, bids, week, settings)
    ledger = Ledger.of(game, book)
    money: dict[str, Any] = {k: v for k, v in ledger.totals().items() if k in Clearing.__dataclass_fields__}
    hours = frame([ledger.hour_columns()])
    flows = frame([ledger.flow_columns()]) if case.network.lines else None
    return Clearing(**about, **money, bids=frame([ledger.bid_columns()]), hours=hours, flows=flows)


def bid(
    scenario: PathLike,
    consumer: str,
    *,
    bids: BidTable = None,
    week: Day = None,
    cases: int | None = None,
    past_weeks: int | None = None,
    load_error: float | None = None,
    spot_error: float | None = None,
    rival_error: float | None = None,
    risk: float | None = None,
    tail: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> BestBid | BidSheet:
    """One consumer's best response to the others' bids; with `cases` or `past_weeks`, under uncertainty."""
    errors = {"load_error": load_error, "spot_error": spot_error, "rival_error": rival_error}
    asked = {"cases": cases, "past_weeks": past_weeks, "risk": risk, "tail": tail, **errors}
    if any(value is not None for value in (*asked.values(), out)):
        case, index = week_of(scenario, bids, week, settings)
        rng = stream(case.settings.run.seed, index, "cases")
        return bid_sheet(case, index, str(consumer), rng, asked, out, overwrite)
    case, game, book, about = _one_week(scenario, bids, week, settings)
    who, ties = case.who(str(consumer)), case.settings.run.ties
    position = Turn(game, book, [who], ties).position(who)
    best = book.replacing(who, position.best.price, position.best.volume)
    own = {
        "cleared": awarded(game.curves(who, book, ties), *position.best[:2]).cleared,
        "profit": position.best.profit,
    }
    rows = frame(
        [bid_columns(game, best, **{k: v[:, None].repeat(len(game.bidders), axis=1) for k, v in own.items()})]
    )
    return BestBid(
        **about,
        profit=float(position.best.profit.sum()),
        present_profit=float(position.profit.sum()),
        solver=game.solver.method(game.bidders[who], ties),
        ties=ties,
        bids=rows[rows["consumer"] == str(consumer)].reset_index(drop=True),
    )


def verify(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Verification:
    """Check whether one week's bids are an equilibrium."""
    case, game, book, about = _one_week(scenario, bids, week, settings)
    return Verification(**about, **_verdict(case, check_bids(game, book, case.settings.run.make_tolerance())))


def find_equilibrium(
    scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any
) -> Equilibrium:
    """Search for one week's equilibrium, starting from these bids, and check it."""
    from spsim.simulation._model import all_best_responding

    update = settings.pop("update", None)
    case, index = week_of(scenario, bids, week, settings | {"update": label(update), "rounds": "equilibrium"})
    model = all_best_responding(case, update)
    game, schedule = model._open(index)
    solution = model._solve(game, schedule)
    days = frame([day_columns(game, solution)])
    return Equilibrium(
        week=str(game.week.start),
        notes=case.notes + _overruled(case) + warnings(days, case.settings.run.search),
        **_verdict(case, solution.check),
        kind=solution.kind,
        found_by=", ".join(dict.fromkeys(days["found_by"])),
        rounds=solution.trace.rounds,
        days=days,
        equilibria=frame([found_columns(game, solution)]),
        bids=frame(distribution_parts(game, solution)),
        history=frame(history_parts(game, solution.trace)),
    )


def check(scenario: PathLike, **settings: Any) -> Findings:
    """Every problem that keeps a scenario from running, or else its likely mistakes."""
    try:
        case = read_scenario(scenario, settings)
    except InputError as error:
        return Findings(errors=str(error).splitlines(), warnings=[], notes=[])
    zones, times = case.system.zones, case.system.times
    size = ", ".join(
        [count(len(case.consumers), "consumer"), count(len(zones), "zone"), count(case.weeks, "week")]
    )
    about = f"{case.name} has {size}, from {clock(times[0])} to {clock(times[-1])}."
    return Findings(errors=faults(case), warnings=doubts(case), notes=[about, *case.notes])


def _overruled(case: Scenario) -> list[str]:
    run = case.settings.run
    named = {run.strategy, *run.strategies.values(), *(name for name, _ in case.strategies.values())}
    return ["The scenario's strategies are set aside: here everybody bids a best response."] * bool(
        named - {None, DEFAULT}
    )


def _verdict(case: Scenario, verdict: Check) -> dict[str, Any]:
    names = np.array([consumer.name for consumer in case.consumers], dtype=object)
    columns = {
        "consumer": names,
        "profit": verdict.profit,
        "gain": verdict.gain,
        "tolerance": verdict.tolerance,
    }
    return {
        "is_equilibrium": verdict.is_equilibrium,
        "max_gain": verdict.max_gain,
        "consumers": frame([columns]),
    }


def _one_week(
    scenario: PathLike, bids: BidTable, day: Day, settings: Mapping[str, Any]
) -> tuple[Scenario, Game, Bids, dict[str, Any]]:
    case, index = week_of(scenario, bids, day, settings)
    week = case.week(index)
    game = case.game(week)
    book, notes = case.opening.standing(game), list(case.notes)
    if week.rules.baseline != "given" and index:
        notes.append("Baselines are as if nobody had bid in earlier weeks; a run keeps track of that.")
    if not book.volume.any():
        notes.append("No bids were given for this week.")
    for entry in case.opening.entries.get(None, []):
        bidder = game.bidders[entry.who]
        for barred in np.flatnonzero(
            ~bidder.may_bid & (bidder.blocks.length > 0) & (entry.volume > 0)
        ).tolist():
            notes.append(f"{entry.place}: no bid on {week.dates[barred]}: {bidder.refusal(barred)}.")
    return case, game, book, {"week": str(week.start), "notes": notes}


def week_of(
    scenario: PathLike, bids: BidTable, day: Day, settings: Mapping[str, Any]
) -> tuple[Scenario, int]:
    case = read_scenario(scenario, settings)
    return case if bids is None else with_bids(case, bids), case.week_holding(_date(day))


def _date(day: Day) -> date | None:
    try:
        return None if day is None else datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"week {day!r} is not a date; write it as in 2025-01-31") from None
