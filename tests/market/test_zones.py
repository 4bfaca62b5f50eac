"""All-or-nothing clearing against brute force, and zonal clearing against a plain LP."""

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments.benchmark import firms_in_zones
from tests.support.markets import flat
from tests.support.networks import HOURS, random_network
from tests.support.seeds import seeds


@pytest.mark.parametrize("seed", seeds(range(60), quick=15))
def test_all_or_nothing_equals_brute_force(tmp_path, seed):
    network = random_network(seed, zones=seed % 3 + 1, clearing="all_or_nothing")
    bids = spsim.clear(network.write(tmp_path, shuffle=seed)).bids
    assert dict(zip(bids["consumer"], bids["cleared"])) == network.all_or_nothing()


@pytest.mark.parametrize("seed", seeds(range(60), quick=15))
def test_zonal_clearing_equals_a_plain_lp(tmp_path, seed):
    network = random_network(seed)
    answer = spsim.clear(network.write(tmp_path))
    assert answer.system_cost == pytest.approx(network.dispatch(offers=network.bids), abs=1e-6)
    shuffled = spsim.clear(network.write(tmp_path, shuffle=seed))
    pd.testing.assert_frame_equal(answer.bids, shuffled.bids)

    cleared = dict(zip(answer.bids["consumer"], answer.bids["cleared"]))
    cost = network.dispatch(cleared)
    for hour in answer.hours.query("time.dt.hour == 4").itertuples():
        less, more = (
            (network.dispatch(cleared, extra={(hour.zone, 4): mw}) - cost) / mw for mw in (-1e-3, 1e-3)
        )
        assert hour.marginal_cost == pytest.approx(less if np.isfinite(less) else more, abs=1e-4)


def test_flows_keep_their_limits_which_bind_and_cost_the_least(tmp_path):
    binding = 0
    for seed in range(15):
        network = random_network(seed, zones=3)
        answer = spsim.clear(network.write(tmp_path / str(seed)))
        flows, spent = answer.flows, 0
        assert flows["flow"].between(0, flows["capacity"]).all()
        binding += ((flows["flow"] == flows["capacity"]) & (flows["flow"] > 0)).any()
        for hour in answer.hours.itertuples():
            now = flows[flows["time"] == hour.time]
            left = (
                hour.load
                - hour.cleared
                + now["flow"] @ ((now["from"] == hour.zone) * 1 - (now["to"] == hour.zone))
            )
            for cost, capacity in [
                *sorted((c, g) for z, c, g in network.plants if z == hour.zone),
                (24, 999),
            ]:
                spent, left = spent + cost * min(left, capacity), left - min(left, capacity)
        assert spent == pytest.approx(
            network.dispatch(dict(zip(answer.bids["consumer"], answer.bids["cleared"])))
        )
    assert binding >= 10


@pytest.mark.parametrize("seed", seeds(range(20), quick=6))
@pytest.mark.parametrize(
    "rules", [{}, {"clearing": "all_or_nothing", "volume_step": 1}, {"payment": "uniform"}]
)
def test_zones_joined_by_ample_lines_are_one_zone(tmp_path, seed, rules):
    split = random_network(seed, zones=2, **rules)
    split.lines, split.blocks = {("Z1", "Z2"): 999, ("Z2", "Z1"): 999}, dict.fromkeys(split.load, (3, 4))
    split.spot = dict.fromkeys(split.load, [2] * HOURS)
    whole = random_network(seed, zones=2, **rules)
    whole.lines, whole.blocks, whole.spot = {}, {"Z1": (3, 4)}, split.spot
    whole.load, whole.plants = (
        {"Z1": np.sum(list(split.load.values()), axis=0)},
        [("Z1", c, g) for _, c, g in split.plants],
    )
    whole.consumers = {name: row | {"zone": "Z1"} for name, row in split.consumers.items()}
    folders = split.write(tmp_path / "split"), whole.write(tmp_path / "whole")
    one, other = (spsim.clear(folder).bids[["cleared", "profit"]].to_numpy() for folder in folders)
    assert one == pytest.approx(other, abs=1e-6)
    one, other = (spsim.verify(folder).consumers["gain"].to_numpy() for folder in folders)
    assert one == pytest.approx(other, abs=1e-3)


def test_the_highest_accepted_price_of_a_whole_bid():
    """10 MW at 1000 and 20 MW in place of B's 600: 22,000 over 30 MW."""
    rival = pd.DataFrame({"consumer": ["B"], "price": [600], "volume": [20]})
    for solver in ("merit", "milp"):
        best = spsim.bid(
            "false-fixed-point", "A", bids=rival, clearing="all_or_nothing", volume_step=1, solver=solver
        )
        assert best.bids.loc[0, ["price", "volume"]].tolist() == [733.33, 30]
    assert (
        "approximate" in spsim.bid("false-fixed-point", "A", bids=rival, clearing="all_or_nothing").notes[0]
    )


@pytest.mark.parametrize(
    ("clearing", "bids", "price"),
    [
        ("partial", {"A": (100, 10), "B": (200, 10)}, 1000),
        ("partial", {"A": (100, 20), "B": (200, 20)}, 600),
        ("partial", {"A": (100, 20), "B": (800, 20)}, 800),
        ("partial", {"A": (100, 30), "B": (700, 20)}, 700),
        ("all_or_nothing", {"A": (100, 20), "B": (750, 20)}, 750),
        ("all_or_nothing", {"A": (100, 20), "B": (900, 20)}, 900),
    ],
)
def test_the_uniform_price(tmp_path, clearing, bids, price):
    consumers, rules = (
        {name: {"max_volume": 30} for name in "AB"},
        {"payment": "uniform", "clearing": clearing},
    )
    answer = spsim.clear(
        flat(230, [(100, 100), (600, 100), (1000, 100)], consumers, bids=bids, rules=rules).write(tmp_path)
    )
    assert answer.bids.loc[0, ["paid_price", "revenue"]].tolist() == [price, price * bids["A"][1]]


def test_a_hundred_whole_bids_at_one_price(tmp_path):
    consumers = {f"C{n}": {"max_volume": 7} for n in range(100)}
    market = flat(
        200,
        [(1, 100), (900, 100)],
        consumers,
        bids=dict.fromkeys(consumers, (800, 7)),
        rules={"clearing": "all_or_nothing"},
    )
    assert spsim.clear(market.write(tmp_path)).bids["cleared"].tolist() == [7] * 14 + [0] * 86
    assert spsim.bid(tmp_path, "C99", volume_step=1).profit == pytest.approx(7 * 799.99)


@pytest.mark.slow
def test_a_dispatch_that_stalls_from_the_last_basis_is_solved_afresh(tmp_path):
    """HiGHS once stopped with no answer in the third week of this market."""
    results = spsim.run(firms_in_zones(tmp_path), rules="paper", weeks=3)
    assert results.weeks["week"].tolist() == [1, 2, 3]
    assert (results.weeks["system_cost"] <= results.weeks["system_cost_without_dr"]).all()
