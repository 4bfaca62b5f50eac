"""Bidding through past weeks by some policy, with the scenario's own clearing, baselines and settlement.

As in `clear`, nothing is left to chance. Rivals make the bids that are given for them. A bid is withdrawn only
as the advice says: on a bad day, since the consumer knows its load the day before, or at a weekly limit.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, get_args

import numpy as np

from spsim.apps.advice.account import Account
from spsim.apps.advice.business_case import free_revenue
from spsim.apps.advice.choice import AdviceSettings, ComingWeek
from spsim.apps.advice.delivery_plan import volume_on_good_day
from spsim.apps.advice.history import History
from spsim.apps.advice.load_forecast import lacks_baseline
from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.weekly_limits import stands_until_limit
from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats
from spsim.bidding.best_response import BestResponses
from spsim.bidding.bidder import Bidder
from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.week import Week
from spsim.results.week_outcome import Columns, WeekOutcome

Policy = Literal["advice", "truthful", "hindsight"]
POLICIES: tuple[Policy, ...] = get_args(Policy)


class _WeekBids(NamedTuple):
    """One consumer's bids, with what the advice said of them. Each has shape (day,)."""

    price: Floats
    volume: Floats
    chance: Floats
    """Of clearing; NaN where nothing was forecast."""
    expected_profit: Floats
    is_conditional: Bools
    withdraws_at_limit: bool = False


