"""A coming day's auction, whose cases pair a forecast of the prices with one of the consumer's load."""

import numpy as np

from spsim.apps.advice.delivery_plan import DeliveryPlan
from spsim.apps.advice.price_forecast import N_CASES, PriceCases
from spsim.arrays import Floats
from spsim.bidding.valuation import Outcomes
from spsim.market.clearing.auction import VolumeLimits
from spsim.market.settlement import measure, revenue_of

_PRICES_TRIED = 25
"""For each volume, so many of the cases' highest clearing prices are tried, evenly spread by rank."""


class ForecastAuction:
    """In each case a bid clears whole if its price is at most the block's mean marginal cost, less a discount."""

    def __init__(self, plan: DeliveryPlan, prices: PriceCases) -> None:
        self.plan = plan
        self.bidder = plan.bidder
        self.limits = VolumeLimits(
            min_volume=float(plan.volumes[0]), max_volume=float(plan.volumes[-1]), listed=plan.volumes
        )
        self.marginal_cost = prices.marginal_cost[:, plan.hours].mean(axis=1)
        """The block's mean in R$/MWh, shape (case,)."""
        self.spot = prices.spot[:, plan.hours]
        """R$/MWh, shape (case, hour)."""
        highest_price = self.marginal_cost - prices.discount[:, plan.positions].T  # (volume, case)
        self._highest_price = plan.bidder.rules.price_grid.floor(highest_price.clip(min=-1))

        # The cases take the load's cases in turn.
        load_case = np.arange(N_CASES) % plan.cost.shape[1]
        self._reduction = plan.reduction[:, load_case]
        self._deduction = plan.deduction[:, load_case]
        self._cost = plan.cost[:, load_case]
        self._is_confirmed = plan.is_confirmed[:, load_case]

    def candidates(self) -> tuple[Floats, Floats]:
        ranks = np.linspace(0, N_CASES - 1, _PRICES_TRIED).round().astype(int)
        prices = [np.zeros(1)]
        volumes = [np.zeros(1)]
        for volume, by_case, cost in zip(self.plan.volumes, self._highest_price, self.plan.cost_price):
            tried = np.union1d(np.sort(by_case)[ranks].clip(min=0), [cost])
            prices.append(tried)
            volumes.append(np.full(len(tried), volume))
        return np.concatenate(prices), np.concatenate(volumes)

    def worth(self, volume: float) -> Floats:
        """Return the highest price at which one of the volumes clears in each case, in R$/MWh."""
        return np.asarray(self._highest_price[self.plan.volumes.searchsorted(volume)]).clip(min=0)

    def highest_clearing_price(self, volume: float) -> float:
        return float(self.worth(volume).max())

    def outcomes(self, price: Floats, volume: Floats) -> Outcomes:
        rules = self.bidder.rules
        position = self.plan.volumes.searchsorted(volume)
        highest_price = self._highest_price[position]  # (bid, case)
        cleared = np.where(price[:, None] <= highest_price, volume[:, None], 0.0)
        paid_price = highest_price if rules.pays_clearing_price else price[:, None]
        hours = measure(
            reduction=self._reduction[position],
            deduction=self._deduction[position, :, None],
            cleared=volume[:, None, None],
            price=paid_price[:, :, None],
            spot_price=self.spot,
            rules=rules,
        )
        profit_if_cleared = revenue_of(hours, rules).sum(axis=2) - self._cost[position]
        # A withdrawn bid earns nothing, but the chance of clearing is that of a bid that stands.
        is_paid = (cleared > 0) & self._is_confirmed[position]
        return Outcomes(cleared=cleared, profit=np.where(is_paid, profit_if_cleared, 0.0))
