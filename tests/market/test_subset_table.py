"""The table's highest prices, against the auction's own sets of bids, where ties are common."""

import numpy as np
import pytest

from spsim.apps.commands.one_week import week_of
from spsim.market.bids import Bids
from spsim.market.clearing import subset_table
from spsim.market.clearing.curves import Curves
from spsim.scenario.reading import read_scenario
from tests.support.markets import flat


def assert_same_prices(week, bids, consumer, volumes):
    one_by_one = Curves(week.auctions, consumer, bids, "actual").highest_prices(volumes)
    assert week.auctions.curves(consumer, bids).highest_prices(volumes).tolist() == one_by_one.tolist()


def crowd(folder, n_consumers):
    consumers = {f"C{number:03}": {"max_volume": 4} for number in range(n_consumers)}
    market = flat(3 * n_consumers, [(100, 2 * n_consumers), (900, n_consumers)], consumers).write(folder)
    return read_scenario(market, {"clearing": "all_or_nothing", "volume_step": 1}).week(0)


@pytest.mark.parametrize("score_bits", [61, 37])
@pytest.mark.parametrize("n_consumers", [9, 70, 130])
def test_ties_go_to_the_first_name_among_any_number_as_the_bids_change(
    tmp_path, monkeypatch, n_consumers, score_bits
):
    monkeypatch.setattr(subset_table, "_SCORE_BITS", score_bits)  # With few bits, the names soon run out.
    week = crowd(tmp_path, n_consumers)
    assert week.auctions.tables
    rng = np.random.default_rng(n_consumers)

    def draw(shape):
        return rng.choice([500.0, 500, 500, 400, 950], shape), rng.integers(0, 5, shape).astype(float)

    bids = Bids(np.zeros(2, dtype=int), *draw((2, n_consumers)))
    in_order = np.sort(rng.choice(n_consumers, 9, replace=False))
    for consumer in [*in_order, *rng.permutation(in_order)[:5]]:
        assert_same_prices(week, bids, consumer, np.arange(1.0, 5))
        bids = bids.replacing(consumer, *draw(2))
    by_sets = [
        week.auctions[0].clear(price, volume).cleared for price, volume in zip(bids.price, bids.volume)
    ]
    assert week.clear(bids).cleared.tolist() == np.array(by_sets).tolist()


def test_of_many_equal_bids_the_first_names_are_cleared(tmp_path):
    bids = Bids(day=np.zeros(1, dtype=int), price=np.full((1, 200), 500.0), volume=np.full((1, 200), 4.0))
    assert crowd(tmp_path, 200).clear(bids).cleared[0].tolist() == [4] * 50 + [0] * 150


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("brazil", {}),
        ("demo", {"rules": "brazil"}),
        ("demo", {"rules": "brazil", "price_tick": 5}),
        ("paper-quadratic", {"clearing": "all_or_nothing"}),
    ],
)
def test_in_zones_and_where_loads_have_every_decimal(name, settings):
    scenario, index = week_of(name, None, None, settings)
    rng = np.random.default_rng(0)
    week = scenario.week(index)
    week = week.with_load(week.load * rng.normal(1, 0.001))
    listed = [bidder.limits.listed for bidder in scenario.game(week).bidders]
    assert sum((table.position >= 0).sum() for table in week.auctions.tables) >= len(week.dates)

    step = np.array([auction.step_prices(np.inf).max() for auction in week.auctions])
    price = (step[:, None] - 20 * rng.integers(0, 3, (len(step), len(listed)))).clip(0).round(2)
    volume = np.column_stack([rng.choice(volumes[:2], len(step)) for volumes in listed])
    bids = Bids(day=np.arange(len(step)), price=price, volume=volume * (week.block_hours > 0))
    for consumer, volumes in enumerate(listed):
        assert_same_prices(week, bids, consumer, volumes)
