"""The shortcuts of whole-bid clearing, where ties are common, against trying every set."""

from itertools import product

import numpy as np
import pytest

from spsim.market.clearing import all_or_nothing, subsets
from spsim.scenario.reading import read_scenario
from tests.support.markets import flat


@pytest.mark.parametrize("seed", range(10))
def test_each_total_gets_its_cheapest_set_and_then_the_first_names(seed):
    rng = np.random.default_rng(seed)
    volume = rng.integers(1, 5, 11) / 10
    cost = volume * rng.integers(-1, 2, 11)
    bits = subsets.consumer_bits(70)[np.sort(rng.choice(70, 11, replace=False))]
    best = {}
    for taken in map(np.array, product([True, False], repeat=11)):  # The first names come first.
        total = round(volume[taken].sum(), 6)
        spent = round(cost[taken].sum(), 6)
        if total not in best or spent < best[total][0]:
            best[total] = (spent, sum(bits[taken]))
    found = subsets.Subsets.of(volume, cost, bits)
    assert dict(zip(found.total.round(6), zip(found.cost.round(6), found.members))) == best


@pytest.mark.parametrize("seed", range(10))
def test_narrowing_the_sets_changes_no_highest_price(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    consumers = {name: {"max_volume": 20} for name in "ABCDEFGHI"}
    folder = flat(100, [(100, 30), (400, 25), (500, 25), (600, 30)], consumers).write(tmp_path)
    scenario = read_scenario(folder, {"clearing": "all_or_nothing", "volume_step": 1})
    game = scenario.game(scenario.week(0))
    price = rng.choice([100.0, 400, 450, 500, 600], 9)
    volume = np.append(0.0, rng.integers(1, 21, 8))

    def highest_prices(few_pairs):
        monkeypatch.setattr(all_or_nothing, "_FEW_PAIRS", few_pairs)
        curve = game.week.auctions[0].residual(0, price, volume, "actual")
        return curve.candidates(game.bidders[0].limits).price.tolist()

    assert highest_prices(0) == highest_prices(np.inf) != []
