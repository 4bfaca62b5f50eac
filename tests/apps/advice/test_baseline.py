"""`spsim baseline`, against means worked out with pandas."""

import pandas as pd
import pytest

import spsim
from tests.support.bidders import mill_with_prices, noisy


def readings(folder):
    return pd.read_csv(folder / "loads.csv", parse_dates=["time"], index_col="time")["load"]


def test_it_is_the_mean_of_the_days_listed_and_past_bids_stay_out(tmp_path):
    offers = {
        "consumer": "Mill",
        "price": 900,
        "volume": [5, 5, 0],
        "date": ["2025-04-07", "2025-04-08", "2025-04-09"],
    }
    folder = mill_with_prices(tmp_path, load=noisy(20, 0.2, 1), bids=offers)
    found = spsim.baseline(folder, "Mill", week="2025-06-10")

    # Good Friday and Tiradentes are holidays. A row of 0 MW is no bid.
    april = pd.bdate_range("2025-04-01", "2025-04-30").drop(
        ["2025-04-07", "2025-04-08", "2025-04-18", "2025-04-21"]
    )
    saturdays = pd.date_range("2025-03-01", "2025-04-30", freq="W-SAT")
    used = found.days.groupby("day_type")["date"].agg(list)
    assert (used["working"], used["saturday"]) == (list(april), list(saturdays))
    load = readings(folder)
    hours = found.hours.set_index("time")
    assert hours.loc["2025-06-10 19:00", "baseline"] == pytest.approx(load[april].mean())
    assert hours.loc["2025-06-07 19:00", "baseline"] == pytest.approx(load[saturdays].mean())
    assert hours["load"].tolist() == load[hours.index].tolist()
    assert (len(hours), hours["in_product"].sum(), hours["is_forecast"].any()) == (6 * 24, 6 * 4, False)


def test_the_days_used_are_found_for_any_method(tmp_path):
    folder = mill_with_prices(tmp_path, load=noisy(20, 0.2, 2), baseline="pjm")
    days = spsim.baseline(folder, "Mill", week="2025-06-14").days
    last_five = readings(folder)[pd.bdate_range("2025-06-09", "2025-06-13")]
    assert set(days.loc[days["day_type"] == "working", "date"]) == set(last_five.nlargest(4).index)


def test_beyond_the_data_the_load_is_the_mean_of_the_latest_like_days(cli, tmp_path):
    folder = mill_with_prices(tmp_path / "mill", load=noisy(20, 0.2, 3))
    answer = cli("baseline", folder, "--consumer", "Mill", "--json").json()
    monday = next(hour for hour in answer["hours"] if hour["time"] == "2025-06-30 18:00")
    latest = readings(folder)[pd.bdate_range(end="2025-06-27", periods=20)]
    assert (answer["week"], monday["is_forecast"]) == ("2025-06-28", True)
    assert (monday["load"], monday["load_low"]) == pytest.approx((latest.mean(), latest.min()))


def test_a_bid_from_before_the_prices_stays_out_too(tmp_path):
    offer = {"consumer": ["Mill"], "price": 900, "volume": 5, "date": "2025-03-12"}
    folder = mill_with_prices(tmp_path, bids=offer)
    system = pd.read_csv(folder / "system.csv")
    system[system["time"] >= "2025-04-05"].to_csv(folder / "system.csv", index=False)
    used = spsim.baseline(folder, "Mill", week="2025-05-12").days["date"].astype(str).tolist()
    assert "2025-03-11" in used
    assert "2025-03-12" not in used


def test_a_baseline_that_cannot_be_formed_is_explained(cli, tmp_path):
    done = cli("baseline", mill_with_prices(tmp_path / "mill"), "--consumer", "Mill", "--week", "2025-04-07")
    assert done.code == 2
    assert "No baseline can be formed" in done.err
    assert "10 working days without a bid in February 2025" in done.err
