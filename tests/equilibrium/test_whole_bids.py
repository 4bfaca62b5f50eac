"""Equilibria of whole bids, held against a model that shares no code with spsim."""

import json

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments.whole_days import write_day
from tests.support.markets import shared, write_scenario
from tests.support.whole_bids import Seller, WholeDay, profits_and_gains, read_days, spending

DATES = ["2025-03-10", "2025-03-11", "2025-03-12"]
PLANTS = [(50, 500), (600, 20), (700, 15), (900, 25), (1000, 60)]
SPOT = 100


def assert_holds(day, found):
    """The reported profits and gains are the true ones, and they bear out the verdict."""
    profit, gain = profits_and_gains(day, found.bids)
    assert found.consumers["profit"].tolist() == pytest.approx(profit, abs=1e-4)
    assert found.consumers["gain"].tolist() == pytest.approx(gain.clip(0), abs=1e-4)
    is_mixed = len(found.bids) > len(profit)
    passes = (gain <= np.maximum(0.01, (0.01 if is_mixed else 1e-6) * profit)).all()
    assert found.kind == (("mixed" if is_mixed else "pure") if passes else "none")
    if profit.any():
        relative_gain = gain.max() / profit[profit != 0].mean()
        assert found.relative_gain == pytest.approx(relative_gain, abs=1e-8)
        assert found.days["relative_gain"].tolist() == [found.relative_gain]


def solved(folder, **settings):
    """Solve a scenario of one day, and hold the answer against the independent model."""
    found = spsim.find_equilibrium(folder, **settings)
    day_of = read_days(
        folder,
        reliable=settings.get("delivery") != "opportunistic",
        uniform=settings.get("payment") == "uniform",
    )
    assert_holds(day_of(found.days.loc[0, "date"], found.consumers["consumer"]), found)
    return found


def small_market(folder, consumers, loads=(560,), plants=PLANTS):
    """Write a market of one zone under the programme's rules, with a day for each load."""
    tables = {
        "consumers": consumers,
        "plants": [{"plant": f"P{k}", "cost": cost, "capacity": mw} for k, (cost, mw) in enumerate(plants)],
        "system": [
            {"time": f"{date} {hour:02}:00", "load": load, "spot_price": SPOT}
            for date, load in zip(DATES, loads)
            for hour in range(24)
        ],
    }
    settings = {"market": {"rules": "brazil"}, "products": [{"start_hour": 18, "hours": 4}]}
    return write_scenario(folder, settings, tables)


def plain(name, max_volume, linear_cost, **columns):
    return {
        "consumer": name,
        "max_volume": max_volume,
        "linear_cost": linear_cost,
        "quadratic_cost": 0,
        **columns,
    }


def day_at(load, sellers):
    cost = 4 * spending(PLANTS, load - np.arange(sum(seller.max_volume for seller in sellers) + 1))
    return WholeDay(saving=cost[0] - cost, spot=np.full(4, SPOT), sellers=sellers)


def test_winners_get_different_prices():
    found = solved(shared("cases/missed-two-prices"))
    assert found.kind == "pure"
    assert found.bids[["price", "volume"]].to_numpy().tolist() == [[600, 10], [700, 20]]


def test_a_day_without_a_pure_equilibrium_gets_a_mixed_one():
    assert solved(shared("cases/no-pure-whole")).kind == "mixed"


@pytest.mark.parametrize("delivery", ["reliable", "opportunistic"])
@pytest.mark.parametrize("number", range(30))
def test_every_known_pure_equilibrium_is_matched(number, delivery):
    folder = shared(f"cases/whole-{number:02}")
    known = json.loads((folder / "expected.json").read_text())[delivery]
    if known is None:
        pytest.skip("no pure equilibrium is known")
    found = solved(folder, delivery=delivery)
    assert found.kind == "pure"

    # The independent model agrees with the reference's, too.
    day = read_days(folder, reliable=delivery == "reliable")(
        found.days.loc[0, "date"], found.consumers["consumer"]
    )
    profit, gain = profits_and_gains(day, pd.DataFrame(known["bids"], columns=["price", "volume"]))
    assert profit == pytest.approx(known["profits"], abs=0.01)
    assert (gain <= np.maximum(0.01, 1e-6 * profit)).all()


