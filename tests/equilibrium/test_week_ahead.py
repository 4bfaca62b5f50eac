"""Bids over several cases of the week, against a model that tries every bid and shares no code with spsim."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import spsim
from tests.support.seeds import seeds

TICK = 10
CASES = {"forecast_error": 0.05, "forecast_cases": 8}
WHOLE = {"clearing": "all_or_nothing", "volume_step": 1, "delivery": "reliable"}
PLANT_COSTS = np.array([100, 400, 600, 900])
PLANT_SIZES = np.array([170, 12, 10, 100])


def market(seed, **settings):
    """Three sellers and one hour, in which the load lies near the plants' steps."""
    rng = np.random.default_rng(seed)
    consumers = pd.DataFrame(
        {
            "consumer": list("ABC"),
            "max_volume": rng.integers(4, 9, 3),
            "linear_cost": rng.integers(15, 45, 3) * 10,
        }
    )
    return spsim.Scenario(
        consumers=consumers,
        system=pd.DataFrame(
            {"time": pd.date_range("2025-03-11", periods=24, freq="h"), "load": 195, "spot_price": 0}
        ),
        plants=pd.DataFrame({"plant": list("wxyz"), "cost": PLANT_COSTS, "capacity": PLANT_SIZES}),
        products=[{"start_hour": 18, "hours": 1}],
        **{"price_tick": TICK, "seed": seed, **CASES, **settings},
    )


def spending(load):
    return np.diff(np.minimum(PLANT_SIZES.cumsum(), load[..., None]), prepend=0) @ PLANT_COSTS


def cleared_whole(loads, price, volume):
    sets = np.array(list(itertools.product([1, 0], repeat=3)))
    surplus = -spending(loads[:, None] - sets @ volume) - sets @ (price * volume)
    is_best = surplus > surplus.max(axis=1, keepdims=True) - 1e-6
    return sets[np.where(is_best, sets @ volume, -1).argmax(axis=1)] * volume


def cleared_in_part(loads, price, volume):
    cheaper_plants = (price[:, None] > PLANT_COSTS) @ PLANT_SIZES
    room = loads[:, None] - cheaper_plants - (price[:, None] > price) @ volume
    tied = (price[:, None] == price) @ volume
    return (room / np.maximum(tied, 1e-9)).clip(0, 1) * volume


def brute_force(scenario, results, clear):
    """Return each seller's chance, expected profit and gain."""
    forecast = results.hours["forecast"].iloc[18]
    loads = forecast * (1 + 0.05 * norm.ppf((np.arange(8) + 0.5) / 8))
    price, volume = results.bids[["price", "volume"]].to_numpy().T

    def outcome(who, own_price, own_volume):
        is_own = np.arange(3) == who
        mw = clear(loads, np.where(is_own, own_price, price), np.where(is_own, own_volume, volume))[:, who]
        margin = own_price - scenario.consumers["linear_cost"][who]
        return (mw > 0).mean(), mw.mean() * (margin if clear is cleared_whole else max(margin, 0))

    figures = []
    for who, most in enumerate(scenario.consumers["max_volume"]):
        chance, profit = outcome(who, price[who], volume[who])
        every = itertools.product(range(0, 910, TICK), range(1, int(most) + 1))
        figures.append((chance, profit, max(0, *(outcome(who, *bid)[1] for bid in every)) - profit))
    return np.transpose(figures)


@pytest.mark.parametrize("rounds", [1, "equilibrium"])
@pytest.mark.parametrize(("settings", "clear"), [(WHOLE, cleared_whole), ({}, cleared_in_part)])
@pytest.mark.parametrize("seed", seeds(range(8), quick=2))
def test_chances_and_gains_are_those_of_trying_every_bid(seed, settings, clear, rounds):
    scenario = market(seed, **settings)
    results = spsim.run(scenario, rounds=rounds, update=["sequential", "simultaneous"][seed % 2])
    chance, profit, gain = brute_force(scenario, results, clear)
    assert results.bids["chance"].tolist() == pytest.approx(chance)
    assert results.gains["gain"].tolist() == pytest.approx(gain, abs=1e-5)

    verdict = spsim.verify(scenario, bids=results.bids[["consumer", "price", "volume"]])
    assert verdict.consumers["profit"].tolist() == pytest.approx(profit)
    assert verdict.consumers["gain"].tolist() == pytest.approx(gain, abs=1e-5)
    if rounds == "equilibrium":
        [day] = results.equilibria.itertuples()
        relative = gain.max() / profit[chance > 0].mean() if gain.max() > 1e-5 else 0
        assert day.relative_gain == pytest.approx(relative, abs=1e-7)
        assert day.kind == ("pure" if gain.max() <= 0.01 else "approximate" if relative <= 0.01 else "none")
        assert day.found_by == "schedule"


