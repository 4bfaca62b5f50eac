import pytest

import spsim
from tests.support import oracle
from tests.support.markets import Market, flat


def settle(folder, spot, bid, loads=None, **costs):
    hours = len(spot)
    consumers, loads = {"A": {"max_volume": 10, **costs}}, {"A": loads} if loads else {}
    return spsim.clear(
        Market([500] * hours, spot, [[(900, 1000)]] * hours, consumers, {"A": bid}, loads).write(folder)
    )


@pytest.mark.parametrize(
    ("spot", "costs", "delivered"),
    [
        ([0, 0], {"linear_cost": 99.99}, [10, 10]),
        ([0, 0], {"linear_cost": 100}, [0, 0]),
        ([0, 300], {"linear_cost": 200}, [0, 10]),
        ([0, 0], {"quadratic_cost": 10}, [2.5, 2.5]),
        ([0, 150, 50], {"quadratic_cost": 4}, [1.25, 10, 1.25]),
    ],
)
def test_the_least_energy_that_pays_best_spread_evenly(tmp_path, spot, costs, delivered):
    assert settle(tmp_path, spot, (100, 10), **costs).hours["delivered"].tolist() == pytest.approx(delivered)


def test_an_even_spread_stops_at_fixed_load(tmp_path):
    answer = settle(tmp_path, [0] * 3, (100, 10), [(20, 19, 20), (20, 0, 20), (20, 0, 20)], quadratic_cost=5)
    assert answer.hours["delivered"].tolist() == pytest.approx([1, 4.5, 4.5])


def test_a_high_baseline_is_paid_for_what_was_never_cut(tmp_path):
    answer = settle(tmp_path, [0], (100, 10), [(20, 0, 24)], linear_cost=500)
    assert answer.bids.loc[0, ["delivered", "paid", "revenue"]].tolist() == [0, 4, 400]
    assert answer.saving == -400


def test_the_margin_forces_a_cut_only_when_cleared(tmp_path):
    low = [(30, 0, 20)]
    assert settle(tmp_path, [0], (100, 10), low, linear_cost=500).bids.loc[0, "profit"] == pytest.approx(
        -8 * 500
    )
    assert settle(tmp_path, [0], (901, 10), low, linear_cost=500).bids.loc[0, "profit"] == 0


def test_one_that_cannot_meet_the_margin_does_not_bid(tmp_path):
    answer = settle(tmp_path, [0, 0], (100, 10), [(30, 23, 20), (30, 0, 30)])
    assert answer.bids.loc[0, "volume"] == 0
    assert "limit (5)" in answer.notes[-1]
    assert spsim.bid(tmp_path, "A").profit == 0


def test_short_delivery_shows_a_scheduled_gain_but_saves_nothing(tmp_path):
    market = flat(100, [(900, 200)], {"A": {"max_volume": 10, "linear_cost": 500}}, bids={"A": (100, 10)})
    answer = spsim.clear(market.write(tmp_path))
    assert (answer.system_cost, answer.realised_cost, answer.saving) == (82_000, 90_000, 0)


def test_a_long_block_under_a_low_baseline_is_delivered_by_the_milp(tmp_path):
    loads = [(20, 4 + hour % 5, 19 - hour % 3) for hour in range(12)]
    spot = [40 * (hour % 7) for hour in range(12)]
    consumers = {"A": {"max_volume": 10, "linear_cost": 20, "quadratic_cost": 0.6}}
    market = Market([500] * 12, spot, [[(900, 1000)]] * 12, consumers, {"A": (120, 10)}, {"A": loads})
    answer = spsim.clear(market.write(tmp_path))
    assert answer.bids.loc[0, "profit"] == pytest.approx(oracle.delivered_profit(market, "A", 120, 10))
    assert answer.hours["delivered"].min() < 1 < 10 < answer.hours["delivered"].max()
