"""The prices on which advice rests: no day, hour or history is lost or made up without a word."""

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.bidders import changed_from, mill_with_prices

WEEK = "2025-03-29"


def mill(folder, first_day, last_day, marginal_cost=900, **more):
    """A mill at a cost of 300, with prices from 1 to 26 March. Those outside these days are its history."""
    mill_with_prices(
        folder,
        marginal_cost,
        200,
        None,
        last_day="2025-03-26",
        columns={"linear_cost": 300},
        baseline="given",
        **more,
    )
    prices = pd.read_csv(folder / "system.csv")
    is_inside = prices["time"].between(first_day, f"{last_day} 24")
    prices[is_inside].to_csv(folder / "system.csv", index=False)
    if not is_inside.all():
        prices[~is_inside].to_csv(folder / "price_history.csv", index=False)
    return folder


def advise(folder, **more):
    return spsim.advise(folder, "Mill", week=WEEK, price_error=0, **more)


def forecast_every(step, marginal_cost):
    times = pd.date_range(WEEK, "2025-04-04 23:59", freq=step)
    return pd.DataFrame({"time": times, "marginal_cost": marginal_cost(times), "spot_price": 200})


def test_every_day_of_the_product_is_advised_though_the_scenario_has_three(tmp_path):
    past_thursday = {"consumer": ["Mill"], "price": 500, "volume": 10, "date": "2025-03-20"}
    folder = mill(tmp_path, "2025-03-24", "2025-03-26", bids=past_thursday)
    advice = advise(folder)
    assert advice.bids[["price", "volume"]].to_numpy().tolist() == [[900, 10]] * 6
    assert advice.profit == 6 * 40 * (900 - 300)
    assert len(spsim.baseline(folder, "Mill").hours) == 6 * 24


def test_a_results_folder_gives_its_scenarios_advice_and_one_without_the_history_says_so(tmp_path):
    folder = mill(tmp_path / "s", "2025-03-01", "2025-03-14", changed_from("2025-03-15", 600, 1400))
    spsim.run(folder).save(tmp_path / "r", report=False)
    assert advise(tmp_path / "r").as_dict() == advise(folder).as_dict()
    assert set(advise(tmp_path / "r").bids["price"]) == {1400}

    (tmp_path / "r/scenario/price_history.csv").unlink()
    for older in (tmp_path / "r", tmp_path / "r/scenario"):
        assert "has no price_history.csv" in advise(older).notes[0]


def test_a_history_without_spot_prices_counts_and_its_gaps_are_named(tmp_path):
    folder = mill(tmp_path, "2025-03-24", "2025-03-26")
    history = pd.read_csv(folder / "price_history.csv").drop(columns="spot_price")
    history[history["time"] != "2025-03-18 03:00:00"].to_csv(folder / "price_history.csv", index=False)
    advice = advise(folder)
    assert advice.bids["spot_price"][0] == pytest.approx(751.73)  # the cap on a day's mean
    assert advice.notes[0] == "The forecast leaves out recent days that lack some prices: 2025-03-18."


@pytest.mark.parametrize("step", ["30min", "h", "3h"])
def test_a_forecast_that_stops_before_the_product_is_named_first(tmp_path, step):
    folder = mill(tmp_path, "2025-03-01", "2025-03-26")
    forecast = forecast_every(step, lambda times: np.where(times.hour < 18, 100, 900))
    assert "lacks hours" not in str(advise(folder, forecast=forecast).notes)
    short = forecast[forecast["time"] < "2025-04-04 06:00"]
    assert "lacks hours of the product on Friday 2025-04-04." in advise(folder, forecast=short).notes[0]


def test_one_row_a_day_is_no_gap(tmp_path):
    forecast = forecast_every("D", lambda times: 900)
    advice = advise(mill(tmp_path, "2025-03-01", "2025-03-26"), forecast=forecast)
    assert "lacks hours" not in str(advice.notes)


def test_half_hours_in_onss_layout_are_averaged(tmp_path):
    folder = mill(tmp_path, "2025-03-24", "2025-03-26", 1100)

    def save(first_day, last_day, name):
        times = pd.date_range(first_day, f"{last_day} 23:30", freq="30min")
        rows = {"id_subsistema": "SE", "din_instante": times, "val_cmo": np.where(times.minute, 1200, 1000)}
        pd.DataFrame(rows).to_csv(folder / name, sep=";", index=False)

    save(WEEK, "2025-04-04", "ons.csv")
    save("2025-03-01", "2025-03-23", "price_history.csv")
    assert advise(folder, forecast=folder / "ons.csv").bids["price"].tolist() == [1100] * 6
    assert advise(folder).bids["price"].tolist() == [1100] * 6


def test_a_row_holds_from_its_own_minute(tmp_path):
    daily = forecast_every("D", lambda times: 900)
    later = daily.assign(time=daily["time"] + pd.Timedelta("21h30min"), marginal_cost=100)
    advice = advise(mill(tmp_path, "2025-03-01", "2025-03-26"), forecast=pd.concat([daily, later]))
    assert advice.bids["price"].tolist() == [(3.5 * 900 + 0.5 * 100) / 4] * 6


@pytest.mark.parametrize("year", [8025, 2925, 1025])
def test_a_row_from_another_age_is_refused(tmp_path, year):
    folder = mill(tmp_path, "2025-03-24", "2025-03-26")
    row = f"{year}-03-01 00:00:00,900,200\n"
    (folder / "own.csv").write_text(forecast_every("D", lambda times: 900).to_csv(index=False) + row)
    with pytest.raises(spsim.InputError, match=f"own.csv, row 9: time is '{year}.* over 50 years"):
        advise(folder, forecast=folder / "own.csv")
    with (folder / "price_history.csv").open("a") as history:
        history.write(row)
    with pytest.raises(spsim.InputError, match=f"price_history.csv, row 554: time is '{year}"):
        advise(folder)


def test_a_backtest_says_what_it_earned_on_days_that_the_import_filled_in(tmp_path):
    times = pd.date_range("2025-03-01", "2025-05-16 23:00", freq="h")
    is_missing = (times.normalize() == "2025-05-14") | (times == "2025-05-15 03:00")
    pd.DataFrame({"time": times[~is_missing], "marginal_cost": 900}).to_csv(tmp_path / "cmo.csv", index=False)
    pd.DataFrame({"time": times, "spot_price": 200}).to_csv(tmp_path / "pld.csv", index=False)
    meter = pd.DataFrame({"time": times[times != "2025-05-13 19:00"], "MW": 20})
    meter.to_csv(tmp_path / "meter.csv", index=False)
    files = {"marginal_cost": "cmo.csv", "spot": "pld.csv", "meters": "meter.csv"}
    paths = {argument: tmp_path / name for argument, name in files.items()}
    spsim.import_scenario(
        tmp_path / "s", **paths, meter_stamps="start", consumer="Mill", max_volume=10, cost=300
    )
    spsim.run(tmp_path / "s", rounds=0).save(tmp_path / "r", report=False)

    for folder in ("s", "r"):
        past = spsim.backtest(tmp_path / folder, "Mill", start="2025-05-10", price_error=0)
        on_prices, on_readings = past.warnings[:2]
        assert "R$ 24,000.00 falls on days whose prices" in on_prices
        assert on_prices.endswith(": 2025-05-14.")
        assert on_readings.endswith(": 2025-05-13.")
