"""The environments meet their libraries' own checks, and pay what a run pays."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import spsim
from experiments.learners import Fixed
from tests.support.markets import flat, write_scenario
from tests.support.strategies import DUEL, Counting, Scripted

NOISE = {"forecast_error": 0.02, "delivery_noise": 0.05, "outage_rate": 0.2}
NO_BID = [-1] * 14


class Bonus(spsim.PaymentRule):
    def revenue(self, hours):
        return hours.paid * (hours.rate + 100)


@pytest.fixture
def published(tmp_path):
    """Two weeks of published prices, some of them zero, with no load or plants."""
    hours = pd.date_range("2025-03-08", periods=336, freq="h")
    system = [
        {"time": hour, "marginal_cost": 300 * (hour.day % 4), "spot_price": 100, "slope": 2} for hour in hours
    ]
    consumers = [{"consumer": name, "max_volume": 20, "linear_cost": 250} for name in ("Steel", "Mill")]
    settings = {"products": [{"start_hour": 18, "hours": 4}]}
    return write_scenario(tmp_path, settings, {"system": system, "consumers": consumers})


def play(env, seed=0, **options):
    """Return the observations and the infos of one episode of seeded random actions."""
    env.action_space.seed(1)
    observation, _ = env.reset(seed=seed, options=options)
    observations = [observation]
    infos = []
    truncated = False
    while not truncated:
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert reward == info["profit"] / env.reward_unit
        assert not terminated
        observations.append(observation)
        infos.append(info)
    return observations, infos


def replaying(infos):
    """Return a strategy that makes the bids of an episode again."""
    days = [day for info in infos for day in info["outcomes"]]
    bids = {day.date: spsim.Bid(day.date, day.price, day.volume) for day in days}
    return Scripted(lambda view: [bids[product.date] for product in view.products])


def weekly_profit(results, consumer):
    return results.bids[results.bids["consumer"] == consumer].groupby("week")["profit"].sum().tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{}, {"information": "private", "rules": "brazil", "episode_weeks": 2, **NOISE}]
)
def test_gymnasiums_check_passes(settings):
    check_env(spsim.make_env("demo", "Steel", strategy="zero_intelligence", **settings))


@pytest.mark.filterwarnings("error", "ignore:reset ignores the option 'options'")
def test_pettingzoos_checks_pass():
    def make():
        return spsim.make_parallel_env("demo", weeks=4, episode_weeks=2, **NOISE)

    parallel_api_test(make())
    parallel_seed_test(make)


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("demo", {"strategy": "best_response", "update": "shuffled", "rounds": 2}),
        ("demo", {"strategy": "q_learning", "information": "private", "rules": "brazil", **NOISE}),
        ("demo", {"strategy": "truthful", "baseline": "caiso", "payment": Bonus()}),
        ("published", {"rounds": "equilibrium"}),
        ("published", {"strategy": "truthful"}),
        ("published", {"strategy": "markup", "rules": "brazil"}),
    ],
)
@pytest.mark.slow
def test_the_same_bids_earn_the_same_as_in_a_run(scenario, settings, published):
    scenario = published if scenario == "published" else scenario
    env = spsim.make_env(scenario, "Steel", weeks=2, gains=True, **settings)
    play(env, seed=5)  # The episode that is compared then runs on auctions that have been used.
    _, infos = play(env, seed=3)
    results = spsim.run(scenario, weeks=2, seed=3, strategies={"Steel": replaying(infos)}, **settings)
    assert any(info["profit"] for info in infos)
    assert [info["profit"] for info in infos] == pytest.approx(weekly_profit(results, "Steel"), abs=1e-6)
    gains = results.gains.query("consumer == 'Steel'")["gain"]
    assert [info["gain"] for info in infos] == pytest.approx(gains.tolist(), abs=1e-6)


def test_agents_in_several_zones_earn_what_they_would_in_a_run():
    env = spsim.make_parallel_env("brazil", weeks=1, reward_unit=1)
    rng = np.random.default_rng(0)
    for _ in range(2):
        env.reset(seed=2)
        _, rewards, _, truncated, infos = env.step({name: rng.uniform(-0.5, 1, 14) for name in env.agents})
    assert all(truncated.values())
    assert env.agents == []

    model = spsim.MarketModel("brazil", seed=2, strategies={name: replaying([infos[name]]) for name in infos})
    model.step()
    assert max(rewards.values()) > 0
    assert rewards == {consumer.name: consumer.profit for consumer in model.consumers}


def test_an_episode_starts_at_any_week():
    env = spsim.make_env("demo", "Steel", strategy="truthful", first_week=3, weeks=6, episode_weeks=2)
    _, infos = play(env, week=5)
    assert [info["week"] for info in infos] == [5, 6]
    _, from_the_start = play(spsim.make_env("demo", "Steel", strategy="truthful", weeks=4))
    strategies = {"Steel": replaying(from_the_start + infos)}
    results = spsim.run("demo", strategy="truthful", strategies=strategies, weeks=6)
    assert [info["profit"] for info in infos] == pytest.approx(weekly_profit(results, "Steel")[4:])

    assert {env.reset()[1]["week"] for _ in range(20)} == {3, 4, 5}
    assert [info["week"] for info in play(env, week=6)[1]] == [6]


def test_seeds_repeat_and_rivals_start_afresh():
    env = spsim.make_env(DUEL, "B", strategies={"A": Counting()}, weeks=3, forecast_error=0.2)
    first, again, other = (np.array(play(env, seed)[0]) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()

    def seeds(**settings):
        env = spsim.make_env(DUEL, "B", **settings)
        return [env.reset()[1]["seed"] for _ in range(3)]

    assert seeds(seed=7) == seeds(seed=7)
    assert seeds(seed=7)[0] == 7
    assert len(set(seeds())) == 3


def test_an_observation_holds_what_the_manual_says():
    env = spsim.make_env(DUEL, "B", strategies={"A": Fixed(800)}, weeks=2)
    env.reset()
    observation, *_ = env.step([0.5, 0] * 7)
    days = pd.DataFrame(observation.reshape(7, -1), columns=env.features)
    tuesday = days.iloc[3]
    assert not days.drop(index=3).to_numpy().any()
    expected = {
        **{"may_bid": 1, "hours": 1 / 24, "ceiling": 1, "cuttable": 1, "linear_cost": 0.2},
        **{"last_price": 0.75, "last_volume": 0.5, "last_cleared": 1},
        **{"rivals_below_75": 0, "rivals_below_90": np.log(2), "rivals_price": 0.8},
    }
    assert tuesday[list(expected)].to_dict() == pytest.approx(expected)


def test_a_private_observation_does_not_depend_on_rivals_who_do_not_change_its_outcome():
    def seen(rival_price, information):
        env = spsim.make_env(DUEL, "B", strategy=Fixed(rival_price), information=information, weeks=2)
        env.reset()
        return env.step([0, 1] * 7)[0].tolist()

    assert seen(700, "private") == seen(900, "private")
    assert seen(700, "full") != seen(900, "full")


def test_any_action_makes_valid_bids(tmp_path):
    consumers = {"A": {"max_volume": 17.5, "linear_cost": 10}, "Small": {"max_volume": 2}}
    rules = {"rules": "brazil", "price_tick": 7}
    folder = flat(130, [(100, 100), (1000, 40)], consumers, rules=rules).write(tmp_path)
    env = spsim.make_parallel_env(folder, price_range=(0.5, 1.5))

    def bids(price, volume):
        env.reset()
        action = np.array([price, volume] * 7, dtype=np.float32)
        *_, infos = env.step(dict.fromkeys(env.agents, action))
        [[own], [small]] = [info["outcomes"] for info in infos.values()]
        assert small.volume == 0
        return own.price, own.volume

    assert bids(1, 1) == bids(np.inf, 9) == (1498, 17)
    assert bids(-1, 0) == (497, 8)
    assert bids(0, -0.5)[1] == 0  # Under the minimum of 5 MW.
    assert [bids(0, 2 * mw / 17 - 1)[1] for mw in range(5, 18)] == list(range(5, 18))


def test_the_notes_say_that_baselines_fell_back():
    settings = {"strategy": "truthful", "rules": "brazil", "weeks": 1}
    env = spsim.make_env("demo", "Steel", **settings)
    play(env)
    assert any("Baselines fell back" in note for note in env.notes)
    on_equilibrium, *others = spsim.run("demo", **settings).notes
    assert "equilibrium" in on_equilibrium  # An environment makes no check of one.
    assert env.notes == others


def test_a_week_without_products_passes(tmp_path):
    system = [{"time": hour, "load": 50} for hour in pd.date_range("2025-03-14", periods=96, freq="h")]
    tables = {
        "system": system,
        "plants": [{"plant": "P", "cost": 500, "capacity": 100}],
        "consumers": [{"consumer": "A", "max_volume": 10}],
    }
    folder = write_scenario(tmp_path, {"products": [{"start_hour": 18, "hours": 1, "days": ["mon"]}]}, tables)
    observations, infos = play(spsim.make_env(folder, gains=True))
    assert not observations[0].any()
    assert [len(info["outcomes"]) for info in infos] == [0, 1]


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original(copier):
    env = spsim.make_env("demo", "Steel", strategy="q_learning", **NOISE)
    env.reset(seed=1)
    env.step([0.5] * 14)
    assert copier(env).step([0.7] * 14)[4] == env.step([0.7] * 14)[4]


def test_gymnasium_makes_a_vector_of_them():
    envs = gymnasium.make_vec(spsim.make_env(DUEL, "B", strategy=Fixed(800)).spec, num_envs=2)
    envs.reset(seed=0)
    *_, infos = envs.step(np.array([[0.5, 1] * 7, [1, 1] * 7]))
    assert infos["profit"].tolist() == [550 * 30, 0]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"consumer": None}, "say which consumer"),
        ({"consumer": "C"}, "consumer 'C'"),
        ({"first_week": 2}, "first_week = 2: should be a whole number from 1 to 1"),
        ({"episode_weeks": 0}, "episode_weeks = 0"),
        ({"episode_weeks": 1.5, "weeks": 3}, "episode_weeks = 1.5"),
        ({"price_range": (1, 0.5)}, "price_range"),
        ({"price_range": 2}, "two numbers"),
        ({"reward_unit": 0}, "reward_unit"),
        ({"strategies": {"B": "truthful"}}, "an agent bids for consumer 'B'"),
        ({"information": "private"}, "'best_response' needs the rivals' bids"),
        ({"weaks": 3}, "setting 'weaks'"),
    ],
)
def test_bad_arguments_are_refused(arguments, reason):
    with pytest.raises(spsim.InputError, match=reason):
        spsim.make_env(DUEL, **{"consumer": "B"} | arguments)


def test_bad_steps_are_refused_and_cost_nothing():
    env = spsim.make_parallel_env(DUEL)
    with pytest.raises(spsim.InputError, match="call reset"):
        env.step({"A": NO_BID, "B": NO_BID})
    with pytest.raises(spsim.InputError, match="week = 0"):
        env.reset(options={"week": 0})
    with pytest.warns(UserWarning, match="ignores the option 'weak'"):
        env.reset(options={"weak": 1})
    for actions, reason in [
        ({"A": NO_BID}, "no action for 'B'"),
        ({"A": NO_BID, "B": NO_BID, "C": NO_BID}, "agent 'C'"),
        ({"A": NO_BID, "B": [0, 1]}, r"'B' has shape \(2,\)"),
        ({"A": NO_BID, "B": [np.nan] * 14}, "'B' holds NaN"),
        ({"A": NO_BID, "B": "high"}, "array of 14 numbers"),
    ]:
        with pytest.raises(spsim.InputError, match=reason):
            env.step(actions)
    assert env.step({"A": NO_BID, "B": [1] * 14})[4]["B"]["profit"] == 800 * 30
    with pytest.raises(spsim.InputError, match="call reset"):
        env.step({"A": NO_BID, "B": NO_BID})
    with pytest.raises(spsim.InputError, match="strategy applies to nobody"):
        spsim.make_parallel_env(DUEL, strategy="truthful")


@pytest.mark.slow
def test_without_the_extra_only_making_an_environment_fails():
    program = """
