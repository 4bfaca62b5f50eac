"""Choosing a coming week's bids from what was known on the Wednesday before it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from spsim.apps.advice.auction import ForecastAuctions, hourly_spot
from spsim.apps.advice.delivery_plan import DeliveryPlan, plan_day
from spsim.apps.advice.forecast_errors import PRICE_ERROR
from spsim.apps.advice.history import History, closing_day, last_known_day
from spsim.apps.advice.load_forecast import LoadForecast, forecast_loads
from spsim.apps.advice.own_process import ProcessSummary, stand_in, summary_of
from spsim.apps.advice.price_forecast import PriceCases, cases_from_forecast, cases_from_history
from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.weekly_limits import all_deliverable, with_mean_costs
from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.game import Case, Game
from spsim.bidding.process import Process
from spsim.bidding.response import Response, best_bids
from spsim.bidding.uncertainty.candidates import BidsToTry
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import largest
from spsim.market.baselines import BaselineMethod
from spsim.market.clearing.auction import Award
from spsim.market.rules import Rules
from spsim.market.week import Week
from spsim.validation import Share

LEAST_GAIN = 0.1
"""A bid departs from cost only for at least this share more. A smaller gain is within the forecast's error."""
_QUANTILES_TRIED = np.linspace(0, 0.9, 19)
"""Of each volume's highest clearing price. A price that clears in under a tenth of the cases rests on too few."""
_TIE_BREAK = 1e-3
"""R$. A smaller gain is none."""


class AdviceSettings(RiskPreference):
    """What a user may change about the advice."""

    price_error: Share | None = None
    """By default, the cases of spsim's own forecast are spread as its past errors were."""
    safety: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    """The share of the load's cases in which a firm bid must pass the delivery test."""

    @property
    def error_of_own_forecast(self) -> float:
        return PRICE_ERROR if self.price_error is None else self.price_error


class Sheet(NamedTuple):
    """A week's advised bids, shape (row,), with the auctions that say what they come to."""

    price: Floats
    volume: Floats
    auctions: ForecastAuctions


class _Tried(NamedTuple):
    """Some bids, each with what it is worth alone. Arrays have shape (bid,)."""

    bids: BidsToTry
    score: Floats
    """R$."""
    is_at_cost: Bools


