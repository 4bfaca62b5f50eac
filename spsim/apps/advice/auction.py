"""A coming week's auctions as the engine sees them: each case pairs a forecast of the prices with one of the load."""

from collections.abc import Mapping
from copy import copy
from datetime import date
from typing import Self

import numpy as np

from spsim.apps.advice.curves import ShiftedCurves
from spsim.apps.advice.delivery_plan import DeliveryPlan
from spsim.apps.advice.forecast_errors import N_CASES, logistic, spread_evenly
from spsim.apps.advice.price_forecast import PriceCases
from spsim.apps.advice.seat import Seat
from spsim.apps.advice.weekly_limits import stands_until_limit
from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.game import Case, Game
from spsim.bidding.solvers.quick import QuickSolver, steady_cuttable
from spsim.bidding.solvers.solver import ClosedFormSolver, ConvexSolver, Solver
from spsim.bidding.valuation import Outcomes, Valuation, largest
from spsim.market.week import Week

_CORRELATION = 0.7
"""Between the forecast's errors on two days of one week. It was 0.66 on ONS's prices of 2024 and 2025."""
_STEPS = np.sqrt([3, 7, 11, 13, 17, 19, 23, 29]) % 1


class ForecastAuctions(Valuation):
    """A row is a day of the week. The `game` has the cases of the load, and takes those of the prices here.

    Where no closed form gives the best delivery, it is estimated in each case, and the week's figures are corrected
    by the `exact` solver of the game's own week, which has any process. So they are exact where all cases are alike.
    """

    withdraws = False
    """Whether bids are withdrawn once a weekly limit is reached."""

    def __init__(
        self,
        seat: Seat,
        game: Game,
        exact: Solver,
        prices: Mapping[date, PriceCases],
        plans: Mapping[int, DeliveryPlan],
    ) -> None:
        week = game.week
        by_day = [(prices[day], seat.block_on(day)) for day in week.dates]
        self.marginal_cost = np.array([cases.marginal_cost[:, block].mean(axis=1) for cases, block in by_day])
        """The block's mean in R$/MWh, shape (day, case)."""
        self.spot = np.array([cases.spot[:, block].mean(axis=1) for cases, block in by_day])
        """Likewise."""
        known = [cases.curve[case] for case in range(N_CASES) for cases, _ in by_day]
        curves = ShiftedCurves(known, self.marginal_cost.T.ravel(), seat.volumes, seat.rules)

        # The cases take the load's cases in turn.
        load_case = np.arange(N_CASES) % len(game.cases)
        spot = hourly_spot(week, prices)
        cases = [
            Case(week, spot[case], game.cases[each].loads) for case, each in enumerate(load_case.tolist())
        ]
        super().__init__(game.with_cases(cases), 0, curves)
        self._exact = exact
        self.shares_limits = seat.has_weekly_limits
        self._confirmed_volume = np.full(self.curve_of.shape, np.inf)
        for row, plan in plans.items():
            if plan.is_conditional:
                self._confirmed_volume[row] = plan.passing_volume[load_case]

        bidder = self.solver.bidder
        has_daily_limit = not np.allclose(steady_cuttable(bidder), bidder.cuttable_by_site)
        is_convex = isinstance(self.solver, ConvexSolver) and not has_daily_limit
        self.is_estimated = not (is_convex or isinstance(self.solver, ClosedFormSolver))
        if self.is_estimated:
            self.solver = QuickSolver(bidder, game.solver)

    def withdrawing(self) -> Self:
        """Return the same auctions for one who withdraws its bids once a weekly limit is reached."""
        auctions = copy(self)
        auctions.withdraws = True
        return auctions

    def outcomes(self, row: Ints, price: Floats, volume: Floats) -> Outcomes:
        """A conditional bid earns nothing where it is withdrawn, but its chance is that of a bid that stands."""
        cleared, profit = super().outcomes(row, price, volume)
        return Outcomes(cleared=cleared, profit=np.where(self._is_good_day(row, volume), profit, 0.0))

    def outcomes_of_week(self, price: Floats, volume: Floats) -> Outcomes:
        """Here a case is a whole week, whose days are alike in part. A bid withdrawn at a limit clears nothing."""
        cleared, profit = self.outcomes(self.rows, price, volume)
        together = self.shares_limits and not self.withdraws
        if self.is_estimated or together:
            award = largest(self.awards(self.rows, price, volume))
            as_in_cases = (
                QuickSolver(self.bidder, self.game.solver) if self.is_estimated else self.game.solver_of(0)
            )
            exact = self._exact.profit(self.day, award, together=together)
            correction = exact - as_in_cases.profit(self.day, award)
            profit = profit + (cleared > 0) * self._is_good_day(self.rows, volume) * correction[:, None]
        stands = self._stands(price, volume)
        return Outcomes(cleared=self._in_weeks(cleared) * stands, profit=self._in_weeks(profit) * stands)

    def chance(self, price: Floats, volume: Floats) -> Floats:
        """Return the chance that each of a week's bids clears, if it is not withdrawn at a weekly limit."""
        clears = self._in_weeks(self.awards(self.rows, price, volume).cleared > 0)
        stands = self._stands(price, volume)
        return np.asarray((clears * stands).sum(axis=1) / np.maximum(stands.sum(axis=1), 1))

    def may_be_withdrawn(self, volume: Floats) -> Bools:
        """Tell which of a week's bids a weekly limit could leave no room for."""
        if not self.withdraws:
            return np.zeros(len(volume), dtype=bool)
        if_all_clear = stands_until_limit(self.bidder, volume, volume[:, None])[:, 0]
        return np.asarray(np.logical_or.accumulate(~if_all_clear) & (volume > 0))

    def _stands(self, price: Floats, volume: Floats) -> Bools:
        """Tell in which weeks each bid is not withdrawn at a limit, shape (row, case)."""
        if not self.withdraws:
            return np.ones(self.curve_of.shape, dtype=bool)
        called = self.awards(self.rows, price, volume).cleared * self._is_good_day(self.rows, volume)
        return stands_until_limit(self.bidder, volume, self._in_weeks(called))

    def _is_good_day(self, row: Ints, volume: Floats) -> Bools:
        return np.asarray(volume[:, None] <= self._confirmed_volume[row] + VOLUME_TOLERANCE)

    def _in_weeks(self, by_case: Floats | Bools) -> Floats:
        """Put each day's cases in the order that makes them weeks, shape (row, case).

        A day's rank is that of sqrt(c) x the week's draw + sqrt(1 - c) x its own, for a correlation of c.
        """
        of_week, *of_days = (logistic(spread_evenly(step)) for step in _STEPS[: len(by_case) + 1])
        draw = _CORRELATION**0.5 * of_week + (1 - _CORRELATION) ** 0.5 * np.array(of_days)
        cheapest_first = np.take_along_axis(by_case, self.marginal_cost.argsort(kind="stable"), axis=1)
        return np.take_along_axis(cheapest_first, draw.argsort().argsort(), axis=1).astype(float)

    def worth(self, row: int, volume: float) -> Floats:
        """Return the highest price at which all of a volume clears in each case, in R$/MWh; 0 if none does."""
        highest = self.curves.highest_prices(np.array([volume]))
        return np.asarray(highest[self.curve_of[row], 0].clip(min=0))

    def highest_price(self, row: int, volume: float) -> float:
        return float(self.worth(row, volume).max())


def hourly_spot(week: Week, prices: Mapping[date, PriceCases]) -> Floats:
    """Return the R$/MWh on the days with a product, and 0 on the others; shape (case, hour, 1)."""
    spot = np.zeros((N_CASES, len(week.times), 1))
    for day, hours in zip(week.dates, week.hours_of_date):
        spot[:, hours, 0] = prices[day].spot
    return spot
