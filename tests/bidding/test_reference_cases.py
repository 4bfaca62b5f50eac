"""The reference cases, whose answers come from an independent model in exact arithmetic."""

import pytest

import spsim
from tests.support.markets import shared
from tests.support.reference import CASES, close, expected

TABLE_II = [10.0, 12.7, 5.0, 5.0, 13.4, 11.0, 6.0, 16.9, 17.0, 27.0]


@pytest.mark.parametrize("case", CASES)
def test_cleared_and_profit(case):
    bids = spsim.clear(shared(f"cases/{case}")).bids.set_index("consumer")
    for row in expected(case)["at_bids_csv"]:
        assert bids.loc[row["consumer"], "cleared"] == pytest.approx(row["cleared"], abs=1e-6)
        assert bids.loc[row["consumer"], "profit"] == close(row["profit"])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("solver", "backend"),
    [
        ("merit", "auto"),
        pytest.param("milp", "cbc", marks=pytest.mark.slow),
        pytest.param("milp", "highs", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize(
    ("ties", "key"), [("actual", "best_profit"), ("optimistic", "best_profit_optimistic")]
)
def test_best_profit(case, solver, backend, ties, key):
    for row in expected(case)["at_bids_csv"]:
        best = spsim.bid(shared(f"cases/{case}"), row["consumer"], solver=solver, backend=backend, ties=ties)
        assert best.profit == close(row[key])


@pytest.mark.parametrize("update", ["sequential", "simultaneous"])
@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_ten_weeks_settle_at_table_ii(update, solver):
    results = spsim.run("paper-quadratic", weeks=10, update=update, solver=solver)
    last = results.bids.query("week == 10")
    assert last["price"].tolist() == [1016.05] * 10
    assert last["volume"].round(1).tolist() == TABLE_II
    assert results.weeks["is_equilibrium"].tolist()[::9] == [False, True]


def test_a_real_year():
    results = spsim.run(shared("cases/real-2025"))
    assert (len(results.weeks), len(results.hours), results.bids["date"].nunique()) == (51, 51 * 168, 306)
    assert results.bids["revenue"].sum() == pytest.approx(results.weeks["payments"].sum())
    assert not any(table.isna().any().any() for table in (results.bids, results.hours, results.weeks))
