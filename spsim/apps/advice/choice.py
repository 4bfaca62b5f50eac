"""Choosing a coming week's bids from what was known on the Wednesday before it."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from spsim.apps.advice.auction import ForecastAuctions, hourly_spot
from spsim.apps.advice.delivery_plan import DeliveryPlan, plan_day
from spsim.apps.advice.history import History, closing_day, last_known_day
from spsim.apps.advice.load_forecast import LoadForecast, forecast_loads
from spsim.apps.advice.price_forecast import PRICE_ERROR, PriceCases, cases_from_forecast, cases_from_history
from spsim.apps.advice.price_tables import PriceRows
from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.game import Case, Game
from spsim.bidding.response import Response, best_bids
from spsim.bidding.solvers.quick import QuickSolver
from spsim.bidding.uncertainty.candidates import BidsToTry
from spsim.bidding.uncertainty.choice import one_bid_a_day
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import largest
from spsim.market.baselines import BaselineMethod
from spsim.market.clearing.auction import Award, CandidateBids
from spsim.market.week import Week
from spsim.validation import Share

LEAST_GAIN = 0.1
"""A bid departs from cost only for at least this share more. A smaller gain is within the forecast's error."""
_PRICES_TRIED = 25
"""For each volume, so many of the cases' highest clearing prices are tried, evenly spread by rank."""
_TIE_BREAK = 1e-3
"""R$. A smaller gain is none."""
_LATER_DAY = 1e-3
"""The share by which a day counts less than the one before, which spares the MILP every order of alike days."""
_SPIKE = 1000.0
"""R$/MWh above a bid's price, which it is taken to be paid with the `_SPIKE_CHANCE`."""
_SPIKE_CHANCE = 1e-4


