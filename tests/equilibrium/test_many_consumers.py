"""Among many consumers the direct search tries only the prices near the margin, and misses nothing by it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim
from experiments.benchmark import synthetic
from spsim.apps.commands.one_week import week_of
from spsim.equilibrium import common_price, pure
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.verification import Tolerance
from spsim.market.bids import Bids
from tests.support.seeds import seeds

CONSUMERS = 80


@pytest.fixture(autouse=True)
def narrow_margin(monkeypatch):
    """Make the search leave out most prices, even in a market that is small enough for a test."""
    monkeypatch.setattr(common_price, "_STRIDE", 4)


def crowded(folder, seed):
    """Write a crowded market. With an odd seed, half of its consumers have rising costs."""
    market = synthetic(folder, consumers=CONSUMERS, crowded=True)
    rng = np.random.default_rng(seed)
    consumers = pd.read_csv(market / "consumers.csv")
    consumers["linear_cost"] = rng.uniform(300, 1400, CONSUMERS).round(2)
    consumers["quadratic_cost"] = seed % 2 * rng.choice([0, 0.5], CONSUMERS)
    consumers.to_csv(market / "consumers.csv", index=False)
    return market


@pytest.mark.parametrize("seed", seeds(range(6), quick=2))
def test_the_equilibria_are_those_that_trying_every_price_finds(tmp_path, monkeypatch, seed):
    market = crowded(tmp_path, seed)
    with monkeypatch.context() as in_parts:
        in_parts.setattr(pure, "_BIDS_AT_ONCE", 20 * CONSUMERS)
        near = spsim.run(market, rounds="equilibrium")
    monkeypatch.setattr(common_price, "_MANY_CONSUMERS", CONSUMERS)
    every = spsim.run(market, rounds="equilibrium")
    assert {"direct search", "bids below cost"} & set(every.equilibria["found_by"])
    assert_frame_equal(near.equilibria, every.equilibria)
    assert_frame_equal(near.bids, every.bids)


def test_most_prices_are_not_tried(tmp_path, monkeypatch):
    scenario, index = week_of(crowded(tmp_path, 0), None, None, {})
    game = scenario.game(scenario.week(index))
    players = list(range(CONSUMERS))
    problem = Problem(game=game, tolerance=Tolerance(), players=players, opening=Bids.none(6, CONSUMERS))
    near = common_price.common_price_bids(problem, range(6))
    monkeypatch.setattr(common_price, "_MANY_CONSUMERS", CONSUMERS)
    every = common_price.common_price_bids(problem, range(6))
    assert len(near.day) < len(every.day) / 2
