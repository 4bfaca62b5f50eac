"""Consumers who keep their word, in every solver, against brute force."""

import random

import numpy as np
import pytest

import spsim
from spsim.bidding.best_response import BestResponses
from spsim.bidding.wanted_volume import wanted_volume
from spsim.market.clearing.auction import Award
from spsim.scenario.reading import read_scenario
from tests.support import oracle
from tests.support.markets import flat, random_market, write_scenario
from tests.support.seeds import seeds


def opened(folder, **settings):
    scenario = read_scenario(folder, settings)
    game = scenario.game(scenario.week(0))
    return game, scenario.opening.standing(game)


@pytest.mark.parametrize("seed", seeds(range(30), quick=9))
def test_all_solvers_against_brute_force_in_the_papers_market(tmp_path, seed):
    market = random_market(seed, low_baselines=seed % 2)
    market.rules["delivery"] = "reliable"
    folder = market.write(tmp_path)
    ties = "optimistic" if seed % 3 == 0 else "actual"
    own = market.consumers["A"]
    volumes = np.arange(own["min_volume"], own["max_volume"] + 0.1, 0.5).tolist()
    deliverable = [volume for volume in volumes if oracle.reliable_profit(market, "A", 0, volume) > -np.inf]
    awards = oracle.awards(market, "A", deliverable if oracle.may_bid(market, "A") else [], ties)
    brute = max([0, *(oracle.reliable_profit(market, "A", price, mw) for (price, _), mw in awards.items())])

    profits = []
    for solver in ["merit", "milp", *(["kkt"] if ties == "optimistic" else [])]:
        best = spsim.bid(folder, "A", solver=solver, ties=ties)
        price, volume = best.bids.loc[0, ["price", "volume"]]
        bids = oracle.standing_bids(market) | {"A": (price, volume)}
        cleared = oracle.clear(market, bids, "A" if ties == "optimistic" else None)["A"]
        assert best.profit == pytest.approx(oracle.reliable_profit(market, "A", price, cleared), abs=1e-6)
        assert best.profit >= brute - 1e-6
        assert oracle.reliable_profit(market, "A", price, volume) > -np.inf
        profits.append(best.profit)
    assert profits == pytest.approx([profits[0]] * len(profits), abs=1e-6)


@pytest.mark.parametrize("seed", seeds(range(20), quick=6))
@pytest.mark.parametrize("step", [0, 1])
def test_the_wanted_volume_beats_every_other_that_it_can_deliver(tmp_path, seed, step):
    market = random_market(seed, low_baselines=seed % 2)
    market.rules |= {"delivery": "reliable", "volume_step": step}
    game, _ = opened(market.write(tmp_path))
    own = market.consumers["A"]
    volumes = [0, *np.arange(own["min_volume"], own["max_volume"] + 0.01, step or 0.05)]
    prices = np.array([3.0, 12.0, 30.0])
    for price, wanted in zip(prices, wanted_volume(game.solver_of(0), np.zeros(3, dtype=int), prices)):
        best = max(oracle.reliable_profit(market, "A", price, volume) for volume in volumes)
        assert oracle.reliable_profit(market, "A", price, wanted) >= best - 1e-6
        assert wanted == 0 or own["min_volume"] <= wanted <= own["max_volume"]


def costly_consumers(rng, with_energy_limit):
    """One load with costs and limits of every kind, or an aggregator of three linear loads."""
    if not with_energy_limit and rng.random() < 0.35:
        return [
            {"consumer": name, "aggregator": "A", "max_volume": 3, "linear_cost": rng.randint(0, 300)}
            | {"activation_cost": rng.choice([0, 150, 900])}
            for name in "XYZ"
        ]
    extras = {
        "quadratic_cost": rng.choice([0.5, 6]),
        "tiers": f"{rng.randint(2, 9)}:210 {rng.randint(10, 20)}:330",
        "activation_cost": rng.choice([100, 1500]),
        "max_activations": rng.randint(1, 2),
    }
    own = {"consumer": "A", "max_volume": 8, "linear_cost": rng.randint(0, 200)}
    own |= {column: value for column, value in extras.items() if rng.random() < 0.55}
    if with_energy_limit:
        own |= {"max_energy": rng.randint(8, 45), "quadratic_cost": 0, "max_activations": ""}
    return [own | {"makeup_share": 0.5, "makeup_limit": rng.choice([0.6, 3])}]


