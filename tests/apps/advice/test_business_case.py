"""A backtest's years, and a year of readings that stands for several."""

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.bidders import changed_from, mill_with_prices, noisy


def test_a_frozen_baseline_is_told_from_real_cuts(tmp_path):
    # From May the load is 4 MW under its baseline, so 10 MW are paid for a cut of 6.
    past = spsim.backtest(mill_with_prices(tmp_path, load=changed_from("2025-05-01", 20, 16)), "Mill")
    year = past.years.set_index("policy").loc["truthful"]
    n_days = past.policies["days_cleared"][1]
    assert year["from_baseline"] == pytest.approx(n_days * 4 * 4 * 600)
    assert year["from_cuts"] == pytest.approx(n_days * 4 * 6 * (600 - 250))
    assert (year["year"], year["months"], year["profit"]) == (2025, 2, past.policies["profit"][1])
    assert np.isnan(year["low"])


def test_the_range_is_that_of_the_months_drawn_again(tmp_path):
    spot = changed_from("2025-06-01", 250, 600)
    folder = mill_with_prices(tmp_path, 600, spot, None)
    year = spsim.backtest(folder, "Mill").years.set_index("policy").loc["truthful"]
    # Only June pays. Of four draws, none is June 32% of the time, and at most two are 95% of the time.
    # Those two have 2 x 24 days with a product, beside 2 x 26 or so of the year's 103.
    assert year["low"] == pytest.approx(0, abs=100)
    assert year["high"] == pytest.approx(2 * year["profit"] * 103 / 100, rel=0.02)
    assert year["from_baseline"] == 0


def with_earlier_prices(folder, first_day, without=()):
    times = pd.date_range(first_day, "2025-02-28 23:00", freq="h")
    times = times[~times.normalize().isin(pd.to_datetime(list(without)))]
    prices = pd.DataFrame({"time": times, "marginal_cost": 800, "spot_price": 700})
    prices.to_csv(folder / "price_history.csv", index=False)
    return folder


@pytest.mark.slow
def test_a_year_of_readings_stands_for_earlier_prices(cli, tmp_path):
    def load(times):  # The plant stands still from 24 December to the year's end.
        return np.where((times.month == 12) & (times.day >= 24), 0, 20)

    folder = mill_with_prices(tmp_path / "mill", load=load, last_day="2026-02-27")
    with_earlier_prices(folder, "2024-11-02", without=["2024-11-05"])
    period = ["--from", "2024-11-02", "--to", "2025-01-10"]
    answer = cli("backtest", folder, "--consumer", "Mill", "--repeat-meter", *period, "--json").json()
    bids = pd.DataFrame(answer["bids"]).query("policy == 'hindsight'").set_index("date")
    assert bids.loc["2024-11-04":"2024-11-09", "profit"].tolist() == pytest.approx([40 * 550] * 6)
    assert bids.loc["2024-12-23", "delivered"] > 0
    assert bids.loc["2024-12-26":"2024-12-31", "delivered"].sum() == 0
    assert [row["year"] for row in answer["years"]] == [2024, 2025] * 3
    assert any("stands for the same time of year" in note for note in answer["warnings"])
    assert any("filled in" in note and "2024-11-05" in note for note in answer["warnings"])


@pytest.mark.parametrize(
    ("without", "cause"),
    [((), "needs a year of readings .* has 119"), (pd.date_range("2024-12-01", periods=9), "2024-11-30 and")],
)
def test_too_little_to_repeat_is_refused(tmp_path, without, cause):
    folder = with_earlier_prices(mill_with_prices(tmp_path, load=noisy(20, 0.1, 0)), "2024-11-02", without)
    with pytest.raises(spsim.InputError, match=cause):
        spsim.backtest(folder, "Mill", repeat_meter=True)
