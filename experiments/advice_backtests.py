"""How the advice does against bidding one's cost and against hindsight, in real years and in synthetic droughts.

    python -m experiments.advice_backtests --marginal-cost CMO.csv ... --spot PLD.csv ...

The files are ONS's half-hourly marginal cost and CCEE's hourly spot price, one of each a year. Without them
only the droughts are run. The bidder can cut 1 MW from 18:00 to 22:00, Monday to Saturday.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import spsim

SUBMARKETS = ("SE", "S", "NE", "N")
COSTS = (250, 500)
DROUGHT_COST = 500
DROUGHTS = [(2600, 0.1), (2200, 0.2), (3000, 0.3)]
"""Each drought's peak in R$/MWh, and the standard deviation of its weekly shocks as a share."""
DAILY_CAPS = (751.73, 583.88)
"""The limit on a day's mean spot price, in R$/MWh: that of 2025, and that of the real drought of 2021."""
_SETTINGS = (
    'format = 1\n[market]\nrules = "brazil"\nmin_volume = 1\n[[products]]\nstart_hour = 18\nhours = 4\n'
)
_CHANCE_BANDS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.001]


def drought_prices(peak: float, weekly_noise: float, daily_cap: float, seed: int) -> pd.DataFrame:
    """Return a synthetic 2025 whose marginal cost climbs for months, stays near a peak, and collapses.

    Its level changes each Saturday, with lasting shocks. Days add noise and a few spikes, and the evening is
    dearest. The spot price follows within limits, so for months it sits at the cap on a day's mean.
    """
    rng = np.random.default_rng(seed)
    times = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="h")
    n_days = len(times) // 24
    weeks = np.arange(53)
    trend = np.interp(
        weeks, [0, 14, 22, 29, 38, 42, 46, 52], np.log([180, 220, 700, peak, peak, 500, 150, 90])
    )
    shock = np.zeros(len(weeks))
    for week in weeks[1:]:
        shock[week] = 0.6 * shock[week - 1] + rng.normal(0, weekly_noise)
    week_of_day = (np.arange(n_days) + 4) // 7  # 4 January is a Saturday
    spike = np.where(rng.random(n_days) < 0.05, rng.uniform(1.2, 1.8, n_days), 1)
    level = np.exp(trend + shock)[week_of_day] * rng.lognormal(0, 0.05, n_days) * spike
    shape = np.where(np.isin(np.arange(24), range(18, 22)), 1.1, 0.97)
    marginal_cost = level[:, None] * shape * rng.lognormal(0, 0.02, (n_days, 24))

    spot = (marginal_cost * rng.lognormal(0, 0.04, (n_days, 1))).clip(58.60, 1542.23)
    spot *= np.minimum(daily_cap / spot.mean(axis=1, keepdims=True), 1)
    prices = {"marginal_cost": marginal_cost.ravel().round(2), "spot_price": spot.ravel().round(2)}
    return pd.DataFrame({"time": times, **prices})


def backtest_drought(
    folder: Path, peak: float, weekly_noise: float, daily_cap: float, seed: int
) -> spsim.Backtest:
    folder.mkdir()
    (folder / "scenario.toml").write_text(_SETTINGS)
    (folder / "consumers.csv").write_text(f"consumer,max_volume,linear_cost\nMill,1,{DROUGHT_COST}\n")
    drought_prices(peak, weekly_noise, daily_cap, seed).to_csv(folder / "system.csv", index=False)
    return spsim.backtest(folder, "Mill")


def backtest_real(
    folder: Path, marginal_cost: list[Path], spot: list[Path], submarket: str, cost: float
) -> spsim.Backtest:
    spsim.import_scenario(
        folder,
        marginal_cost=marginal_cost,
        spot=spot,
        submarket=submarket,
        consumer="Mill",
        max_volume=1,
        cost=cost,
    )
    return spsim.backtest(folder, "Mill", min_volume=1)


def profits(bids: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Total each policy's profit, and give the advice's as a multiple of truthful's."""
    table = bids.pivot_table(index=by, columns="policy", values="profit", aggfunc="sum")
    return table.round().assign(ratio=(table["advice"] / table["truthful"]).round(3))


def chances(bids: pd.DataFrame) -> pd.DataFrame:
    """Group the advised bids by their stated chance, beside how often they cleared and what they earned."""
    stated = bids[bids["chance"].notna()].assign(share_cleared=lambda rows: rows["cleared"] > 0)
    groups = stated.groupby(pd.cut(stated["chance"], _CHANCE_BANDS, right=False), observed=True)
    means = groups[["chance", "share_cleared"]].mean().round(3)
    return means.assign(bids=groups.size()).join(groups[["expected_profit", "profit"]].sum().round())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--marginal-cost", type=Path, nargs="+")
    parser.add_argument("--spot", type=Path, nargs="+")
    parser.add_argument("--droughts", type=int, default=len(DROUGHTS), help="how many to run")
    parser.add_argument("--seed", type=int, default=0, help="that of the first drought")
    given = parser.parse_args()
    with TemporaryDirectory() as temporary:
        if given.marginal_cost or given.spot:
            runs = []
            for submarket in SUBMARKETS:
                for cost in COSTS:
                    folder = Path(temporary, f"{submarket}-{cost}")
                    bids = backtest_real(folder, given.marginal_cost, given.spot, submarket, cost).bids
                    runs.append(bids.assign(submarket=submarket, linear_cost=cost, year=bids["date"].dt.year))
            real = pd.concat(runs, ignore_index=True)
            for by in (["linear_cost"], ["linear_cost", "year"], ["linear_cost", "year", "submarket"]):
                print(profits(real, by).to_string(), end="\n\n")
            for years, bids in [("both years", real), *real.groupby("year")]:
                print(years, chances(bids).to_string(), sep="\n", end="\n\n")

        runs = []
        for seed, (peak, noise) in enumerate(DROUGHTS[: given.droughts], start=given.seed):
            for cap in DAILY_CAPS:
                bids = backtest_drought(Path(temporary, f"drought-{seed}-{cap}"), peak, noise, cap, seed).bids
                runs.append(bids.assign(daily_cap=cap, drought_peak=peak, weekly_noise=noise))
        droughts = pd.concat(runs, ignore_index=True)
        print(profits(droughts, ["daily_cap", "drought_peak", "weekly_noise"]).to_string(), end="\n\n")
        print(chances(droughts).to_string())


if __name__ == "__main__":
    main()
