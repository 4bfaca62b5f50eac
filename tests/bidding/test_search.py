"""The general search under users' own rules, against brute force and against the exact solvers."""

import random
from itertools import product

import numpy as np
import pytest

import spsim
from spsim.bidding.wanted_volume import wanted_volume
from spsim.scenario.reading import read_scenario
from tests.support import oracle
from tests.support.markets import flat, random_market, write_scenario
from tests.support.networks import complicate, random_network
from tests.support.seeds import seeds

FINE = 0.2


class FineForShortfall(spsim.PaymentRule):
    def revenue(self, hours):
        return hours.rate * (hours.paid - FINE * hours.shortfall)


class StandardInDisguise(spsim.PaymentRule):
    """The programme's own payment, which the exact solvers can then check."""

    def revenue(self, hours):
        return hours.paid * hours.rate


class GreedyWholeBids(spsim.ClearingRule):
    """Whole bids, cheapest first, each taken if it is within R$ 25/MWh and 12 MW in all."""

    def clear(self, day, price, volume):
        cleared = np.zeros(len(volume))
        for bid in np.argsort(price, kind="stable"):
            if price[bid] <= 25 and cleared.sum() + volume[bid] <= min(12, day.load.min()):
                cleared[bid] = volume[bid]
        return cleared


def first_game(folder, **settings):
    scenario = read_scenario(folder, settings)
    return scenario.game(scenario.week(0))


def varied_market(seed):
    """Whole MW, with a test, tiers, an activation cost or a limit on energy now and then."""
    rng = random.Random(seed)
    market = random_market(seed, low_baselines=seed % 2, most_hours=2)
    market.rules |= {"volume_step": 1, "delivery_test": rng.choice([0, 0.75])}
    extras = {"activation_cost": rng.randint(1, 30), "tiers": f"{rng.randint(1, 8)}:{rng.randint(16, 30)}"}
    if "A" not in market.loads:
        extras["max_energy"] = rng.randint(1, 9)
    market.consumers["A"] |= {column: value for column, value in extras.items() if rng.random() < 0.4}
    return market


@pytest.mark.parametrize("delivery", ["opportunistic", "reliable"])
@pytest.mark.parametrize("seed", seeds(range(24), quick=8))
def test_bids_under_a_fine_against_brute_force(tmp_path, seed, delivery):
    market = varied_market(seed)
    best = spsim.bid(market.write(tmp_path), "A", payment=FineForShortfall, delivery=delivery)
    assert best.solver == "search"

    def brute_force(price, cleared, step=0.25):
        return oracle.fined_profit(market, "A", price, cleared, FINE, step, delivery == "reliable")

    own = market.consumers["A"]
    volumes = range(max(own["min_volume"], 1), own["max_volume"] + 1) if oracle.may_bid(market, "A") else []
    awards = oracle.awards(market, "A", [volume for volume in volumes if brute_force(0, volume) > -np.inf])
    best_price = {cleared: price for (price, _), cleared in sorted(awards.items())}
    assert best.profit >= max([0, *(brute_force(p, mw) for mw, p in best_price.items())]) - 1e-3
    price, volume, cleared = best.bids.loc[0, ["price", "volume", "cleared"]]
    if volume:
        assert cleared == pytest.approx(awards[price, volume])
        # The finer grid is short of the true optimum by at most a step's worth in each hour.
        assert best.profit <= brute_force(price, cleared, step=0.025) + 2 * 0.025 * 60


@pytest.mark.parametrize("delivery", ["opportunistic", "reliable"])
@pytest.mark.parametrize("seed", seeds(range(30), quick=10))
def test_deliveries_of_every_kind_of_consumer_against_an_lp(tmp_path, seed, delivery):
    rules = {"margin_rule": "deduction", "delivery_test": [0, 0.8][seed % 2], "delivery": delivery}
    network = complicate(random_network(seed, zones=1, test_after_deduction=seed % 3 > 0, **rules), seed)
    game = first_game(network.write(tmp_path), payment=StandardInDisguise)
    price, cleared = np.transpose(list(product([4.0, 9.0, 19.0], [1.0, 3.0])))
    exact = np.array([network.best_delivery("A", *award) for award in zip(price, cleared)])
    found = game.profit(0, np.zeros(len(price), dtype=int), price, cleared)
    can_deliver = exact > -np.inf
    assert found[can_deliver] == pytest.approx(exact[can_deliver], abs=0.01)
    assert (cleared <= game.bidders[0].deliverable_volume[0] + 1e-7).tolist() == can_deliver.tolist()


@pytest.mark.parametrize("seed", seeds(range(20), quick=6))
def test_the_search_comes_close_to_the_exact_solvers_over_a_range_of_volumes(tmp_path, seed):
    folder = random_market(seed, low_baselines=seed % 2).write(tmp_path)
    exact = spsim.bid(folder, "A").profit
    assert exact - 0.01 <= spsim.bid(folder, "A", payment=StandardInDisguise).profit <= exact + 1e-6


