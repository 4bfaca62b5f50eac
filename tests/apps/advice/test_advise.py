"""`spsim advise`: what it may know, what it offers, and how it explains itself."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.bidders import changed_from, mill_with_prices, noisy

WEEK = "2025-06-07"
THURSDAY_BEFORE = "2025-06-05"
DAYS = ["2025-06-07", *pd.bdate_range("2025-06-09", periods=5).astype(str)]


def certain(marginal_cost, spot):
    """The arguments for a user's own forecast of the week, taken as certain."""
    forecast = pd.DataFrame({"date": DAYS, "marginal_cost": marginal_cost, "spot_price": spot})
    return {"week": WEEK, "forecast": forecast, "price_error": 0}


@pytest.mark.parametrize("baseline", ["ccee", "caiso", "given"])
def test_nothing_after_the_wednesday_changes_the_advice(tmp_path, baseline):
    figures = {"marginal_cost": noisy(900, 0.2, 1), "spot": noisy(500, 0.1, 2), "load": noisy(9, 0.05, 3)}

    def advice(name, changes, **more):
        folder = mill_with_prices(tmp_path / name, **figures | changes, baseline=baseline, **more)
        return spsim.advise(folder, "Mill", week=WEEK).as_dict()

    original = advice("original", {})
    assert original["profit"] > 0
    later = {name: changed_from(THURSDAY_BEFORE, figure, 3) for name, figure in figures.items()}
    later_bids = {"consumer": "Mill", "price": 1, "volume": 5, "date": [THURSDAY_BEFORE, "2025-06-10"]}
    assert advice("later", later, bids=later_bids) == original
    assert advice("ended", {}, last_day="2025-06-04")["bids"] == original["bids"]
    for name, figure in figures.items():
        assert advice(name, {name: changed_from("2025-06-04", figure, 3)})["bids"] != original["bids"]


def test_it_bids_its_cost_where_the_spot_price_is_the_marginal_cost(tmp_path):
    advice = spsim.advise(mill_with_prices(tmp_path, 400, 400), "Mill")
    assert advice.week == "2025-06-28"
    assert advice.bids[["price", "volume"]].drop_duplicates().to_numpy().tolist() == [[250.01, 10]]
    assert advice.bids["reason"].str.startswith("Your cost").all()
    assert "has also called bids above it" in advice.notes[len(advice.warnings)]


def test_a_bid_at_cost_waits_for_a_spike(tmp_path):
    bids = spsim.advise(mill_with_prices(tmp_path, 0, 58.6), "Mill").bids
    assert bids[["price", "volume", "chance"]].drop_duplicates().to_numpy().tolist() == [[250.01, 10, 0]]
    assert bids["reason"].str.contains("only a spike").all()


def test_in_a_drought_the_price_is_the_optimum_of_the_forecasts_distribution(tmp_path):
    bid = spsim.advise(mill_with_prices(tmp_path, 2400, 750), "Mill", price_error=0.18).bids.iloc[0]
    price = np.arange(750.0, 4000)

    def chance(price):
        return 1 / (1 + (price / 2400) ** (np.pi / 3**0.5 / 0.18))

    assert bid["chance"] == pytest.approx(chance(bid["price"]), abs=0.01)
    assert bid["profit"] == pytest.approx((40 * (price - 250) * chance(price)).max(), rel=0.01)
    assert bid["reason"].startswith("Above your cost")


def test_a_certain_forecast_of_ones_own_gives_the_best_response(tmp_path):
    marginal_cost = [900, 1200, 100, 200, 700, 300]
    spot = [500, 500, 100, 400, 500, 300]
    advice = spsim.advise(mill_with_prices(tmp_path), "Mill", **certain(marginal_cost, spot))
    best = [40 * max(max(prices) - 250, 0) for prices in zip(marginal_cost, spot)]
    assert advice.bids["profit"].tolist() == pytest.approx(best)
    assert advice.bids["price"][[0, 1, 3, 4]].tolist() == [900, 1200, 200, 700]
    assert advice.bids["reason"][3].startswith("Below your cost")


