"""The tables and notes that report an equilibrium search."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.equilibrium.learning.outcome import LearntWeek
from spsim.equilibrium.round_history import DayProgress, RoundHistory
from spsim.equilibrium.search import DaySolution, Solution
from spsim.notes import with_list
from spsim.results.learnt import learnt_day_columns, learnt_notes
from spsim.results.week_outcome import Columns, bid_columns
from spsim.text import count

_DAY_COLUMNS = {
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
    "relative_gain": float,
}
_EQUILIBRIUM_COLUMNS = {
    "date": "datetime64[D]",
    "found_by": object,
    "price": float,
    "cleared": float,
    "payments": float,
    "undelivered": float,
    "idle_volume": bool,
    "chosen": bool,
}


def day_columns(game: Game, solution: Solution) -> Columns:
    """Return a row for each day: what was found, how, and at what prices."""
    rows = [
        {"date": date, **_day_row(day, progress), "relative_gain": relative_gain}
        for date, day, progress, relative_gain in zip(
            game.week.dates, solution.days, solution.history.days, solution.relative_gain
        )
    ]
    columns = _as_columns(rows, _DAY_COLUMNS)
    if isinstance(solution, LearntWeek):
        columns |= learnt_day_columns(solution)
    if game.week.rules.bids_over_cases:
        columns["fresh_relative_gain"] = solution.fresh_relative_gain
    return columns


def _day_row(day: DaySolution, progress: DayProgress) -> dict[str, Any]:
    prices = _prices_found(day)
    return {
        "kind": day.kind,
        "found_by": day.found_by,
        "schedule": progress.ending,
        "rounds": progress.rounds,
        "cycle_length": progress.cycle_length,
        "price": day.pure.price if day.pure else np.nan,
        "lowest_price": min(prices, default=np.nan),
        "highest_price": max(prices, default=np.nan),
        "equilibria": len(day.equilibria),
        "undelivered": day.pure.undelivered if day.pure else np.nan,
        "idle_volume": day.pure.has_idle_volume if day.pure else False,
    }


def _prices_found(day: DaySolution) -> list[float]:
    """Return the price of each pure equilibrium found, or every price that the mixed bids may draw."""
    prices = [found.price for found in day.equilibria if found.cleared.any()]
    for mix in day.mixes or []:
        prices += mix.price[mix.volume > 0].tolist()
    return prices


def found_columns(game: Game, solution: Solution) -> Columns:
    """Return a row for each pure equilibrium found."""
    rows = [
        {
            "date": date,
            "found_by": found.found_by,
            "price": found.price,
            "cleared": found.cleared.sum(),
            "payments": found.payments,
            "undelivered": found.undelivered,
            "idle_volume": found.has_idle_volume,
            "chosen": found is day.pure,
        }
        for date, day in zip(game.week.dates, solution.days)
        for found in day.equilibria
    ]
    return _as_columns(rows, _EQUILIBRIUM_COLUMNS)


def _as_columns(rows: list[dict[str, Any]], dtypes: dict[str, Any]) -> Columns:
    return {name: np.array([row[name] for row in rows], dtype=dtype) for name, dtype in dtypes.items()}


def distribution_parts(game: Game, solution: Solution) -> list[Columns]:
    """Return each day's bids, a row for each bid that a consumer may draw. Its probabilities sum to 1."""
    parts = []
    certain = np.ones((1, len(game.bidders)))
    for index, day in enumerate(solution.days):
        part = bid_columns(game, solution.bids.rows(np.array([index])), probability=certain)
        if day.mixes:
            rows_per_consumer = [len(mix.price) for mix in day.mixes]
            part = {name: column.repeat(rows_per_consumer) for name, column in part.items()}
            part["price"] = np.concatenate([mix.price for mix in day.mixes])
            part["volume"] = np.concatenate([mix.volume for mix in day.mixes])
            part["probability"] = np.concatenate([mix.probability for mix in day.mixes])
        parts.append(part)
    return parts


def history_parts(game: Game, history: RoundHistory) -> list[Columns]:
    """Return everybody's bids after each round. Round 0 holds the opening bids."""
    return [
        bid_columns(game, bids, round=np.full(bids.price.shape, number))
        for number, bids in enumerate(history.history)
    ]


def fixed_bid_notes(names: Iterable[str]) -> list[str]:
    """Say which consumers of an equilibrium run kept their own strategies' bids, if any did."""
    fixed = sorted(names)
    if not fixed:
        return []
    ending = (
        " are fixed at the start of each week. The check and the largest gain are those of the other "
        "consumers against them."
    )
    return [with_list("The bids of", fixed, "consumer", ending)]


def warnings(days: pd.DataFrame, searched: bool, *, is_exact: bool = True) -> list[str]:
    """Return what a reader must know before quoting the equilibria in this table of days."""
    if "fresh_relative_gain" in days and is_exact:
        return _week_ahead_warnings(days)
    if (days["kind"] == "learnt").any():
        return learnt_notes(days)
    if not is_exact:
        return ["Under these rules no bids can be checked, so `kind` is none even where no gain was found."]
    failed = days["kind"] == "none"
    notes = []
    if searched and (failed & (days["found_by"] != "mixed search")).any():
        notes.append(
            "Mixed equilibria are searched only for plain costs under pay-as-bid: for whole bids, or under "
            "the paper's rules in one zone."
        )

    def note_days(applies: "pd.Series[bool]", what: str) -> None:
        if applies.any():
            notes.append(f"On {count(int(applies.sum()), 'day')} of {len(days)}, {what}.")

    note_days(
        failed & (days["schedule"] == "converged"),
        "the schedule's fixed point fails the check, so it is no equilibrium",
    )
    bids_shown = "the nearest found" if searched else "where the schedule stopped"
    note_days(failed, f"no equilibrium was found, and the bids are {bids_shown}")
    note_days(
        ~failed & days["idle_volume"],
        "the only equilibrium found rests on volume that is cleared and not delivered",
    )
    note_days(
        days["found_by"] == "bids below cost",
        "the only equilibrium found rests on bids below cost, which their bidders would not deliver",
    )
    note_days(
        (days["kind"] == "pure") & (days["lowest_price"] < days["highest_price"]),
        "there are equilibria at more than one price",
    )
    return notes


def _week_ahead_warnings(days: pd.DataFrame) -> list[str]:
    """Say how near the rounds came where bids were made over cases, and how the bids do on others."""
    endings = {
        "none": "the rounds did not come within mixed_tolerance, and the bids are those of their best round",
        "approximate": "the bids are only an approximate equilibrium, within mixed_tolerance",
    }
    notes = [
        f"On {count(int(n_days), 'day')} of {len(days)}, {ending}."
        for kind, ending in endings.items()
        if (n_days := (days["kind"] == kind).sum())
    ]
    if len(days):
        own, fresh = days[["relative_gain", "fresh_relative_gain"]].max()
        notes.append(
            f"The cases that chose the bids flatter them. The largest relative gain is {own:.1%} on those cases, "
            f"and {fresh:.1%} on fresh ones."
        )
    return notes
