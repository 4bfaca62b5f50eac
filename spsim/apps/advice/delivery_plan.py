"""What a consumer can safely offer on each day of a coming week, and what delivering it would take.

The plan is always to deliver the whole bid, or as much of it as the day's load allows. It does not depend
on prices, so it is worked out once for each case of the load.

A firm bid passes the delivery test in nearly every case. Where the load is too erratic for one, and the rules
let a bid be withdrawn the day before, it may make a conditional bid, which it confirms only on good days.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.load_forecast import LoadForecast
from spsim.apps.advice.seat import Seat
from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import Loads
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.game import Game
from spsim.market.settlement import measure
from spsim.market.week import Week

_MOST_VOLUMES = 8
"""So many of a day's volumes are tried, evenly spread from the least to the largest."""
_CONDITIONAL_SAFETY = 0.25
"""The share of the cases that must be good days for a conditional bid."""
_LATEST_CASES = 3
"""So must one of the latest so many, or else the load has changed for good."""


class _SafeVolume(NamedTuple):
    """The most MW that a consumer can count on delivering on one day."""

    mw: float
    is_conditional: bool
    typical_case: int
    """The middle one of the cases in which it can."""
    by_case: Floats
    """The most MW that each case allows."""


@dataclass(frozen=True, kw_only=True, eq=False)
class DeliveryPlan:
    """One day's safe volumes. Where there is none, every array with a volume axis is empty."""

    bidder: Bidder
    """The consumer in the typical case of its load."""
    hours: Ints
    """The clock hours of the block, in the order of the arrays."""
    reducible: float
    """The MW by which it can go below its baseline in the weakest hour, before any deduction."""
    is_short_of_energy: bool
    """Whether a weekly or make-up limit holds it below that."""
    safe_volume: float
    """The most MW that it can count on delivering. Neither this nor `reducible` is above its `max_volume`."""
    is_conditional: bool
    positions: Ints
    """Where the volumes stand in `Seat.volumes`."""
    volumes: Floats
    """MW, rising."""
    passes_test: Bools
    """Shape (volume, case). A conditional bid also needs a good day; see `volume_on_good_day`."""
    reduction: Floats
    """MW below the baseline, shape (volume, case, hour)."""
    deduction: Floats
    """MW taken off each hour's reduction for load above the margin, shape (volume, case)."""
    cost: Floats
    """R$, shape (volume, case)."""
    most_energy: Floats
    """The MWh that each site cuts in the case where it cuts most, shape (volume, site)."""
    cost_price: Floats
    """The first price on the grid above its cost, in R$/MWh, shape (volume,)."""

    @property
    def is_confirmed(self) -> Bools:
        """Whether the bid stands, shape (volume, case). A conditional one is withdrawn where it would fail."""
        return self.passes_test if self.is_conditional else np.ones(self.passes_test.shape, dtype=bool)

    def cost_of(self, volume: float) -> float:
        """Return the `cost_price` of one of the volumes."""
        return float(self.cost_price[self.volumes.searchsorted(volume)])

    def share_passing(self, volume: float) -> float:
        """Return the share of the cases in which one of the volumes passes the delivery test."""
        return float(self.passes_test[self.volumes.searchsorted(volume)].mean())


def _passing_volume(flexibility: Flexibility, rows: Ints, cuttable: Floats) -> Floats:
    """Return each row's most MW that pass the delivery test, or are delivered whole where there is none.

    The weakest hour decides. `cuttable` is in MW, with shape (row, hour of the block).
    """
    reduction = np.where(flexibility.in_block[rows], cuttable + flexibility.tested_gap[rows], np.inf)
    return np.asarray(reduction.min(axis=1) / (flexibility.rules.delivery_test or 1))


def volume_on_good_day(flexibility: Flexibility, rows: Ints, cuttable: Floats) -> Floats:
    """Return each row's most MW for which a conditional bid is confirmed.

    They pass the test, on a day whose load in the block, with any deduction, averages no more than its
    baseline. On other days it would have to cut down to the baseline first, unpaid.
    """
    is_good = flexibility.net_gap[rows].sum(axis=1) >= -VOLUME_TOLERANCE
    return np.where(is_good, _passing_volume(flexibility, rows, cuttable), 0)


