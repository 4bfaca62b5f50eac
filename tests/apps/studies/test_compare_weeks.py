"""`compare` over many weeks, and the cycles that it shows."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import spsim
from tests.support.browser import PHONE, parts_cut_off, visit
from tests.support.stored_folders import stop_after_the_first

BOTH = {"updates": ["sequential", "simultaneous"], "workers": 1}
SAW = {"scenario": "no-pure-equilibrium", "price_tick": 20}
BY_ROUNDS = {"rounds": "equilibrium", "search": False, "revise_all": True, "max_rounds": 60}


def difference(study, measure):
    return study.tables["differences"].set_index("measure").loc[measure]


@pytest.mark.parametrize(
    ("given", "implied"),
    [
        ({"rounds": 1}, {}),
        ({"rounds": 2, "strategy": "undercut", "rules": "brazil"}, {}),
        ({"max_rounds": 3, "strategies": {"Steel": "q_learning"}}, BY_ROUNDS),
    ],
)
@pytest.mark.slow
def test_each_rule_gets_the_run_that_its_settings_give(given, implied):
    scope = {"weeks": 2, "start": "2025-09-06"}
    study = spsim.compare("demo", **scope, **BOTH, **given)
    first, second = (spsim.run("demo", update=rule, **scope, **implied | given) for rule in BOTH["updates"])
    assert first.summary["payments"] != second.summary["payments"]
    for measure in ("payments", "saving", "delivered"):
        gap = (second.summary[measure] - first.summary[measure]) / 2
        assert difference(study, measure)["difference"] == pytest.approx(gap)
    gap = (second.bids["profit"].sum() - first.bids["profit"].sum()) / 2
    assert difference(study, "profit")["difference"] == pytest.approx(gap)
    kept = study.tables["rounds"].query("update == 'sequential'")
    assert_frame_equal(kept[first.rounds.columns], first.rounds, check_dtype=False)


@pytest.mark.parametrize("strategy", ["truthful", "roth_erev"])
def test_nobody_need_best_respond(strategy):
    study = spsim.compare("false-fixed-point", weeks=3, strategy=strategy, **BOTH)
    assert study.finding.startswith("What is paid is the same under sequential and simultaneous")


@pytest.fixture(scope="module")
def saw():
    return spsim.compare(**SAW, weeks=2, starts=3, keep_rounds="all", **BOTH)


def test_the_saw_tooth_has_its_two_lengths(saw):
    assert saw.summary["cycle_length"].tolist() == [21, 42]
    assert saw.summary["cycled"].tolist() == [1, 1]
    for panel, length in zip(saw.chart("bids").panels, (21, 42)):
        assert [series.name for series in panel.series] == ["A", "B"]
        prices = np.array([series.y for series in panel.series])
        assert np.array_equal(prices[:, -length:], prices[:, -2 * length : -length])
        assert (prices[:, -length:].min(), prices[:, -length:].max()) == (620, 1000)
        # Each undercuts what the other bid before, until it does better to go back to the top.
        falls = prices[1, -length - 1 : -1] - prices[0, -length:]
        assert set(falls[prices[0, -length:] < 1000]) == {20}


@pytest.mark.parametrize("rule", BOTH["updates"])
def test_a_cycles_swing_and_payments_are_those_of_its_books(saw, rule):
    cycle = saw.tables["cycles"].query("update == @rule and start_number == 1").iloc[0]
    bids = saw.tables["bids"].query("update == @rule and start_number == 1")
    payments = []
    mean_prices = []
    for _, book in list(bids.groupby("round"))[-cycle["cycle_length"] :]:
        # The cheaper bid is taken first, until the system has its 45 MW.
        book = book.sort_values("price", kind="stable")
        taken = np.diff(np.minimum(book["volume"].cumsum(), 45), prepend=0)
        payments.append(taken @ book["price"])
        mean_prices.append(payments[-1] / taken.sum())
    assert cycle["payments"] == pytest.approx(np.mean(payments))
    assert cycle["swing"] == pytest.approx(np.ptp(mean_prices))
    assert saw.tables["weeks"].query("update == @rule")["averaged_payments"].iloc[0] == pytest.approx(
        np.mean(payments)
    )
    assert "with cycles averaged" in saw.finding


def test_one_week_measures_a_cycle_that_is_longer_than_its_rounds():
    study = spsim.compare(**SAW, starts=2, **BOTH)
    assert study.summary["cycle_length"].tolist() == [21, 42]
    assert study.summary["stalled"].tolist() == [0, 1]
    assert study.tables["starts"]["round"].max() == 40


def test_a_cycle_that_a_search_leaves_is_not_averaged_into_the_payments():
    coarse = spsim.Scenario.read("no-pure-equilibrium", bids=None, price_tick=140)
    study = spsim.compare(coarse, weeks=1, rounds="equilibrium", **BOTH)
    weeks = study.tables["weeks"]
    assert len(study.tables["cycles"])
    assert weeks["averaged_payments"].tolist() == weeks["payments"].tolist()


def test_every_round_is_kept_on_request(saw):
    n_rounds = saw.tables["rounds"].groupby(["update", "start_number", "week"])["round"].agg(["max", "size"])
    assert (n_rounds["size"] == n_rounds["max"] + 1).all()
    assert n_rounds["max"].max() >= 42
    run = partial(spsim.run, **SAW, rounds=40)
    assert run(keep_rounds="all").rounds["round"].tolist() == [*range(41)]
    assert len(run().rounds) == 31
    one_week = partial(spsim.compare, **SAW, starts=1, max_rounds=15, updates=["sequential"], workers=1)
    every, some = (one_week(keep_rounds=kept).tables["rounds"] for kept in ("all", "ends"))
    assert every["round"].tolist() == [*range(16)]
    assert_frame_equal(every.loc[some["round"]].reset_index(drop=True), some)


def test_later_starts_open_from_the_same_random_bids_under_every_rule():
    study = spsim.compare("false-fixed-point", weeks=2, starts=3, rounds=1, **BOTH)
    opening = study.tables["rounds"].query("week == 1 and round == 0")
    by_start = opening.groupby("start_number")["mean_price"]
    assert (by_start.nunique().tolist(), opening["mean_price"].nunique()) == ([1, 1, 1], 3)
    assert difference(study, "payments")[["paired_weeks", "data_weeks", "paired_seeds"]].tolist() == [2, 1, 3]


def test_one_week_is_paid_as_clear_pays_it():
    study = spsim.compare("paper-linear", rules="brazil", starts=1, updates=["sequential"], workers=1)
    last = study.tables["bids"].query("round == round.max()")[["date", "consumer", "price", "volume"]]
    paid = spsim.clear("paper-linear", bids=last, rules="brazil").payments
    assert study.summary["payments"].item() == pytest.approx(paid)


def test_what_cannot_hold_over_many_weeks_is_said():
    quick = partial(spsim.compare, "demo", weeks=1, rounds=0, **BOTH)
    notes = " ".join(quick(update="shuffled", max_rounds=5).notes)
    assert ("update is not used" in notes, "max_rounds is not used" in notes) == (True, True)
    assert str(quick(week="2025-09-10").tables["weeks"]["start"][0].date()) == "2025-09-06"
    for wrong, reason in [
        ({"week": "2025-09-10", "start": "2025-09-10"}, "not both"),
        ({"weeks": 0}, "weeks = 0"),
        ({"strategy": "psychic"}, "unknown strategy"),
        ({"keep_rounds": "most"}, "keep_rounds"),
    ]:
        with pytest.raises(spsim.InputError, match=reason):
            quick(**wrong)


@pytest.mark.slow
def test_it_resumes_and_runs_again_from_its_own_folder(tmp_path):
    def compare(out, **options):
        spsim.compare(
            "demo", weeks=2, starts=2, max_rounds=2, out=tmp_path / out, report=False, **BOTH, **options
        )
        return {path.name: path.read_bytes() for path in (tmp_path / out).glob("*.*")}

    with pytest.raises(KeyboardInterrupt):
        compare("broken", progress=stop_after_the_first)
    whole = compare("whole")
    assert compare("broken", resume=True) == whole
    options = tomllib.loads(whole["results.toml"].decode())["options"]
    spsim.compare(tmp_path / "whole", **options, workers=1, out=tmp_path / "again", report=False)
    assert (tmp_path / "again/weeks.csv").read_bytes() == whole["weeks.csv"]


@pytest.mark.slow
def test_the_terminal_and_the_report_open_with_the_finding(cli):
    flags = "--set price_tick=20 --update sequential --update simultaneous --weeks 2 --workers 1 --out out"
    printed = cli("compare", "no-pure-equilibrium", *flags.split()).out
    finding = printed.splitlines()[0]
    assert finding.startswith("The difference is not settled")
    assert "2 weeks, costs a week: 1 start\n" in printed
    with visit(Path("out/report.html").resolve().as_uri(), width=PHONE) as page:
        assert page.inner_text("#finding").replace("\N{NO-BREAK SPACE}", " ") == finding
        assert page.locator("#cycles td:nth-child(2)").all_inner_texts() == [
            "21",
            "21",
        ]  # The given bids are tied.
        page.wait_for_selector("[data-chart=bids] .main-svg")
        assert parts_cut_off(page) == []