import sys
sys.modules["gymnasium"] = sys.modules["pettingzoo"] = None
import spsim
for name in spsim.__all__:
    getattr(spsim, name)
spsim.run("false-fixed-point", strategy=spsim.PolicyStrategy(lambda observation: [0] * 14))
for make in (spsim.make_env, spsim.make_parallel_env):
    try:
        make("false-fixed-point")
    except spsim.InputError as error:
        print(error)
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert said.count("spsim[rl]") == 2


@pytest.mark.parametrize("make", [spsim.make_env, spsim.make_parallel_env])
def test_the_only_render_mode_is_none(make):
    env = make("false-fixed-point", "B", render_mode=None)
    env.reset(seed=1)
    assert (env.render_mode, env.render(), env.metadata["render_modes"]) == (None, None, [])
    with pytest.raises(TypeError, match="draws nothing") as refusal:
        make("false-fixed-point", "B", render_mode="rgb_array")
    assert isinstance(refusal.value, spsim.InputError)


def test_gymnasium_makes_it_as_trainers_ask():
    spec = spsim.make_env("false-fixed-point", "B").spec
    with pytest.raises(TypeError):
        gymnasium.make(spec, render_mode="rgb_array")
    env = gymnasium.make(spec, render_mode=None)
    assert env.reset(seed=1)[1] == {"week": 1, "seed": 1}
    assert env.render() is None
    env.close()
    env.close()


def test_unseeded_copies_play_different_episodes():
    env = spsim.make_env("false-fixed-point", "B", strategy="zero_intelligence", weeks=500, episode_weeks=1)
    copies = (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env)
    first, second = ([each.reset()[1] for each in copies] for _ in range(2))
    assert {info["seed"] for info in first} == {0}
    assert len({info["week"] for info in first}) > 1
    assert len({info["seed"] for info in second}) == 3
    duels = [spsim.make_parallel_env("false-fixed-point") for _ in range(2)]
    assert len({duel.reset()[1]["A"]["seed"] for duel in duels * 2}) == 3