@dataclass(kw_only=True)
class Replay:
    """One policy's way from `first_day` to `last_day`. Its bids shape its own later baselines and suspensions."""

    history: History
    policy: Policy
    first_day: date
    last_day: date
    settings: AdviceSettings
    forecast: PriceRows | None
    rows: list[Columns] = field(default_factory=list)
    """A table for each week, with a row for each product."""
    latest_week: ComingWeek | None = None
    """What was known before the latest week, unless the policy is hindsight."""
    has_advised: bool = False
    """Whether any week had a volume to offer and a forecast of its prices."""
    weeks_without_prices: int = 0
    """Those in which the advice was to bid its cost, for want of a forecast."""
    days_without_baseline: list[date] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._seat = self.history.seat
        self._scenario = self._seat.scenario.with_own_processes()
        self._ledger = self._scenario.ledger()
        self._forecast_method = self._seat.rules.new_baseline_method()
        # Its real bids stand until the first day, and the policy's take their place from then on.
        self.history = self.history.with_bids_before(self.first_day)
        self._ledger.take_over(Account.of_marked_days(self.history).ledger, {0: self._seat.index})

    def run(self) -> None:
        scenario = self._scenario
        for index in range(scenario.week_index(self.first_day), scenario.week_index(self.last_day) + 1):
            week = self._seat.week_in_data(index)
            if week.block_hours[:, self._seat.index].any():
                self._run_week(week)

    def _run_week(self, week: Week) -> None:
        scenario = self._scenario
        own = self._seat.index
        has_product = week.block_hours[:, own] > 0
        in_period = has_product & np.array([self.first_day <= day <= self.last_day for day in week.dates])

        baselines = self._ledger.baselines(week, until=week.start)
        no_baseline = in_period & lacks_baseline(self.history, week, baselines, own)
        suspended = self._ledger.barred(week)
        barred = suspended.copy()
        barred[:, own] |= ~in_period | no_baseline
        game = scenario.game(week, ledger=self._ledger, suspended=barred)

        rivals = scenario.opening.standing(game)
        chosen = self._choose(game, rivals)
        volume = np.where(game.bidders[own].may_bid, chosen.volume, 0.0)
        bids = rivals.replacing(own, chosen.price, volume)
        withdrawn = chosen.is_conditional & _is_bad_day(game.bidders[own], volume)
        if chosen.withdraws_at_limit:
            standing = np.where(withdrawn, 0.0, volume)
            cleared = week.clear(bids.replacing(own, chosen.price, standing)).cleared[:, [own]]
            withdrawn |= ~stands_until_limit(game.bidders[own], standing, cleared)[:, 0]
        confirmed = bids.replacing(own, chosen.price, np.where(withdrawn, 0.0, volume))
        outcome = WeekOutcome.on_ledger(scenario, self._ledger, game, bids, confirmed)
        if process := outcome.game.bidders[own].process:
            process.observe(outcome.delivery.cut[:, own])

        for row in np.flatnonzero(volume).tolist():
            self.history = self.history.with_bid(week.dates[row], chosen.price[row], volume[row])
        self.days_without_baseline += [week.dates[row] for row in np.flatnonzero(no_baseline)]
        columns = self._columns(outcome, chosen._replace(volume=volume), suspended[:, own], no_baseline)
        self.rows.append({name: column[in_period] for name, column in columns.items()})

    def _choose(self, game: Game, rivals: Bids) -> _WeekBids:
        dates = game.week.dates
        chosen = _WeekBids(
            price=np.zeros(len(dates)),
            volume=np.zeros(len(dates)),
            chance=np.full(len(dates), np.nan),
            expected_profit=np.full(len(dates), np.nan),
            is_conditional=np.zeros(len(dates), dtype=bool),
        )
        if self.policy == "hindsight":
            best = BestResponses(game, rivals).evaluate(self._seat.index).best
            return chosen._replace(price=best.price, volume=best.volume)

        coming = ComingWeek(
            self.history,
            game.week.start,
            self.settings,
            self.forecast,
            self._forecast_method,
            self._scenario.processes,
        )
        self.latest_week = coming
        is_advised = self.policy == "advice" and coming.prices is not None
        self.has_advised |= is_advised and bool(coming.largest_volume.any())
        if not coming.largest_volume.any():
            return chosen
        self.weeks_without_prices += self.policy == "advice" and not is_advised
        price, volume, _ = coming.sheet if is_advised else coming.bids_at_cost()
        # The data may lack some of its days, and have others on which only another zone has a product.
        rows = [dates.index(day) for day in coming.week.dates if day in dates]
        in_data = [day in dates for day in coming.week.dates]
        chosen.price[rows] = price[in_data]
        chosen.volume[rows] = volume[in_data]
        chosen.is_conditional[rows] = coming.is_conditional[in_data]
        if not is_advised:
            return chosen
        auctions = coming.sheet.auctions
        chosen.chance[rows] = auctions.chance(price, volume)[in_data]
        chosen.expected_profit[rows] = auctions.outcomes_of_week(price, volume).profit[in_data].mean(axis=1)
        return chosen._replace(withdraws_at_limit=auctions.withdraws)

    def _columns(
        self, outcome: WeekOutcome, chosen: _WeekBids, suspended: Bools, no_baseline: Bools
    ) -> Columns:
        week = outcome.game.week
        own = self._seat.index
        volume = chosen.volume
        accounts = {name: daily[:, own] for name, daily in outcome.accounts.items()}
        failed_hours = week.daily(outcome.settlement.failed.astype(float))[:, own].astype(int)
        # The first that holds is the day's status.
        statuses = {
            "suspended": suspended,
            "no baseline": no_baseline,
            "no bid": volume == 0,
            "withdrawn": outcome.bids.volume[:, own] == 0,
            "rejected": accounts["cleared"] == 0,
            "failed": failed_hours > 0,
        }
        return {
            "policy": np.full(len(volume), self.policy, dtype=object),
            "date": np.array(week.dates, dtype="datetime64[D]"),
            "consumer": np.full(len(volume), self._seat.consumer.name, dtype=object),
            "price": np.where(volume > 0, chosen.price, 0.0),
            "volume": volume,
            "chance": np.where(volume > 0, chosen.chance, np.nan),
            "expected_profit": np.where(volume > 0, chosen.expected_profit, np.nan),
            "status": np.select(list(statuses.values()), list(statuses), default="cleared").astype(object),
            "failed_hours": failed_hours,
            **{
                name: accounts[name] for name in ("cleared", "delivered", "paid", "revenue", "cost", "profit")
            },
            "free_revenue": free_revenue(outcome)[:, own],
        }


def _is_bad_day(bidder: Bidder, volume: Floats) -> Bools:
    """Tell on which days the true load makes the consumer withdraw a conditional bid of these MW."""
    flexibility = bidder.flexibility
    confirmed = volume_on_good_day(flexibility, np.arange(len(volume)), flexibility.cuttable)
    return np.asarray(volume > confirmed + VOLUME_TOLERANCE)
