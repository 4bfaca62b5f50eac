"""Opening one week of a scenario with its bids, for the commands that are about a single week."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.metering import Baselines, fallback_notes
from spsim.notes import with_list
from spsim.results.backend_record import backend_notes, may_need_milp
from spsim.results.commitments import week_gap_notes
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.scenario.likely_mistakes import competition_warnings
from spsim.scenario.reading import read_scenario, with_bids
from spsim.scenario.scenario import Scenario
from spsim.simulation.forecast import forecast_of, with_forecast_cases
from spsim.text import Day, as_date, count, money

BidTable = PathLike | pd.DataFrame | None


class OneWeek(NamedTuple):
    """A week that is ready to be cleared."""

    scenario: Scenario
    game: Game
    book: Bids
    about: dict[str, Any]
    """The `week` and the `notes` of any answer about it."""


def week_of(
    scenario: ScenarioLike, bids: BidTable, day: Day, settings: Mapping[str, Any]
) -> tuple[Scenario, int]:
    """Read the scenario, with these bids in place of its own, and find the week that holds the day."""
    inputs = read_scenario(scenario, settings)
    if bids is not None:
        inputs = with_bids(inputs, bids)
    return inputs, inputs.week_holding(as_date(day, "week"))


def game_of(scenario: Scenario, week_index: int) -> Game:
    """Return a week with its true load or, with `forecast_cases`, as the bidders in a run see it."""
    week = scenario.week(week_index)
    if not week.rules.forecast_cases:
        return scenario.game(week)
    seed = scenario.settings.run.seed
    return with_forecast_cases(scenario.game(forecast_of(week, seed, week_index)), seed, week_index)


def open_week(scenario: Scenario, week_index: int) -> OneWeek:
    """Return a week with the bids that are given for it, as if no week had been run before it."""
    game = game_of(scenario, week_index)
    book = scenario.opening.standing(game)
    notes = [*book_notes(scenario, week_index, book), *week_notes(scenario, week_index, game)]
    return OneWeek(
        scenario=scenario, game=game, book=book, about={"week": str(game.week.start), "notes": notes}
    )


def book_notes(scenario: Scenario, week_index: int, book: Bids) -> list[str]:
    """Return the scenario's notes, and those on which of its bids are for a week."""
    no_bids = [] if book.volume.any() else ["No bids were given for this week."]
    return [*scenario.notes, *no_bids, *other_weeks_notes(scenario, week_index)]


def week_notes(scenario: Scenario, week_index: int, game: Game, final: Baselines | None = None) -> list[str]:
    """Say what qualifies a week that is opened by itself, such as rules or bids that do not hold in it."""
    notes = competition_warnings(scenario)
    if week_index >= scenario.weeks:
        repeated = scenario.period.day_in_data(game.week.start)
        notes.append(f"This week lies beyond the data, and repeats those of the week of {repeated}.")
    if game.week.rules.computes_baselines and week_index > 0:
        notes.append("Baselines are as if nobody had bid in earlier weeks; a run keeps track of that.")
    if scenario.processes and week_index > scenario.first_week:
        notes.append(
            "Each process is in its first state, as if no week had come before; a run carries it on."
        )
    baselines = final or scenario.ledger().baselines(game.week, until=game.week.start)
    notes += fallback_notes(scenario.fallback_days(baselines))
    if may_need_milp(game):
        notes += backend_notes(scenario)
    notes += week_gap_notes(game.week)
    return notes + lapse_notes(scenario, game)


def settlement_notes(
    scenario: Scenario, game: Game, bids: Bids, opening: str = "These bids", consumer: int | None = None
) -> list[str]:
    """Say what settlement pays for bids, where that differs from their value on the week's opening baselines.

    `opening` names the bids. With a `consumer`, only its profit is compared.
    """
    if not (game.week.rules.computes_baselines and bids.volume.any()):
        return []
    settled = WeekOutcome.on_ledger(scenario, scenario.ledger(), game, bids, confirmed=bids)
    if np.array_equal(settled.game.loads.baseline, game.loads.baseline):
        return []
    profit = settled.accounts["profit"].sum(axis=0)
    foreseen = WeekOutcome.of_award(game, bids, settled.award).accounts["profit"].sum(axis=0)
    changes = [
        f"{scenario.consumer_names[who]!r} ({money(profit[who])} in place of {money(foreseen[who])})"
        for who in np.flatnonzero((profit - foreseen).round(2)).tolist()
        if consumer in (None, who)
    ]
    if not changes:
        return []
    start = (
        "The figures here rest on the baselines as of the week's start, which bidders know. Settlement works them "
        f"out again. {opening} then earn another profit for"
    )
    in_all = (
        f". All consumers together earn {money(profit.sum())} in place of {money(foreseen.sum())}"
        if len(changes) > 1
        else ""
    )
    return [with_list(start, changes, "consumer", f"{in_all}.")]


def lapse_notes(scenario: Scenario, game: Game) -> list[str]:
    """Say which given bids lapse in a week, and why."""
    lapsed = scenario.opening.lapsed(game, scenario.opening.intended(game, {}))
    return [f"{bid.given.place}: no bid on {bid.day}: {bid.reason}." for bid in lapsed]


def other_weeks_notes(scenario: Scenario, week_index: int) -> list[str]:
    """Say how many given bids are left aside because they are dated in other weeks."""
    opening = scenario.opening
    other_dates = [day for day in opening.dates if scenario.week_index(day) != week_index]
    unused = [bid for day in other_dates for bid in opening.entries[day] if bid.volume]
    if not unused:
        return []
    return [f"Not used: {count(len(unused), 'given bid')} dated in other weeks (first: {unused[0].place})."]
