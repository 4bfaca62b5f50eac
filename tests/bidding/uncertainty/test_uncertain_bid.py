"""`spsim bid` under uncertainty: its cases, its files, its refusals, the strategy and the study."""

import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments import uncertain_bids
from spsim import Bid
from spsim.bidding.uncertainty.cases import sample_case
from spsim.bidding.uncertainty.settings import ForecastErrors
from spsim.scenario.reading import read_scenario
from tests.support.bidders import changed_from, mill_with_prices
from tests.support.markets import ROOT, flat

DUEL = "false-fixed-point"
"""30 MW are wanted at up to 1000, and 100 more at 600. A and B each offer 30 MW, at a cost of 200."""
WEEK = pd.Timestamp("2025-08-30")


@pytest.fixture(scope="module")
def history():
    return spsim.run("demo", weeks=6, strategy="zero_intelligence").bids


def from_the_past(scenario, bids):
    return spsim.bid(scenario, "Steel", bids=bids, week=WEEK.date(), past_weeks=3, tail=1 / 3)


def demo_with(folder, change):
    shutil.copytree(ROOT / "data" / "demo", folder)
    change(pd.read_csv(folder / "system.csv", parse_dates=["time"])).to_csv(
        folder / "system.csv", index=False
    )
    return folder


def test_the_figures_are_what_the_sheet_would_have_earned_in_those_weeks(history, tmp_path):
    sheet, earned = from_the_past("demo", history), []
    for back in (1, 2, 3):
        ago = timedelta(weeks=back)
        folder = demo_with(
            tmp_path / str(back), lambda t, n=168 * back: t.apply(np.roll, shift=n).assign(time=t["time"])
        )
        rivals = history[history["consumer"] != "Steel"].assign(date=history["date"] + ago)
        bids = pd.concat([rivals[rivals["week"] < 6], sheet.bids])[["date", "consumer", "price", "volume"]]
        earned.append(spsim.clear(folder, bids=bids, week=WEEK.date()).bids.query("consumer == 'Steel'"))
    profit, cleared = (np.array([week[name] for week in earned]) for name in ("profit", "cleared"))
    assert sheet.bids["profit"].tolist() == pytest.approx(profit.mean(axis=0))
    assert sheet.bids["bad_case_profit"].tolist() == pytest.approx(profit.min(axis=0))
    assert sheet.bids["chance"].tolist() == pytest.approx((cleared > 0).mean(axis=0))
    assert sheet.bad_case_profit == pytest.approx(profit.sum(axis=1).min())
    assert sheet.profit == pytest.approx(profit.sum(axis=1).mean())


def test_past_weeks_never_look_at_the_week_bid_or_later(history, tmp_path):
    def doubled_from(start):
        def change(table):
            table.loc[table["time"] >= start, ["load", "spot_price"]] *= 2
            return table

        bids = history.assign(price=history["price"].where(history["date"] < start, 1))
        return from_the_past(demo_with(tmp_path / str(start.date()), change), bids).prices

    assert doubled_from(WEEK).equals(from_the_past("demo", history).prices)
    assert not doubled_from(WEEK - timedelta(days=1)).equals(from_the_past("demo", history).prices)


def test_draws_have_the_spread_asked_for_and_follow_the_seed():
    scenario, rng = read_scenario(DUEL, {"spot_floor": 0.0}), np.random.default_rng(0)
    game = scenario.game(scenario.week(0))
    bids, errors = (
        scenario.opening.standing(game),
        ForecastErrors(load_error=0.05, spot_error=0.2, rival_error=0.1),
    )
    cases = [sample_case(game, bids, errors, rng) for _ in range(600)]
    drawn = np.array([[g.week.load[0, 0], g.spot[0, 0], b.price[0, 1]] for g, b in cases])
    ratio = drawn / [game.week.load[0, 0], game.spot[0, 0], bids.price[0, 1]]
    assert ratio.mean(axis=0) == pytest.approx(1, abs=0.025)
    assert ratio.std(axis=0) == pytest.approx([0.05, 0.2, 0.1], rel=0.12)
    first, again, other = (spsim.bid(DUEL, "A", cases=9, rival_error=0.1, seed=s).profit for s in (1, 1, 2))
    assert first == again != other