@pytest.mark.slow
def test_most_hard_days_are_solved(tmp_path):
    kinds = []
    for number in range(1, 11):
        folder = write_day(tmp_path / str(number), number)
        found = spsim.find_equilibrium(folder, delivery="opportunistic")
        kinds.append(found.kind)
        if found.bids.groupby("consumer").size().prod() <= 3000:  # the independent model lists every draw
            day = read_days(folder, reliable=False)(found.days.loc[0, "date"], found.consumers["consumer"])
            assert_holds(day, found)
    assert kinds.count("none") <= 0.15 * len(kinds)
    assert {"pure", "mixed"} <= set(kinds)


@pytest.mark.parametrize("case", ["whole-06", "whole-29"])
def test_the_mixed_check_is_exact_for_six_bidders(case):
    found = solved(shared(f"cases/{case}"))
    assert (found.kind, len(found.consumers)) == ("mixed", 6)


def test_bids_that_fail_come_with_their_relative_gain():
    found = solved(shared("cases/no-pure-whole"), search=False, max_rounds=8)
    assert (found.kind, found.relative_gain > 0) == ("none", True)


@pytest.mark.parametrize("update", ["sequential", "simultaneous", "shuffled"])
def test_an_equilibrium_emerges_from_the_schedule_alone(tmp_path, update):
    folder = small_market(
        tmp_path, [plain("A", 20, 200), plain("B", 20, 300), plain("C", 20, 400)], loads=[520]
    )
    found = solved(folder, update=update, search=False, max_rounds=40)
    assert (found.kind, found.found_by, found.days.loc[0, "schedule"]) == ("pure", "schedule", "converged")
    assert solved(folder, update=update, search=False, max_rounds=40, undercut=0).kind == "none"


def test_opening_bids_that_are_an_equilibrium_are_kept():
    folder = shared("cases/whole-09")
    bids = pd.DataFrame(json.loads((folder / "expected.json").read_text())["reliable"]["bids"])
    bids = bids.set_axis(["price", "volume"], axis=1).assign(consumer=[f"C{k}" for k in range(1, 6)])
    found = spsim.find_equilibrium(folder, bids=bids)
    assert found.found_by == "schedule"
    assert found.bids[["price", "volume"]].equals(bids[["price", "volume"]].astype(float))


@pytest.mark.parametrize("number", [1, 3])
def test_uniform_payment(tmp_path, number):
    assert solved(write_day(tmp_path, number), payment="uniform").kind == "pure"


def test_an_aggregator(tmp_path):
    sites = [plain("Cheap", 8, 200, aggregator="Pool"), plain("Dear", 12, 900, aggregator="Pool")]
    found = spsim.find_equilibrium(small_market(tmp_path, [plain("A", 20, 300), *sites], loads=[575]))
    assert_holds(day_at(575, [Seller(20, 300), Seller(20, 200, dear_part=(12, 700))]), found)
    assert found.kind == "pure"
    assert 5 <= found.bids.loc[1, "volume"] < 20


def test_a_weekly_limit(tmp_path):
    loads = [520, 610, 600]
    folder = small_market(
        tmp_path, [plain("A", 20, 200), plain("B", 15, 300, max_activations=2)], loads=loads
    )
    found = spsim.find_equilibrium(folder)
    assert found.kind == "pure"
    sellers = [Seller(20, 200), Seller(15, 300)]
    by_day = [
        profits_and_gains(day_at(load, sellers), bids)
        for load, (_, bids) in zip(loads, found.bids.groupby("date"))
    ]
    profit, gain = np.transpose(by_day, (1, 2, 0))  # (seller, day)
    assert gain[0].sum() <= 0.01
    assert np.count_nonzero(profit[1]) == 2
    assert np.sort(profit[1] + gain[1])[-2:].sum() == pytest.approx(profit[1].sum(), abs=0.01)