def plan_deliveries(
    seat: Seat, week: Week, forecast: LoadForecast, spot: Floats, safety: float
) -> dict[date, DeliveryPlan]:
    """Plan each day that has a product, a forecast and a baseline.

    `spot` is the expected R$/MWh in each hour of the week, at which a cut is made up. A firm bid must pass the
    delivery test in the share `safety` of the cases.
    """
    game = _game_of_cases(seat, week, forecast.cases, spot)
    unknown = {*forecast.without_history, *forecast.without_baseline}
    plans = {}
    plan_of_inputs: dict[bytes, DeliveryPlan] = {}  # Most working days are alike, and share one plan.
    for row, (day, hours) in enumerate(zip(week.dates, week.hours_of_date)):
        if day in unknown:
            continue
        inputs = [week.in_block[hours], spot[hours], *(mw[:, hours] for mw in forecast.cases)]
        key = b"".join(array.tobytes() for array in inputs)
        if key not in plan_of_inputs:
            plan_of_inputs[key] = _plan_day(seat, game, row, safety)
        plans[day] = plan_of_inputs[key]
    return plans


def _game_of_cases(seat: Seat, week: Week, cases: Loads, spot: Floats) -> Game:
    """Return the week with a reliable copy of the consumer for each case, so that all are measured at once."""
    n_cases, n_hours, _ = cases.normal.shape
    side_by_side = Loads._make(np.nan_to_num(mw).transpose(1, 0, 2).reshape(n_hours, -1) for mw in cases)
    return Game(
        week=replace(week, consumer_zone=np.zeros(n_cases, dtype=np.int64)),
        spot=spot[:, None],
        consumers=[replace(seat.consumer, delivery="reliable")] * n_cases,
        loads=side_by_side,
        suspended=np.zeros((len(week.dates), n_cases), dtype=bool),
        solver=seat.scenario.settings.run.make_solver(),
    )


def _plan_day(seat: Seat, game: Game, day: int, safety: float) -> DeliveryPlan:
    """Find the day's safe volumes, and then what delivering each would take in each case."""
    flexibility = game.zones[0].flexibility
    n_cases = len(game.bidders)
    rows = flexibility.rows_of(np.arange(n_cases), np.array([day]))
    blocks = game.bidders[0].blocks
    in_block = blocks.in_block[day]
    by_site = np.array([_cuttable(bidder, day) for bidder in game.bidders])  # (case, site, hour)
    cuttable = by_site.sum(axis=1)

    safe = _firm_or_conditional(seat, game, day, cuttable, safety)
    typical = safe.typical_case
    positions = _spread_out(int(seat.volumes.searchsorted(safe.mw + VOLUME_TOLERANCE)))
    volumes = seat.volumes[positions]

    # Shape (volume, case, hour). It cuts enough to be paid in full, and any load above the margin.
    needed = np.maximum(volumes[:, None, None] - flexibility.net_gap[rows], flexibility.excess[rows])
    cut = needed.clip(0, cuttable)
    site_cut = _cheapest_first(cut, by_site, [site.linear_cost for site in seat.consumer.sites])
    by_volume_and_case = (len(volumes), n_cases)
    n_rows = len(volumes) * n_cases
    deduction = flexibility.deduction(np.tile(rows, len(volumes)), cut.reshape(n_rows, len(in_block)))
    cost = game.bidders[typical].cost(np.full(n_rows, day), site_cut.reshape(n_rows, *by_site.shape[1:]))
    reducible = (flexibility.cuttable + flexibility.gap)[rows[typical], in_block].min()
    plan = DeliveryPlan(
        bidder=game.bidders[typical],
        hours=game.week.hour_of_day[blocks.hours[day, in_block]],
        reducible=float(np.clip(reducible, 0, seat.consumer.max_volume)),
        is_short_of_energy=bool(
            (cuttable[typical] < flexibility.cuttable[rows[typical]] - VOLUME_TOLERANCE).any()
        ),
        safe_volume=min(safe.mw, seat.consumer.max_volume),
        is_conditional=safe.is_conditional,
        positions=positions,
        volumes=volumes,
        passes_test=volumes[:, None] <= safe.by_case + VOLUME_TOLERANCE,
        reduction=(flexibility.gap[rows] + cut)[:, :, in_block],
        deduction=deduction.reshape(by_volume_and_case),
        cost=cost.reshape(by_volume_and_case),
        most_energy=site_cut.sum(axis=3).max(axis=1),
        cost_price=np.zeros(len(volumes)),
    )
    return replace(plan, cost_price=_cost_price(plan, day, site_cut[:, typical].sum(axis=2)))


