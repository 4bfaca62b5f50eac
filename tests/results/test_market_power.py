"""Shares, markups and withheld MW, against cases worked by hand."""

import shutil
from math import nan

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.bidding.wanted_volume import wanted_volume, wanted_volumes
from spsim.scenario.reading import read_scenario
from tests.support.markets import DAY, ROOT, flat, random_market, write_scenario

PLANTS = [(900, 200)]
FIRMS = {
    "A": {"max_volume": 30, "linear_cost": 100, "quadratic_cost": 2.5},
    "B": {"max_volume": 20, "linear_cost": 300},
    "C": {"max_volume": 10, "linear_cost": 200},
    "D": {"max_volume": 10, "linear_cost": 700},
}
BIDS = {"A": (400, 10), "B": (500, 20), "C": (950, 10), "D": (950, 10)}


def run_as_bid(folder, **settings):
    return spsim.run(folder, rounds=0, **settings)


def assert_columns(results, **columns):
    for name, values in columns.items():
        assert results.market_power[name].tolist() == pytest.approx(values, nan_ok=True), name


@pytest.fixture
def four_firms(tmp_path):
    return flat(100, PLANTS, FIRMS, hours=4, bids=BIDS).write(tmp_path / "case")


@pytest.mark.parametrize("rules", ["paper", "brazil"])
def test_four_firms_by_hand(four_firms, rules):
    """A's last MWh costs 100 + 5 x 40. At B's 500 it would sell 80 MWh, or 20 MW. C would sell all, and D nothing."""
    results = run_as_bid(four_firms, rules=rules, baseline="given")
    assert_columns(
        results,
        paid=[40, 80, 0, 0],
        share=[1 / 3, 2 / 3, 0, 0],
        price=[400, 500, nan, nan],
        marginal_cost=[300, 300, nan, nan],
        markup=[100, 200, nan, nan],
        lerner=[0.25, 0.4, nan, nan],
        withheld=[10, 0, 10, 0],
    )
    market = {"hhi": 10_000 * 5 / 9, "lerner": 20_000 / 56_000, "withheld": 20}
    assert results.competition == pytest.approx(market)
    assert results.weeks.loc[0, list(market)].to_dict() == pytest.approx(market)


def test_a_spot_price_above_the_bids_is_the_price(tmp_path):
    """At 600, A would sell 100 MWh, or 25 MW."""
    results = run_as_bid(flat(100, PLANTS, FIRMS, spot=600, hours=4, bids=BIDS).write(tmp_path))
    assert_columns(results, price=[600, 600, nan, nan], lerner=[0.5, 0.5, nan, nan], withheld=[15, 0, 10, 0])


def test_a_bid_that_is_cheap_enough_and_not_taken_is_not_withheld(tmp_path):
    """The system wants 20 of the 30 MW that are bid at 500."""
    bids = {"B": (500, 20), "C": (500, 10)}
    market = flat(100, [(50, 80), (900, 200)], {name: FIRMS[name] for name in bids}, bids=bids)
    assert_columns(run_as_bid(market.write(tmp_path)), paid=[40 / 3, 20 / 3], withheld=[0, 0])


def test_where_nothing_clears_nothing_is_defined(tmp_path):
    results = run_as_bid(flat(100, PLANTS, FIRMS).write(tmp_path / "case"), out=tmp_path / "out")
    assert np.isnan(list(results.competition.values())).all()
    assert 'id="market-power"' not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_each_zone_has_its_own_going_price(tmp_path):
    """A firm that costs 400 withholds where 600 is paid, and not where 300 is."""
    firms = [("N1", "N", 100, 600), ("N2", "N", 400, 950), ("S1", "S", 100, 300), ("S2", "S", 400, 950)]
    tables = {
        "system": [{"time": f"{DAY} 04:00", "zone": zone, "load": 100, "spot_price": 0} for zone in "NS"],
        "plants": [{"plant": zone, "zone": zone, "cost": 900, "capacity": 200} for zone in "NS"],
        "consumers": [
            {"consumer": name, "zone": zone, "max_volume": 10, "linear_cost": cost}
            for name, zone, cost, _ in firms
        ],
        "bids": [{"consumer": name, "price": price, "volume": 10} for name, _, _, price in firms],
    }
    results = run_as_bid(write_scenario(tmp_path, {"products": [{"start_hour": 4, "hours": 1}]}, tables))
    assert_columns(results, share=[0.5, 0, 0.5, 0], lerner=[5 / 6, nan, 2 / 3, nan], withheld=[0, 10, 0, 0])


