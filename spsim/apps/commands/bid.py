"""`spsim bid`."""

from pathlib import Path
from typing import Any

import numpy as np

from spsim.apps.commands.bid_sheet import make_bid_sheet
from spsim.apps.commands.deliveries import delivery_table, failure_notes, undeliverable_notes
from spsim.apps.commands.one_week import BidTable, OneWeek, open_week, settlement_notes, week_of
from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.bidding.uncertainty.settings import CaseSource, ForecastErrors, RiskPreference
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.results.answers import BestBid
from spsim.results.frames import frame
from spsim.results.sheet import BidSheet, check_sheet_target
from spsim.results.week_ahead import chances
from spsim.results.week_outcome import WeekOutcome, bid_columns
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.text import Day

_OVER_CASES = (
    "The profits are means over the cases. What is cleared and delivered is for the forecast itself."
)


def bid(
    scenario: ScenarioLike,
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
    xlsx: bool = False,
    **settings: Any,
) -> BestBid | BidSheet:
    """Find one consumer's best bids for a week, against bids that are known or uncertain.

    Give `cases` or `past_weeks` to bid under uncertainty. The parameters after those two apply only then.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str
        The name of the consumer who bids.
    bids : str, Path or DataFrame, optional
        Everybody's present bids. By default, the scenario's own.
    week : date or str, optional
        Any day of the week wanted. By default, the first week with a product.
    cases : int, optional
        Sample so many cases around the forecast, up to 1,000.
    past_weeks : int, optional
        Take so many earlier weeks as the cases, each as it was.
    load_error, spot_error, rival_error : float, optional
        For sampled cases, the standard deviations of the load, the spot price and each rival's price, as
        shares of the forecast. The first defaults to the setting `forecast_error`, and the others to 0.
    risk : float, optional
        The weight of each day's bad case against its expected profit, from 0 (the default) to 1.
    tail : float, optional
        The worst share of the cases, whose mean profit is the bad case (CVaR). By default, 0.1.
    out : str or Path, optional
        Where to save the sheet. By default nothing is saved.
    overwrite : bool
        Replace an earlier sheet in `out`.
    xlsx : bool
        Save the sheet as a workbook too, `results.xlsx`. It needs `out`.
    **settings
        Any setting of `scenario.toml` by its bare name, such as `ties="optimistic"`.

    Returns
    -------
    BestBid or BidSheet
        A `BidSheet` under uncertainty, and otherwise a `BestBid`. Prices are in R$/MWh, volumes in MW and
        profits in R$.

    Examples
    --------
    >>> import spsim
    >>> best = spsim.bid("paper-quadratic", "2")
    >>> best.bids[["price", "volume"]].round(2).to_numpy().tolist()
    [[1006.11, 12.58]]
    """
    if xlsx and out is None:
        raise InputError("--xlsx needs --out, the folder for the workbook")
    inputs, week_index = week_of(scenario, bids, week, settings)
    sheet_arguments = (cases, past_weeks, load_error, spot_error, rival_error, risk, tail, out)
    if all(argument is None for argument in sheet_arguments):
        return _best_bid(open_week(inputs, week_index), str(consumer))

    if out is not None:
        check_sheet_target(Path(out), overwrite=overwrite, xlsx=xlsx)
    sheet = make_bid_sheet(
        inputs,
        week_index,
        inputs.consumer_index(str(consumer)),
        source=CaseSource.checked(cases=cases, past_weeks=past_weeks),
        errors=ForecastErrors.checked(load_error=load_error, spot_error=spot_error, rival_error=rival_error),
        preference=RiskPreference.checked(risk=risk, tail=tail),
    )
    if out is not None:
        sheet.save(out, overwrite=overwrite, xlsx=xlsx)
    return sheet


def _best_bid(opened: OneWeek, name: str) -> BestBid:
    scenario, game, book, about = opened
    consumer = scenario.consumer_index(name)
    ties = scenario.settings.run.ties
    evaluation = BestResponses(game, book, [consumer], ties).evaluate(consumer)
    best = evaluation.best
    award = game.week.auctions.curves(consumer, book, ties).award(book.day, best.price, best.volume)
    outcome = _outcome_alone(game, book.replacing(consumer, best.price, best.volume), consumer, award)

    week = game.week
    summed_baseline = week.daily(game.loads.baseline * week.in_block[:, week.consumer_zone])
    # The table is built for the whole book, shape (day, consumer), and only this consumer's rows are kept.
    columns = bid_columns(
        game,
        outcome.bids,
        cleared=outcome.cleared,
        profit=np.broadcast_to(best.profit[:, None], book.price.shape),
        baseline=summed_baseline / np.maximum(week.block_hours, 1),
        delivered=outcome.accounts["delivered"],
        paid=outcome.accounts["paid"],
        failed_hours=week.daily(outcome.settlement.failed.astype(float)).astype(int),
    )
    if game.cases:
        columns["chance"] = chances(game, outcome.bids)[np.nonzero(week.block_hours)]
    rows = frame([columns])
    notes = [
        *settlement_notes(scenario, game, outcome.bids, "The best bids", consumer),
        *settlement_notes(scenario, game, book, "The present bids", consumer),
        *([_OVER_CASES] if game.cases else []),
        *about["notes"],
        *failure_notes(outcome),
    ]
    if evaluation.undeliverable.any():
        notes += undeliverable_notes(game, book, week.clear(book), [consumer])
    return BestBid(
        week=about["week"],
        notes=notes,
        profit=float(best.profit.sum()),
        present_profit=float(evaluation.profit.sum()),
        solver=game.solver_of(consumer).method(ties),
        ties=ties,
        bids=rows[rows["consumer"] == name].reset_index(drop=True),
        deliveries=delivery_table(outcome, [consumer]),
    )


def _outcome_alone(game: Game, bids: Bids, consumer: int, own_award: Award) -> WeekOutcome:
    """Deliver and settle the award that one consumer expects, as if nobody else were cleared."""
    award = Award(cleared=np.zeros(bids.volume.shape), paid_price=np.zeros(bids.price.shape))
    award.cleared[:, consumer] = own_award.cleared
    award.paid_price[:, consumer] = own_award.paid_price
    return WeekOutcome.of_award(game, bids, award)
