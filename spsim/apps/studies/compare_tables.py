"""A comparison's tables, from the rows that its starts return."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.studies.differences import MEASURES, Alternative
from spsim.apps.studies.intervals import Interval, mean, mean_amount, share
from spsim.apps.studies.job import JobResult

Tables = dict[str, pd.DataFrame]

COMPARED = (*MEASURES, "averaged_payments")
TABLES = ("days", "starts", "rounds", "weeks", "cycles", "bids")
_START = ["update", "start_number"]
_COLUMNS_WHEN_EMPTY = {
    "weeks": ["week", "start", *COMPARED],
    "cycles": ["date", "cycle_length", "swing", "payments"],
    "bids": ["round", "date", "consumer", "price", "volume"],
}


def gather(runs: Sequence[tuple[str, int]], results: Sequence[JobResult]) -> Tables:
    """Stack the rows of each rule and start. One that an earlier version played lacks the later tables."""
    tables = {}
    for name in TABLES:
        rows = [
            {"update": rule, "start_number": start} | row
            for (rule, start), result in zip(runs, results)
            if not result.error
            for row in result.answer.get(name, [])
        ]
        table = pd.DataFrame(rows, columns=None if rows else [*_START, *_COLUMNS_WHEN_EMPTY.get(name, [])])
        tables[name] = table.astype(
            {column: "datetime64[s]" for column in ("date", "start") if column in table}
        )
    return tables


def rounds_ended_at_cycles(tables: Tables) -> pd.DataFrame:
    """Return one week's rounds, blank after a start was stopped in a cycle, since its bids would move on."""
    days = tables["days"]
    cycling = days.loc[days["ending"] == "cycle", _START].drop_duplicates()
    last_rounds = cycling.merge(tables["starts"])[[*_START, "round"]].rename(columns={"round": "last_round"})
    rounds = tables["rounds"].merge(last_rounds, how="left", on=_START)
    rounds["stopped_in_cycle"] = rounds["round"] > rounds.pop("last_round")
    rounds.loc[rounds["stopped_in_cycle"], ["price", "max_gain"]] = np.nan
    return rounds


def alternatives(rules: Sequence[str], weeks: pd.DataFrame, data_weeks: int) -> list[Alternative]:
    """Return the rules as alternatives, in which the starts take the place of seeds."""
    by_run = weeks.rename(columns={"start_number": "seed"}).set_index(["seed", "week"])
    return [
        Alternative(
            name=rule,
            labels={"update": rule},
            weeks=by_run.loc[by_run["update"] == rule, list(COMPARED)].astype(float),
            data_weeks=data_weeks,
        )
        for rule in rules
    ]


def summary_table(tables: Tables, *, is_one_week: bool) -> pd.DataFrame:
    """Summarise each rule. Shares and rounds are over days; the other figures are over whole weeks."""
    rows = []
    for rule in tables["starts"]["update"].unique():
        own = {name: table[table["update"] == rule] for name, table in tables.items()}
        rows.append({"update": rule} | _summary_row(own, is_one_week))
    return pd.DataFrame(rows)


def _summary_row(tables: Tables, is_one_week: bool) -> dict[str, Any]:
    days = tables["days"]
    starts = tables["starts"]
    cycles = tables["cycles"]
    weekly = tables["weeks"].groupby("start_number")[["payments", "saving"]].mean()

    def over_days(values: pd.Series, interval_of: Callable[[pd.Series], Interval]) -> Interval:
        """The days of a run follow on from one another, so there only the starts are independent."""
        return (
            interval_of(values) if is_one_week else mean_amount(values.groupby(days["start_number"]).mean())
        )

    def share_of(is_so: pd.Series) -> Interval:
        interval = over_days(is_so, share)
        return interval._replace(high=float(np.minimum(interval.high, 1)))

    converged = days["ending"] == "converged"
    cycled = days["ending"] == "cycle"
    figures = {
        "converged": share_of(converged),
        "cycled": share_of(cycled),
        "stalled": share_of(~converged & ~cycled),
        "equilibrium": share_of(days["is_equilibrium"]),
        "rounds": over_days(days["rounds"][converged], mean_amount),
        "price": mean_amount(starts["price"]),
        "max_gain": mean_amount(starts["max_gain"]),
        "system_cost": mean(starts["system_cost"]),
        "realised_cost": mean(starts["realised_cost"]),
        "paid_price": mean(starts.get("paid_price", [])),
        "payments": mean(weekly["payments"]),
        "saving": mean(weekly["saving"]),
        "price_war": share_of(days["ending"] == "price war"),
    }
    row: dict[str, Any] = {}
    for name, interval in figures.items():
        row |= interval.columns(name)
    return row | {
        "cycle_length": int(max(cycles["cycle_length"], default=0)),
        "swing": mean(cycles["swing"]).value,
        "cycle_payments": mean(cycles["payments"]).value,
    }
