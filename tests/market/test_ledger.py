"""One ledger serves a run and `clear`, and its answers depend on its record alone."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.market.baselines import MonthlyMean
from spsim.scenario.reading import read_scenario
from tests.support.bidders import mill_with_prices, noisy


def one_week_of(folder, saturday, load, bids, **rules):
    """A scenario of one week at a marginal cost of 900, whose meter goes back to 1 March."""
    last_day = str(pd.Timestamp(saturday).date() + timedelta(days=6))
    bids = {"consumer": "Mill", "price": 600, "volume": 10, "date": bids}
    mill_with_prices(
        folder, 900, 200, load, last_day=last_day, bids=bids, columns={"linear_cost": 500}, **rules
    )
    system = pd.read_csv(folder / "system.csv")
    system[system["time"] >= saturday].to_csv(folder / "system.csv", index=False)
    return folder


def load(times):
    """50 MW, and 60 from Monday to Thursday."""
    return np.where((times >= "2025-03-24") & (times < "2025-03-28"), 60, 50)


def test_clear_pays_on_the_baseline_that_the_weeks_earlier_days_have_raised(tmp_path):
    cleared = spsim.clear(one_week_of(tmp_path, "2025-03-22", load, ["2025-03-28"], baseline="high_x_of_y"))
    # Friday's baseline is (4 x 60 + 50) / 5 = 58, so 2 MW of the 10 need cutting.
    assert cleared.deliveries["baseline"].iloc[-1] == 58
    assert cleared.bids[["profit", "delivered"]].sum().tolist() == [40 * 600 - 8 * 500, 8]
    assert cleared.saving == 8 * 900 - 40 * 600


def settlement_notes(answer):
    return [note for note in answer.notes if "Settlement works them out again" in note]


def test_verify_says_what_settlement_pays_where_the_baseline_moves(tmp_path):
    """Bidders know a baseline of 50, and so a cut of 40 MWh. Settlement finds 58, and a cut of 8."""
    verdict = spsim.verify(one_week_of(tmp_path, "2025-03-22", load, ["2025-03-28"], baseline="high_x_of_y"))
    assert verdict.consumers["profit"].tolist() == [4000]
    assert "'Mill' (R$ 20,000.00 in place of R$ 4,000.00)" in verdict.notes[0]


@pytest.mark.parametrize(
    "ask",
    [
        lambda folder: spsim.bid(folder, "Mill"),
        lambda folder: spsim.bid(folder, "Mill", cases=1),
        spsim.find_equilibrium,
    ],
    ids=["bid", "sheet", "equilibrium"],
)
def test_best_bids_come_with_the_profit_that_clear_gives_them(tmp_path, ask):
    """A cleared day stays out of later baselines, so the auctions before Friday's are made worthless."""
    folder = one_week_of(tmp_path, "2025-03-22", load, [], baseline="high_x_of_y")
    system = pd.read_csv(folder / "system.csv")
    system.loc[system["time"] < "2025-03-28", "marginal_cost"] = 200
    system.to_csv(folder / "system.csv", index=False)
    answer = ask(folder)
    bids = answer.bids[["date", "price", "volume"]].assign(consumer="Mill")
    assert spsim.clear(folder, bids=bids).bids["profit"].sum() == 40 * 900 - 8 * 500
    [note] = settlement_notes(answer)
    assert "'Mill' (R$ 32,000.00 in place of R$ 16,000.00)" in note


@pytest.mark.parametrize("rules", [{"baseline": "given"}, {}])
def test_nothing_is_said_of_settlement_where_the_baselines_stay(tmp_path, rules):
    folder = one_week_of(tmp_path, "2025-03-22", load, ["2025-03-28"], **rules)
    verdict = spsim.verify(folder)
    assert settlement_notes(verdict) == []
    assert verdict.consumers["profit"].sum() == pytest.approx(spsim.clear(folder).bids["profit"].sum())


@pytest.mark.parametrize(
    "rules", [{"baseline": "nyiso"}, {"baseline": "high_x_of_y"}, {"baseline_lag": 1}, {}]
)
def test_clear_settles_as_a_run_does(tmp_path, rules):
    bids = ["2025-04-28", "2025-04-30", "2025-05-02"]
    folder = one_week_of(tmp_path, "2025-04-26", noisy(30, 0.1, 1), bids, confirmation=False, **rules)
    cleared = spsim.clear(folder)
    run = spsim.run(folder, rounds=0)
    pd.testing.assert_frame_equal(cleared.bids, run.bids[cleared.bids.columns])
    assert {note for note in cleared.notes if "fell back" in note} <= set(run.notes)


@pytest.mark.parametrize("rules", [{"baseline": "high_x_of_y"}, {"baseline_lag": 1}])
def test_asking_early_changes_no_later_baseline(tmp_path, rules):
    scenario = read_scenario(one_week_of(tmp_path, "2025-04-26", noisy(30, 0.1, 1), [], **rules), {})
    week = scenario.week(0)
    end = week.start + timedelta(weeks=1)
    all_days = np.ones((len(week.dates), 1), dtype=bool)
    asked_early = scenario.ledger()
    before = asked_early.baselines(week, end).mw
    asked_late = scenario.ledger()
    for ledger in (asked_early, asked_late):
        ledger.record(week, all_days, all_days)
    after = asked_late.baselines(week, end).mw
    np.testing.assert_array_equal(asked_early.baselines(week, end).mw, after)
    assert not np.array_equal(before, after, equal_nan=True)


def test_a_run_works_out_each_days_monthly_baseline_once(tmp_path, monkeypatch):
    days = []
    baseline = MonthlyMean.baseline
    monkeypatch.setattr(
        MonthlyMean, "baseline", lambda self, past: days.append(past.day) or baseline(self, past)
    )
    results = spsim.run(mill_with_prices(tmp_path, last_day="2025-05-09"), strategy="truthful")
    assert days == results.bids["date"].dt.date.tolist()
