"""How good a baseline is, against figures worked out with pandas."""

import pandas as pd
import pytest

import spsim
from tests.support.bidders import mill_with_prices, noisy

HOLIDAYS = pd.to_datetime(["2025-04-18", "2025-04-21", "2025-05-01"])


def test_each_figure_of_the_monthly_method_on_the_days_without_a_bid(tmp_path):
    bid = {"date": ["2025-06-10"], "consumer": "Mill", "price": 900, "volume": 5, "outcome": "not_called"}
    folder = mill_with_prices(tmp_path, load=noisy(20, 0.1, 4), bids=bid)
    methods = spsim.baseline(folder, "Mill").methods.set_index("method")

    load = (
        pd.read_csv(folder / "loads.csv", parse_dates=["time"], index_col="time")["load"].resample("D").mean()
    )
    load = load[~load.index.isin([*HOLIDAYS, pd.Timestamp("2025-06-10")]) & (load.index.day_of_week < 6)]

    def baseline(day):
        is_saturday = day.day_of_week == 5
        months = [day.month - 3, day.month - 2] if is_saturday else [day.month - 2]
        return load[load.index.month.isin(months) & ((load.index.day_of_week == 5) == is_saturday)].mean()

    # The slowest of the methods waits for ten earlier Saturdays.
    tried = load["2025-05-01":].drop("2025-05-03")
    above = tried.index.map(baseline).to_numpy() - tried
    deduction = (tried - 1.1 * (tried + above)).clip(lower=0) * 10 / 4
    assert methods.loc["ccee"].to_dict() == pytest.approx(
        {
            "in_use": True,
            "days": len(tried),
            "bias": above.sum() / tried.sum(),
            "error": above.abs().sum() / tried.sum(),
            "credited": 4 * above.clip(lower=0).mean(),
            "failure_chance": (10 + above - deduction < 8).mean(),
        }
    )
    assert methods.loc["ccee", "failure_chance"] > 0
    assert methods.index.tolist() == ["ccee", "caiso", "pjm", "nyiso", "epe"]
    assert set(methods["days"]) == {len(tried)}
    # This load is level through each day, so a same-day difference with no cap is exact.
    assert methods.loc["pjm", ["error", "failure_chance"]].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_with_no_meter_there_is_nothing_to_try(tmp_path):
    folder = mill_with_prices(tmp_path / "mill", load=None)
    assert spsim.baseline(folder, "Mill", out=tmp_path / "out").methods.empty
