"""The forecast follows a change of level, trusts no single day, and states chances that come true."""

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments.advice_backtests import DAILY_CAPS, DROUGHTS, backtest_drought, chances
from tests.support.bidders import changed_from, mill_with_prices, noisy

WEDNESDAY = "2025-06-25"


def advise(folder, marginal_cost, spot, **more):
    return spsim.advise(
        mill_with_prices(folder, marginal_cost, spot, None, last_day=WEDNESDAY, **more), "Mill"
    )


@pytest.mark.parametrize(("before", "after"), [(3000, 1100), (700, 2500)])
def test_it_follows_a_new_level_after_three_working_days_and_says_so(tmp_path, before, after):
    advice = advise(tmp_path, changed_from("2025-06-22", before, after), 580)
    working_days = advice.bids[1:]
    assert working_days["marginal_cost"].between(0.85 * after, 1.05 * after).all()
    assert advice.bids["price"].max() < after
    assert f"from about R$ {before:,} to about R$ {after:,}" in advice.warnings[0]


@pytest.mark.parametrize("days_ago", [7, 14, 21])
def test_it_does_not_wait_for_a_drought_to_come_back(tmp_path, days_ago):
    end = pd.Timestamp(WEDNESDAY) - pd.Timedelta(days=days_ago)
    assert advise(tmp_path, changed_from(end, 3000, 1100), 580).bids["price"].max() < 1100


@pytest.mark.parametrize("day", [WEDNESDAY, "2025-06-21", "2025-06-17"])
@pytest.mark.parametrize("spot_spikes", [False, True])
def test_no_price_rests_on_one_spike(tmp_path, day, spot_spikes):
    def spike(height):
        return lambda times: np.where(times.normalize() == day, height, 200)

    advice = advise(tmp_path, spike(4000), spike(700 if spot_spikes else 200), columns={"linear_cost": 500})
    assert set(advice.bids["price"]) == {500.01}
    assert advice.bids["reason"].str.contains("only a spike").all()
    assert "last days differ" not in str(advice.notes)


def test_chances_are_wider_where_the_forecast_has_been_further_off(tmp_path):
    def chance_of_a_third_more(spread):
        prices = advise(tmp_path, noisy(1500, spread, 0), 500).prices.query("date.dt.day_of_week == 0")
        return np.interp(2000, prices["price"], prices["chance"], right=0)

    assert chance_of_a_third_more(0.01) < 0.05 < 0.15 < chance_of_a_third_more(0.6)


@pytest.mark.slow
def test_stated_chances_come_true_in_droughts_that_it_was_not_tuned_on(tmp_path):
    runs = [
        backtest_drought(tmp_path / str(seed), *DROUGHTS[seed % 3], DAILY_CAPS[seed % 2], seed).bids
        for seed in range(100, 106)
    ]
    bands = chances(pd.concat(runs, ignore_index=True)).query("bids >= 100")
    assert len(bands) >= 3
    assert (bands["share_cleared"] - bands["chance"]).abs().max() < 0.1