def test_a_small_gain_is_approximate_and_no_equilibrium():
    found = spsim.find_equilibrium(
        "paper-quadratic", rules="brazil", mixed_tolerance=0.9, max_rounds=1, **CASES
    )
    assert (found.kind, found.is_equilibrium) == ("approximate", False)
    assert found.days["fresh_relative_gain"].iloc[0] != found.days["relative_gain"].iloc[0]


@pytest.mark.parametrize("rules", ["paper", "brazil"])
@pytest.mark.parametrize("settings", [{"forecast_cases": 1}, {"forecast_cases": 9}])
def test_with_no_error_the_results_are_those_of_a_known_week(rules, settings):
    known, ahead = (
        spsim.run("paper-quadratic", rules=rules, rounds="equilibrium", **more) for more in ({}, settings)
    )
    for name, table in known.tables.items():
        assert_frame_equal(ahead.tables[name][table.columns], table)
    assert ahead.bids["chance"].tolist() == (known.bids["cleared"] > 0).tolist()


def test_under_published_prices_the_error_falls_on_the_marginal_cost():
    hours = pd.date_range("2025-03-11", periods=24, freq="h")
    scenario = spsim.Scenario(
        consumers=pd.DataFrame({"consumer": ["A"], "max_volume": [10], "linear_cost": [700]}),
        system=pd.DataFrame({"time": hours, "marginal_cost": 800, "spot_price": 0}),
        products=[{"start_hour": 18, "hours": 1}],
        **WHOLE,
        **CASES,
    )
    results = spsim.run(scenario, rounds="equilibrium")
    worth = results.hours["forecast"].iloc[18] * (1 + 0.05 * norm.ppf((np.arange(8) + 0.5) / 8))
    chance = np.arange(8, 0, -1) / 8
    best = (chance * (worth - 700)).argmax()
    assert results.bids[["price", "chance"]].iloc[0].tolist() == pytest.approx(
        [worth[best], chance[best]], abs=0.01
    )


@pytest.mark.parametrize(
    ("scenario", "settings", "is_exact"),
    [
        ("brazil", {}, False),
        ("demo", {"rules": "brazil", "payment": "uniform"}, True),
        ("paper-quadratic", {"rules": "brazil", "dispatch": "commitment"}, True),
    ],
)
@pytest.mark.slow
def test_zones_uniform_prices_and_commitment_agree_with_verify(scenario, settings, is_exact):
    settings = settings | {"forecast_error": 0.02, "forecast_cases": 3}
    found = spsim.find_equilibrium(scenario, max_rounds=2, **settings)
    verdict = spsim.verify(scenario, bids=found.bids.drop(columns="probability"), **settings)
    assert (verdict.max_gain, verdict.exact) == (pytest.approx(found.max_gain), is_exact)
    assert any("lower bounds" in note for note in found.notes) != is_exact


def test_strategies_and_sheets_weigh_the_same_cases():
    scenario = market(1, **WHOLE)
    model = spsim.MarketModel(scenario)
    model.open_week()
    view = model.consumers_by_name["A"].view()
    [best] = view.best_response()
    assert view.hedged_response([view.rivals] * 8) == (best,)
    for answer in (spsim.bid(scenario, "A"), spsim.bid(scenario, "A", cases=8)):
        expected = [best.price, best.volume, *view.chances([best]), *view.profits([best])]
        assert answer.bids[["price", "volume", "chance", "profit"]].iloc[0].tolist() == pytest.approx(
            expected
        )


def test_too_many_cases_are_refused_with_what_would_fit():
    with pytest.raises(
        spsim.InputError, match=r"forecast_cases = 1,000 would take too much memory.* 298 would fit"
    ):
        spsim.run("brazil", forecast_cases=1000)