def test_profit_against_price_peaks_at_the_bid_and_ends_where_nothing_clears():
    sheet = spsim.bid(DUEL, "A", cases=30, rival_error=0.1)
    assert sheet.prices.loc[sheet.prices["profit"].idxmax()].tolist() == sheet.bids.iloc[0].tolist()
    assert sheet.prices["chance"].iloc[[0, -1]].tolist() == [1, 0]
    assert sheet.prices["chance"].is_monotonic_decreasing


def test_the_sheet_is_saved_as_text_can_be_cleared_and_replaces_nothing_unasked(cli, tmp_path):
    market = flat(50, [(500, 90)], {"=A": {"max_volume": 10, "linear_cost": 100}}).write(tmp_path / "m")
    command = ["bid", market, "--consumer", "=A", "--cases", 4, "--load-error", 0.1, "--out"]
    assert cli(*command, "sheet").code == 0
    saved = (tmp_path / "sheet" / "bids.csv").read_text()
    assert saved.splitlines()[1] == "2025-03-11,'=A,500.0,10.0,1.0,10.0,4000.0,4000.0"
    assert cli("clear", market, "--bids", "sheet/bids.csv", "--json").json()["bids"][0]["profit"] == 4000
    assert "--overwrite" in cli(*command, "sheet", "--set", "price_tick=7").err
    assert (tmp_path / "sheet" / "bids.csv").read_text() == saved
    answer = cli(*command, "sheet", "--set", "price_tick=7", "--overwrite", "--json").json()
    assert answer["bids"][0]["price"] == pd.read_csv("sheet/bids.csv")["price"][0] == 497
    spsim.run(market, out="run")
    assert "other than a bid sheet" in cli(*command, "run", "--overwrite").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--risk 0.5", "either cases"),
        ("--out sheet", "either cases"),
        ("--cases 5 --past-weeks 2", "either cases"),
        ("--cases 0", "cases = 0"),
        ("--cases 5", "every case would be the forecast"),
        ("--cases 5 --load-error nan", "load_error = nan"),
        ("--cases 1 --risk 2", "risk = 2"),
        ("--cases 1 --tail 0", "tail = 0"),
        ("--past-weeks 1", "only 0 weeks"),
        ("--past-weeks 1 --week 2025-08-12", "no rival's row for the week of 2025-08-02"),
        ("--past-weeks 1 --spot-error 0.1", "spot_error is for sampled cases"),
        ("--cases 1 --consumer Stele", "Stele"),
    ],
)
def test_refusals(cli, flags, cause):
    done = cli("bid", "demo", "--consumer", "Steel", *flags.split())
    assert (done.code, cause in done.err) == (2, True), done.err


@pytest.mark.parametrize("consumer", ["Cement SE", "Mining N"])
def test_with_one_case_weekly_limits_give_the_plain_best_response(consumer):
    plain, sheet = (spsim.bid("brazil", consumer, **more, forecast_error=0.0) for more in ({}, {"cases": 1}))
    assert sheet.profit == pytest.approx(plain.profit, abs=0.01)
    assert sheet.profit > 0


def test_a_limit_on_activations_goes_to_the_days_that_are_expected_to_earn_most(tmp_path):
    folder = shutil.copytree(ROOT / "data/brazil", tmp_path / "free")
    consumers = pd.read_csv(folder / "consumers.csv").assign(max_activations=np.nan)
    consumers.to_csv(folder / "consumers.csv", index=False)
    free, limited = (spsim.bid(each, "Cement SE", cases=20, load_error=0.02) for each in (folder, "brazil"))
    assert (free.bids["volume"] > 0).sum() > (limited.bids["volume"] > 0).sum() == 3
    assert limited.profit == pytest.approx(free.bids["profit"].nlargest(3).sum())
    assert not limited.exact


@pytest.mark.slow
def test_a_consumer_that_makes_up_its_cut_needs_no_milp():
    sheet = spsim.bid("brazil", "Steel SE", cases=200, load_error=0.02)
    assert sheet.exact
    assert sheet.profit > 0


