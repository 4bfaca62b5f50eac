"""`spsim settle`, against the worked month and against plain arithmetic on random ones."""

import json
import random
import shutil
import tomllib
from collections import Counter
from datetime import date, datetime, timedelta
from statistics import fmean

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spsim
from spsim.apps.advice.account import Account
from tests.support.bidders import mill_with_prices
from tests.support.browser import PHONE, visit
from tests.support.markets import shared, write_scenario

HOLIDAYS = {date(2025, 11, 15), date(2025, 11, 20)}
"""Those from July to November 2025 that do not fall on a Sunday."""
DAYS = [date(2025, 7, 1) + timedelta(days=n) for n in range(153)]
CHANGE = date(2025, 10, 16)


@pytest.fixture
def statement(tmp_path):
    return shutil.copytree(shared("cases/statement"), tmp_path / "statement")


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def test_the_worked_month(cli):
    answer = cli("settle", shared("cases/statement"), "--consumer", "Mill", "--json").json()
    assert (answer["revenue"], answer["failures"]) == (87_700, 1)
    assert [(day["outcome"], day["revenue"], day["failed_hours"]) for day in answer["days"]] == [
        ("called", 21_500, 0),
        ("called", 10_850, 2),
        ("called", 36_000, 0),
        ("not_called", 0, 0),
        ("withdrawn", 0, 0),
        ("called", 19_350, 0),
    ]
    hour = {"time": "2025-10-13 19:00", "baseline": 30, "load": 20, "deduction": 1, "paid": 9, "rate": 650}
    assert answer["hours"][-3].items() >= (hour | {"revenue": 5850, "failed": False}).items()
    assert answer["months"][0].items() >= {"month": "2025-10", "failures": 1, "limit": 7}.items()
    assert "not verified" in cli("settle", shared("cases/statement"), "--consumer", "Mill").out


def test_a_backtest_pays_for_every_cut_of_the_worked_month():
    def truthful(**period):
        return spsim.backtest(shared("cases/statement"), "Mill", **period).policies["profit"][1]

    assert truthful(start="2025-10-04", end="2025-10-10") == pytest.approx(51_000)
    assert truthful(start="2025-10-13", end="2025-10-13") == pytest.approx(8_500)


def test_failures_are_counted_where_none_suspends():
    answer = spsim.settle(shared("cases/statement"), "Mill", suspension_failures=0, failure_unit="hour")
    assert (answer.months["failures"][0], answer.suspended_until) == (2, "")


def test_a_blank_is_inferred_with_a_warning(statement):
    edit(statement / "bids.csv", lambda bids: bids.drop(columns="outcome"))
    answer = spsim.settle(statement, "Mill")
    assert answer.days["outcome"].tolist() == ["called", "called", "not_called", "called", "called", "called"]
    assert (answer.revenue, answer.failures) == (87_700 - 36_000, 3)
    assert "no outcome on 2025-10-06" in answer.warnings[0]
    past = spsim.backtest(statement, "Mill", start="2025-10-06", end="2025-10-07")
    assert past.policies["profit"][1] == pytest.approx(2 * 8_500)


def block_of(day):
    return range(18, 22) if day < CHANGE else range(15, 21)


def random_record(seed):
    """Return two sites' meters, the spot prices and the bids of September to November."""
    rng = random.Random(seed)
    meter = {
        (site, day, hour): round(size * rng.uniform(0.9, 1.1) * rng.choice([1] * 40 + [1.4]), 3)
        for site, size in [("A", 20), ("B", 12)]
        for day in DAYS
        for hour in range(24)
    }
    spot = {(day, hour): rng.randint(100, 900) for day in DAYS for hour in range(24)}
    bids = {}
    share_bid = rng.choice([0.4, 0.9])  # The larger leaves November with October's baseline.
    effort = rng.choice([0.9, 1.3])
    for day in DAYS[62:]:
        if day.weekday() < 6 and day not in HOLIDAYS and rng.random() < share_bid:
            outcome = rng.choice(["called"] * 3 + ["not_called", "withdrawn"])
            bids[day] = (rng.randint(300, 800), rng.randint(5, 12), outcome)
            for hour in block_of(day) if outcome == "called" else []:
                meter["A", day, hour] -= round(bids[day][1] * effort * rng.uniform(0.8, 1.3), 3)
    return meter, spot, bids


def baseline_by_hand(meter, bids, day, hour, month):
    is_saturday = day.weekday() == 5
    months = (month - 3, month - 2) if is_saturday else (month - 2,)
    alike = [
        each
        for each in DAYS
        if each.month in months and each not in bids and each not in HOLIDAYS
        if (each.weekday() == 5 if is_saturday else each.weekday() < 5)
    ]
    if len(alike) < (4 if is_saturday else 10):
        return baseline_by_hand(meter, bids, day, hour, month - 1)
    return fmean(meter["A", each, hour] + meter["B", each, hour] for each in alike)


