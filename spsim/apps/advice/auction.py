"""A coming week's auctions as the engine sees them: each case pairs a forecast of the prices with one of the load."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from spsim.apps.advice.curves import ShiftedCurves
from spsim.apps.advice.delivery_plan import DeliveryPlan
from spsim.apps.advice.price_forecast import N_CASES, PriceCases
from spsim.apps.advice.seat import Seat
from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.game import Case, Game
from spsim.bidding.solvers.quick import QuickSolver, steady_cuttable
from spsim.bidding.solvers.solver import ClosedFormSolver, ConvexSolver
from spsim.bidding.valuation import Outcomes, Valuation, largest
from spsim.market.week import Week


class ForecastAuctions(Valuation):
    """A row is a day of the week. The `game` has the cases of the load, and takes those of the prices here.

    Where no closed form gives the best delivery, it is estimated in each case, and the week's figures are corrected
    by the consumer's own solver in the game's own week. So they are exact where all cases are alike.
    """

    def __init__(
        self, seat: Seat, game: Game, prices: Mapping[date, PriceCases], plans: Mapping[int, DeliveryPlan]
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

    def outcomes(self, row: Ints, price: Floats, volume: Floats) -> Outcomes:
        """A conditional bid earns nothing where it is withdrawn, but its chance is that of a bid that stands."""
        cleared, profit = super().outcomes(row, price, volume)
        is_confirmed = volume[:, None] <= self._confirmed_volume[row] + VOLUME_TOLERANCE
        return Outcomes(cleared=cleared, profit=np.where(is_confirmed, profit, 0.0))

    def outcomes_of_week(self, price: Floats, volume: Floats) -> Outcomes:
        alone = self.outcomes(self.rows, price, volume)
        if not (self.is_estimated or self.shares_limits):
            return alone
        award = largest(self.awards(self.rows, price, volume))
        exact = self.game.solver_of(0)
        as_in_cases = QuickSolver(self.bidder, exact.choice) if self.is_estimated else exact
        correction = exact.profit(self.day, award, together=True) - as_in_cases.profit(self.day, award)
        is_delivered = (alone.cleared > 0) & (volume[:, None] <= self._confirmed_volume + VOLUME_TOLERANCE)
        return alone._replace(profit=alone.profit + is_delivered * correction[:, None])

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