def test_a_forecast_that_lacks_a_day_is_refused(tmp_path):
    arguments = certain(500, 500)
    with pytest.raises(spsim.InputError, match="no forecast for 2025-06-13 at 18:00"):
        spsim.advise(
            mill_with_prices(tmp_path), "Mill", **arguments | {"forecast": arguments["forecast"][:-1]}
        )


@pytest.mark.parametrize(
    "limits", [{"max_activations": 2}, {"max_energy": 100}, {"max_activations": 3, "max_energy": 68}]
)
def test_weekly_limits_hold_and_the_best_days_get_them(tmp_path, limits):
    prices = [400, 900, 500, 1200, 300, 800]
    folder = mill_with_prices(tmp_path, columns=limits | {"activation_cost": 3000})
    advice = spsim.advise(folder, "Mill", **certain(prices, 100))

    volumes = np.array(list(product([0, *range(5, 11)], repeat=6)))
    is_allowed = (volumes > 0).sum(axis=1) <= limits.get("max_activations", 6)
    is_allowed &= 4 * volumes.sum(axis=1) <= limits.get("max_energy", np.inf)
    profit = (4 * volumes * (np.array(prices) - 250) - 3000 * (volumes > 0)).sum(axis=1)
    assert advice.profit == pytest.approx(profit[is_allowed].max())
    assert advice.bids["volume"].tolist() in volumes[is_allowed].tolist()
    assert advice.bids["reason"].str.contains("weekly limit").any()


def test_a_start_up_cost_is_in_the_price(tmp_path):
    folder = mill_with_prices(tmp_path, 300, 300, columns={"activation_cost": 8000})
    bids = spsim.advise(folder, "Mill").bids
    assert bids["price"].min() >= 250 + 8000 / 40
    assert bids["reason"].str.contains("above your basic R$ 250", regex=False).all()


def test_saturdays_are_forecast_from_saturdays(tmp_path):
    folder = mill_with_prices(tmp_path, lambda times: np.where(times.day_of_week < 5, 2400, 60), 60)
    assert (spsim.advise(folder, "Mill").bids["chance"] > 0.5).tolist() == [False, *[True] * 5]


def test_a_slope_lowers_the_price_as_the_real_clearing_does(tmp_path):
    folder = mill_with_prices(tmp_path, 900, 100)
    pd.read_csv(folder / "system.csv").assign(slope=20, premium=50).to_csv(folder / "system.csv", index=False)
    bids = spsim.advise(folder, "Mill", week=WEEK, price_error=0).bids
    assert bids[["price", "volume"]].drop_duplicates().to_numpy().tolist() == [[900 + 50 - 20 * 10 / 2, 10]]


def test_a_cheaper_rival_lowers_the_price_where_there_is_a_slope(tmp_path):
    folder = mill_with_prices(tmp_path, 900, 100, bids={"consumer": ["Rival"], "price": 0, "volume": 8})
    pd.read_csv(folder / "system.csv").assign(slope=20).to_csv(folder / "system.csv", index=False)
    (folder / "consumers.csv").write_text("consumer,max_volume,linear_cost\nMill,10,250\nRival,8,0\n")
    advised = spsim.advise(folder, "Mill", week=WEEK, price_error=0).bids
    best = spsim.bid(folder, "Mill", week=WEEK).bids
    assert advised["price"].tolist() == best["price"].tolist() == [900 - 20 * (8 + 10 / 2)] * 6


def test_an_aggregator_cuts_its_cheapest_load_first(tmp_path):
    folder = mill_with_prices(tmp_path, load=None)
    (folder / "consumers.csv").write_text(
        "consumer,max_volume,linear_cost,aggregator\nA,4,700,Pool\nB,3,100,Pool\n"
    )
    bid = spsim.advise(folder, "Pool", **certain(600, 100)).bids.iloc[0]
    # The dear load cuts no more than the delivery test asks: 4 MW of the 5.
    assert (bid["volume"], bid["profit"]) == (5, pytest.approx(4 * (4 * 600 - 3 * 100 - 1 * 700)))


def busy_days(days, mw):
    """A load of 10 MW, which is higher from 08:00 to 18:00 on some days."""
    return lambda times: np.where(
        np.isin(times.date.astype(str), days) & times.hour.isin(range(8, 18)), mw, 10
    )