def settle_by_hand(meter, spot, bids):
    """Return each called hour's two parts in R$ and whether it failed."""
    hours = {}
    for day, (price, volume, outcome) in bids.items():
        if outcome != "called":
            continue
        baseline = {hour: baseline_by_hand(meter, bids, day, hour, day.month) for hour in range(8, 22)}
        load = {hour: meter["A", day, hour] + meter["B", day, hour] for hour in baseline}
        deduction = sum(max(load[hour] - 1.1 * baseline[hour], 0) for hour in baseline) / len(block_of(day))
        for hour in block_of(day):
            net = baseline[hour] - load[hour] - deduction
            paid = min(net, volume) if net >= 0.8 * volume else 0
            hours[day, hour] = (paid * spot[day, hour], paid * max(price - spot[day, hour], 0), paid == 0)
    return hours


def write_pool(folder, meter, spot, bids):
    def at(day, hour):
        return datetime(day.year, day.month, day.day, hour)

    products = [
        {"start_hour": 18, "hours": 4, "to": CHANGE - timedelta(days=1)},
        {"start_hour": 15, "hours": 6, "from": CHANGE},
    ]
    tables = {
        "system": [{"time": at(*key), "marginal_cost": 500, "spot_price": spot[key]} for key in spot],
        "consumers": [{"consumer": site, "max_volume": 6, "aggregator": "Pool"} for site in "AB"],
        "loads": [
            {"time": at(*key[1:]), "consumer": key[0], "load": f"{mw:.4f}"} for key, mw in meter.items()
        ],
        "bids": [
            {"date": day, "consumer": "Pool", "price": price, "volume": volume, "outcome": outcome}
            for day, (price, volume, outcome) in bids.items()
        ],
    }
    return write_scenario(folder, {"market": {"rules": "brazil"}, "products": products}, tables)


@pytest.mark.parametrize("seed", range(8))
def test_random_months_of_a_pool_agree_with_plain_arithmetic(tmp_path, seed):
    meter, spot, bids = random_record(seed)
    first = date(2025, 9, 10 + seed)
    answer = spsim.settle(write_pool(tmp_path, meter, spot, bids), "Pool", start=first)

    by_hand = settle_by_hand(meter, spot, bids)
    expected = pd.DataFrame([figures for (day, _), figures in by_hand.items() if day >= first])
    assert answer.hours["spot_revenue"].tolist() == pytest.approx(expected[0].tolist(), abs=1e-3)
    assert answer.hours["ess_revenue"].tolist() == pytest.approx(expected[1].tolist(), abs=1e-3)
    assert answer.hours["failed"].tolist() == expected[2].tolist()
    assert answer.revenue == pytest.approx(expected[0].sum() + expected[1].sum())
    assert answer.hours["deduction"].any()

    failed_days = sorted({day for (day, _), (*_, failed) in by_hand.items() if failed})
    assert answer.failures == sum(day >= first for day in failed_days)
    by_month = Counter()
    back_on = ""
    for day in failed_days:
        by_month[day.month] += 1
        if by_month[day.month] >= 7:
            next_saturday = day + timedelta(days=(4 - day.weekday()) % 7 + 1)
            days_in_three_months = sum((pd.Period(next_saturday, "M") + n).days_in_month for n in range(3))
            back_on = str(next_saturday + timedelta(days=days_in_three_months))
    assert answer.months["failures"].tolist() == [by_month[month] for month in (9, 10, 11)]
    assert answer.suspended_until == back_on


def test_a_published_baseline_wins_and_the_difference_is_shown(statement):
    edit(
        statement / "loads.csv",
        lambda rows: rows.assign(baseline=rows["time"].str[:10].map({"2025-10-06": 29})),
    )
    answer = spsim.settle(statement, "Mill")
    assert answer.revenue == 87_700 - 2_150
    assert answer.hours["difference"].tolist() == [-1] * 4 + [0] * 12
    assert "by up to 1 MW. Those days earn R$ 19,350.00, and would earn R$ 21,500.00" in answer.warnings[0]


def with_bid(day, outcome):
    return lambda bids: pd.concat([bids, bids.tail(1).assign(date=day, outcome=outcome)])


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("bids", with_bid("2025-10-16", "called"), "2025-10-16 was called, but the meter lacks readings"),
        ("bids", with_bid("2025-06-30", "called"), "2025-06-30 was called, but the meter lacks readings"),
        ("bids", with_bid("2025-08-04", "called"), "2025-08-04 was called, but no baseline can be formed"),
        ("bids", with_bid("2025-10-14", "yes?"), "the outcome of 2025-10-14 is 'yes"),
        ("bids", lambda bids: bids.head(0), "Mill has no dated bid to settle"),
        ("loads", lambda rows: rows.head(0), "2025-10-06 was called, but the meter lacks readings"),
        ("system", lambda rows: rows[rows["time"] < "2025-10-12"], "2025-10-13 .* spot prices are lacking"),
    ],
)
def test_what_cannot_be_paid_is_an_error_that_names_the_day(statement, table, change, cause):
    edit(statement / f"{table}.csv", change)
    with pytest.raises(spsim.InputError, match=cause):
        spsim.settle(statement, "Mill")


