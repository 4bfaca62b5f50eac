"""The experiments on learning work out their figures rightly, on runs that are cut short."""

import pytest

import spsim
from experiments import day_learners, environment_speed, learnt_prices, ppo
from spsim.apps.learning.episode import ReusedScenario
from spsim.simulation.strategy.files import code_for
from tests.support.strategies import DUEL


def test_a_share_is_profit_over_that_of_a_best_response(monkeypatch):
    monkeypatch.setattr(day_learners, "WEEKS", 5)
    shares = day_learners.shares_by_period(DUEL, "B", "markup(share=0.5)", seed=0)
    # The truthful rival takes the dearest step, so the best price is 600. The cost is 200.
    assert shares.to_dict() == pytest.approx(dict.fromkeys(range(1, 6), 100.01 / 400))


def test_prices_are_held_against_the_equilibriums():
    scenario = ReusedScenario.of(code_for(DUEL, allowed=False).read({"weeks": 3}))
    setup = learnt_prices.Setup(weeks=3, measured_weeks=2, learners=())
    bids, gain = learnt_prices.learn(scenario, setup, "markup(share=3)", "sequential", seed=0)
    equilibrium = learnt_prices.equilibrium_prices(DUEL, "paper")
    # Both bid 800.01 and share 30 MW, where either could take it all for a tick less.
    assert bids["date"].nunique() == 2
    assert learnt_prices.price_excess(bids, equilibrium, scenario) == pytest.approx(800.01 / 600 - 1)
    assert gain == pytest.approx(0.5, abs=1e-4)


def test_the_speed_of_the_environment_can_be_measured():
    assert "times faster" in environment_speed.comparison(DUEL, "B", tries=1)


def test_ppo_is_tested_on_a_season_of_its_own(tmp_path):
    model = spsim.MarketModel(ppo.longer_demo(tmp_path))
    seasons = model.inputs.system.load.reshape(ppo.SEASONS, -1)
    assert model.weeks == ppo.TRAINING_WEEKS + 12
    assert (seasons[:-1] != seasons[-1]).mean() > 0.99
