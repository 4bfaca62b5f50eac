"""The paper's own model agrees with the solvers that work on the residual curve."""

import pytest

import spsim
from tests.support.markets import random_market, shared
from tests.support.reference import CASES, close, expected, holds_against_brute_force
from tests.support.seeds import seeds


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_reference_cases(case):
    for row in expected(case)["at_bids_csv"][1::3]:
        kkt, merit = (
            spsim.bid(shared(f"cases/{case}"), row["consumer"], solver=s, ties="optimistic")
            for s in ("kkt", "merit")
        )
        assert (kkt.solver, kkt.profit) == ("kkt", close(row["best_profit_optimistic"]))
        assert kkt.bids.loc[0, "volume"] == close(merit.bids.loc[0, "volume"])


@pytest.mark.parametrize("seed", seeds(range(40), quick=10))
def test_small_markets_against_brute_force(tmp_path, seed):
    market = random_market(seed, low_baselines=seed % 2)
    answer = spsim.bid(market.write(tmp_path), "A", solver="kkt", backend=["cbc", "highs"][seed % 3 == 0])
    holds_against_brute_force(market, answer, "optimistic")


def test_it_knows_only_optimistic_ties_and_the_check_does_not_use_them():
    with pytest.raises(spsim.InputError, match="needs ties = 'optimistic'"):
        spsim.bid("false-fixed-point", "A", solver="kkt", ties="actual")
    assert spsim.verify("false-fixed-point", solver="kkt").max_gain == pytest.approx(11999.7)