def test_the_volume_allows_for_the_deduction_on_busy_days(tmp_path):
    # Ten hours at 12.6 MW are 16 MWh above the margin, so 4 MW are deducted, and 6 MW are 80% of 7.5.
    folder = mill_with_prices(tmp_path, load=busy_days(["2025-05-20", "2025-05-22", "2025-05-27"], 12.6))
    bids = spsim.advise(folder, "Mill", week=WEEK).bids
    assert bids["volume"].tolist() == [10, 7, 7, 7, 7, 7]
    assert not bids["conditional"].any()
    assert spsim.advise(folder, "Mill", week=WEEK, safety=0.8).bids["volume"].tolist() == [10] * 6


def test_an_erratic_load_gets_a_conditional_bid_only_if_it_may_withdraw(tmp_path):
    folder = mill_with_prices(
        tmp_path, load=busy_days(pd.bdate_range("2025-05-19", periods=8).astype(str), 30)
    )
    monday = spsim.advise(folder, "Mill", **certain(600, 600)).bids.iloc[1]
    assert (monday["volume"], monday["conditional"], monday["deliverable"]) == (10, True, 0.6)
    assert monday["profit"] == pytest.approx(0.6 * 40 * 350)
    assert "conditional" in monday["reason"]
    assert spsim.advise(folder, "Mill", week=WEEK, confirmation=False).bids["volume"][1] == 0


def test_a_cut_on_a_day_that_was_called_is_not_taken_for_low_load(tmp_path):
    called = pd.bdate_range("2025-05-26", periods=8)
    offers = {"consumer": "Mill", "price": 300, "volume": 10, "date": called}

    def load(times):
        return np.where(times.normalize().isin(called) & times.hour.isin(range(18, 22)), 10, 20)

    advice = spsim.advise(mill_with_prices(tmp_path, load=load, bids=offers), "Mill", week=WEEK)
    assert set(advice.hours["load"]) == {20}


def test_prices_beyond_the_meter_set_the_week_and_the_forecast(tmp_path):
    folder = mill_with_prices(tmp_path, 100, 100)
    later = pd.date_range("2025-06-28", "2025-07-23 23:00", freq="h")
    prices = pd.DataFrame({"time": later, "marginal_cost": 2400, "spot_price": 750})
    prices.to_csv(folder / "price_history.csv", index=False)
    advice = spsim.advise(folder, "Mill")
    assert (advice.week, advice.bids["price"].min() > 1500) == ("2025-07-26", True)
    assert "The meter's readings end on 27 June 2025." in advice.notes


@pytest.mark.parametrize(
    ("scenario", "flags", "cause"),
    [
        ({"load": None, "last_day": "2025-03-07"}, [], "too little history of prices"),
        ({}, ["--week", "2026-01-05"], "too little history of prices"),
        ({"last_day": "2025-04-04"}, [], "No baseline can be formed for Mill"),
        ({"load": 4.5}, [], "only 4.5 MW, which is under the minimum bid of 5 MW"),
        ({"columns": {"max_volume": 3}}, [], "under the smallest bid allowed, 5 MW"),
        ({"load": changed_from("2025-06-02", 10, 40)}, [], "would have failed the delivery test"),
        (
            {"columns": {"max_energy": 12}},
            [],
            "only 3 MW, which is under the minimum bid of 5 MW. Its max_energy",
        ),
        ({}, ["--week", "0001-01-01"], "far from the data"),
        ({}, ["--lang", "fr"], "unknown language 'fr'"),
        ({}, ["--safety", "0.1"], "safety = 0.1"),
        ({"load": 4.5}, ["--lang", "pt"], "4,5 MW, abaixo da oferta mínima"),
    ],
)
def test_what_cannot_be_advised_is_explained(cli, tmp_path, scenario, flags, cause):
    done = cli(
        "advise",
        mill_with_prices(tmp_path / "mill", **scenario),
        "--consumer",
        "Mill",
        *flags,
        "--out",
        "sheet",
    )
    assert (done.code, cause in done.err, (tmp_path / "sheet").exists()) == (2, True, False), done.err
