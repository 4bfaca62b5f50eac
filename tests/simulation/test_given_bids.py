"""Given bids survive barred days, suspensions and repeated weeks, and the notes say when one plays no part."""

import pandas as pd
import pytest

import spsim
from tests.support.mills import FULL_DAY, bid, hours, mills
from tests.support.strategies import Scripted


def barred_on_11_march(folder, bids):
    """For one hour of that Tuesday, the load that Mill cannot cut is above its baseline plus the margin."""
    loads = [
        {"time": time, "consumer": "Mill", "load": 50, "fixed_load": 0, "baseline": 50}
        for time in hours("2025-03-08", 21)
    ]
    loads[3 * 24 + 19] |= {"load": 70, "fixed_load": 60}
    return mills(folder, "2025-03-08", 21, bids=bids, loads=loads)


def failing_mill(folder, bids):
    """Its cost is above its bid, so it never delivers. Its seventh failure is on 8 March."""
    consumers = {"Mill": {"linear_cost": 800, "delivery": "opportunistic"}}
    return mills(folder, "2025-03-01", 21, consumers, bids=bids, rules="brazil")


def tuesdays(results):
    return results.bids[results.bids["date"].dt.day_of_week == 1]["price"].tolist()


def notes_with(text, answer):
    return [note for note in answer.notes if text in note]


def test_a_standing_bid_lapses_for_the_barred_day_only(tmp_path):
    results = spsim.run(barred_on_11_march(tmp_path, [bid()]), rounds=0)
    assert results.summary["payments"] == 17 * FULL_DAY == 408_000
    [note] = notes_with("lapsed", results)
    assert "'Mill' on 1 day (first on 2025-03-11)" in note and "limit (5)" in note


def test_a_dated_bid_on_a_barred_day_lapses_and_stands_for_the_next_weeks(tmp_path):
    folder = barred_on_11_march(tmp_path, [bid(price=700, date="2025-03-11")])
    results = spsim.run(folder, rounds=0)
    assert tuesdays(results) == [0, 700, 700]
    assert notes_with("lapsed", results)
    for answer in (spsim.clear(folder), spsim.verify(folder), spsim.find_equilibrium(folder)):
        assert notes_with("bids.csv, row 2: no bid on 2025-03-11", answer)
    findings = spsim.check(folder)
    assert not findings.errors
    assert any("no bid on 2025-03-11" in warning for warning in findings.warnings)


def test_a_strategy_starts_afresh_after_a_barred_day(tmp_path):
    def bid_once(view):
        if view.products[0].date.day == 15:
            return [spsim.Bid(product.date, 650, 10) for product in view.products]
        return view.bids

    results = spsim.run(barred_on_11_march(tmp_path, []), weeks=5, strategy=Scripted(bid_once))
    assert tuesdays(results) == [0, 650, 650, 0, 0]
    assert not notes_with("lapsed", results)


def test_dated_bids_lapse_while_their_consumer_is_suspended(tmp_path):
    days = [day for day in pd.date_range("2025-03-01", periods=21) if day.weekday() != 6]
    results = spsim.run(failing_mill(tmp_path, [bid(date=day.date()) for day in days]), rounds=0)
    assert results.bids["status"].tolist() == ["failed"] * 12 + ["suspended"] * 6
    assert notes_with("lapsed", results) == [
        "A given bid lapsed for 'Mill' on 6 days (first on 2025-03-15): it is suspended."
    ]


def test_a_standing_bid_returns_when_the_suspension_ends(tmp_path):
    bids = spsim.run(failing_mill(tmp_path, [bid()]), rounds=0, weeks=7, suspension_months=1).bids
    assert bids["volume"].tolist() == [
        0 if "03-15" <= f"{day:%m-%d}" < "04-15" else 10 for day in bids["date"]
    ]


def test_a_resumed_run_keeps_the_lapsed_bid_and_its_note(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    folder = barred_on_11_march(tmp_path / "scenario", [bid()])
    settings = {"rounds": 0, "out": tmp_path / "out", "report": False}
    with pytest.raises(KeyboardInterrupt):
        spsim.run(folder, progress=stop, **settings)
    resumed = spsim.run(folder, resume=True, **settings)
    assert resumed.summary["payments"] == 408_000
    assert resumed.notes == spsim.run(folder, rounds=0).notes


def test_a_long_run_s_own_bids_can_be_checked_in_any_of_its_weeks(tmp_path):
    folder = mills(tmp_path / "scenario", "2025-03-11", 1)
    out = tmp_path / "out"
    spsim.run(folder, weeks=2, out=out, report=False)
    for scenario in (out, folder):
        for week in (None, "2025-03-18"):
            verdict = spsim.verify(scenario, bids=out / "bids.csv", week=week)
            assert (verdict.is_equilibrium, verdict.max_gain) == (True, 0)
            assert notes_with("1 given bid dated in other weeks", verdict)
    assert notes_with("repeats those of the week of 2025-03-08", spsim.verify(out, week="2025-03-18"))
    assert spsim.bid(out, "Mill", week="2025-03-18").profit == (900 - 100) * 40
    with pytest.raises(spsim.InputError, match="set weeks = 3"):
        spsim.verify(out, week="2025-03-25")


def test_bids_dated_in_repeated_weeks_are_used_or_else_noted(tmp_path):
    folder = mills(tmp_path, "2025-03-11", 1, bids=[bid(), bid(price=700, date="2025-03-25")])
    long_run = spsim.run(folder, rounds=0, weeks=4)
    assert tuesdays(long_run) == [600, 600, 700, 700]
    assert not notes_with("Not used", long_run)
    [note] = notes_with("Not used", spsim.run(folder, rounds=0, weeks=2))
    assert "1 given bid dated after the run's last week" in note and "row 3" in note
    assert note in spsim.check(folder).warnings


def test_an_undated_bid_that_dated_ones_always_replace_is_noted(tmp_path):
    folder = mills(tmp_path, "2025-03-11", 1, bids=[bid(), bid(price=700, date="2025-03-11")])
    results = spsim.run(folder, rounds=0, weeks=2)
    assert tuesdays(results) == [700, 700]
    assert notes_with("1 given bid without a date", results)


@pytest.mark.parametrize(("first_day", "weeks", "auctions"), [("2025-12-13", 3, 16), ("2025-12-20", 3, 16)])
def test_repeated_weeks_follow_the_holidays_of_their_own_dates(tmp_path, first_day, weeks, auctions):
    """The second case's data hold Christmas, whose weekday has a product again on 8 January."""
    results = spsim.run(mills(tmp_path, first_day, 7, holiday_products=False), weeks=weeks)
    days = pd.date_range(first_day, periods=7 * weeks)
    expected = [day for day in days if day.weekday() != 6 and f"{day:%m-%d}" not in ("12-25", "01-01")]
    assert results.bids["date"].tolist() == expected
    assert len(expected) == auctions


def test_a_bid_dated_on_a_repeated_week_s_holiday_is_refused(tmp_path):
    folder = mills(tmp_path, "2025-12-13", 7, bids=[bid(date="2025-12-25")], holiday_products=False)
    with pytest.raises(spsim.InputError, match="2025-12-25 has no product"):
        spsim.run(folder, weeks=2)


def test_clearing_one_week_says_that_it_leaves_chance_out(tmp_path):
    clearing = spsim.clear(mills(tmp_path, "2025-03-11", 1, bids=[bid()]), outage_rate=1)
    assert clearing.payments == FULL_DAY
    assert notes_with("nothing is left to chance: outage_rate", clearing)
