"""`spsim verify` and `spsim equilibrium`."""

from typing import Any

import numpy as np

from spsim.apps.commands.one_week import (
    BidTable,
    open_week,
    other_weeks_notes,
    settlement_notes,
    week_notes,
    week_of,
)
from spsim.bidding.game import Game
from spsim.equilibrium.learning.limits import refuse_too_many_rounds
from spsim.equilibrium.learning.outcome import LearntWeek
from spsim.equilibrium.search import Solution
from spsim.equilibrium.verification import Check, check
from spsim.market.bids import Bids
from spsim.results.answers import Equilibrium, Verification
from spsim.results.equilibria import day_columns, distribution_parts, found_columns, history_parts, warnings
from spsim.results.frames import frame
from spsim.results.learnt import book_columns, own_bids
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.simulation.forecast import with_fresh_cases
from spsim.simulation.random_streams import stream
from spsim.simulation.strategy.loading import DEFAULT, label
from spsim.text import Day, listed, money


def verify(
    scenario: ScenarioLike, *, bids: BidTable = None, week: Day = None, **settings: Any
) -> Verification:
    """Check whether one week's bids are an equilibrium: whether nobody could earn more by other bids.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    bids : str, path or pandas.DataFrame, optional
        A table like `bids.csv`, with prices in R$/MWh and volumes in MW. The default is the scenario's own.
    week : str or datetime.date, optional
        Any day of the week. The default is the first week with a product.
    **settings
        Any `[market]` or `[run]` setting by its bare name. A gain counts as none up to `tolerance` (R$), or
        up to `relative_tolerance` times the consumer's profit.

    Returns
    -------
    Verification
        The verdict, and each consumer's profit and possible gain over the week, in R$.

    Examples
    --------
    >>> import pandas as pd
    >>> import spsim
    >>> bids = pd.DataFrame({"consumer": ["A", "B"], "price": [700, 800], "volume": [30, 30]})
    >>> verdict = spsim.verify("false-fixed-point", bids=bids)
    >>> verdict.is_equilibrium, round(verdict.max_gain, 2)
    (False, 14999.7)
    """
    inputs, week_index = week_of(scenario, bids, week, settings)
    opened = open_week(inputs, week_index)
    tolerance = inputs.settings.run.make_tolerance()
    verdict = check(opened.game, opened.book, tolerance)
    notes = [
        *settlement_notes(inputs, opened.game, opened.book),
        *opened.about["notes"],
        *_undeliverable_notes(inputs, verdict),
    ]
    if opened.game.cases:
        fresh = check(
            with_fresh_cases(opened.game, inputs.settings.run.seed, week_index), opened.book, tolerance
        )
        gains = f"{money(fresh.max_gain)}, a relative gain of {fresh.relative_gain:.1%}"
        notes.insert(0, f"On fresh cases, which these bids were not chosen for, the largest gain is {gains}.")
    return Verification(week=opened.about["week"], notes=notes, **_verdict_fields(inputs, verdict))


def find_equilibrium(
    scenario: ScenarioLike, *, bids: BidTable = None, week: Day = None, **settings: Any
) -> Equilibrium:
    """Search for one week's equilibrium, and check it.

    Consumers first take turns at best responses. Where those do not settle on an equilibrium, spsim searches
    for a pure one, and then for a mixed one. Everybody bids a best response, whatever its strategy. With
    `rounds="learning"` everybody learns instead, and the outcome is a distribution over books of bids.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    bids : str, path or pandas.DataFrame, optional
        The bids to start from, as a table like `bids.csv`. The default is the scenario's own.
    week : str or datetime.date, optional
        Any day of the week. The default is the first week with a product.
    **settings
        Any `[market]` or `[run]` setting by its bare name, such as `update="simultaneous"` or `search=False`.

    Returns
    -------
    Equilibrium
        Its `kind`, such as "pure" or "none", the bids in R$/MWh and MW, and how each day's were found.

    Examples
    --------
    >>> import spsim
    >>> found = spsim.find_equilibrium("false-fixed-point")
    >>> found.kind, found.is_equilibrium
    ('pure', True)
    """
    from spsim.simulation.model import MarketModel  # Mesa is slow to import

    update = settings.pop("update", None)
    inputs, week_index = week_of(scenario, bids, week, settings | {"update": label(update)})
    is_learning = inputs.settings.run.rounds == "learning"
    inputs = inputs.with_run(rounds="learning" if is_learning else "equilibrium", keep_rounds="ends")
    rounds = MarketModel.open_best_response_rounds(inputs, update, week_index)
    game = rounds.game
    if is_learning:
        refuse_too_many_rounds(game, inputs.settings.run.learning_rounds, weeks_tabled=1)
    solution = rounds.find_equilibrium()
    books = frame([book_columns(game, solution)]) if isinstance(solution, LearntWeek) else None

    days = frame([day_columns(game, solution)])
    notes = _settlement_notes(inputs, game, solution, week_index)
    notes += [*inputs.notes, *other_weeks_notes(inputs, week_index), *week_notes(inputs, week_index, game)]
    if _names_other_strategies(inputs):
        notes.append("The scenario's strategies are set aside: here everybody bids a best response.")
    notes += _undeliverable_notes(inputs, solution.check)
    notes += warnings(days, inputs.settings.run.search, is_exact=solution.check.is_exact)
    return Equilibrium(
        week=str(game.week.start),
        notes=notes,
        **_verdict_fields(inputs, solution.check),
        kind=solution.kind,
        found_by=", ".join(dict.fromkeys(days["found_by"])),
        rounds=rounds.history.rounds,
        days=days,
        equilibria=frame([found_columns(game, solution)]),
        bids=frame(distribution_parts(game, solution)) if books is None else own_bids(books),
        history=frame(history_parts(game, rounds.history)),
        books=books,
    )


def _settlement_notes(scenario: Scenario, game: Game, solution: Solution, week_index: int) -> list[str]:
    rng = stream(scenario.settings.run.seed, week_index, "settled draw")
    price, volume = zip(*(solution.offer_of(who, lambda: rng) for who in range(len(game.bidders))))
    bids = Bids(day=solution.bids.day, price=np.column_stack(price), volume=np.column_stack(volume))
    is_mixed = any(day.mixes for day in solution.days)
    return settlement_notes(scenario, game, bids, "In one draw, the mixed bids" if is_mixed else "These bids")


def _names_other_strategies(scenario: Scenario) -> bool:
    run = scenario.settings.run
    in_table = [name for name, _ in scenario.strategies.values()]
    return any(name not in (None, DEFAULT) for name in (run.strategy, *run.strategies.values(), *in_table))


def _undeliverable_notes(scenario: Scenario, verdict: Check) -> list[str]:
    names = [name for name, cannot in zip(scenario.consumer_names, verdict.cannot_deliver) if cannot]
    if not names:
        return []
    return [
        f"These bids are no equilibrium, since a reliable consumer cannot deliver its own: {listed(names)}."
    ]


def _verdict_fields(scenario: Scenario, verdict: Check) -> dict[str, Any]:
    columns = {
        "consumer": np.array(scenario.consumer_names, dtype=object),
        "profit": verdict.profit,
        "gain": verdict.gain,
        "tolerance": verdict.tolerance,
    }
    return {
        "is_equilibrium": verdict.is_equilibrium,
        "max_gain": verdict.max_gain,
        "relative_gain": verdict.relative_gain,
        "exact": verdict.is_exact,
        "consumers": frame([columns]),
    }
