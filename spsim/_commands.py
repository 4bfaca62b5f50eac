"""Each command as a Python call. `**settings` takes any `[market]` or `[run]` setting by its bare name."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim._errors import InputError, unknown
from spsim.bidding._game import Game
from spsim.equilibrium._check import Check, check
from spsim.market._bids import Bids
from spsim.market._spot import spot_price
from spsim.results._answers import BestBid, Clearing, Verification
from spsim.results._frames import frame
from spsim.results._ledger import Ledger, bid_columns
from spsim.results._results import TABLES, Results
from spsim.results._saving import check_target
from spsim.scenario._folder import PathLike
from spsim.scenario._reading import read_scenario, with_bids
from spsim.scenario._scenario import Scenario

BidTable = PathLike | pd.DataFrame | None
Day = date | str | None


def run(
    scenario: PathLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Results:
    """Simulate week after week. `progress` is told the weeks done and the weeks in all."""
    from spsim.simulation._model import MarketModel  # Mesa is slow to import

    model = MarketModel(scenario, **settings)
    if out is not None:
        check_target(Path(out), [f"{table}.csv" for table in TABLES], overwrite)
    while model.running:
        model.step()
        if progress:
            progress(model.steps, model.weeks)
    results = model.results()
    if out is not None:
        results.save(out, overwrite=overwrite)
    return results


def clear(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Clearing:
    """Clear, deliver and settle one week's bids."""
    case, game, book, about = _one_week(scenario, bids, week, settings)
    cleared = game.week.clear(book)
    cut = np.column_stack([game.delivery(who, *own) for who, own in enumerate(zip(book.price.T, cleared.T))])
    ledger = Ledger(game, book, cleared, cut, game.settle(book, cleared, cut))
    money: dict[str, Any] = {k: v for k, v in ledger.totals().items() if k in Clearing.__dataclass_fields__}
    hours = frame([ledger.hour_columns(case.zone)])
    return Clearing(**about, **money, bids=frame([ledger.bid_columns()]), hours=hours)


def bid(
    scenario: PathLike, consumer: str, *, bids: BidTable = None, week: Day = None, **settings: Any
) -> BestBid:
    """One consumer's best response to the others' bids."""
    case, game, book, about = _one_week(scenario, bids, week, settings)
    names, ties = [consumer.name for consumer in case.consumers], case.settings.run.ties
    if str(consumer) not in names:
        raise InputError(unknown("consumer", str(consumer), names))
    who = names.index(str(consumer))
    position = game.position(who, book, ties)
    best = book.replacing(who, position.best.price, position.best.volume)
    columns = {name: column[who :: len(names)] for name, column in bid_columns(game, best).items()}
    return BestBid(
        **about,
        profit=float(position.best.profit.sum()),
        present_profit=float(position.profit.sum()),
        solver=game.solver.method(game.bidders[who]),
        ties=ties,
        bids=frame([columns | {"cleared": game.cleared(who, best, ties), "profit": position.best.profit}]),
    )


def verify(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Verification:
    """Check whether one week's bids are an equilibrium."""
    case, game, book, about = _one_week(scenario, bids, week, settings)
    return Verification(**about, **_verdict(case, check(game, book, case.settings.run.make_tolerance())))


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
    case = read_scenario(scenario, settings)
    case = case if bids is None else with_bids(case, bids)
    week = case.week(case.week_of(_date(day)))
    game = case.game(week, spot_price(week))
    book, notes = case.opening.standing(game), list(case.notes)
    if not book.volume.any():
        notes.append("No bids were given for this week.")
    for entry in case.opening.entries.get(None, []):
        bidder = game.bidders[entry.who]
        for barred in np.flatnonzero(~bidder.may_bid & (entry.volume > 0)).tolist():
            notes.append(f"{entry.place}: no bid on {week.dates[barred]}: {bidder.refusal(barred)}.")
    return case, game, book, {"week": str(week.start), "notes": notes}


def _date(day: Day) -> date | None:
    try:
        return None if day is None else datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"week {day!r} is not a date; write it as in 2025-01-31") from None
