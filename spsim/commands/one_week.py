"""Opening one week of a scenario, with its bids."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.scenario.folder import PathLike
from spsim.scenario.reading import read_scenario, with_bids
from spsim.scenario.scenario import Scenario
from spsim.text import Day, applicable, as_date

BidTable = PathLike | pd.DataFrame | None


class OneWeek(NamedTuple):
    case: Scenario
    game: Game
    book: Bids
    about: dict[str, Any]
    """The `week` and the `notes` of any answer about it."""


def week_of(
    scenario: PathLike, bids: BidTable, day: Day, settings: Mapping[str, Any]
) -> tuple[Scenario, int]:
    """The scenario with these bids, and which of its weeks holds the day."""
    case = read_scenario(scenario, settings)
    return case if bids is None else with_bids(case, bids), case.week_holding(as_date(day, "week"))


def open_week(case: Scenario, index: int) -> OneWeek:
    game = case.game(case.week(index))
    book = case.opening.standing(game)
    remarks = {
        "Baselines are as if nobody had bid in earlier weeks; a run keeps track of that.": (
            game.week.rules.baseline != "given" and index
        ),
        "No bids were given for this week.": not book.volume.any(),
    }
    notes = [*case.notes, *applicable(remarks), *_lapsed(case, game)]
    return OneWeek(case, game, book, {"week": str(game.week.start), "notes": notes})


def _lapsed(case: Scenario, game: Game) -> Iterator[str]:
    """Where a bid for every product does not stand."""
    for entry in case.opening.entries.get(None, []):
        if entry.volume > 0:
            for day, reason in game.bidders[entry.who].barred_products().items():
                yield f"{entry.place}: no bid on {day}: {reason}."