def _firm_or_conditional(seat: Seat, game: Game, day: int, cuttable: Floats, safety: float) -> _SafeVolume:
    """Return the firm volume, unless only a conditional one reaches the minimum. `cuttable` is (case, hour)."""
    flexibility = game.zones[0].flexibility
    rows = flexibility.rows_of(np.arange(len(game.bidders)), np.array([day]))
    may_bid = np.array([bidder.may_bid[day] for bidder in game.bidders])
    mean_reduction = (cuttable + flexibility.net_gap[rows]).mean(axis=1, where=flexibility.in_block[rows])
    minimum = seat.volumes[0] - VOLUME_TOLERANCE

    passing = np.where(may_bid, _passing_volume(flexibility, rows, cuttable), 0)
    firm = _volume_in_share(passing, mean_reduction, safety)
    if firm.mw >= minimum or not seat.rules.confirmation:
        return firm

    confirmed = np.where(may_bid, volume_on_good_day(flexibility, rows, cuttable), 0)
    on_good_days = _volume_in_share(confirmed, mean_reduction, _CONDITIONAL_SAFETY)
    mw = min(on_good_days.mw, float(confirmed[:_LATEST_CASES].max()))
    return on_good_days._replace(mw=mw, is_conditional=True) if mw >= minimum else firm


def _volume_in_share(by_case: Floats, mean_reduction: Floats, share: float) -> _SafeVolume:
    """Return the most MW that a share of the cases allow.

    They are no more than the typical case's mean reduction: the test's slack is a margin, and no MW to offer.
    """
    n_needed = int(np.ceil(round(share * len(by_case), 9)))
    best_first = np.argsort(-by_case, kind="stable")[:n_needed]
    typical = int(best_first[n_needed // 2])
    mw = min(by_case[best_first[-1]], mean_reduction[typical])
    return _SafeVolume(mw=float(max(mw, 0)), is_conditional=False, typical_case=typical, by_case=by_case)


def _cuttable(bidder: Bidder, day: int) -> Floats:
    """Return each site's MW that can be cut, scaled down to any limit on its MWh; shape (site, hour)."""
    cuttable = bidder.cuttable_by_site[day]
    if bidder.consumer.plain:
        return np.asarray(cuttable)
    max_energy = np.array([site.max_energy(day) for site in bidder.sites])
    share = max_energy / np.maximum(cuttable.sum(axis=1), VOLUME_TOLERANCE)
    return np.asarray(cuttable * share[:, None])


def _spread_out(n_volumes: int) -> Ints:
    """Return evenly spread positions among so many, with the first and the last."""
    n_tried = min(n_volumes, _MOST_VOLUMES)
    return np.linspace(0, n_volumes - 1, n_tried).round().astype(np.int64)


def _cheapest_first(cut: Floats, cuttable: Floats, linear_cost: list[float]) -> Floats:
    """Share each cut among an aggregator's sites: (volume, case, hour) to (volume, case, site, hour)."""
    site_cut = np.zeros((len(cut), *cuttable.shape))
    left = cut
    for site in np.argsort(linear_cost, kind="stable"):
        site_cut[:, :, site] = np.minimum(left, cuttable[:, site])
        left = left - site_cut[:, :, site]
    return site_cut


def _cost_price(plan: DeliveryPlan, day: int, typical_energy: Floats) -> Floats:
    """Return the first price above each volume's marginal cost, and above its mean cost for each MWh paid.

    `typical_energy` is the MWh that each site cuts in the typical case, shape (volume, site).
    """
    rules = plan.bidder.rules
    paid = measure(
        reduction=plan.reduction,
        deduction=plan.deduction[:, :, None],
        cleared=plan.volumes[:, None, None],
        price=np.zeros(1),
        spot_price=np.zeros(1),
        rules=rules,
    ).paid
    total_cost = plan.cost.sum(axis=1, where=plan.is_confirmed)
    total_paid = paid.sum(axis=2).sum(axis=1, where=plan.is_confirmed)
    on_average = total_cost / np.maximum(total_paid, VOLUME_TOLERANCE)
    marginal_cost = []
    for by_site in typical_energy.tolist():
        in_use = [site.marginal_cost(day, mwh) for site, mwh in zip(plan.bidder.sites, by_site) if mwh > 0]
        marginal_cost.append(max(in_use, default=plan.bidder.consumer.linear_cost))
    return rules.price_grid.floor(np.maximum(on_average, marginal_cost), shift=1)
