"""`spsim verify` and `spsim equilibrium`."""

from typing import Any

import numpy as np

from spsim.commands.one_week import BidTable, open_week, week_of
from spsim.equilibrium.verification import Check, check
from spsim.results.answers import Equilibrium, Verification
from spsim.results.equilibria import day_columns, distribution_parts, found_columns, history_parts, warnings
from spsim.results.frames import frame
from spsim.scenario.folder import PathLike
from spsim.scenario.scenario import Scenario
from spsim.strategy.loading import DEFAULT, label
from spsim.text import Day, applicable


def verify(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Verification:
    """Check whether one week's bids are an equilibrium."""
    case, game, book, about = open_week(*week_of(scenario, bids, week, settings))
    return Verification(**about, **_verdict(case, check(game, book, case.settings.run.make_tolerance())))


def find_equilibrium(
    scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any
) -> Equilibrium:
    """Search for one week's equilibrium, starting from these bids, and check it."""
    from spsim.simulation.model import all_best_responding  # Mesa is slow to import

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


def _overruled(case: Scenario) -> list[str]:
    run = case.settings.run
    named = {run.strategy, *run.strategies.values(), *(name for name, _ in case.strategies.values())}
    note = "The scenario's strategies are set aside: here everybody bids a best response."
    return applicable({note: named - {None, DEFAULT}})


def _verdict(case: Scenario, verdict: Check) -> dict[str, Any]:
    names = np.array([consumer.name for consumer in case.consumers], dtype=object)
    consumers = frame([{"consumer": names, **vars(verdict)}])
    return {"is_equilibrium": verdict.is_equilibrium, "max_gain": verdict.max_gain, "consumers": consumers}
