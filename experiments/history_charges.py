"""The programme's monthly charge: a model of three fitted numbers, held against what CCEE published.

Ten equal consumers in SE bid on published prices. Their costs are evenly spaced from R$ 99/MWh, the lowest price
known to have been offered. The three numbers are their size, their highest cost, and the premium.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import spsim
from spsim.arrays import Floats

YEARS = (2024, 2025)
N_CONSUMERS = 10
LOWEST_COST = 99
BLOCK = range(18, 22)
# The fit tries every combination. Sizes and costs span the range of the real offers.
SIZES = np.arange(5, 121)
HIGHEST_COSTS = range(200, 2001, 100)
PREMIUMS = range(0, 1501, 25)


class Fit(NamedTuple):
    size: int
    """MW of each consumer."""
    highest_cost: int
    """R$/MWh."""
    premium: int
    """R$/MWh in a month of weight 1."""

    @property
    def costs(self) -> Floats:
        return np.linspace(LOWEST_COST, self.highest_cost, N_CONSUMERS)


@dataclass(frozen=True)
class History:
    """The public record of 2024 and 2025. Months are written as in 2024-09."""

    scenario: Path
    """Both years' prices in SE, imported."""
    prices: pd.DataFrame
    """The rows of its `system.csv`."""
    charges: pd.Series
    """R$ paid for demand response in all submarkets, in each month for which any is published."""
    commitment_charges: pd.Series
    """R$ paid to plants that were committed out of merit, in every month."""

    @classmethod
    def read(cls, public: Path, scratch: Path) -> "History":
        scenario = scratch / "prices"
        spsim.import_scenario(
            scenario,
            marginal_cost=[public / f"ons/CMO_SEMIHORARIO_{year}.csv" for year in YEARS],
            spot=[public / f"ccee/pld_horario_{year}.csv" for year in YEARS],
        )
        return cls(
            scenario=scenario,
            prices=pd.read_csv(scenario / "system.csv", parse_dates=["time"], index_col="time"),
            charges=_monthly(public, "rd_encargos_contab_mensal_*.csv", "RECEBIMENTO_ENCARGO_RD"),
            commitment_charges=_monthly(public, "encargo_unit_commitment_*.csv", "ENCARGO_REST_OP_UNIT_COMT"),
        )

    def blocks(self) -> "Blocks":
        """Return the prices of the block on each day from Monday to Saturday."""
        times = pd.DatetimeIndex(self.prices.index)
        rows = self.prices[times.hour.isin(BLOCK) & (times.day_of_week < 6)]
        return Blocks(
            days=pd.DatetimeIndex(rows.index[:: len(BLOCK)]).normalize(),
            marginal_cost=rows["marginal_cost"].to_numpy().reshape(-1, len(BLOCK)).mean(axis=1),
            spot=rows["spot_price"].to_numpy().reshape(-1, len(BLOCK)),
        )


class Blocks(NamedTuple):
    days: pd.DatetimeIndex
    marginal_cost: Floats
    """The block's mean, R$/MWh, shape (day,)."""
    spot: Floats
    """R$/MWh, shape (day, hour)."""

    @property
    def months(self) -> pd.Index:
        return self.days.strftime("%Y-%m")

    def charge_per_mw(self, price: Floats) -> Floats:
        """Return each day's charge in R$ for 1 MW cleared at that day's price: the sum of max(0, price - spot)."""
        return np.asarray(np.maximum(price[:, np.newaxis] - self.spot, 0).sum(axis=1))