@pytest.mark.parametrize("seed", [*seeds(range(24), quick=8), *seeds(range(1000, 1016), quick=4)])
def test_the_closed_form_for_costs_of_every_kind_equals_the_milp(tmp_path, seed):
    rng = random.Random(seed)
    consumers = costly_consumers(rng, with_energy_limit=seed >= 1000)
    times = [f"2025-03-{10 + day} {hour:02}:00" for day in range(3) for hour in range(24)]
    tables = {
        "system": [{"time": time, "load": 500, "spot_price": rng.randint(10, 350)} for time in times],
        "plants": [
            {"plant": "P", "from": time, "cost": rng.randint(150, 450), "capacity": 900}
            for time in times[::24]
        ],
        "consumers": consumers,
        "loads": [
            {"time": time, "consumer": row["consumer"], "load": 20, "baseline": 20 + rng.choice([-0.5, 0, 2])}
            | {"fixed_load": 20 - row["max_volume"] * rng.choice([0.7, 1])}
            for time in times
            for row in consumers
        ],
        "bids": [{"consumer": "A", "price": 140, "volume": rng.randint(1, 6)}],
    }
    market = {"delivery": "reliable", "delivery_test": rng.choice([0, 0.8]), "volume_step": 1}
    market["margin_rule"] = "deduction"
    folder = write_scenario(
        tmp_path, {"market": market, "products": [{"start_hour": 19, "hours": 3}]}, tables
    )
    closed, milp = (spsim.bid(folder, "A", solver=solver) for solver in ("auto", "milp"))
    assert (closed.solver, milp.solver) == ("merit", "milp")
    assert (closed.profit, closed.present_profit) == pytest.approx(
        (milp.profit, milp.present_profit), abs=0.01
    )
    assert closed.bids["volume"].tolist() == milp.bids["volume"].tolist()
    assert closed.bids["delivered"].tolist() == pytest.approx(milp.bids["delivered"].tolist(), abs=0.02)


def mill(folder, bid, loads=None, rules=None, **columns):
    consumers = {"A": {"max_volume": 10, "linear_cost": 500, "delivery": "reliable", **columns}}
    market = flat(500, [(900, 1000)], consumers, hours=2, bids={"A": bid}, rules=rules or {})
    market.loads = {"A": loads} if loads else {}
    return market.write(folder)


@pytest.mark.parametrize("activation_cost", [0, 70])
@pytest.mark.parametrize("solver", ["auto", "milp"])
@pytest.mark.parametrize(("test", "delivered"), [(0, 20), (0.8, 16)])
def test_it_delivers_even_at_a_loss(tmp_path, test, delivered, activation_cost, solver):
    folder = mill(tmp_path, (100, 10), rules={"delivery_test": test}, activation_cost=activation_cost)
    row = spsim.clear(folder, solver=solver).bids.loc[0, ["delivered", "failed_hours", "profit"]]
    assert row.tolist() == pytest.approx([delivered, 0, -400 * delivered - activation_cost])


@pytest.mark.parametrize("activation_cost", [0, 70])
def test_a_bid_beyond_its_load_is_delivered_as_far_as_it_can_be(tmp_path, activation_cost):
    loads = [(10, 0, 10), (10, 7, 10)]
    folder = mill(tmp_path, (100, 10), loads, {"delivery_test": 0.8}, activation_cost=activation_cost)
    answer = spsim.clear(folder)
    assert answer.hours["delivered"].tolist() == pytest.approx([8, 3])
    assert answer.bids.loc[0, ["paid", "failed_hours"]].tolist() == pytest.approx([8, 1])
    game, book = opened(folder)
    assert game.largest_volume.tolist() == [[3 / 0.8]]
    assert BestResponses(game, book).evaluate(0).undeliverable.tolist() == [True]


def test_an_excess_that_it_cannot_cut_is_deducted(tmp_path):
    """It is left 5 MW above the margin in one hour, which takes 2.5 MW off the other's reduction."""
    folder = mill(tmp_path, (100, 4), [(10, 0, 10), (20, 16, 10)], {"margin_rule": "deduction"})
    answer = spsim.clear(folder)
    assert answer.hours["delivered"].tolist() == pytest.approx([6.5, 4])
    assert spsim.bid(folder, "A").present_profit == pytest.approx(4 * 100 - 10.5 * 500)


