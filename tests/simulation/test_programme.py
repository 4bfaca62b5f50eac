"""Whole runs under the programme's rules."""

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments import make_brazil
from tests.support.markets import ROOT, flat, shared


@pytest.fixture(scope="module")
def brazil():
    return spsim.run("brazil", weeks=2, delivery="opportunistic")


def balances(results):
    bids, weeks = results.bids, results.weeks
    assert bids["revenue"].tolist() == pytest.approx((bids["spot_revenue"] + bids["ess_revenue"]).tolist())
    received = bids.groupby("week")["revenue"].sum().tolist()
    assert received == pytest.approx((weeks["spot_payments"] + weeks["ess_payments"]).tolist())
    assert sum(received) > 0


@pytest.mark.slow
def test_four_zones(brazil):
    bids, hours = brazil.bids.query("volume > 0"), brazil.hours
    balances(brazil)
    assert (bids["volume"] % 1 == 0).all()
    assert bids["volume"].min() >= 5
    assert ((bids["cleared"] == 0) | (bids["cleared"] == bids["volume"])).all()
    assert {"cleared", "rejected", "withdrawn"} <= set(bids["status"])
    assert hours.groupby("time")["marginal_cost"].nunique().max() > 1
    assert (brazil.flows["flow"] == brazil.flows["capacity"]).any()
    assert "Saturday" not in set(brazil.bids.query("zone == 'S'")["date"].dt.day_name())
    assert any("not verified" in note for note in brazil.notes)


@pytest.mark.slow
def test_consumers_keep_their_own_limits(brazil):
    own = dict(list(brazil.bids.groupby("consumer")))
    assert 0 < (own["Cement SE"]["delivered"] > 0).groupby(own["Cement SE"]["week"]).sum().max() <= 3
    assert own["Steel SE"]["extra"].tolist() == pytest.approx((0.8 * own["Steel SE"]["delivered"]).tolist())
    assert set(brazil.hours.query("extra > 0")["time"].dt.hour) <= {*range(8), 22, 23}
    assert own["Pulp S"]["paid"].sum() > own["Pulp S"]["real"].sum()


def test_saved_results_open_whole_and_another_preset_takes_over(brazil, tmp_path):
    brazil.save(tmp_path)
    again = spsim.load_results(tmp_path)
    for table in ("bids", "hours", "weeks", "flows"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(brazil, table), check_exact=True)
    market = spsim.run(tmp_path, weeks=1, rounds=0, rules="paper", strategy="truthful").settings["market"]
    assert (market["clearing"], market["baseline"], market["outage_rate"]) == ("partial", "given", 0.02)


def test_the_bundled_scenario_is_what_its_generator_writes(tmp_path):
    make_brazil.write(tmp_path)
    for file in tmp_path.iterdir():
        assert file.read_bytes() == (ROOT / "data/brazil" / file.name).read_bytes()


@pytest.mark.slow
def test_chance_is_off_by_default_and_follows_the_seed(tmp_path):
    folder = flat(1005, [(100, 1000), (900, 100)], {"A": {"max_volume": 10}}, bids={"A": (50, 5)}).write(
        tmp_path
    )

    def run(seed, **settings):
        return spsim.run(folder, weeks=200, rounds=0, seed=seed, **settings).bids

    assert run(1).equals(run(2))
    noisy = run(1, delivery_noise=0.1)
    assert noisy.equals(run(1, delivery_noise=0.1))
    assert not noisy.equals(run(2, delivery_noise=0.1))
    assert (noisy["delivered"].mean(), noisy["delivered"].std()) == pytest.approx((5, 0.5), abs=0.1)
    assert noisy["paid"].tolist() == pytest.approx(np.minimum(noisy["delivered"], 5).tolist())
    assert (run(1, outage_rate=0.3, confirmation=True)["status"] == "withdrawn").mean() == pytest.approx(
        0.3, abs=0.1
    )


def test_bidders_see_a_forecast_and_may_withdraw_on_the_truth(tmp_path):
    seen = []

    class Wary(spsim.Strategy):
        def bid(self, view):
            seen.append(view.products[0].system_load[0])
            return [spsim.Bid(view.products[0].date, 50, 5)]

        def confirm(self, bid, product):
            return product.system_load[0] < seen[-1]

    folder = flat(1000, [(100, 2000)], {"A": {"max_volume": 10}}).write(tmp_path)
    results = spsim.run(folder, weeks=100, strategy=Wary, forecast_error=0.05, confirmation=True)
    assert (set(results.hours["load"]), np.std(seen)) == ({1000}, pytest.approx(50, rel=0.25))
    assert results.bids["status"].tolist() == ["cleared" if load > 1000 else "withdrawn" for load in seen]


def test_no_product_on_a_holiday_if_so_set():
    dates = [
        set(spsim.clear("brazil", week="2025-11-20", holiday_products=on).bids["date"].dt.day)
        for on in (True, False)
    ]
    assert dates[0] - dates[1] == {15, 20}


def test_a_real_year():
    results = spsim.run(shared("cases/real-2025"), rules="brazil", weeks=20)
    balances(results)
    assert results.bids.query("volume > 0")["volume"].min() >= 5


@pytest.mark.parametrize("plants", ["decomp", "dessem"])
@pytest.mark.slow
def test_imported_submarkets_run(tmp_path, plants):
    data = shared("public-data")
    load = data / ("dessem" if plants == "dessem" else "ons/CMO_SEMIHORARIO_2025.csv")
    spsim.import_scenario(
        tmp_path / "case", plants=data / plants, load=load, spot=data / "ccee/pld_horario_2025.csv", zones=4
    )
    results = spsim.run(tmp_path / "case")
    assert (set(results.hours["zone"]), len(results.weeks)) == (
        {"SE", "S", "NE", "N"},
        4 if plants == "decomp" else 1,
    )
    balances(results)


def test_truthful_counts_every_cost(tmp_path):
    """20 MWh: the last costs 700 by its tier; with the activation, the mean is 400 + 10,000 / 20."""
    own = {"max_volume": 10, "linear_cost": 100, "tiers": "10:700"}
    consumers = {"Tiers": own, "Activation": own | {"activation_cost": 10_000}}
    bids = spsim.run(flat(100, [(950, 200)], consumers, hours=2).write(tmp_path), strategy="truthful").bids
    assert bids[["price", "delivered"]].to_numpy().tolist() == [[900.01, 20], [700.01, 20]]