def _monthly(public: Path, pattern: str, column: str) -> pd.Series:
    """Sum a file of CCEE's by month. A blank is not published, so a month of blanks is left out."""
    paths = sorted((public / "ccee").glob(pattern))
    if not paths:
        raise spsim.InputError(f"{public / 'ccee'} holds no file {pattern}")
    rows = pd.concat(pd.read_csv(path, sep=";") for path in paths).dropna(subset=column)
    rows = rows[(rows["MES_REFERENCIA"] // 100).isin(YEARS)]
    months = [f"{month // 100}-{month % 100:02}" for month in rows["MES_REFERENCIA"]]
    return rows[column].groupby(pd.Index(months, name="month")).sum()


def yardstick(blocks: Blocks) -> pd.DataFrame:
    """Return each day's outcome for a flat 200 MW at a cost of 500, bidding the block's mean marginal cost."""
    cleared = np.where(blocks.marginal_cost >= 500, 200, 0)
    charge = cleared * blocks.charge_per_mw(blocks.marginal_cost)
    return pd.DataFrame({"cleared": cleared, "price": blocks.marginal_cost, "charge": charge}, blocks.days)


def charge_table(blocks: Blocks, weights: pd.Series) -> pd.DataFrame:
    """Return each month's charge for consumers of 1 MW, with a column for each highest cost and premium.

    A month's premium is the fitted one times its weight. This is the equilibrium in closed form: with no slope,
    no bid displaces another, so each consumer asks the block's whole value, if what it is then paid covers its cost.
    It leaves out that a consumer trims its cut in an hour that does not pay, so the scores come from real runs.
    """
    columns = {}
    for premium in PREMIUMS:
        value = blocks.marginal_cost + premium * weights[blocks.months].to_numpy()
        mean_rate = np.maximum(value[:, np.newaxis], blocks.spot).mean(axis=1)
        charge = blocks.charge_per_mw(value)
        for highest_cost in HIGHEST_COSTS:
            costs = Fit(size=1, highest_cost=highest_cost, premium=premium).costs
            n_cleared = (mean_rate[:, np.newaxis] > costs).sum(axis=1)
            columns[highest_cost, premium] = n_cleared * charge
    return pd.DataFrame(columns, index=blocks.months).groupby(level=0).sum()


def best_fit(table: pd.DataFrame, real: pd.Series) -> Fit:
    """Return the numbers with the least squared error in the square roots of the `real` months' charges.

    Square roots keep the few months of millions from deciding everything, and allow a month of 0.
    """
    per_mw = table.loc[real.index].to_numpy()  # (month, column)
    simulated = SIZES[:, np.newaxis, np.newaxis] * per_mw  # (size, month, column)
    errors = ((np.sqrt(simulated) - np.sqrt(real.to_numpy())[:, np.newaxis]) ** 2).sum(axis=1)
    size, column = np.unravel_index(errors.argmin(), errors.shape)
    highest_cost, premium = table.columns[column]
    return Fit(size=int(SIZES[size]), highest_cost=int(highest_cost), premium=int(premium))


def left_out_fits(table: pd.DataFrame, real: pd.Series) -> dict[str, Fit]:
    """Return, for each month, the fit to all the other months that have a published charge."""
    return {month: best_fit(table, real.drop(month, errors="ignore")) for month in table.index}


def run_month(history: History, month: str, fit: Fit, weight: float) -> pd.DataFrame:
    """Simulate one month, and return its days as `by_day` does."""
    folder = history.scenario
    history.prices.loc[month].to_csv(folder / "system.csv")
    consumers = {"consumer": range(1, N_CONSUMERS + 1), "max_volume": fit.size, "linear_cost": fit.costs}
    pd.DataFrame(consumers).to_csv(folder / "consumers.csv", index=False)
    return by_day(spsim.run(folder, premium=fit.premium * weight).bids)


def by_day(bids: pd.DataFrame) -> pd.DataFrame:
    """Return each day's cleared MW, their mean price in R$/MWh, and the charge in R$, from a run's bids."""
    days = bids.assign(asked=bids["cleared"] * bids["price"]).groupby("date")
    totals = days[["cleared", "asked", "ess_revenue"]].sum()
    price = totals["asked"] / totals["cleared"]
    return pd.DataFrame({"cleared": totals["cleared"], "price": price, "charge": totals["ess_revenue"]})


class Outcome(NamedTuple):
    """What one form of the model gives."""

    fits: dict[str, Fit]
    days: pd.DataFrame
    """As from `run_month`, with each month under the fit that left it out."""


def simulate(history: History, weights: pd.Series) -> Outcome:
    """Fit and run every month, with the premium in proportion to these monthly weights."""
    fits = left_out_fits(charge_table(history.blocks(), weights), history.charges)
    days = pd.concat(run_month(history, month, fit, weights[month]) for month, fit in fits.items())
    return Outcome(fits=fits, days=days)


def by_month(days: pd.DataFrame) -> pd.Series:
    """Return each month's charge in R$."""
    return days["charge"].groupby(pd.DatetimeIndex(days.index).strftime("%Y-%m")).sum()
