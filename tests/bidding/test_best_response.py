import pulp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spsim
from tests.support.markets import flat, random_market
from tests.support.reference import holds_against_brute_force

seeds, beliefs = st.integers(0, 10**6), st.sampled_from(["actual", "optimistic"])


@settings(max_examples=80)
@given(seeds, beliefs)
@pytest.mark.slow
def test_the_solvers_equal_brute_force_and_each_other(tmp_path_factory, seed, ties):
    market = random_market(seed)
    folder = market.write(tmp_path_factory.mktemp("market"))
    merit = spsim.bid(folder, "A", solver="merit", ties=ties)
    holds_against_brute_force(market, merit, ties)
    for backend in ("cbc", "highs"):
        milp = spsim.bid(folder, "A", solver="milp", backend=backend, ties=ties)
        columns = ["price", "volume", "profit"]
        assert milp.bids.loc[0, columns].tolist() == pytest.approx(
            merit.bids.loc[0, columns].tolist(), abs=1e-6
        )


@settings(max_examples=80)
@given(seeds, beliefs, st.sampled_from(["cbc", "highs"]))
@pytest.mark.slow
def test_the_milp_equals_brute_force_under_low_baselines(tmp_path_factory, seed, ties, backend):
    market = random_market(seed, low_baselines=True)
    answer = spsim.bid(market.write(tmp_path_factory.mktemp("market")), "A", backend=backend, ties=ties)
    holds_against_brute_force(market, answer, ties)


@pytest.mark.parametrize("solver", ["merit", "milp"])
def test_of_two_equally_good_bids_the_smaller_is_taken(tmp_path, solver):
    """15 MW at 1000 and 30 MW at 600 both earn 12,000."""
    market = flat(145, [(100, 100), (600, 30), (1000, 15)], {"A": {"max_volume": 30, "linear_cost": 200}})
    assert spsim.bid(market.write(tmp_path), "A", solver=solver).bids.loc[
        0, ["price", "volume"]
    ].tolist() == [1000, 15]


@pytest.mark.parametrize("solver", ["merit", "milp"])
def test_overbidding_in_a_tie_can_beat_undercutting(tmp_path, solver):
    """It wants 5 MW. Bidding 10 beside the rival's 20, for 15 MW of room, gets just that."""
    consumers = {"A": {"max_volume": 30, "quadratic_cost": 100}, "B": {"max_volume": 20}}
    market = flat(115, [(100, 100), (1000, 15)], consumers, bids={"B": (1000, 20)})
    best = spsim.bid(market.write(tmp_path), "A", solver=solver)
    assert best.bids.loc[0, ["price", "volume", "cleared"]].tolist() == pytest.approx([1000, 10, 5])


def test_the_demo_needs_the_milp():
    assert [spsim.bid("demo", name).solver for name in ("Cement", "Pulp")] == ["milp", "merit"]
    with pytest.raises(spsim.InputError, match=r"'merit' is not exact for consumer 'Cement'"):
        spsim.bid("demo", "Cement", solver="merit")


def faked(value, status=pulp.LpSolutionOptimal):
    def solve(problem, solver):
        problem.assignVarsVals({variable.name: value for variable in problem.variables()})
        problem.sol_status = status

    return solve


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (faked(0.0), "does not hold"),
        (faked(1.0), "does not hold"),
        (faked(None), "gave no value"),
        (faked(0.0, pulp.LpSolutionInfeasible), "no proven optimum"),
        (faked(0.0, pulp.LpSolutionIntegerFeasible), "no proven optimum"),
    ],
)
def test_a_bad_answer_is_an_error_and_never_a_zero(cli, monkeypatch, solve, message):
    monkeypatch.setattr(pulp.LpProblem, "solve", solve)
    done = cli("bid", "paper-linear", "--consumer", "2", "--solver", "milp")
    assert (done.code, done.out) == (1, "")
    assert "consumer '2'" in done.err
    assert message in done.err


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_running_out_of_time_is_an_error(backend):
    with pytest.raises(spsim.SolverError, match="ran out of time"):
        spsim.bid("demo", "Cement", backend=backend, time_limit=1e-6)
