"""`from` and `to` in `[[products]]`: each date has its own block, in every command."""

import tomllib
from datetime import date

import pandas as pd
import pytest
import tomli_w

import spsim
from tests.support.bidders import mill_with_prices

MARCH = {"start_hour": 18, "hours": 4, "to": date(2025, 3, 11)}
LATER = {"start_hour": 15, "hours": 6, "from": date(2025, 3, 12)}


def dated(folder, *products, last_day="2025-03-28"):
    mill_with_prices(folder, load=None, last_day=last_day, baseline="given")
    settings = tomllib.loads((folder / "scenario.toml").read_text())
    (folder / "scenario.toml").write_text(tomli_w.dumps(settings | {"products": list(products)}))
    return folder


def blocks(results):
    called = results.hours.query("cleared > 0")["time"]
    return {str(day): hours.tolist() for day, hours in called.dt.hour.groupby(called.dt.date)}


def test_hours_change_within_a_week_and_results_run_again(tmp_path):
    results = spsim.run(dated(tmp_path / "mill", MARCH, LATER), out=tmp_path / "out", report=False)
    found = blocks(results)
    assert found["2025-03-11"] == [18, 19, 20, 21]
    assert found["2025-03-12"] == found["2025-03-28"] == [15, 16, 17, 18, 19, 20]
    assert results.bids["profit"].sum() == pytest.approx((9 * 4 + 15 * 6) * 10 * 350)
    assert blocks(spsim.run(tmp_path / "out")) == found
    assert spsim.Scenario.read(tmp_path / "out").products[1]["from"] == "2025-03-12"


def test_a_repeated_week_has_its_own_products_until_they_end(tmp_path):
    results = spsim.run(dated(tmp_path, MARCH, LATER | {"to": "2025-04-01"}), weeks=6)
    found = blocks(results)
    assert found["2025-04-01"][0] == 15
    assert found["2025-04-02"][0] == found["2025-04-08"][0] == 18  # These repeat 5 and 11 March.
    assert found["2025-04-09"][0] == 15
    assert any("After 2025-04-01, repeated weeks take the products of the data" in n for n in results.notes)


def test_a_gap_of_whole_weeks_is_named_and_every_command_goes_through_it(tmp_path):
    folder = dated(tmp_path / "mill", MARCH | {"to": "2025-03-05"}, LATER | {"from": "2025-03-19"})
    results = spsim.run(folder, out=tmp_path / "out")
    assert not [day for day in blocks(results) if "2025-03-05" < day < "2025-03-19"]
    assert any("without a product: from 2025-03-06 to 2025-03-18" in note for note in results.notes)
    with pytest.raises(spsim.InputError, match="the week of 2025-03-10 has no product"):
        spsim.bid(folder, "Mill", week="2025-03-10")
    swept = spsim.sweep(folder, {"premium": [0, 1]})
    assert swept.tables["runs"]["cleared"].sum() == pytest.approx(2 * results.weeks["cleared"].sum())
    hindsight = spsim.backtest(folder, "Mill", forecast=_flat_forecast()).policies["profit"][2]
    assert hindsight == pytest.approx(results.bids["profit"].sum())


def _flat_forecast():
    return pd.DataFrame({"time": pd.date_range("2025-03-01", "2025-03-28"), "marginal_cost": 600})


def test_a_learning_environment_sees_each_days_own_hours(tmp_path):
    pytest.importorskip("gymnasium")
    folder = dated(tmp_path, MARCH | {"to": "2025-03-05"}, LATER | {"from": "2025-03-19"})
    env = spsim.make_env(folder, "Mill")
    env.reset(seed=0)
    is_over = False
    while not is_over:
        observation, _, ended, cut_short, _ = env.step(env.action_space.sample())
        assert env.observation_space.contains(observation)
        is_over = ended or cut_short


@pytest.mark.parametrize(
    ("products", "cause"),
    [
        ([MARCH, LATER | {"from": "2025-03-11"}], "on 2025-03-11.*number 1 and number 2 .* to = 2025-03-10"),
        ([{"start_hour": 18, "hours": 4}, LATER], "two products fall on 2025-03-12"),
        ([LATER | {"to": "2025-03-01"}], "number 1: from = 2025-03-12 is after to = 2025-03-01"),
        ([LATER | {"from": "12/03/2025"}], "from = '12/03/2025': should be a date"),
        ([MARCH | {"form": "2025-03-01"}], "did you mean 'from'"),
        ([LATER | {"from": "2026-01-01"}], "no product falls between"),
    ],
)
def test_dates_that_cannot_be_meant_are_refused(tmp_path, products, cause):
    with pytest.raises(spsim.InputError, match=cause):
        spsim.run(dated(tmp_path, *products))


def test_sharing_or_skipping_only_a_sunday_is_no_overlap_and_no_gap(tmp_path):
    for last, first in [("2025-03-09", "2025-03-09"), ("2025-03-08", "2025-03-10")]:
        findings = spsim.check(dated(tmp_path, MARCH | {"to": last}, LATER | {"from": first}))
        assert not findings.errors
        assert not [note for note in findings.notes if "without a product" in note]
