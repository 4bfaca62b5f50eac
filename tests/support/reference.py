"""The reference cases, and brute force, as yardsticks for a best response."""

import json

import pytest

from tests.support import oracle
from tests.support.markets import shared

BUNDLED = ["paper-linear", "paper-quadratic", "false-fixed-point", "no-pure-equilibrium"]


CASES = [*BUNDLED, *(f"random-{number:02}" for number in range(12))]


def expected(case):
    return json.loads(shared(f"cases/{case}/expected.json").read_text())


def close(value):
    return pytest.approx(value, abs=1e-3, rel=0)


def holds_against_brute_force(market, answer, ties):
    price, volume = answer.bids.loc[0, ["price", "volume"]]
    bids, tried = oracle.standing_bids(market), oracle.every_bid(market, "A", ties)
    assert answer.profit == pytest.approx(max(tried.values()), abs=1e-6)
    assert answer.profit == pytest.approx(
        oracle.profit(market, "A", bids | {"A": (price, volume)}, ties), abs=1e-6
    )
    for (other_price, other_volume), profit in tried.items():
        if volume and profit > answer.profit - 1e-9:
            assert (round(volume, 6), -price) <= (other_volume, -other_price)
    if volume > market.consumers["A"]["min_volume"] + 0.01:
        assert oracle.profit(market, "A", bids | {"A": (price, volume - 0.01)}, ties) < answer.profit - 1e-9