@pytest.mark.parametrize(
    ("line", "north_load", "kind"), [(10, 545, "pure"), (4, 510, "pure"), (6, 525, "mixed")]
)
def test_two_zones_joined_by_a_line(tmp_path, line, north_load, kind):
    loads = {"N": north_load, "S": 530}
    sellers = [Seller(20, 200, zone=0), Seller(18, 300, zone=0), Seller(16, 400, zone=1)]
    tables = {
        "consumers": [
            plain(name, seller.max_volume, seller.linear_cost, zone="NS"[seller.zone])
            for name, seller in zip("ABC", sellers)
        ],
        "plants": [
            {"plant": f"{zone}{k}", "zone": zone, "cost": cost, "capacity": mw}
            for zone in loads
            for k, (cost, mw) in enumerate(PLANTS)
        ],
        "lines": [{"from": "N", "to": "S", "capacity": line}, {"from": "S", "to": "N", "capacity": line}],
        "system": [
            {"time": f"{DATES[0]} {hour}:00", "zone": zone, "load": load, "spot_price": SPOT}
            for zone, load in loads.items()
            for hour in range(18, 22)
        ],
    }
    settings = {"market": {"rules": "brazil"}, "products": [{"start_hour": 18, "hours": 4}]}
    found = spsim.find_equilibrium(write_scenario(tmp_path, settings, tables))

    north, south, flow = np.ix_(np.arange(39), np.arange(17), np.arange(-line, line + 0.1, 0.5))
    cost = spending(PLANTS, loads["N"] - north + flow) + spending(PLANTS, loads["S"] - south - flow)
    cost = 4 * cost.min(axis=2)
    assert_holds(WholeDay(saving=cost[0, 0] - cost, spot=np.full(4, SPOT), sellers=sellers), found)
    assert found.kind == kind


def test_a_bid_that_cannot_be_delivered_is_no_equilibrium(tmp_path):
    folder = small_market(tmp_path, [plain("A", 20, 200)], loads=[610])
    hours = pd.read_csv(folder / "system.csv")["time"]
    pd.DataFrame({"time": hours, "consumer": "A", "load": 8}).to_csv(folder / "loads.csv", index=False)
    too_much = pd.DataFrame({"consumer": ["A"], "price": [1000], "volume": [20]})
    verdict = spsim.verify(folder, bids=too_much, baseline="given")
    assert not verdict.is_equilibrium
    assert any("cannot deliver" in note for note in verdict.notes)
    found = spsim.find_equilibrium(folder, bids=too_much, baseline="given")
    assert found.kind == "pure"
    assert found.consumers["profit"].tolist() == pytest.approx([8 * 4 * 800])


def test_a_run_draws_whole_bids_from_the_distributions():
    folder = shared("cases/no-pure-whole")
    mixed = spsim.find_equilibrium(folder).bids
    drawn = spsim.run(folder, rounds="equilibrium").bids
    assert len(drawn.merge(mixed, on=["consumer", "price", "volume"])) == 2


@pytest.mark.slow
def test_a_real_year_under_the_programmes_rules():
    folder = shared("cases/real-2025")
    results = spsim.run(folder, rules="brazil", rounds="equilibrium")
    days = results.equilibria.set_index("date")
    assert not results.bids["status"].isin(["failed", "suspended"]).any()
    assert (days["kind"] != "none").sum() >= 295
    assert (days["relative_gain"] < 0.01).sum() >= 303

    day_of = read_days(folder)
    for date, bids in results.bids.groupby("date"):
        if days.loc[date, "kind"] != "mixed" and (date.day % 4 == 0 or days.loc[date, "kind"] == "none"):
            profit, gain = profits_and_gains(day_of(date, bids["consumer"]), bids)
            assert bids["profit"].tolist() == pytest.approx(profit, abs=1e-4)
            if days.loc[date, "kind"] == "pure":
                assert (gain <= np.maximum(0.01, 1e-6 * profit)).all()
            elif np.isfinite(days.loc[date, "price"]):
                assert days.loc[date, "relative_gain"] == pytest.approx(
                    gain.max() / profit[profit != 0].mean()
                )


def test_a_week_of_the_bundled_programme_is_nearly_at_equilibrium():
    found = spsim.find_equilibrium("brazil", patience=2, forecast_error=0)
    verdict = spsim.verify("brazil", bids=found.bids, forecast_error=0)
    assert verdict.relative_gain == pytest.approx(found.relative_gain)
    assert found.relative_gain < 0.01


def test_the_independent_model_breaks_ties_by_volume_and_then_by_name():
    day = day_at(510, [Seller(10), Seller(10), Seller(5)])
    price = np.array([[60_000, 60_000, 60_000]])
    assert day.clear(price, np.array([[5, 10, 0]])).tolist() == [[0, 10, 0]]
    assert day.clear(price, np.array([[10, 10, 5]])).tolist() == [[10, 0, 0]]