@dataclass(frozen=True)
class ComingWeek:
    """The week that opens on the Saturday `start`, as it looked on the Wednesday before.

    A row is one of its days with a product. In a `Response`, the `profit` is a bid's score were it made alone.
    """

    history: History
    start: date
    settings: AdviceSettings
    forecast: PriceRows | None = None
    """The user's own prices, in place of those from the history."""
    baseline_method: BaselineMethod | None = None
    """The one that served the weeks before, in a backtest."""
    processes: Mapping[str, Process] | None = None
    """As those weeks left them. By default, the scenario's."""
    suspended_until: date = date.min
    """The first day for which it may bid."""

    @cached_property
    def known(self) -> History:
        return self.history.known_on(last_known_day(self.start))

    @cached_property
    def week(self) -> Week:
        return self.history.seat.week_ahead(self.start)

    @cached_property
    def loads(self) -> LoadForecast:
        return forecast_loads(self.known, self.week, closing_day(self.start), self.baseline_method)

    @cached_property
    def prices(self) -> dict[date, PriceCases] | None:
        """None if there is too little history."""
        if self.forecast is None:
            return cases_from_history(self.known, self.week, self.settings.price_error)
        return cases_from_forecast(self.forecast, self.known, self.week, self.settings.error_of_own_forecast)

    @cached_property
    def plans(self) -> dict[int, DeliveryPlan]:
        """For each row that has a forecast of the load and a baseline, and for which it may bid."""
        seat = self.history.seat
        cases = self.loads.cases
        spot = self._makeup_spot
        game = self._game(replace(self._stand_in, delivery="reliable"), spot, is_planned=False)
        bidder = game.solver_in_cases(0).bidder
        in_cases = np.arange(len(bidder.spot)).reshape(len(game.cases), -1)  # (case, row)

        unknown = {*self.loads.without_history, *self.loads.without_baseline}
        plans = {}
        plan_of_inputs: dict[bytes, DeliveryPlan] = {}  # Most working days are alike, and share one plan.
        for row, (day, hours) in enumerate(zip(self.week.dates, self.week.hours_of_date)):
            if day not in unknown and day >= self.suspended_until:
                at_most = self._process.most_reduction[row]
                inputs = [at_most, self.week.in_block[hours], spot[hours], *(mw[:, hours] for mw in cases)]
                key = b"".join(array.tobytes() for array in inputs)
                if key not in plan_of_inputs:
                    plan_of_inputs[key] = plan_day(
                        seat, bidder, in_cases[:, row], self.settings.safety, at_most
                    )
                plans[row] = plan_of_inputs[key]
        return plans

    @cached_property
    def largest_volume(self) -> Floats:
        """The most MW that it can safely bid in each row; 0 where it has no such bid."""
        largest = np.zeros(len(self.week.dates))
        for row, plan in self.plans.items():
            largest[row] = plan.volumes.max(initial=0)
        return largest

    @property
    def is_conditional(self) -> Bools:
        """Whether a row's bid is to be confirmed only on a good day."""
        rows = range(len(self.week.dates))
        return np.array([row in self.plans and self.plans[row].is_conditional for row in rows])

    @cached_property
    def auctions(self) -> ForecastAuctions:
        assert self.prices is not None
        seat = self.history.seat
        game = self._game(self._stand_in, self._expected_spot)
        exact = self._game(seat.consumer, self._expected_spot) if seat.consumer.process else game
        return ForecastAuctions(seat, game, exact.solver_of(0), self.prices, self.plans)

    @cached_property
    def best_alone(self) -> Response:
        """Each day's best bid, were there no weekly limits."""
        return self._best_of_each(self._tried.bids.row, len(self.week.dates))

    @cached_property
    def sheet(self) -> Sheet:
        """The advised bids."""
        auctions = self.auctions
        alone = self.best_alone
        if not auctions.shares_limits:
            return Sheet(alone.price, alone.volume, auctions)
        firm = self._all_deliverable()
        sheets = [Sheet(firm.price, firm.volume, auctions)]
        may_withdraw = self.week.rules.confirmation and not self.history.seat.consumer.process
        if may_withdraw and self.settings.price_error != 0:
            # It may also bid on the days that this leaves out, or on its best few days, and withdraw at the limit.
            rank = np.argsort(-alone.profit, kind="stable").argsort()
            options = [firm.where(firm.volume > 0, otherwise=alone)]
            options += [alone.where(rank <= last, Response.no_bids(len(rank))) for last in range(len(rank))]
            withdrawing = auctions.withdrawing()
            sheets += [
                Sheet(price, volume, withdrawing)
                for price, volume, _ in options
                if withdrawing.may_be_withdrawn(volume).any()
            ]
        return max(sheets, key=self._score_of_week) if len(sheets) > 1 else sheets[0]

    def _score_of_week(self, sheet: Sheet) -> float:
        """Of two sheets that are expected to earn alike, the one with more MW catches more spikes."""
        profit = sheet.auctions.outcomes_of_week(sheet.price, sheet.volume).profit
        return float(self.settings.score(profit).sum() + _TIE_BREAK * sheet.volume.sum())

    def _all_deliverable(self) -> Response:
        """Return the best bids that keep the weekly limits even if every one clears."""
        tried = self._tried.bids
        kinds, kind = np.unique(np.column_stack([tried.row, tried.volume]), axis=0, return_inverse=True)
        price, volume, score = self._best_of_each(kind.ravel(), len(kinds))
        offers = BidsToTry(row=kinds[:, 0].astype(np.int64), price=price, volume=volume).where(volume > 0)
        awards = self.auctions.awards(*offers)
        chance = (awards.cleared > 0).mean(axis=1)
        return self._within_limits(offers, largest(awards), chance, score[volume > 0], self._expected_spot)

    def bids_at_cost(self) -> Response:
        """Return the bids of one who offers as many MWh as it safely can, at cost."""
        offers = BidsToTry.join([self._at_cost(row) for row in self.plans])
        if not self.history.seat.has_weekly_limits:
            return best_bids(len(self.week.dates), *offers, profit=offers.volume)
        nothing = np.zeros(len(offers.row))
        return self._within_limits(offers, Award(nothing, nothing), nothing, nothing, self._makeup_spot)

    def cut_by_site(self) -> Floats:
        """Return the MWh that each site cuts for each advised bid if it is called, shape (row, site).

        It is for a typical case of the load.
        """
        price, volume, auctions = self.sheet
        award = largest(auctions.awards(auctions.rows, price, volume))
        award = Award(cleared=volume, paid_price=np.where(award.cleared > 0, award.paid_price, price))
        consumer = replace(self.history.seat.consumer, delivery="reliable")
        solver = self._game(consumer, self._expected_spot).solver_of(0)
        # The sure bids share the limits. One that may be withdrawn is taken alone.
        is_spare = auctions.may_be_withdrawn(volume)
        energy = solver.cut(auctions.rows, award._replace(cleared=volume * ~is_spare), together=True).sum(
            axis=2
        )
        energy[is_spare] = solver.cut(auctions.rows[is_spare], award.where(is_spare)).sum(axis=2)
        return np.asarray(energy)

    def _at_cost(self, row: int) -> BidsToTry:
        plan = self.plans[row]
        bids = BidsToTry(row=np.full(len(plan.volumes), row), price=plan.cost_price, volume=plan.volumes)
        return bids.where(bids.price <= self.week.rules.highest_bid)

    @cached_property
    def _tried(self) -> _Tried:
        """Each safe volume at its cost, and at some of the highest prices at which it clears."""
        assert self.prices is not None
        by_row = []
        alike: dict[tuple[DeliveryPlan, PriceCases], _Tried] = {}  # Such days are valued once.
        for row, plan in self.plans.items():
            key = (plan, self.prices[self.week.dates[row]])
            if key not in alike:
                parts = [self._at_cost(row)]
                for volume in plan.volumes.tolist():
                    worth = np.quantile(self.auctions.worth(row, volume), _QUANTILES_TRIED, method="lower")
                    price = np.unique(worth.clip(max=self.week.rules.highest_bid))
                    parts.append(BidsToTry(np.full(len(price), row), price, np.full(len(price), volume)))
                bids = BidsToTry.join(parts)
                score = self.settings.score(self.auctions.outcomes(*bids).profit)
                alike[key] = _Tried(bids, score, is_at_cost=np.arange(len(score)) < len(parts[0].row))
            tried = alike[key]
            by_row.append(tried._replace(bids=tried.bids._replace(row=np.full(len(tried.score), row))))
        return _Tried(
            bids=BidsToTry.join([tried.bids for tried in by_row]),
            score=np.concatenate([tried.score for tried in by_row]),
            is_at_cost=np.concatenate([tried.is_at_cost for tried in by_row]),
        )

    def _best_of_each(self, group: Ints, n_groups: int) -> Response:
        """Return the best of each group of the tried bids, or else a bid at cost that is nearly as good.

        A bid at cost is kept even if it clears in no case, since it loses nothing and catches a spike.
        """
        (_, price, volume), score, is_at_cost = self._tried
        best = best_bids(n_groups, group, price, volume, score)
        at_cost = best_bids(n_groups, group, price, volume, is_at_cost * (score + _TIE_BREAK * volume))
        least_gain = 0 if self.settings.price_error == 0 else LEAST_GAIN
        return best.where(best.profit > at_cost.profit * (1 + least_gain), otherwise=at_cost)

    def _within_limits(
        self, offers: BidsToTry, award: Award, chance: Floats, score: Floats, spot: Floats
    ) -> Response:
        consumer = with_mean_costs(self.history.seat.consumer, self.week.block_hours.max())
        # Without a delivery test, a reliable consumer owes all that it bids. The test's slack is kept as a margin.
        untested = self.week.rules.model_copy(update={"delivery_test": 0.0})
        solver = self._game(replace(consumer, delivery="reliable"), spot, rules=untested).solver_of(0)
        return all_deliverable(
            solver, offers, award, chance=chance, score=score, process_cost=self._process.cost
        )

    def _game(
        self, consumer: Consumer, spot: Floats, *, is_planned: bool = True, rules: Rules | None = None
    ) -> Game:
        """Return the week with the cases of the load. Its own week has each day's typical one, once that is planned."""
        scenario = self.history.seat.scenario
        week = replace(self.week, rules=rules) if rules else self.week
        cases = [np.nan_to_num(mw) for mw in self.loads.cases]
        case_of_hour = np.zeros(len(week.times), dtype=int)
        if is_planned:
            for row, plan in self.plans.items():
                case_of_hour[week.hours_of_date[row]] = plan.typical_case
        game = Game(
            week=week,
            spot=spot,
            consumers=[consumer],
            loads=Loads._make(mw[case_of_hour, np.arange(len(week.times))] for mw in cases),
            suspended=np.zeros((len(week.dates), 1), dtype=bool),
            solver=scenario.settings.run.make_solver(),
            processes=self.processes or scenario.processes,
        )
        return game.with_cases([Case(week, spot, Loads._make(loads)) for loads in zip(*cases)])

    @cached_property
    def _process(self) -> ProcessSummary:
        consumer = self.history.seat.consumer
        if not consumer.process:
            return ProcessSummary(most_reduction=np.full(len(self.week.dates), np.inf), cost=0.0)
        return summary_of(self._game(consumer, self._makeup_spot, is_planned=False).bidders[0])

    @property
    def _stand_in(self) -> Consumer:
        """The consumer as it is in the cases."""
        return stand_in(self.history.seat.consumer, self._process.cost)

    @cached_property
    def _expected_spot(self) -> Floats:
        """R$/MWh, shape (hour, 1)."""
        assert self.prices is not None
        return np.asarray(hourly_spot(self.week, self.prices).mean(axis=0))

    @property
    def _makeup_spot(self) -> Floats:
        """The `_expected_spot` if it is known and a cut is made up at that price; else 0."""
        if any(site.makeup_share for site in self.history.seat.consumer.sites) and self.prices:
            return self._expected_spot
        return np.zeros((len(self.week.times), 1))
