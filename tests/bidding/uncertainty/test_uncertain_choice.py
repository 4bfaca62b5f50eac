"""The bid under uncertainty against brute force, and against the plain best response."""

import random
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import spsim
from spsim.bidding.game import Case
from spsim.bidding.uncertainty.choice import best_over_cases
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import Valuation
from spsim.results.bid_figures import bid_figures
from spsim.scenario.reading import read_scenario
from tests.support import oracle
from tests.support.markets import random_market
from tests.support.networks import DEFICIT, complicate, random_network

ATTITUDES = [(0, 0.5), (0.6, 0.5), (1, 0.2), (1, 0.8)]
BRAZIL = {"clearing": "all_or_nothing", "volume_step": 1, "delivery_test": 0.8, "margin_rule": "deduction"}
RULES = {
    "brazil": BRAZIL,
    "brazil_uniform": BRAZIL | {"payment": "uniform"},
    "zones": {},
    "whole_tested": {"volume_step": 1, "delivery_test": 0.8},
    "whole_uniform": {"volume_step": 1, "payment": "uniform"},
}


def cvar(profits, tail):
    """By Rockafellar and Uryasev's formula, which spsim does not use."""
    return max(level - np.mean([max(level - p, 0) for p in profits]) / tail for level in profits)


def score(profits, risk, tail):
    return (1 - risk) * np.mean(profits) + risk * cvar(profits, tail)


def as_cases(markets, folder):
    scenarios = [read_scenario(market.write(folder / str(k)), {}) for k, market in enumerate(markets)]
    games = [scenario.game(scenario.week(0)) for scenario in scenarios]
    return [
        SimpleNamespace(game=game, bids=scenario.opening.standing(game))
        for scenario, game in zip(scenarios, games)
    ]


def other_prices(bids, rng):
    return {name: (max(price + rng.randint(-5, 5), 0), volume) for name, (price, volume) in bids.items()}


def check_against(every, profits_of, cases):
    game = cases[0].game.with_cases([Case(case.game.week, case.game.spot) for case in cases])
    valuation = Valuation.against(game, 0, [case.bids for case in cases])
    for risk, tail in ATTITUDES:
        preference = RiskPreference(risk=risk, tail=tail)
        best = best_over_cases(valuation, preference)
        row = bid_figures(valuation, best.price, best.volume, preference)["bids"].iloc[0]
        profits = profits_of(float(row["price"]), float(row["volume"]))
        assert (row["profit"], row["bad_case_profit"]) == pytest.approx(
            (np.mean(profits), cvar(profits, tail)), abs=1e-3
        )
        assert score(profits, risk, tail) == pytest.approx(max(score(p, risk, tail) for p in every), abs=1e-3)


# In most of these markets the best bid changes with the attitude to risk.
@pytest.mark.parametrize("seed", [1, 3, 4, 6, 13, 23])
def test_under_the_papers_rules_it_equals_brute_force(tmp_path, seed):
    base, rng = random_market(seed, low_baselines=seed % 2, most_hours=2), random.Random(seed)
    markets = [
        replace(
            base,
            load=[max(load + rng.randint(-4, 6), 1) for load in base.load],
            spot=[rng.choice([0, spot, rng.randint(0, 25)]) for spot in base.spot],
            bids=other_prices(oracle.standing_bids(base), rng),
        )
        for _ in range(3)
    ]

    def profits_of(*bid):
        return [oracle.profit(market, "A", market.bids | {"A": bid}) for market in markets]

    own = base.consumers["A"]
    volumes = np.arange(max(own["min_volume"], 0.5), own["max_volume"] + 0.1, 0.5).tolist()
    every = [profits_of(p, v) for p in range(42) for v in volumes if oracle.may_bid(base, "A")]
    check_against([[0] * 3, *every], profits_of, as_cases(markets, tmp_path))


def variants(base, seed):
    rng = random.Random(seed)
    return [
        replace(
            base,
            load={zone: [max(mw + rng.randint(-3, 3), 1) for mw in load] for zone, load in base.load.items()},
            spot={zone: rng.sample(spot, len(spot)) for zone, spot in base.spot.items()},
            bids=other_prices(base.bids, rng),
        )
        for _ in range(3)
    ]


def check_network(base, seed, folder):
    """Every bid goes through the clearing, which other tests hold to an LP. An LP pays the chosen one."""
    networks = variants(base, seed)
    cases = as_cases(networks, folder)

    def awards(case, price, volume):
        rows = case.bids.rows(np.zeros(len(price), dtype=int)).replacing(0, price, volume)
        cleared, pay = case.game.week.clear(rows)
        return pay[:, 0], cleared[:, 0]

    @cache
    def profits_of(*bid):
        got = [np.ravel(awards(case, *np.array(bid)[:, None])) for case in cases]
        return [network.best_delivery("A", *award) for network, award in zip(networks, got)]

    volumes = np.arange(base.consumers["A"]["max_volume"] + 1.0)
    price, volume = (grid.ravel() for grid in np.meshgrid(np.arange(DEFICIT + 2.0), volumes))
    day = np.zeros(len(price), dtype=int)
    every = np.transpose([case.game.profit(0, day, *awards(case, price, volume)) for case in cases])
    check_against(every, profits_of, cases)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("rule", RULES)
def test_under_other_rules_and_in_zones_it_equals_brute_force(tmp_path, rule, seed):
    zones = 2 if rule == "zones" else 1 + seed
    check_network(random_network(seed, zones=zones, **RULES[rule]), seed, tmp_path)


def test_a_delivery_that_needs_a_milp_is_solved_for_each_case(tmp_path):
    base = random_network(1, zones=1, **BRAZIL)
    base.consumers["A"] |= {"max_volume": 2, "activation_cost": 5, "tiers": "1:8"}
    base.bids.pop("A")
    check_network(base, 1, tmp_path)


def check_one_case(scenario, consumer, **settings):
    plain, sheet = (spsim.bid(scenario, consumer, **more, **settings) for more in ({}, {"cases": 1}))
    assert sheet.profit == pytest.approx(plain.profit, abs=0.01)
    assert sheet.bad_case_profit == pytest.approx(plain.profit, abs=0.01)
    assert sheet.bids["price"].tolist() == plain.bids["price"].tolist()
    assert sheet.bids["volume"].tolist() == pytest.approx(plain.bids["volume"].tolist(), abs=0.00101)
    return sheet


@pytest.mark.parametrize("seed", range(16))
def test_one_case_gives_the_plain_best_response(tmp_path, seed):
    market = random_market(seed, low_baselines=seed % 2).write(tmp_path)
    assert check_one_case(market, "A", ties="actual" if seed % 3 else "optimistic").exact


@pytest.mark.parametrize(("scenario", "consumer"), [("paper-quadratic", None), ("brazil", "Aluminium N")])
def test_one_case_of_a_bundled_scenario(scenario, consumer):
    check_one_case(scenario, consumer or read_scenario(scenario, {}).consumers[0].name, forecast_error=0.0)


@pytest.mark.parametrize(
    "rule", [{"payment": "uniform"}, {"delivery_test": 0.8}, {"clearing": "all_or_nothing"}]
)
def test_a_grid_of_volumes_is_called_approximate(tmp_path, rule):
    folder = complicate(random_network(3, zones=1, **rule), 5).write(tmp_path)
    sheet = spsim.bid(folder, "B", cases=1)
    assert sheet.profit == pytest.approx(spsim.bid(folder, "B").profit)
    assert not sheet.exact
    assert any(note.startswith("Approximate") for note in sheet.notes)