def test_a_period_leaves_out_what_cannot_be_paid_yet(statement):
    edit(statement / "bids.csv", with_bid("2025-10-20", ""))
    assert "2025-10-20 are left out" in spsim.settle(statement, "Mill").warnings[0]
    edit(statement / "bids.csv", with_bid("2025-10-16", "called"))
    answer = spsim.settle(statement, "Mill", start="2025-10-08", end="2025-10-15")
    assert (answer.revenue, answer.failures, answer.months["failures"][0]) == (36_000 + 19_350, 0, 1)
    assert spsim.settle(statement, "Mill", start="2025-10-09", end="2025-10-10").hours.empty


def failing_on(*days):
    """The meter shows no cut on these days."""
    return pd.DataFrame({"date": days, "consumer": "Mill", "price": 500, "volume": 10, "outcome": "called"})


SIX_DAYS = [f"2025-10-{day:02}" for day in (1, 2, 3, 4, 9, 10)]


def test_advice_warns_before_the_last_failure_and_stops_after_it(statement):
    def warnings(*days):
        return " ".join(spsim.advise(statement, "Mill", bids=failing_on(*days)).warnings)

    assert "suspended" not in warnings(*SIX_DAYS[:5])
    assert "suspended" not in warnings("2025-09-30", *SIX_DAYS[:5])
    assert "stand at 6, and the limit is 7. With one more failed day" in warnings(*SIX_DAYS)
    with pytest.raises(spsim.InputError, match="suspended: you may bid again for 18 January 2026"):
        warnings(*SIX_DAYS, "2025-10-14")


def test_advice_bids_only_from_the_day_on_which_a_suspension_ends(statement, monkeypatch):
    free = spsim.advise(statement, "Mill").bids
    monkeypatch.setattr(Account, "suspended_until", date(2025, 10, 22))
    bids = spsim.advise(statement, "Mill").bids
    is_barred = bids["date"] < "2025-10-22"
    assert free["volume"][is_barred].any() and not bids["volume"][is_barred].any()
    assert set(bids["reason"][is_barred]) == {"No bid, since you are still suspended."}
    assert bids["volume"][~is_barred].tolist() == free["volume"][~is_barred].tolist()


def test_prices_from_before_the_first_product_are_history(statement):
    undated = spsim.advise(statement, "Mill").bids
    with (statement / "scenario.toml").open("a") as settings:
        settings.write("from = 2025-10-14\n")
    (statement / "bids.csv").unlink()
    assert spsim.advise(statement, "Mill").bids["price"].tolist() == undated["price"].tolist()


def test_advice_names_the_days_that_have_no_hours_yet(statement):
    with (statement / "scenario.toml").open("a") as settings:
        settings.write("to = 2025-10-22\n")
    assert "no bid for 2025-10-23 and 2025-10-24" in spsim.advise(statement, "Mill").warnings[0]


def test_real_failures_count_in_a_backtest(statement):
    past = spsim.backtest(
        statement, "Mill", start="2025-10-11", bids=failing_on(*SIX_DAYS), suspension_failures=6
    )
    assert set(past.bids["status"]) == {"suspended"}


def test_the_saved_statement(cli, tmp_path):
    cli("settle", shared("cases/statement"), "--consumer", "Mill", "--out", "owed", "--lang", "pt")
    manifest = tomllib.loads((tmp_path / "owed/results.toml").read_text(encoding="utf-8"))
    assert (manifest["format"], manifest["kind"], manifest["revenue"]) == (1, "settle", 87_700)
    book = openpyxl.load_workbook(tmp_path / "owed/results.xlsx")
    assert book.sheetnames == ["days", "hours", "months", "notes"]
    assert "não foram verificadas" in json.dumps(list(book["notes"].values), ensure_ascii=False)
    page = (tmp_path / "owed/page.html").read_text(encoding="utf-8")
    for words in ("R$ 87.700,00", "1 de 7", "não acionada", "não foram verificadas"):
        assert words in page


@pytest.mark.slow
def test_a_statement_of_millions_fits_a_phone(tmp_path):
    def load(times):
        return np.where((times >= "2025-06-02") & times.hour.isin(range(18, 22)), 130.55, 250.25)

    bids = failing_on("2025-06-02", "2025-06-03", "2025-06-04").assign(price=2400, volume=120)
    folder = mill_with_prices(tmp_path / "mill", 2400, 750, load, bids=bids, columns={"max_volume": 120})
    spsim.settle(folder, "Mill", out=tmp_path / "out", lang="pt")
    with visit((tmp_path / "out/page.html").as_uri(), width=PHONE) as page:
        assert "R$ 3.447.360,00" in page.inner_text("body")
        too_wide = (
            "[...document.querySelectorAll('html, article')].filter(b => b.scrollWidth > b.clientWidth)"
        )
        assert page.evaluate(f"{too_wide}.length") == 0