@pytest.mark.parametrize("delivery", ["opportunistic", "reliable"])
def test_a_pool_withholds_only_the_loads_that_would_pay(tmp_path, delivery):
    """At 500, the pool's loads that cost 100 and 200 would pay, and the one that costs 800 would not."""
    consumers = {
        f"Load {cost}": {"max_volume": mw, "linear_cost": cost, "aggregator": "Pool"}
        for cost, mw in ((100, 6), (200, 4), (800, 5))
    }
    consumers["Pool"] = {"max_volume": 15, "delivery": delivery}
    market = flat(100, PLANTS, {"B": FIRMS["B"], **consumers}, bids={"B": (500, 18), "Pool": (450, 6)})
    results = run_as_bid(market.write(tmp_path))
    assert_columns(results, share=[0.75, 0.25], withheld=[2, 4], marginal_cost=[300, 100])


def test_an_activation_cost_counts_and_weekly_limits_are_left_out_by_name(tmp_path):
    """Starting costs R$ 1,000 for E, or 100 a MWh; and 5,000 for F, which 500 does not cover."""
    consumers = {
        "E": {"max_volume": 10, "linear_cost": 100, "activation_cost": 1000},
        "F": {"max_volume": 10, "linear_cost": 100, "activation_cost": 5000},
        "G": {"max_volume": 10, "linear_cost": 100, "max_activations": 1},
    }
    results = run_as_bid(flat(100, PLANTS, consumers, bids={"E": (500, 10)}).write(tmp_path))
    assert_columns(results, marginal_cost=[200, nan, nan], withheld=[0, 0, nan])
    assert any(note.startswith("The MW withheld leave out 'G'") for note in results.notes)


@pytest.mark.parametrize("delivery", ["opportunistic", "reliable"])
@pytest.mark.parametrize("seed", range(24))
def test_a_zone_at_once_gives_what_each_consumer_does_alone(tmp_path, seed, delivery):
    market = random_market(seed, low_baselines=seed % 2)
    market.rules |= [
        {},
        {"volume_step": 1},
        {"delivery_test": 0.8},
        {"volume_step": 0.5, "delivery_test": 0.8},
    ][seed // 6]
    market.bids = {}
    for columns in market.consumers.values():
        columns["delivery"] = delivery
    scenario = read_scenario(market.write(tmp_path), {})
    game = scenario.game(scenario.week(0))
    everybody = range(len(game.bidders))
    price = np.full(game.largest_volume.shape, 20.0)
    alone = [wanted_volume(game.solver_of(who), np.array([0]), price[:, who])[0] for who in everybody]
    can_bid = game.largest_volume > 0
    assert wanted_volumes(game, price, can_bid) == pytest.approx(can_bid * alone)
    costs = [game.bidders[who].lowest_price(0, 2) for who in everybody]
    assert game.lowest_prices(price / 10, award=None)[0] == pytest.approx(costs)


def test_the_whole_run_adds_up_its_weeks_and_is_saved(tmp_path):
    results = spsim.run("demo", weeks=3, out=tmp_path, xlsx=True)
    totals = results.bids.groupby("consumer")[["paid", "revenue"]].sum()
    assert_columns(
        results,
        share=(totals["paid"] / totals["paid"].sum()).tolist(),
        price=(totals["revenue"] / totals["paid"]).tolist(),
    )
    assert spsim.load_results(tmp_path).market_power.equals(results.market_power)
    assert len(pd.read_excel(tmp_path / "results.xlsx", "market_power", engine="openpyxl")) == len(totals)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"The HHI of the MWh paid for is {results.competition['hhi']:,.0f}" in report


def test_a_sweep_reports_the_measures(four_firms):
    """A uniform price is at least B's 500."""
    study = spsim.sweep(four_firms, {"payment": ["pay_as_bid", "uniform"]}, rounds=0, workers=1)
    assert study.summary.loc[0, ["hhi", "lerner", "withheld"]].tolist() == pytest.approx(
        [50_000 / 9, 5 / 14, 20]
    )
    assert study.summary.loc[1, "lerner"] >= 0.4


def test_an_older_folder_has_no_measures_until_it_is_run_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "old")
    old = spsim.load_results(folder)
    assert old.market_power is None
    assert np.isnan(list(old.competition.values())).all()
    assert spsim.run(folder).competition["hhi"] >= 5000
