"""A backtest's profit by year: how widely it may range, and how much of it came from real cuts."""

import numpy as np
import pandas as pd

from spsim.arrays import Floats, Ints
from spsim.results.week_outcome import WeekOutcome

_DRAWS = 2000
_QUANTILES = (0.1, 0.9)
_FEWEST_MONTHS = 3


def free_revenue(outcome: WeekOutcome) -> Floats:
    """Return the R$ paid for MWh that were not cut, since the baseline lay above the load; shape (day, consumer)."""
    paid = outcome.settlement.paid
    not_cut = np.maximum(paid - outcome.delivery.cut, 0)
    share = np.divide(not_cut, paid, out=np.zeros_like(paid), where=paid > 0)
    return outcome.game.week.daily(share * outcome.settlement.revenue)


def year_table(bids: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each policy and calendar year of a backtest's `bids`, from the first day with a baseline."""
    bids = bids[bids["date"] >= bids.loc[bids["status"] != "no baseline", "date"].min()]
    rows = []
    for (policy, year), days in bids.groupby(["policy", bids["date"].dt.year], sort=False):
        by_month = days.groupby(days["date"].dt.month)["profit"]
        low, high = _range_of_total(by_month.sum().to_numpy(), by_month.size().to_numpy())
        rows.append(
            {
                "policy": policy,
                "year": year,
                "months": by_month.ngroups,
                "days": len(days),
                "profit": days["profit"].sum(),
                "low": low,
                "high": high,
                "from_cuts": days["profit"].sum() - days["free_revenue"].sum(),
                "from_baseline": days["free_revenue"].sum(),
            }
        )
    columns = ["policy", "year", "months", "days", "profit", "low", "high", "from_cuts", "from_baseline"]
    return pd.DataFrame(rows, columns=columns)


def _range_of_total(profit: Floats, n_days: Ints) -> Floats:
    """Return the R$ between which 80% of totals lie, when as many months are drawn again from these.

    Whole months are drawn, because neighbouring weeks are alike. Each total is scaled to the true number of days.
    """
    if len(profit) < _FEWEST_MONTHS:
        return np.full(2, np.nan)
    drawn = np.random.default_rng(0).integers(len(profit), size=(_DRAWS, len(profit)))
    totals = profit[drawn].sum(axis=1) / n_days[drawn].sum(axis=1) * n_days.sum()
    return np.asarray(np.quantile(totals, _QUANTILES))
