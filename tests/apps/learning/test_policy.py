"""A trained policy plays in runs and tournaments as it did in training."""

import numpy as np
import pytest

import spsim
from tests.support.strategies import DUEL


class Watching:
    """A policy whose action hangs on every feature, and which keeps what it was shown."""

    def __init__(self):
        self.seen = []

    def __call__(self, observation):
        self.seen.append(observation.tolist())
        weights = np.random.default_rng(0).normal(0, 0.02, (14, len(observation)))
        return 0.5 + weights @ observation


@pytest.mark.parametrize(
    "settings",
    [{"strategy": "best_response", "rounds": 2}, {"strategy": "roth_erev", "information": "private"}],
)
def test_a_policy_sees_and_earns_the_same_in_a_run(settings):
    settings = {"weeks": 3, "forecast_error": 0.02, **settings}
    env = spsim.make_env("demo", "Pulp", price_range=(0.4, 1.1), **settings)
    in_training = Watching()
    observation, _ = env.reset()
    profit = 0
    for _ in range(3):
        observation, *_, info = env.step(in_training(observation))
        profit += info["profit"]

    in_run = Watching()
    bids = spsim.run("demo", strategies={"Pulp": env.as_strategy(in_run)}, **settings).bids
    assert in_run.seen == in_training.seen
    assert bids.query("consumer == 'Pulp'")["profit"].sum() == pytest.approx(profit)
    assert profit > 0


def test_it_passes_the_kit_so_that_a_run_can_be_resumed():
    spsim.check_strategy(spsim.PolicyStrategy(Watching()), DUEL, weeks=3)


def test_a_policy_trained_in_private_plays_a_tournament_under_full_information():
    def at_600(observation):
        assert observation.shape == env_shape
        return [0.2, 1] * 7

    env = spsim.make_parallel_env(DUEL, information="private")
    env_shape = env.observation_space("A").shape
    study = spsim.tournament(DUEL, ["truthful", env.as_strategy(at_600)], seeds=2, workers=1)
    assert study.summary["profit"].tolist() == pytest.approx([400 * 30, 0.01 * 30])


@pytest.mark.parametrize(
    ("arguments", "reason"), [({"policy": 3}, "should be a function"), ({"information": "some"}, "'some'")]
)
def test_bad_arguments_are_refused(arguments, reason):
    with pytest.raises(spsim.InputError, match=reason):
        spsim.PolicyStrategy(**{"policy": Watching()} | arguments)
