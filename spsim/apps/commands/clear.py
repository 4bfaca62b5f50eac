"""`spsim clear`."""

from datetime import timedelta
from typing import Any

import numpy as np

from spsim.apps.commands.deliveries import delivery_table, failure_notes, undeliverable_notes
from spsim.apps.commands.one_week import BidTable, book_notes, week_notes, week_of
from spsim.results.answers import Clearing
from spsim.results.frames import frame
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.scenario import Scenario
from spsim.text import Day, listed


def clear(scenario: ScenarioLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Clearing:
    """Clear one week's bids, let each consumer deliver, and settle.

    A reliable consumer keeps its word as far as it can, and an opportunistic one cuts what pays it best.
    Nothing is left to chance: there are no withdrawals, outages, forecast errors or delivery noise.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    bids : str, path or pandas.DataFrame, optional
        A table like `bids.csv`, with prices in R$/MWh and volumes in MW. The default is the scenario's own.
    week : str or datetime.date, optional
        Any day of the week. The default is the first week with a product.
    **settings
        Any `[market]` or `[run]` setting by its bare name, such as `payment="uniform"`.

    Returns
    -------
    Clearing
        The week's costs and payments in R$, and its tables of bids, hours and flows.

    Examples
    --------
    >>> import pandas as pd
    >>> import spsim
    >>> bids = pd.DataFrame({"consumer": ["A", "B"], "price": [700, 800], "volume": [20, 20]})
    >>> clearing = spsim.clear("false-fixed-point", bids=bids)
    >>> clearing.bids["cleared"].tolist(), clearing.payments
    ([20.0, 10.0], 22000.0)
    """
    inputs, week_index = week_of(scenario, bids, week, settings)
    ledger = inputs.ledger()
    game = inputs.game(inputs.week(week_index), ledger=ledger)
    book = inputs.opening.standing(game)
    outcome = WeekOutcome.on_ledger(inputs, ledger, game, book, confirmed=book)
    final_baselines = ledger.baselines(game.week, until=game.week.start + timedelta(weeks=1))
    totals = outcome.totals()
    with_bids = np.flatnonzero(book.volume.any(axis=0)).tolist()
    notes = [
        *book_notes(inputs, week_index, book),
        *week_notes(inputs, week_index, game, final_baselines),
        *_chance_notes(inputs),
        *undeliverable_notes(outcome.game, book, outcome.award, with_bids),
        *failure_notes(outcome),
    ]
    return Clearing(
        week=str(game.week.start),
        notes=notes,
        system_cost=totals["system_cost"],
        realised_cost=totals["realised_cost"],
        system_cost_without_dr=totals["system_cost_without_dr"],
        payments=totals["payments"],
        spot_payments=totals["spot_payments"],
        ess_payments=totals["ess_payments"],
        saving=totals["saving"],
        bids=frame([outcome.bid_columns()]),
        hours=frame([outcome.hour_columns()]),
        flows=frame([outcome.flow_columns()]) if inputs.network.lines else None,
        deliveries=delivery_table(outcome, with_bids),
    )


def _chance_notes(scenario: Scenario) -> list[str]:
    rules = scenario.settings.market
    settings = {
        "forecast_error": rules.forecast_error,
        "forecast_cases": rules.forecast_cases,
        "delivery_noise": rules.delivery_noise,
        "outage_rate": max(consumer.outage_rate for consumer in scenario.consumers),
    }
    given = [name for name, size in settings.items() if size > 0]
    return (
        [f"Not used here, where nothing is left to chance: {listed(given)}. A run uses them."]
        if given
        else []
    )
