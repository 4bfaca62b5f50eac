"""Holidays, and the baselines that hang on them."""

from datetime import date, datetime, timedelta

import pytest

import spsim
from spsim.market.calendar import Calendar
from tests.support.markets import write_scenario


def mill(folder, first_day, load_on, **rules):
    """One week of a mill that is too dear to cut, with four months of history and a bid of 10 MW at 900."""
    start = datetime.combine(first_day, datetime.min.time())
    hours = [start + timedelta(hours=hour) for hour in range(-120 * 24, 7 * 24)]
    tables = {
        "system": [{"time": time, "load": 100, "spot_price": 0} for time in hours if time >= start],
        "plants": [{"plant": "Gas", "cost": 900, "capacity": 500}],
        "consumers": [{"consumer": "Mill", "max_volume": 10, "linear_cost": 5000}],
        "bids": [{"consumer": "Mill", "price": 900, "volume": 10}],
        "loads": [{"time": time, "consumer": "Mill", "load": load_on(time.date())} for time in hours],
    }
    return write_scenario(folder, {"market": rules, "products": [{"start_hour": 18, "hours": 4}]}, tables)


@pytest.mark.parametrize(
    ("year", "added"),
    [(2024, [date(2024, 2, 13), date(2024, 5, 30)]), (2025, [date(2025, 3, 4), date(2025, 6, 19)])],
)
def test_the_power_calendar_adds_carnival_tuesday_and_corpus_christi(year, added):
    days = [date(year, 1, 1) + timedelta(days=day) for day in range(365)]
    national, power = Calendar("brazil"), Calendar("brazil_power")
    assert [day for day in days if power.is_holiday(day) != national.is_holiday(day)] == added


@pytest.mark.parametrize("baseline", ["ccee", "high_x_of_y"])
def test_a_holiday_does_not_get_the_working_days_baseline(tmp_path, baseline):
    national = Calendar("brazil")
    folder = mill(tmp_path, date(2025, 4, 26), lambda day: 10 if national.day_type(day) == "rest" else 50)
    results = spsim.run(folder, baseline=baseline, rounds=0)
    assert results.summary["payments"] == 0
    said = "Baselines fell back for Mill (1 day): ccee has no baseline for a holiday"
    assert any(note.startswith(said) for note in results.notes) == (baseline == "ccee")


@pytest.mark.parametrize(
    ("holidays", "payments"),
    [("brazil", 36_000), ("brazil_power", 0), (["brazil", date(2025, 6, 19)], 0), ("2025-06-19", 0)],
)
def test_corpus_christi_is_a_holiday_where_the_user_says_so(tmp_path, holidays, payments):
    folder = mill(tmp_path / "mill", date(2025, 6, 14), lambda day: 10 if day == date(2025, 6, 19) else 50)
    results = spsim.run(
        folder, baseline="ccee", holidays=holidays, rounds=0, out=tmp_path / "out", report=False
    )
    assert results.summary["payments"] == payments
    assert any("working days (2025-03-04, 2025-06-19)" in note for note in results.notes) == bool(payments)
    assert spsim.run(tmp_path / "out").summary["payments"] == payments


@pytest.mark.parametrize("holidays", ["brasil", ["2025-02-30"], [3], datetime(2025, 3, 3, 12)])
def test_holidays_that_are_no_dates_are_refused(holidays):
    with pytest.raises(spsim.InputError, match="unknown calendar"):
        spsim.clear("false-fixed-point", holidays=holidays)


def test_a_month_with_too_few_days_says_that_the_baseline_before_stays(tmp_path):
    """April has 20 working days and March 21, so with 21 needed, June keeps the baseline of May."""
    folder = mill(tmp_path, date(2025, 6, 2), lambda day: 54 if day.month == 3 else 50)
    results = spsim.run(folder, baseline="ccee", baseline_min_days=21, rounds=0, weeks=1)
    assert results.summary["payments"] == 5 * 4 * 4 * 900
    assert any("Mill (5 days): too few days of its own month" in note for note in results.notes)


@pytest.mark.parametrize("baseline", ["given", "ccee", "epe", "caiso"])
def test_a_site_that_exports_is_within_its_margin_and_paid_nothing_for_nothing(tmp_path, baseline):
    results = spsim.run(mill(tmp_path, date(2025, 7, 5), lambda day: -5), baseline=baseline, rounds=0)
    assert results.bids["cleared"].tolist() == [10] * 6
    assert results.summary["payments"] == 0
