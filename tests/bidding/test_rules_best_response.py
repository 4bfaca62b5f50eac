"""Best responses under each of the programme's rules and their combinations, against brute force."""

import random
from itertools import combinations

import numpy as np
import pytest

import spsim
from spsim.scenario.reading import read_scenario
from tests.support.markets import write_scenario
from tests.support.networks import DEFICIT, complicate, random_network
from tests.support.seeds import seeds

RULES = {
    "whole": {"volume_step": 1, "min_volume": 2},
    "all_or_nothing": {"clearing": "all_or_nothing", "volume_step": 1},
    "uniform": {"payment": "uniform"},
    "test": {"delivery_test": 0.8},
    "deduction": {"margin_rule": "deduction"},
    "test_first": {"margin_rule": "deduction", "delivery_test": 0.8, "test_after_deduction": False},
}


def check_best_response(network, folder):
    """Every tick and every half MW goes through the clearing, which other tests hold to an LP."""
    case = read_scenario(network.write(folder), {})
    game = case.game(case.week(0))
    book, rules, bidder = case.opening.standing(game), case.settings.market, game.bidders[0]
    if not bidder.may_bid[0]:
        assert network.best_delivery("A", 10, 2) == -np.inf
        return

    def award(price, volume):
        cleared, pay = game.week.clear(book.replacing(0, np.array([price]), np.array([volume])))
        return round(pay[0, 0], 7), round(cleared[0, 0], 9)

    step, most = rules.volume_step or 0.5, network.consumers["A"]["max_volume"]
    volumes = np.arange(max(rules.min_volume, step), most + 0.1, step)
    volumes = [volume for volume in volumes if network.best_delivery("A", 0, volume) > -np.inf]
    awards = sorted({award(float(price), volume) for price in range(DEFICIT + 1) for volume in volumes})
    best_pay = {cleared: pay for pay, cleared in awards}
    brute = max([0, *(network.best_delivery("A", pay, cleared) for cleared, pay in best_pay.items())])
    for solver in ("auto", "milp"):
        best = spsim.bid(folder, "A", solver=solver)
        assert best.profit == pytest.approx(
            network.best_delivery("A", *award(*best.bids.loc[0, ["price", "volume"]])), abs=1e-3
        )
        assert network.best_delivery("A", 0, best.bids.loc[0, "volume"]) > -np.inf
        slack = 2 * most * any("a tick's worth" in note for note in best.notes)
        assert best.profit >= brute - 1e-3 - slack
    present = network.best_delivery("A", *award(book.price[0, 0], book.volume[0, 0]))
    if present == -np.inf:
        assert bidder.has_promises  # and its given bid is more than it can deliver
        present = best.present_profit
    assert best.present_profit == pytest.approx(present, abs=1e-3)
    assert spsim.clear(folder).bids.loc[0, "profit"] == pytest.approx(present, abs=1e-3)


@pytest.mark.parametrize("seed", seeds(range(6), quick=2))
@pytest.mark.parametrize("rule", [*RULES, "none"])
def test_each_rule_alone(tmp_path, rule, seed):
    network = random_network(seed, zones=1 + (seed % 3 == 0), **RULES.get(rule, {}))
    check_best_response(complicate(network, seed) if seed % 2 else network, tmp_path)


def combined(seed):
    rng = random.Random(seed)
    rules = {name: value for rule in RULES.values() if rng.random() < 0.45 for name, value in rule.items()}
    return complicate(random_network(seed, zones=rng.randint(1, 3), **rules), seed)


@pytest.mark.parametrize("seed", seeds(range(100, 140), quick=8))
def test_rules_combined(tmp_path, seed):
    check_best_response(combined(seed), tmp_path)


@pytest.mark.parametrize("seed", seeds(range(200, 240), quick=8))
def test_rules_combined_for_a_reliable_consumer(tmp_path, seed):
    network = combined(seed)
    network.rules["delivery"] = "reliable"
    check_best_response(network, tmp_path)


