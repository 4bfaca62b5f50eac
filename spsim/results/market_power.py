"""What a regulator asks: each consumer's share, markup and withheld MW, and the market's concentration.

docs/results.md defines each measure. A week is kept as sums, so that any span of weeks can be added up.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.consumer import Consumer
from spsim.bidding.game import Game
from spsim.bidding.wanted_volume import wanted_volumes
from spsim.market.payment import hourly_rate
from spsim.notes import with_list
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns, WeekOutcome
from spsim.text import count

MEASURES = ("hhi", "lerner", "withheld")
"""The figures of the whole market."""


def weekly_sums(forecast: Game, outcome: WeekOutcome) -> Columns:
    """Return a row for each consumer. Withholding is judged on `forecast`, the week as known when bids closed."""
    hours = forecast.week.block_hours  # (day, consumer)
    paid = outcome.accounts["paid"]
    mean_mw = np.where(paid > VOLUME_TOLERANCE, paid / np.maximum(hours, 1), 0)
    # What a process spends hangs on its whole week, so a day has no marginal cost of its own.
    has_process = np.array([bool(bidder.consumer.process) for bidder in forecast.bidders])
    marginal_cost = outcome.game.lowest_prices(np.where(has_process, 0, mean_mw), outcome.award)
    marginal_cost[:, has_process] = np.nan
    going_price = _going_price(outcome)
    return {
        "consumer": np.array([bidder.consumer.name for bidder in forecast.bidders], dtype=object),
        "paid": paid.sum(axis=0),  # MWh
        "revenue": outcome.accounts["revenue"].sum(axis=0),  # R$
        "at_marginal_cost": (paid * marginal_cost).sum(axis=0),  # R$
        "withheld": (_withheld(forecast, outcome, going_price) * hours).sum(axis=0),  # MWh
        "hours_with_a_price": np.where(np.isnan(going_price), 0, hours).sum(axis=0),
    }


def by_consumer(sums: Columns) -> Columns:
    """Return the columns of `market_power.csv`, from each consumer's sums over some weeks."""
    paid = sums["paid"]
    price = _ratio(sums["revenue"], paid)
    marginal_cost = _ratio(sums["at_marginal_cost"], paid)
    return {
        "consumer": sums["consumer"],
        "paid": paid,
        "share": _ratio(paid, paid.sum()),
        "price": price,
        "marginal_cost": marginal_cost,
        "markup": price - marginal_cost,
        "lerner": _ratio(price - marginal_cost, price),
        "withheld": _ratio(sums["withheld"], sums["hours_with_a_price"]),
    }


def of_market(consumers: Columns | pd.DataFrame | None) -> dict[str, float]:
    """Return the `MEASURES`, from the columns of `market_power.csv`. One that is not defined is NaN."""
    if consumers is None:
        return dict.fromkeys(MEASURES, np.nan)
    paid, share, price, markup, withheld = (
        np.asarray(consumers[name], dtype=float) for name in ("paid", "share", "price", "markup", "withheld")
    )
    return {
        "hhi": float(((100 * share) ** 2).sum()),
        "lerner": float(_ratio(np.nansum(markup * paid), np.sum(price * paid, where=~np.isnan(markup)))),
        "withheld": np.nan if np.isnan(withheld).all() else float(np.nansum(withheld)),
    }


def market_in_words(consumers: pd.DataFrame) -> str:
    """Say the `MEASURES` of a run in which some MWh were paid for."""
    hhi, lerner, withheld = of_market(consumers).values()
    words = (
        f"The HHI of the MWh paid for is {hhi:,.0f}, as among {10_000 / hhi:,.1f} consumers of equal size."
    )
    if not np.isnan(lerner):
        words += f" The markup over marginal cost is {lerner:.1%} of the price (the Lerner index)."
    if not np.isnan(withheld):
        words += (
            f" Where bids cleared, a mean of {withheld:,.1f} MW would have paid to deliver at the highest price "
            "paid, and were not offered at or below it."
        )
    return words


def whole_run(weeks: Sequence[Columns]) -> pd.DataFrame:
    """Return `market_power.csv`, from each week's `weekly_sums`."""
    rows = {name: np.concatenate([week[name] for week in weeks]) for name in weeks[0]}
    who, names = pd.factorize(rows.pop("consumer"))
    sums: dict[str, Any] = {name: np.bincount(who, weights=values) for name, values in rows.items()}
    return frame([by_consumer({"consumer": names, **sums})])


def market_power_notes(consumers: Sequence[Consumer], n_missing_weeks: int) -> list[str]:
    """Say what the measures leave out."""
    if n_missing_weeks:
        weeks = count(n_missing_weeks, "week")
        return [f"There is no market_power.csv, because an earlier version of spsim ran the first {weeks}."]
    limited = [repr(each.name) for each in consumers if any(site.weekly_limits for site in each.sites)]
    if not limited:
        return []
    ending = ": under weekly limits, a day without a bid need not be withholding."
    if any(each.process for each in consumers):
        ending += (
            " A consumer with a process has no marginal cost by the day, so the markups leave it out too."
        )
    return [with_list("The MW withheld leave out", limited, "consumer", ending)]


def _going_price(outcome: WeekOutcome) -> Floats:
    """Return the highest price paid in each consumer's zone, shape (day, consumer); NaN if nothing cleared."""
    paid_price = np.where(outcome.cleared > 0, outcome.award.paid_price, np.nan)
    going_price = np.empty(paid_price.shape)
    for zone in outcome.game.zones:
        going_price[:, zone.consumers] = np.fmax.reduce(paid_price[:, zone.consumers], axis=1, keepdims=True)
    return going_price


def _mean_rate(outcome: WeekOutcome, price: Floats) -> Floats:
    """Return the block's mean R$/MWh at these prices, shape (day, consumer). A dearer hour is paid its spot."""
    week = outcome.game.week
    in_block = week.in_block[:, week.consumer_zone]
    hourly_price = week.hourly(price)
    above_price = hourly_rate(hourly_price, outcome.game.spot[:, week.consumer_zone]) - hourly_price
    return np.asarray(price + week.daily(above_price * in_block) / np.maximum(week.block_hours, 1))


def _withheld(forecast: Game, outcome: WeekOutcome, going_price: Floats) -> Floats:
    """Return the MW that would pay at the going price and were not offered at it, shape (day, consumer)."""
    price = np.nan_to_num(going_price)
    offered = np.where(outcome.bids.price <= _mean_rate(outcome, price), outcome.bids.volume, 0)
    has_weekly_limits = np.array([bidder.has_weekly_limits for bidder in forecast.bidders])
    could_withhold = ~np.isnan(going_price) & (offered < forecast.largest_volume - VOLUME_TOLERANCE)
    shortfall = wanted_volumes(forecast, price, could_withhold & ~has_weekly_limits) - offered
    return np.where(has_weekly_limits, np.nan, np.where(shortfall > VOLUME_TOLERANCE, shortfall, 0))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, with NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom == 0, np.nan, bottom))
