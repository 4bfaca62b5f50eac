import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spsim
from tests.support import oracle
from tests.support.markets import Market, flat, random_market

seeds = st.integers(0, 10**6)
TWO = {"A": {"max_volume": 30}, "B": {"max_volume": 30}}


@settings(max_examples=150)
@given(seeds)
def test_clearing_equals_a_plain_lp_and_exact_arithmetic(tmp_path_factory, seed):
    market = random_market(seed, low_baselines=seed % 2)
    answer = spsim.clear(market.write(tmp_path_factory.mktemp("market")))
    market.bids = oracle.standing_bids(market)
    assert answer.system_cost == pytest.approx(oracle.least_cost(market), abs=1e-6)
    cleared = oracle.clear(market, market.bids)
    for bid in answer.bids.itertuples():
        assert bid.cleared == pytest.approx(cleared.get(bid.consumer, 0), abs=1e-9)
        assert bid.profit == pytest.approx(oracle.profit(market, bid.consumer, market.bids), abs=1e-6)


@settings(max_examples=25)
@given(seeds)
def test_the_order_of_rows_changes_nothing(tmp_path_factory, seed):
    market = random_market(seed, low_baselines=seed % 4 == 0)
    one, other = (
        spsim.run(market.write(tmp_path_factory.mktemp("m"), shuffle), weeks=2) for shuffle in (None, seed)
    )
    for table in ("bids", "hours", "weeks"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


@pytest.mark.parametrize(
    ("costs", "highest"),
    [([993.58, 1200, 960.9, 869.96], 1006.11), ([973.33, 973.33, 973.33, 973.34], 973.33), ([0.29], 0.29)],
)
def test_the_highest_bid_that_clears_is_the_mean_rounded_down(tmp_path, costs, highest):
    bids = {"A": (highest, 5), "B": (round(highest + 0.01, 2), 5)}
    market = Market([50] * len(costs), [0] * len(costs), [[(cost, 100)] for cost in costs], TWO, bids)
    assert spsim.clear(market.write(tmp_path)).bids["cleared"].tolist() == [5, 0]


def test_equal_bids_share_in_proportion_up_to_the_smallest_load(tmp_path):
    market = Market([100, 12], [0, 0], [[(50, 200)]] * 2, TWO, {"A": (10, 30), "B": (10, 10)})
    assert spsim.clear(market.write(tmp_path)).bids["cleared"].tolist() == [9, 3]


@pytest.mark.parametrize(
    ("load", "without", "with_dr"),
    [(0, 20, 20), (0.3, 30, 20), (10.3, 8000, 30), (10.4, 8000, 8000), (10.1, 8000, 20)],
)
def test_marginal_cost_is_the_dearest_plant_running(tmp_path, load, without, with_dr):
    market = flat(load, [(5, 0), (20, 0.1), (30, 0.2)], TWO, bids={"A": (0, 10)})
    hour = spsim.clear(market.write(tmp_path)).hours.iloc[0]
    assert (hour.marginal_cost_without_dr, hour.marginal_cost) == (without, with_dr)


@pytest.mark.parametrize(
    ("rules", "spot"), [({}, [58.6, 700, 1542.23]), ({"spot_floor": 0, "spot_cap": 650}, [10, 650, 650])]
)
def test_a_computed_spot_price_ignores_bids_and_keeps_its_limits(tmp_path, rules, spot):
    market = Market([50, 105, 300], [""] * 3, [[(10, 100), (700, 100)]] * 3, TWO, {"A": (0, 30)}, rules=rules)
    assert spsim.clear(market.write(tmp_path)).hours["spot_price"].tolist() == spot
