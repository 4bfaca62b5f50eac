"""An equilibrium search as columns of tables."""

from typing import Any

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.equilibrium.pure import PureBids
from spsim.equilibrium.round_history import Course, RoundHistory
from spsim.equilibrium.search import BLUFFS, DaySolution, Solution
from spsim.results.week_outcome import Columns, bid_columns
from spsim.text import applicable, count

_DAY_TYPES = {
    "date": "datetime64[D]",
    "kind": object,
    "found_by": object,
    "schedule": object,
    "rounds": int,
    "cycle_length": int,
    "price": float,
    "lowest_price": float,
    "highest_price": float,
    "equilibria": int,
    "undelivered": float,
    "idle_volume": bool,
}
_FOUND_TYPES = {
    "date": "datetime64[D]",
    "found_by": object,
    "price": float,
    "cleared": float,
    "payments": float,
    "undelivered": float,
    "idle_volume": bool,
    "chosen": bool,
}


def _columns(rows: list[dict[str, Any]], types: dict[str, Any]) -> Columns:
    return {name: np.array([row[name] for row in rows], dtype=kind) for name, kind in types.items()}


def day_columns(game: Game, solution: Solution) -> Columns:
    days = zip(game.week.dates, solution.days, solution.trace.days)
    return _columns([{"date": date, **_day(day, course)} for date, day, course in days], _DAY_TYPES)


def _day(day: DaySolution, course: Course) -> dict[str, Any]:
    """The range of prices is over the pure equilibria found, or over what the mixed bids may draw."""
    prices = [found.price for found in day.equilibria if found.cleared.any()]
    prices += [price for mix in day.mixes or [] if mix.volume for price in mix.price[[0, -1]]]
    return {
        **(_found(day.pure) if day.pure else {"price": np.nan, "undelivered": np.nan, "idle_volume": False}),
        "kind": day.kind,
        "found_by": day.found_by,
        "schedule": course.ending,
        "rounds": course.rounds,
        "cycle_length": course.cycle_length,
        "lowest_price": min(prices, default=np.nan),
        "highest_price": max(prices, default=np.nan),
        "equilibria": len(day.equilibria),
    }


def _found(found: PureBids) -> dict[str, Any]:
    figures = {"price": found.price, "cleared": found.cleared.sum(), "payments": found.payments}
    return {
        "found_by": found.found_by,
        **figures,
        "undelivered": found.undelivered,
        "idle_volume": found.idle,
    }


def found_columns(game: Game, solution: Solution) -> Columns:
    rows = [
        {"date": date, **_found(found), "chosen": found is day.pure}
        for date, day in zip(game.week.dates, solution.days)
        for found in day.equilibria
    ]
    return _columns(rows, _FOUND_TYPES)


def distribution_parts(game: Game, solution: Solution) -> list[Columns]:
    """Each consumer's bids for each day, with probabilities that sum to 1."""
    parts = []
    for index, day in enumerate(solution.days):
        part = bid_columns(
            game, solution.bids.rows(np.array([index])), probability=np.ones((1, len(game.bidders)))
        )
        if day.mixes:
            part["volume"] = np.array([mix.volume for mix in day.mixes])
            part = {
                name: column.repeat([len(mix.price) for mix in day.mixes]) for name, column in part.items()
            }
            part["price"] = np.concatenate([mix.price for mix in day.mixes])
            part["probability"] = np.concatenate([mix.probability for mix in day.mixes])
        parts.append(part)
    return parts


def history_parts(game: Game, trace: RoundHistory) -> list[Columns]:
    return [
        bid_columns(game, bids, round=np.full(bids.price.shape, r)) for r, bids in enumerate(trace.history)
    ]


def warnings(days: pd.DataFrame, searched: bool) -> list[str]:
    """What a reader must know before quoting these equilibria."""
    failed = days["kind"] == "none"
    nearest = "the nearest found" if searched else "where the schedule stopped"
    false_stop, idle = failed & (days["schedule"] == "converged"), ~failed & days["idle_volume"]
    bluffs = days["found_by"] == BLUFFS
    several = (days["kind"] == "pure") & (days["lowest_price"] < days["highest_price"])
    cases = {
        "the schedule's fixed point fails the check, so it is no equilibrium": false_stop,
        f"no equilibrium was found, and the bids are {nearest}": failed,
        "the only equilibrium found rests on volume that is cleared and not delivered": idle,
        "the only equilibrium found rests on bids below cost, which their bidders would not deliver": bluffs,
        "there are equilibria at more than one price": several,
    }
    unsearched = searched and (failed & (days["found_by"] != "mixed search")).any()
    return applicable(
        {
            "Mixed equilibria are searched only under the paper's rules, in one zone, for plain costs.": unsearched
        }
        | {
            f"On {count(int(on.sum()), 'day')} of {len(days)}, {what}.": on.any()
            for what, on in cases.items()
        }
    )