@pytest.mark.parametrize("seed", seeds(range(16), quick=6))
def test_bids_under_a_users_clearing_against_every_bid(tmp_path, seed):
    market = varied_market(seed)
    game = first_game(market.write(tmp_path), clearing=GreedyWholeBids)
    best = spsim.bid(tmp_path, "A", clearing=GreedyWholeBids)
    assert best.solver == "search"

    standing = oracle.standing_bids(market)
    price, volume = np.transpose([standing.get(name, (0, 0)) for name in market.consumers]).astype(float)
    own = market.consumers["A"]
    profits = [0]
    for volume[0] in range(max(own["min_volume"], 1), own["max_volume"] + 1):
        for price[0] in range(25, -1, -1) if oracle.may_bid(market, "A") else []:
            if GreedyWholeBids().clear(game.week.auction_days[0], price, volume)[0]:
                profits.append(oracle.fined_profit(market, "A", price[0], volume[0], fine=0, step=0.025))
                break
    assert max(profits) - 1e-3 <= best.profit <= max(profits) + 0.5


def test_a_fine_stops_over_bidding(tmp_path):
    """It can cut 10 MW in one hour and 4 in five. Each MW above 4 earns 800 once, and is fined 180 five times."""
    loads = {"A": [(10, 0, 10)] + [(10, 6, 10)] * 5}
    market = flat(500, [(900, 1000)], {"A": {"max_volume": 10, "linear_cost": 100}}, hours=6, loads=loads)
    folder = market.write(tmp_path)
    assert spsim.bid(folder, "A").bids.loc[0, "volume"] == 10
    fined = spsim.bid(folder, "A", payment=FineForShortfall)
    assert fined.bids.loc[0, ["volume", "profit"]].tolist() == pytest.approx([4, 24 * 800])
    game = first_game(folder, payment=FineForShortfall)
    assert wanted_volume(game.solver_of(0), np.array([0, 0]), np.array([900.0, 90.0])) == pytest.approx(
        [4, 0]
    )


def test_a_fine_makes_it_deliver_at_a_loss_and_then_not_bid(tmp_path):
    """Paid 90 for a cost of 100, it loses 10 on a MWh delivered and 18 on a MWh short."""
    market = flat(500, [(90, 1000)], {"A": {"max_volume": 10, "linear_cost": 100}}, bids={"A": (90, 10)})
    folder = market.write(tmp_path)
    cleared = spsim.clear(folder, payment=FineForShortfall).bids
    assert cleared.loc[0, ["delivered", "profit"]].tolist() == pytest.approx([10, -100])
    best = spsim.bid(folder, "A", payment=FineForShortfall)
    assert (best.bids.loc[0, "volume"], best.profit, best.present_profit) == pytest.approx((0, 0, -100))


@pytest.mark.parametrize("delivery", ["opportunistic", "reliable"])
@pytest.mark.parametrize(
    ("limits", "profit"),
    [
        ({"max_activations": 2}, 10 * 400 + 10 * 300),
        ({"max_energy": 15}, 10 * 400 + 5 * 300),
        ({"max_energy": 15, "max_activations": 1}, 10 * 400),
        ({"max_energy": 15, "quadratic_cost": 10}, 10 * 400 + 5 * 300 - 10 * (10**2 + 5**2)),
    ],
)
@pytest.mark.slow
def test_weekly_limits_go_to_the_best_days(tmp_path, limits, profit, delivery):
    costs = [100, 400, 50, 300, 20]
    times = [f"2025-03-{10 + day} {hour:02}:00" for day in range(5) for hour in range(24)]
    tables = {
        "system": [{"time": time, "load": 500, "spot_price": 0} for time in times],
        "plants": [{"plant": "P", "from": t, "cost": c, "capacity": 900} for t, c in zip(times[::24], costs)],
        "consumers": [{"consumer": "A", "max_volume": 10, **limits}],
    }
    folder = write_scenario(tmp_path, {"products": [{"start_hour": 19, "hours": 1}]}, tables)
    bids = spsim.run(folder, payment=FineForShortfall, delivery=delivery).bids
    assert bids["profit"].sum() == pytest.approx(profit, abs=0.1)
    assert bids["delivered"].sum() <= limits.get("max_energy", 20) + 1e-6


@pytest.mark.parametrize("solver", ["merit", "milp"])
@pytest.mark.parametrize("rule", [{"payment": FineForShortfall}, {"clearing": GreedyWholeBids}])
def test_an_exact_solver_is_refused_by_name(solver, rule):
    [setting] = rule
    with pytest.raises(spsim.InputError, match=f"solver '{solver}' cannot .* under {setting} = "):
        spsim.bid("false-fixed-point", "A", solver=solver, **rule)