def week(folder, bids=(), **limits):
    """Monday to Wednesday, with one hour in which any volume displaces R$ 400, 300 and 200."""
    times = [f"2025-03-{10 + day} {hour:02}:00" for day in range(3) for hour in range(24)]
    plants = zip(times[::24], [400, 300, 200])
    tables = {
        "system": [{"time": time, "load": 500, "spot_price": 0} for time in times],
        "plants": [{"plant": "P", "from": time, "cost": cost, "capacity": 900} for time, cost in plants],
        "consumers": [{"consumer": "A", "max_volume": 10, "linear_cost": 100, **limits}],
        "bids": [{"consumer": "A", "price": price, "volume": volume} for price, volume in bids],
    }
    market = {"delivery": "reliable", "delivery_test": 0.8, "volume_step": 1}
    return write_scenario(folder, {"market": market, "products": [{"start_hour": 19, "hours": 1}]}, tables)


@pytest.mark.parametrize("backend", ["cbc", "highs"])
@pytest.mark.parametrize(
    ("limits", "delivered", "least_failures"),
    [
        ({"max_energy": 20}, 20, 1),
        ({"max_activations": 1}, 8, 2),
        ({"makeup_share": 1, "makeup_limit": 0.5}, 15, 3),
    ],
)
def test_bids_beyond_its_limits_are_delivered_as_far_as_they_can_be(
    tmp_path, backend, limits, delivered, least_failures
):
    folder = week(tmp_path, bids=[(50, 10)], **limits)
    bids = spsim.clear(folder, backend=backend).bids
    assert bids["delivered"].sum() == pytest.approx(delivered, abs=1e-4)
    assert bids["failed_hours"].sum() == least_failures
    game, book = opened(folder, backend=backend)
    assert BestResponses(game, book).evaluate(0).undeliverable.tolist() == (bids["failed_hours"] > 0).tolist()


def test_its_best_bids_stay_within_a_weekly_limit(tmp_path):
    best = spsim.bid(week(tmp_path, max_energy=14), "A")
    assert best.bids["volume"].tolist() == [10, 4, 0]
    assert best.profit == pytest.approx(10 * 300 + 4 * 200)


def test_it_can_be_reliable_on_some_days_only(tmp_path):
    game, _ = opened(week(tmp_path, activation_cost=1))
    day = np.arange(3)
    award = Award(cleared=np.full(3, 10.0), paid_price=np.full(3, 50.0))

    def failed(game):
        return game.bidders[0].earnings(day, award, game.solver_of(0).cut(day, award)).failed.ravel().tolist()

    assert failed(game) == [False] * 3
    mixed = game.with_reliable_days(0, np.array([True, False, True]))
    assert failed(mixed) == [False, True, False]
    assert mixed.profit(0, day, award.paid_price, award.cleared) == pytest.approx([-401, 0, -401])
    assert game.profit(0, day, award.paid_price, award.cleared) == pytest.approx([-401] * 3)


def test_the_column_overrides_the_setting_and_an_aggregator_without_a_row_follows_it(tmp_path):
    consumers = {
        "A": {"max_volume": 5, "delivery": "Opportunistic"},
        "B": {"max_volume": 5},
        "C": {"max_volume": 5, "aggregator": "Pool"},
    }
    scenario = read_scenario(flat(500, [(900, 1000)], consumers).write(tmp_path), {"delivery": "reliable"})
    assert [consumer.delivery for consumer in scenario.consumers] == ["opportunistic", "reliable", "reliable"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"delivery": "always"}, "delivery should be 'opportunistic' or 'reliable', not 'always'"),
        (
            {"delivery": "reliable", "aggregator": "Pool"},
            "delivery is not supported for a load in an aggregator",
        ),
    ],
)
def test_a_delivery_that_cannot_hold_is_refused(tmp_path, columns, message):
    with pytest.raises(spsim.InputError, match=message):
        spsim.clear(flat(500, [(900, 1000)], {"A": {"max_volume": 5, **columns}}).write(tmp_path))