class AdviceSettings(RiskPreference):
    """What a user may change about the advice."""

    price_error: Share = PRICE_ERROR
    safety: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    """The share of the load's cases in which a firm bid must pass the delivery test."""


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
        return cases_from_forecast(self.forecast, self.known, self.week, self.settings.price_error)

    @cached_property
    def plans(self) -> dict[int, DeliveryPlan]:
        """For each row that has a forecast of the load and a baseline."""
        seat = self.history.seat
        cases = self.loads.cases
        spot = self._makeup_spot
        game = self._game(
            replace(seat.consumer, delivery="reliable"), np.zeros(len(self.week.dates), dtype=int), spot
        )
        bidder = game.solver_in_cases(0).bidder
        in_cases = np.arange(len(bidder.spot)).reshape(len(game.cases), -1)  # (case, row)

        unknown = {*self.loads.without_history, *self.loads.without_baseline}
        plans = {}
        plan_of_inputs: dict[bytes, DeliveryPlan] = {}  # Most working days are alike, and share one plan.
        for row, (day, hours) in enumerate(zip(self.week.dates, self.week.hours_of_date)):
            if day not in unknown:
                inputs = [self.week.in_block[hours], spot[hours], *(mw[:, hours] for mw in cases)]
                key = b"".join(array.tobytes() for array in inputs)
                if key not in plan_of_inputs:
                    plan_of_inputs[key] = plan_day(seat, bidder, in_cases[:, row], self.settings.safety)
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
        game = self._game(self.history.seat.consumer, self._weakest_case, self._expected_spot)
        return ForecastAuctions(self.history.seat, game, self.prices, self.plans)

    @cached_property
    def best_alone(self) -> Response:
        """Each day's best bid, were there no weekly limits."""
        return self._best_of_each(self._tried.bids.row, len(self.week.dates))

    def advice(self) -> Response:
        """Return the advised bids."""
        auctions = self.auctions
        if not auctions.shares_limits:
            return self.best_alone
        tried = self._tried.bids
        kinds, kind = np.unique(np.column_stack([tried.row, tried.volume]), axis=0, return_inverse=True)
        price, volume, score = self._best_of_each(kind.ravel(), len(kinds))
        offers = BidsToTry(row=kinds[:, 0].astype(np.int64), price=price, volume=volume).where(volume > 0)
        awards = auctions.awards(*offers)
        chance = (awards.cleared > 0).mean(axis=1)
        return self._within_weekly_limits(
            offers, largest(awards), chance, score[volume > 0], self._expected_spot
        )

    def bids_at_cost(self) -> Response:
        """Return the bids of one who offers as many MWh as it safely can, at cost."""
        offers = BidsToTry.join([self._at_cost(row) for row in self.plans])
        if not self.history.seat.has_weekly_limits:
            return best_bids(len(self.week.dates), *offers, profit=offers.volume)
        nothing = np.zeros(len(offers.row))
        return self._within_weekly_limits(
            offers, Award(nothing, nothing), nothing, nothing, self._makeup_spot
        )

    def _at_cost(self, row: int) -> BidsToTry:
        plan = self.plans[row]
        bids = BidsToTry(row=np.full(len(plan.volumes), row), price=plan.cost_price, volume=plan.volumes)
        return bids.where(bids.price <= self.week.rules.highest_bid)

    @cached_property
    def _tried(self) -> _Tried:
        """Each safe volume at its cost, and at some of the highest prices at which it clears."""
        assert self.prices is not None
        ranks = np.linspace(0, self.auctions.n_cases - 1, _PRICES_TRIED).round().astype(int)
        by_row = []
        alike: dict[tuple[DeliveryPlan, PriceCases], _Tried] = {}  # Such days are valued once.
        for row, plan in self.plans.items():
            key = (plan, self.prices[self.week.dates[row]])
            if key not in alike:
                parts = [self._at_cost(row)]
                for volume in plan.volumes.tolist():
                    worth = np.sort(self.auctions.worth(row, volume))
                    price = np.unique(worth[ranks].clip(max=self.week.rules.highest_bid))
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
        least_gain = LEAST_GAIN if self.settings.price_error else 0
        return best.where(best.profit > at_cost.profit * (1 + least_gain), otherwise=at_cost)

    def _within_weekly_limits(
        self, offers: BidsToTry, award: Award, chance: Floats, score: Floats, spot: Floats
    ) -> Response:
        """Take at most one offer a day, for the best total score, such that it could deliver them all.

        Where the limits make it deliver an offer less well than alone, the loss counts by the `chance` of its
        `award`. An offer that is expected to earn nothing counts a little, by what it would earn in a spike.
        """
        consumer = _with_mean_costs(self.history.seat.consumer, self.week.block_hours.max())
        solver = self._game(replace(consumer, delivery="reliable"), self._weakest_case, spot).solver_of(0)
        gains = score > _SPIKE_CHANCE * _SPIKE * offers.volume
        award = Award(
            cleared=np.where(gains, award.cleared, offers.volume),
            paid_price=np.where(gains, award.paid_price, offers.price + _SPIKE),
        )
        # The MILP knows only the standard payment. Under another, it sees to the limits and no more.
        chance = np.where(gains, chance * self.week.rules.has_standard_payment, _SPIKE_CHANCE)
        alone = QuickSolver(solver.bidder, solver.choice).profit(offers.row, award)
        extra = np.where(gains, score - chance * alone, 0)
        weight = 1 - _LATER_DAY * offers.row
        candidates = CandidateBids.of_bids(offers.price, offers.volume, award)
        rows = np.arange(len(self.week.dates))
        return one_bid_a_day(
            solver, rows, offers.row, candidates, chance=weight * chance, extra=weight * extra
        )

    def _game(self, consumer: Consumer, case_of_row: Ints, spot: Floats) -> Game:
        """Return the week with the cases of the load. Its own week has one of them on each day."""
        week = self.week
        cases = [np.nan_to_num(mw) for mw in self.loads.cases]
        case_of_hour = (case_of_row @ week.on_date).astype(int)
        game = Game(
            week=week,
            spot=spot,
            consumers=[consumer],
            loads=Loads._make(mw[case_of_hour, np.arange(len(week.times))] for mw in cases),
            suspended=np.zeros((len(week.dates), 1), dtype=bool),
            solver=self.history.seat.scenario.settings.run.make_solver(),
        )
        return game.with_cases([Case(week, spot, Loads._make(loads)) for loads in zip(*cases)])

    @property
    def _weakest_case(self) -> Ints:
        """The case of the load in which each day's bid is hardest to deliver, of those that it counts on."""
        rows = range(len(self.week.dates))
        return np.array([self.plans[row].weakest_case if row in self.plans else 0 for row in rows])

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


def _with_mean_costs(consumer: Consumer, hours: float) -> Consumer:
    """Fold each quadratic cost into the mean R$/MWh of a full cut, since a MILP takes dozens of solves over one."""
    return replace(
        consumer,
        linear_cost=consumer.linear_cost + consumer.quadratic_cost * consumer.max_volume * hours,
        quadratic_cost=0.0,
        members=tuple(_with_mean_costs(member, hours) for member in consumer.members),
    )
