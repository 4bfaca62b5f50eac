"""Choosing a coming week's bids from what was known on the Wednesday before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from spsim.apps.advice.auction import ForecastAuction
from spsim.apps.advice.delivery_plan import DeliveryPlan, plan_deliveries
from spsim.apps.advice.history import History, closing_day, last_known_day
from spsim.apps.advice.load_forecast import LoadForecast, forecast_loads
from spsim.apps.advice.price_forecast import PRICE_ERROR, PriceCases, cases_from_forecast, cases_from_history
from spsim.apps.advice.price_tables import PriceRows
from spsim.arrays import Floats
from spsim.bidding.consumer import Consumer
from spsim.bidding.response import best_bids
from spsim.bidding.site import ACTIVATION_THRESHOLD
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.errors import SolverError
from spsim.market.baselines import BaselineMethod
from spsim.market.week import Week
from spsim.validation import Share

LEAST_GAIN = 0.1
"""A bid departs from cost only for at least this share more. A smaller gain is within the forecast's error."""
_TIE_BREAK = 1e-3
"""R$ for each MW. Under weekly limits it prefers a bid to none, a larger one to a smaller, and an earlier day."""


class AdviceSettings(RiskPreference):
    """What a user may change about the advice."""

    price_error: Share = PRICE_ERROR
    safety: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    """The share of the load's cases in which a firm bid must pass the delivery test."""


class Offer(NamedTuple):
    """A bid that a day may get."""

    price: float
    """R$/MWh."""
    volume: float
    """MW; 0 for no bid."""
    score: float
    """What it is worth to the bidder, by which days compete for a weekly limit."""


NO_OFFER = Offer(price=0.0, volume=0.0, score=0.0)


@dataclass(frozen=True)
class ComingWeek:
    """The week that opens on the Saturday `start`, as it looked on the Wednesday before."""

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
    def plans(self) -> dict[date, DeliveryPlan]:
        """For each day that has a forecast of the load and a baseline."""
        spot = self._expected_spot()
        return plan_deliveries(self.history.seat, self.week, self.loads, spot, self.settings.safety)

    @cached_property
    def auctions(self) -> dict[date, ForecastAuction]:
        """For each day on which it has a volume to offer, if the prices can be forecast."""
        if self.prices is None:
            return {}
        auction_of = cache(ForecastAuction)  # Days with the same plan and the same prices share one.
        return {day: auction_of(plan, self.prices[day]) for day, plan in self._usable_plans.items()}

    @cached_property
    def best_offers(self) -> dict[date, Offer]:
        """Each day's best bid, were there no weekly limits."""
        best = {
            auction: self._best_offer(auction, auction.plan.volumes) for auction in self._distinct_auctions
        }
        return {day: best[auction] for day, auction in self.auctions.items()}

    def advice(self) -> dict[date, Offer]:
        """Return the advised bids. A day that is left out has none."""
        if not self._has_weekly_limits:
            return self.best_offers
        by_volume = {
            auction: [self._best_offer(auction, np.array([volume])) for volume in auction.plan.volumes]
            for auction in self._distinct_auctions
        }
        offers = {day: by_volume[auction] for day, auction in self.auctions.items()}
        return _within_weekly_limits(offers, self.plans, self.history.seat.consumer)

    def bids_at_cost(self) -> dict[date, Offer]:
        """Return the bids of one who offers as many MWh as it safely can, at cost."""
        offers = {
            day: [
                Offer(price=price, volume=volume, score=volume * len(plan.hours))
                for price, volume in zip(plan.cost_price.tolist(), plan.volumes.tolist())
            ]
            for day, plan in self._usable_plans.items()
        }
        if not self._has_weekly_limits:
            return {day: by_volume[-1] for day, by_volume in offers.items()}
        return _within_weekly_limits(offers, self.plans, self.history.seat.consumer)

    @property
    def _distinct_auctions(self) -> set[ForecastAuction]:
        return set(self.auctions.values())

    @property
    def _usable_plans(self) -> dict[date, DeliveryPlan]:
        return {day: plan for day, plan in self.plans.items() if len(plan.volumes)}

    @property
    def _has_weekly_limits(self) -> bool:
        return any(site.weekly_limits for site in self.history.seat.consumer.sites)

    def _expected_spot(self) -> Floats:
        """Return the R$/MWh at which a cut is made up, in each hour of the week. It is 0 where unknown."""
        spot = np.zeros(len(self.week.times))
        if any(site.makeup_share for site in self.history.seat.consumer.sites) and self.prices:
            for day, hours in zip(self.week.dates, self.week.hours_of_date):
                spot[hours] = self.prices[day].spot.mean(axis=0)
        return spot

    def _best_offer(self, auction: ForecastAuction, volumes: Floats) -> Offer:
        """Return the best bid with one of these volumes, or else a bid at cost that is nearly as good.

        A bid at cost is kept even if it clears in no case, since it loses nothing and catches a spike.
        """
        price, volume = auction.candidates()
        is_allowed = np.isin(volume, [0, *volumes])
        price = price[is_allowed]
        volume = volume[is_allowed]
        score = self.settings.score(auction.outcomes(price, volume).profit)
        best_price, best_volume, _ = best_bids(1, np.zeros(len(price), dtype=int), price, volume, score)
        [best] = self._scored(auction, best_price, best_volume)

        cost_price = auction.plan.cost_price[auction.plan.volumes.searchsorted(volumes)]
        at_cost = max(self._scored(auction, cost_price, volumes), key=lambda bid: (bid.score, bid.volume))
        least_gain = LEAST_GAIN if self.settings.price_error else 0
        return best if best.score > at_cost.score * (1 + least_gain) + _TIE_BREAK else at_cost

    def _scored(self, auction: ForecastAuction, price: Floats, volume: Floats) -> list[Offer]:
        score = self.settings.score(auction.outcomes(price, volume).profit)
        return [Offer._make(bid) for bid in zip(price.tolist(), volume.tolist(), score.tolist())]


def _within_weekly_limits(
    offers: Mapping[date, Sequence[Offer]], plans: Mapping[date, DeliveryPlan], consumer: Consumer
) -> dict[date, Offer]:
    """Take at most one offer a day, for the best total score that keeps the limits even if every bid clears.

    With x[k] = 1 for an offer that is taken, and E[k, s] the MWh that it may need of site s:

        sum_k E[k, s] x[k] <= max_energy[s]        sum_k (E[k, s] > 0) x[k] <= max_activations[s]
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    listed = [(day, offer) for day, of_day in offers.items() for offer in of_day if offer.volume > 0]
    if not listed:
        return {}
    energy = np.array(
        [plans[day].most_energy[plans[day].volumes.searchsorted(offer.volume)] for day, offer in listed]
    )
    constraints = [LinearConstraint([[day == each for day, _ in listed] for each in offers], ub=1)]
    for site, mwh in zip(consumer.sites, energy.T):
        if site.max_energy is not None:
            constraints.append(LinearConstraint(mwh, ub=site.max_energy))
        if site.max_activations is not None:
            constraints.append(LinearConstraint(mwh > ACTIVATION_THRESHOLD, ub=site.max_activations))

    first_day = min(offers)
    worth = [offer.score + _TIE_BREAK * offer.volume / (1 + (day - first_day).days) for day, offer in listed]
    solution = milp(
        c=-np.array(worth),
        constraints=constraints,
        integrality=np.ones(len(listed)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    if not solution.success:
        raise SolverError(f"the weekly limits of consumer {consumer.name!r}: {solution.message}")
    return {day: offer for (day, offer), share in zip(listed, solution.x) if share > 0.5}
