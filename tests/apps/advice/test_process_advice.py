"""Advice and backtests for a consumer with a process."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.processes import Energy, NoTwoDaysRunning, Overtime, best_days_apart

WEEK = "2025-06-21"
TIMES = pd.date_range("2025-05-24", "2025-06-27 23:00", freq="h")


def mill(by_weekday=(900,) * 7, **columns):
    return spsim.Scenario(
        system=pd.DataFrame(
            {"time": TIMES, "marginal_cost": np.array(by_weekday)[TIMES.day_of_week], "spot_price": 200}
        ),
        consumers=pd.DataFrame([{"consumer": "M", "max_volume": 10, "linear_cost": 300} | columns]),
        products=[{"start_hour": 18, "hours": 4}],
        rules="brazil",
        baseline="given",
        holidays="none",
    )


def advise(scenario, process=None, **arguments):
    processes = {"M": process} if process else {}
    return spsim.advise(scenario, "M", week=WEEK, processes=processes, **arguments)


@pytest.mark.parametrize("seed", range(3))
def test_no_two_days_running_agrees_with_enumeration(seed):
    scenario = mill(np.random.default_rng(seed).integers(400, 1200, 7))
    certain = {"forecast": scenario.system, "price_error": 0}
    best = best_days_apart(advise(scenario, **certain).bids["profit"])
    advice = advise(scenario, NoTwoDaysRunning, **certain)
    assert advice.profit == pytest.approx(best)
    assert not any(map(all, pairwise(advice.bids["volume"] > 0)))


@pytest.mark.parametrize("mwh", [28, 100])
def test_a_limit_on_energy_gives_what_max_energy_does(mwh):
    columns = ["price", "volume", "chance", "profit"]
    # Where bids can be withdrawn, advice under max_energy may also keep some in reserve.
    expected = advise(mill(max_energy=mwh), confirmation=False).bids[columns]
    pd.testing.assert_frame_equal(advise(mill(), Energy(mwh), confirmation=False).bids[columns], expected)


def test_a_cost_for_each_mwh_is_a_linear_cost():
    battery = "battery(capacity=1000, recharge=100, cycle_cost=350)"
    found = advise(mill(), battery).bids
    expected = advise(mill(linear_cost=650)).bids
    assert found["price"].tolist() == expected["price"].tolist()
    assert found["profit"].tolist() == pytest.approx(expected["profit"], rel=1e-3)


def test_with_a_certain_forecast_it_expects_what_its_bids_earn():
    scenario = mill()
    advice = advise(scenario, Overtime, price_error=0)
    own = advice.bids[["consumer", "date", "price", "volume"]]
    earned = spsim.clear(scenario, week=WEEK, bids=own, processes={"M": Overtime}).bids["profit"].sum()
    assert advice.profit == pytest.approx(earned)
    assert earned == pytest.approx(spsim.bid(scenario, "M", week=WEEK, processes={"M": Overtime}).profit)


@pytest.mark.slow
def test_each_policy_of_a_backtest_has_a_process_that_remembers():
    battery = "battery(capacity=100, recharge=0, cycle_cost=0)"
    days = spsim.backtest(mill(), "M", start="2025-06-07", processes={"M": battery}).bids
    delivered = days.groupby("policy")["delivered"].sum()
    assert len(delivered) == 3
    assert delivered.between(80, 100.001).all()


def test_a_costly_process_goes_to_the_days_that_may_clear():
    scenario = mill((900, 100, 100, 100, 100, 100, 100))
    battery = "battery(capacity=50, recharge=0, cycle_cost=500)"
    bids = advise(scenario, battery, forecast=scenario.system, price_error=0.2).bids.query("volume > 0")
    assert bids["date"].dt.day_name().tolist() == ["Monday"]
    assert bids["volume"].tolist() == [10]