def week(folder, costs, consumers, **rules):
    """Monday to Friday, each with one hour in which any volume displaces that day's cost."""
    tables = {
        "system": [
            {"time": f"2025-03-{10 + d} {h:02}:00", "load": 500, "spot_price": 0}
            for d in range(5)
            for h in range(24)
        ],
        "plants": [
            {"plant": "P", "from": f"2025-03-{10 + d}", "cost": c, "capacity": 900}
            for d, c in enumerate(costs)
        ],
        "consumers": consumers,
    }
    return write_scenario(folder, {"market": rules, "products": [{"start_hour": 19, "hours": 1}]}, tables)


@pytest.mark.parametrize("seed", seeds(range(12), quick=4))
def test_weekly_limits_against_every_choice_of_days(tmp_path, seed):
    rng = random.Random(seed)
    costs, days, energy = [rng.randint(50, 400) for _ in range(5)], rng.randint(1, 4), rng.randint(5, 35)
    own = {"consumer": "A", "max_volume": 10, "linear_cost": 100, "activation_cost": 700}
    folder = week(
        tmp_path,
        costs,
        [own | {"max_activations": days, "max_energy": energy}],
        rules=["paper", "brazil"][seed % 2],
        min_volume=0,
    )

    def profit(chosen):
        shares = np.clip(energy - 10 * np.arange(len(chosen)), 0, 10)
        return shares @ (np.sort(chosen)[::-1] - 100) - 700 * len(chosen)

    best = max(profit(chosen) for n in range(days + 1) for chosen in combinations(costs, n))
    assert spsim.bid(folder, "A").profit == pytest.approx(best)
    results = spsim.run(folder)
    assert (results.bids["profit"].sum(), results.weeks.loc[0, "max_gain"]) == pytest.approx(
        (best, 0), abs=1e-3
    )


def test_a_weekly_energy_limit_levels_a_quadratic_cost(tmp_path):
    """Marginal profits are equal: 400 - 20 E1 = 300 - 20 E2, with E1 + E2 = 15."""
    own = {"consumer": "A", "max_volume": 30, "quadratic_cost": 10, "max_energy": 15}
    best = spsim.bid(week(tmp_path, [400, 300, 10, 10, 10], [own]), "A")
    assert best.bids["volume"].tolist() == pytest.approx([10, 5, 0, 0, 0], abs=0.005)
    assert best.profit == pytest.approx(4250, abs=0.001)


def test_the_check_covers_the_whole_week(tmp_path):
    """Monday's bid is the best for Monday, but the one activation belongs on Tuesday."""
    folder = week(
        tmp_path, [300, 400, 10, 10, 10], [{"consumer": "A", "max_volume": 10, "max_activations": 1}]
    )
    (folder / "bids.csv").write_text("consumer,price,volume,date\nA,300,10,2025-03-10\n")
    assert spsim.verify(folder).max_gain == pytest.approx(1000)
    found = spsim.find_equilibrium(folder)
    assert (found.kind, found.bids["volume"].tolist()) == ("pure", [0, 10, 0, 0, 0])


def test_an_aggregator_reaches_the_minimum_and_cuts_its_cheapest_loads(tmp_path):
    members = [
        {"consumer": n, "max_volume": 3, "linear_cost": c, "aggregator": "Pool"}
        for n, c in zip("XYZ", (50, 100, 900))
    ]
    alone = {"consumer": "Alone", "max_volume": 3}
    results = spsim.run(week(tmp_path, [400] * 5, [*members, alone], rules="brazil"))
    monday = results.bids.head(2).set_index("consumer")
    # Bidding 7 and delivering 6 would pass the test too, but earn no more.
    assert monday.loc["Pool", ["volume", "delivered", "profit"]].tolist() == pytest.approx([6, 6, 1950])
    assert monday.loc["Alone", "volume"] == 0
    assert any("Alone" in note for note in results.notes)