def test_too_many_models_are_refused_by_name(tmp_path):
    consumers = {"A": {"max_volume": 10, "activation_cost": 1}, "B": {"max_volume": 10}}
    market = flat(50, [(100, 40), (900, 50)], consumers, bids={"B": (500, 10)}).write(tmp_path)
    with pytest.raises(spsim.InputError, match="MILPs"):
        spsim.bid(market, "A", cases=800, rival_error=0.1)


class Alternating(spsim.Strategy):
    """Offers all that is wanted at a high price: at 950 in even weeks, and at 700 in odd ones."""

    week = 0

    def bid(self, view):
        return [Bid(view.products[0].date, 700 if self.week % 2 else 950, 30)]

    def observe(self, outcomes):
        self.week += 1


def test_the_strategy_weighs_the_weeks_that_it_remembers():
    def prices(strategy):
        bids = spsim.run(DUEL, strategies={"A": Alternating, "B": strategy}, weeks=3).bids
        return bids.query("consumer == 'B'")["price"].tolist()

    # In week 3, 949.99 earns 750 a MWh in two cases of three, and 699.99 earns 500 less a tick in all.
    assert prices("hedged(cases=3)") == [949.99, 699.99, 949.99]
    assert prices("hedged(cases=3, risk=0.5)") == [949.99, 699.99, 699.99]
    assert prices("hedged(memory=1)") == prices("best_response")


def test_the_strategy_passes_the_kit_and_needs_rivals_bids():
    spsim.check_strategy("hedged(cases=4, rival_error=0.1, spot_error=0.1)", DUEL, forecast_error=0.02)
    with pytest.raises(spsim.SpsimError, match="private"):
        spsim.run(DUEL, strategy="hedged", information="private")


def test_the_study_pairs_each_strategy_with_the_benchmarks(monkeypatch):
    monkeypatch.setattr(uncertain_bids, "STRATEGIES", (*uncertain_bids.BENCHMARKS, uncertain_bids.PAST_WEEKS))
    table = uncertain_bids.study("markup", seeds=2, weeks=2)
    assert table["over_truthful"].tolist() == pytest.approx((table["profit"] - table["profit"][0]).tolist())
    assert (table["profit_low"] < table["profit_high"]).any()


def test_the_sheet_keeps_the_scenarios_notes_but_for_those_on_certain_bids():
    settings = {"rules": "brazil", "forecast_error": 0.02}
    certain = " ".join(spsim.bid("paper-linear", "2", **settings).notes)
    sheet = " ".join(spsim.bid("paper-linear", "2", cases=2, **settings).notes)
    assert ("not verified" in certain, "take the forecast as certain" in certain) == (True, True)
    assert ("not verified" in sheet, "Best responses" in sheet) == (True, False)


def test_a_reliable_consumer_bids_only_what_it_can_deliver(tmp_path):
    def load(times):
        return np.where(times.hour == 21, 5, 22)

    folder = mill_with_prices(tmp_path, 900, 100, load, last_day="2025-03-07", columns={"max_volume": 22})
    arguments = {"cases": 3, "spot_error": 0.1}
    sheet = spsim.bid(folder, "Mill", **arguments)
    assert set(sheet.bids["volume"]) == {6}
    assert any(note.startswith("Baselines fell back for Mill") for note in sheet.notes)
    assert set(spsim.bid(folder, "Mill", delivery="opportunistic", **arguments).bids["volume"]) == {22}
    too_small = spsim.bid(folder, "Mill", min_volume=7, **arguments)
    assert not too_small.bids["volume"].any()
    assert any("cannot deliver even the least volume" in note for note in too_small.notes)


def test_under_published_prices_past_weeks_bring_their_own_and_load_error_is_refused(tmp_path):
    folder = mill_with_prices(
        tmp_path, changed_from("2025-03-08", 700, 2000), 100, None, last_day="2025-03-14"
    )
    assert set(spsim.bid(folder, "Mill", week="2025-03-08", past_weeks=1).bids["price"]) == {700}
    with pytest.raises(spsim.InputError, match="load_error needs a system of plants"):
        spsim.bid(folder, "Mill", cases=3, load_error=0.1)
