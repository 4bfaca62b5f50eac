"""The week-ahead market on the published prices, with nothing fitted. against_history.md gives each choice's ground."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import spsim
from experiments.history_charges import BLOCK, Blocks, History
from spsim.apps.advice.forecast_errors import PriceRecord
from spsim.apps.advice.history import last_known_day
from spsim.apps.advice.price_forecast import MIN_PRICE_DAYS, PRICE_WINDOW
from spsim.market.calendar import Calendar, week_start

N_FIRMS = 62
N_CASES = 16
MAX_ROUNDS = 15
SEED = 0
LAST_MONTH = "2025-08"
"""The real count of bids ends here."""


class Markets(NamedTuple):
    week_ahead: pd.DataFrame
    """The run's bids."""
    day_known: pd.DataFrame
    """The bids of the same firms, when they know each day's prices."""
    figures: dict[str, str]
    """What the page quotes, by its name in the template."""


class BidCounts(NamedTuple):
    """Each is a number of bids, of which a firm has at most one a day."""

    accepted: int
    made: int
    """Those that had a chance in the firms' own cases, or were accepted all the same."""
    standing: int
    """All in the book, where an old bid that cannot win stays, since it costs nothing."""


def advice_forecasts(blocks: Blocks) -> pd.DataFrame:
    """Return each day's `real` marginal cost in the block, the advice's `forecast` of it in R$/MWh, and its `week`.

    The first weeks, which have too few days before them for a forecast, are left out.
    """
    real = pd.Series(blocks.marginal_cost, blocks.days)
    calendar = Calendar("brazil")
    rows = {}
    for day in blocks.days:
        week = week_start(day.date())
        window = pd.date_range(end=last_known_day(week), periods=PRICE_WINDOW)
        known = real.reindex(window)
        if known.count() < MIN_PRICE_DAYS:
            continue
        is_working = np.array([calendar.day_type(each) == "working" for each in window.date])
        record = PriceRecord(marginal_cost=np.asarray(known), is_working=is_working)
        forecast = record.level(working=calendar.day_type(day.date()) == "working")
        rows[day] = {"real": real[day], "forecast": forecast, "week": week}
    return pd.DataFrame.from_dict(rows, orient="index")


def relative_error(forecasts: pd.DataFrame) -> float:
    """Return e in real = forecast x (1 + e z), for z of variance 1: the root of sum(miss^2) / sum(forecast^2).

    Each day's own ratio would not do, since the forecast is near 0 for months.
    """
    miss = forecasts["real"] - forecasts["forecast"]
    return float(np.sqrt((miss**2).sum() / (forecasts["forecast"] ** 2).sum()))


def thermal_slope(plants: pd.DataFrame, firms: pd.DataFrame) -> float:
    """Return the R$/MWh by which the merit order rises a MW, over the range of the firms' costs."""
    lowest = firms["linear_cost"].min()
    highest = firms["linear_cost"].max()
    return float((highest - lowest) / plants.loc[plants["cost"].between(lowest, highest), "capacity"].sum())


def run_market(prices: pd.DataFrame, firms: pd.DataFrame, slope: float, error: float) -> spsim.Results:
    """Run the firms to an equilibrium in each week of these hourly prices. With no `error`, they know each day."""
    market = spsim.Scenario(
        consumers=firms,
        system=prices[["marginal_cost", "spot_price"]].assign(slope=slope).reset_index(),
        products=[{"start_hour": BLOCK.start, "hours": len(BLOCK)}],
        rules="brazil",
    )
    if not error:
        return spsim.run(market, rounds="equilibrium", seed=SEED)
    return spsim.run(
        market,
        rounds="equilibrium",
        seed=SEED,
        forecast_error=error,
        forecast_cases=N_CASES,
        max_rounds=MAX_ROUNDS,
    )


def count_bids(bids: pd.DataFrame) -> BidCounts:
    is_accepted = bids["cleared"] > 0
    is_made = is_accepted | (bids["chance"] > 0)
    return BidCounts(accepted=is_accepted.sum(), made=is_made.sum(), standing=(bids["volume"] > 0).sum())


def error_figures(forecasts: pd.DataFrame, error: float, dear: float) -> dict[str, str]:
    """Return what the page quotes of how real errors differ from the model's. A day above `dear` R$/MWh is a spike."""
    miss = forecasts["real"] - forecasts["forecast"]
    is_same_week = forecasts["week"] == forecasts["week"].shift()
    spikes = forecasts[forecasts["real"] > dear]
    return {
        "far_share": f"{(miss.abs() > 3 * error * forecasts['forecast']).mean():.0%}",
        "next_day_correlation": f"{miss[is_same_week].corr(miss.shift()[is_same_week]):.2f}",
        "n_spikes": str(len(spikes)),
        "spike_foreseen": f"{(spikes['forecast'] / spikes['real']).median():.0%}",
    }


def market_figures(run: spsim.Results) -> dict[str, str]:
    """Return what the page quotes of a week-ahead run's bids, and of how near they are to an equilibrium."""
    assert run.equilibria is not None
    bids = run.bids
    counts = count_bids(bids)
    days = run.equilibria[run.equilibria["date"].isin(bids.loc[bids["chance"] > 0, "date"])]
    return {
        "n_bids": f"{counts.made:,}",
        "accepted_share": f"{counts.accepted / counts.made:.0%}",
        "mean_chance": f"{bids['chance'].sum() / counts.made:.0%}",
        "standing_share": f"{counts.accepted / counts.standing:.0%}",
        "spot_share": f"{(bids.loc[bids['cleared'] > 0, 'ess_revenue'] == 0).mean():.0%}",
        "n_open_days": str(len(days)),
        "within_1": f"{(days['relative_gain'] <= 0.01).mean():.0%}",
        "within_5": f"{(days['relative_gain'] <= 0.05).mean():.0%}",
        "fresh_gain": f"{days['fresh_relative_gain'].median():.0%}",
    }


def simulate(history: History, plants: pd.DataFrame) -> Markets:
    """Measure the error and the slope, to the two decimals that the page gives, and run the market on them."""
    firms = spsim.population(N_FIRMS, seed=SEED)
    forecasts = advice_forecasts(history.blocks())
    error = round(relative_error(forecasts), 2)
    slope = round(thermal_slope(plants, firms), 2)
    prices = history.prices.loc[:LAST_MONTH]
    week_ahead = run_market(prices, firms, slope, error)
    figures = {
        "error": f"{error:.0%}",
        "slope": f"{slope:.2f}",
        **error_figures(forecasts, error, dear=firms["linear_cost"].median()),
        **market_figures(week_ahead),
    }
    day_known = run_market(prices, firms, slope, error=0)
    return Markets(week_ahead=week_ahead.bids, day_known=day_known.bids, figures=figures)
