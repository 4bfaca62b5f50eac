"""Consumers answered in one array operation get what each would get from its own residual curves."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import spsim
from experiments.benchmark import synthetic
from spsim.bidding import best_response
from spsim.bidding.best_response import BestResponses, answered_in_batch
from spsim.market.bids import Bids
from spsim.scenario.reading import read_scenario
from tests.support.markets import random_market
from tests.support.networks import random_network
from tests.support.seeds import seeds


def random_bids(game, rng, rows):
    """Few prices, many of them a tick apart or at a step, so that ties and undercuts are common."""
    day, grid = rng.integers(len(game.week.dates), size=rows), game.week.rules.price_grid
    shape = (rows, len(game.bidders))
    steps = [np.append(game.week.auctions[d].step_prices(game.week.max_volume.sum()), 0) for d in day]
    price = np.array([rng.choice(rng.choice(prices, 3), shape[1]) for prices in steps])
    price = grid.price(np.maximum(grid.ticks(price) + rng.integers(-2, 2, shape), 0))
    volume = (game.week.max_volume * rng.choice([0, 0.37, 1, 1], shape)).round(3)
    allowed = np.transpose([bidder.may_bid[day] for bidder in game.bidders])
    return Bids(day, price, volume * allowed)


def assert_same_as_alone(game, bids, ties, monkeypatch):
    def figures():
        return np.array(
            [(p.cleared, p.profit, *p.best) for p in BestResponses(game, bids, ties=ties).evaluate_all()]
        )

    assert all(answered_in_batch(game, who, ties) for who in range(len(game.bidders)))
    together = figures()
    monkeypatch.setattr(best_response, "answered_in_batch", lambda *_: False)
    np.testing.assert_allclose(together, figures(), rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("ties", ["actual", "optimistic"])
@pytest.mark.parametrize("seed", range(20))
def test_small_markets(tmp_path, monkeypatch, seed, ties):
    case = read_scenario(random_market(seed).write(tmp_path), {})
    game = case.game(case.week(0))
    assert_same_as_alone(game, random_bids(game, np.random.default_rng(seed), 30), ties, monkeypatch)


def test_more_consumers_than_one_batch_holds_with_some_suspended(tmp_path, monkeypatch):
    case, rng = read_scenario(synthetic(tmp_path, consumers=70), {}), np.random.default_rng(1)
    game = case.game(case.week(0), suspended=rng.random((6, 70)) < 0.1)
    assert_same_as_alone(game, random_bids(game, rng, 12), "actual", monkeypatch)


@pytest.mark.parametrize("update", ["sequential", "simultaneous"])
@pytest.mark.slow
def test_a_run_in_which_one_consumer_needs_the_milp(monkeypatch, update):
    together = spsim.run("demo", weeks=2, rounds=2, update=update).bids
    monkeypatch.setattr(best_response, "answered_in_batch", lambda *_: False)
    alone = spsim.run("demo", weeks=2, rounds=2, update=update).bids
    assert_frame_equal(together, alone, rtol=1e-12)


@pytest.mark.parametrize("ties", ["actual", "optimistic"])
@pytest.mark.parametrize("seed", seeds(range(16), quick=6))
def test_whole_bids_get_the_same_from_the_table_as_from_each_auction(tmp_path, seed, ties):
    network = random_network(seed, zones=1 + seed % 2, clearing="all_or_nothing", volume_step=1)
    scenario = read_scenario(network.write(tmp_path), {})
    game = scenario.game(scenario.week(0))
    bids = random_bids(game, np.random.default_rng(seed), 20)
    if seed % 4:  # the others keep volumes that are not on the list
        bids = bids._replace(volume=bids.volume.round())

    def figures():
        evaluations = BestResponses(game, bids, ties=ties, together=False).evaluate_all()
        return np.array([(each.cleared, each.profit, *each.best) for each in evaluations])

    from_the_table = figures()
    assert game.week.auctions.tables
    game.week.auctions.tables = []
    np.testing.assert_array_equal(from_the_table, figures())
