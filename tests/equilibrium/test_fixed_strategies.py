"""Equilibria of some consumers against others whose bids are fixed."""

import numpy as np
import pytest

import spsim
from experiments.whole_days import write_day
from tests.support import oracle
from tests.support.markets import flat, random_market
from tests.support.seeds import seeds
from tests.support.whole_bids import profits_and_gains, read_days


class Fixed(spsim.Strategy):
    def __init__(self, price=0, volume=0):
        self.price = price
        self.volume = volume

    def bid(self, view):
        return [spsim.Bid(product.date, self.price, self.volume) for product in view.products]


def test_the_rest_undercut_a_fixed_bid():
    results = spsim.run("false-fixed-point", rounds="equilibrium", strategies={"A": Fixed(900, 30)})
    assert results.bids[["price", "volume"]].to_numpy().tolist() == [[900, 30], [899.99, 30]]
    assert results.weeks.loc[0, ["kind", "is_equilibrium", "max_gain"]].tolist() == ["pure", True, 0]


def test_submitted_bids_stay_fixed():
    model = spsim.MarketModel("false-fixed-point", rounds="equilibrium")
    model.open_week()
    consumer = model.consumers_by_name["A"]
    consumer.submit([spsim.Bid(product.date, 900, 30) for product in consumer.view().products])
    model.step()
    assert model.results().bids["price"].tolist() == [900, 899.99]
    assert consumer.gain > 0


@pytest.mark.parametrize("seed", seeds(range(30), quick=10))
def test_divisible_bids_survive_brute_force(tmp_path, seed):
    market = random_market(seed)
    market.consumers["Z"] = {"max_volume": 4, "linear_cost": 1}
    fixed = Fixed(price=seed % 7 * 4, volume=4)
    results = spsim.run(market.write(tmp_path), rounds="equilibrium", strategies={"Z": fixed})
    bids = {bid.consumer: (bid.price, bid.volume) for bid in results.bids.itertuples()}
    assert bids["Z"] == (fixed.price, 4)
    if results.equilibria.loc[0, "found_by"] != "mixed search":
        free = [name for name in bids if name != "Z"]
        gains = [
            max(oracle.every_bid(market, n, bids=bids).values()) - oracle.profit(market, n, bids)
            for n in free
        ]
        assert results.weeks.loc[0, "max_gain"] == pytest.approx(max(gains), abs=1e-5)
        assert results.weeks.loc[0, "is_equilibrium"] == (max(gains) <= 0.01)


def test_the_mixed_search_takes_a_fixed_bid_off_the_demand(tmp_path):
    """With 20 MW taken, the two that are left face the bundled case that has no pure equilibrium."""
    consumers = {name: {"max_volume": 30, "linear_cost": 200} for name in "ABZ"}
    folder = flat(1065, [(100, 1000), (1000, 500)], consumers, spot=60).write(tmp_path)
    results = spsim.run(folder, rounds="equilibrium", strategies={"Z": Fixed(300, 20)})
    assert results.weeks.loc[0, "kind"] == "mixed"
    assert results.weeks.loc[0, "max_gain"] < 120
    assert results.bids["price"].iloc[:2].between(595, 1000).all()
    assert results.bids.loc[2, ["price", "volume"]].tolist() == [300, 20]


@pytest.mark.parametrize("number", [1, 2, 4])
def test_whole_bids_against_a_fixed_one(tmp_path, number):
    folder = write_day(tmp_path, number)
    results = spsim.run(folder, rounds="equilibrium", strategies={"C1": Fixed(400, 5)})
    bids = results.bids
    assert bids.loc[0, ["price", "volume"]].tolist() == [400, 5]
    assert results.weeks.loc[0, "is_equilibrium"]
    if results.weeks.loc[0, "kind"] == "pure":
        profit, gain = profits_and_gains(read_days(folder)(bids.loc[0, "date"], bids["consumer"]), bids)
        assert (gain <= np.maximum(0.01, 1e-6 * profit))[1:].all()
        assert gain[0] > 1
