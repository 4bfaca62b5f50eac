"""`spsim backtest`, against `advise`, against a run of the same bids, and on real and synthetic years."""

import numpy as np
import pandas as pd
import pytest

import spsim
from experiments.advice_backtests import backtest_drought, backtest_real
from tests.support.bidders import changed_from, mill_with_prices, noisy
from tests.support.markets import shared

ERRATIC = {"marginal_cost": noisy(700, 0.3, 1), "spot": noisy(400, 0.2, 2), "load": noisy(12, 0.1, 3)}


def bids_of(backtest, policy):
    return backtest.bids[backtest.bids["policy"] == policy].reset_index(drop=True)


class Replayer(spsim.Strategy):
    def __init__(self, bids):
        self.bids = {row.date.date(): row for row in bids.itertuples()}

    def bid(self, view):
        rows = [self.bids[each.date] for each in view.products if each.date in self.bids]
        return [spsim.Bid(row.date.date(), row.price, row.volume) for row in rows]

    def confirm(self, bid, product):
        return self.bids[bid.date].status != "withdrawn"


@pytest.mark.parametrize("rules", [{}, {"baseline": "caiso"}, {"baseline_lag": 1}])
@pytest.mark.slow
def test_its_advice_is_that_of_advise_and_is_settled_as_in_a_run(tmp_path, rules):
    folder = mill_with_prices(tmp_path, **ERRATIC, **rules)
    past = spsim.backtest(folder, "Mill", start="2025-05-03")
    advised = bids_of(past, "advice")
    for week in ("2025-05-03", "2025-06-07", "2025-06-21"):
        own_bids = advised[["consumer", "date", "price", "volume"]]
        sheet = spsim.advise(folder, "Mill", week=week, bids=own_bids).bids
        same_days = advised[advised["date"].isin(sheet["date"])]
        assert (
            sheet[["price", "volume"]].to_numpy().tolist()
            == same_days[["price", "volume"]].to_numpy().tolist()
        )
        assert sheet["profit"].tolist() == pytest.approx(same_days["expected_profit"].fillna(0).tolist())

    run = spsim.run(folder, strategy=Replayer(advised)).bids
    run = run[run["date"] >= "2025-05-03"]
    assert advised["profit"].tolist() == pytest.approx(run["profit"].tolist())
    assert advised["status"].replace("no baseline", "no bid").tolist() == run["status"].tolist()
    assert past.policies["profit"][0] == pytest.approx(run["profit"].sum())


def test_a_conditional_bid_is_withdrawn_on_a_busy_day(tmp_path):
    busy = pd.bdate_range("2025-05-05", "2025-06-27")[::2]

    def load(times):
        return np.where(times.normalize().isin(busy) & times.hour.isin(range(8, 18)), 30, 10)

    advised = bids_of(
        spsim.backtest(mill_with_prices(tmp_path, load=load), "Mill", start="2025-06-14"), "advice"
    )
    is_busy = advised["date"].isin(busy).to_numpy()
    assert advised["status"].tolist() == np.where(is_busy, "withdrawn", "cleared").tolist()
    assert advised["profit"].tolist() == pytest.approx(np.where(is_busy, 0, 40 * 350))


def test_failures_bring_a_suspension(tmp_path):
    load = changed_from("2025-06-02", 10, 40)
    past = spsim.backtest(
        mill_with_prices(tmp_path, load=load, failure_unit="hour"), "Mill", start="2025-05-31"
    )
    advice, _, hindsight = past.policies.to_dict("records")
    assert advice["failures"] == 5
    assert set(bids_of(past, "advice").query("date >= '2025-06-07'")["status"]) == {"suspended"}
    assert (hindsight["failures"], hindsight["reachable"]) == (0, False)


def test_truthful_and_hindsight_follow_their_formulas(cli, tmp_path):
    folder = mill_with_prices(tmp_path / "mill", noisy(300, 0.4, 4), noisy(280, 0.3, 5), load=None)
    answer = cli(
        "backtest", folder, "--consumer", "Mill", "--from", "2025-03-05", "--to", "2025-04-30", "--json"
    )
    profit = {row["policy"]: row["profit"] for row in answer.json()["policies"]}
    days = pd.read_csv(folder / "system.csv", parse_dates=["time"], index_col="time").resample("D").mean()
    days = days.loc["2025-03-05":"2025-04-30"].query("time.dt.day_of_week < 6")
    at_cost = np.maximum(days["spot_price"], 250.01) - 250
    assert profit["truthful"] == pytest.approx(40 * at_cost[days["marginal_cost"] >= 250.01].sum())
    assert profit["hindsight"] == pytest.approx(40 * (days.max(axis=1) - 250).clip(lower=0).sum())
    assert any("the advice was to bid your cost: 2" in note for note in answer.json()["notes"])


def test_nobody_bids_before_there_is_a_baseline(tmp_path):
    past = spsim.backtest(mill_with_prices(tmp_path), "Mill", end="2025-05-09")
    assert past.bids.query("date < '2025-05-01'")["volume"].sum() == 0
    assert past.bids.query("date > '2025-05-01'")["volume"].all()
    assert any("no baseline could be formed yet" in note for note in past.notes)


@pytest.mark.parametrize(
    ("load", "period", "cause"),
    [
        (3, {"start": "2025-06-14"}, "under the minimum bid"),
        (20, {"end": "2025-04-11"}, "No baseline can be formed"),
        (20, {"start": "2026-01-01"}, "the data run from 2025-03-01 to 2025-06-27"),
        (20, {"start": "2025-06-01", "end": "2025-05-01"}, "after its end"),
    ],
)
def test_a_period_with_nothing_to_test_is_explained(tmp_path, load, period, cause):
    with pytest.raises(spsim.InputError, match=cause):
        spsim.backtest(mill_with_prices(tmp_path, load=load), "Mill", **period)


def test_in_a_drought_advice_earns_three_times_what_truthful_does(tmp_path):
    past = backtest_drought(tmp_path / "drought", peak=2600, weekly_noise=0.1, daily_cap=751.73, seed=0)
    advice, truthful, hindsight = past.policies["profit"]
    assert 3 * truthful < advice < hindsight


def test_a_real_year_agrees_with_figures_worked_out_elsewhere(tmp_path):
    files = [
        [shared(f"public-data/{name}")]
        for name in ("ons/CMO_SEMIHORARIO_2025.csv", "ccee/pld_horario_2025.csv")
    ]
    bids = backtest_real(tmp_path / "mill", *files, "SE", 250).bids
    profit = bids[bids["date"] != "2025-05-16"].groupby("policy")["profit"].sum()  # ONS lacks that day
    assert profit["truthful"] == pytest.approx(80_060, rel=1e-3)
    assert profit["hindsight"] == pytest.approx(95_836, rel=1e-3)
    assert profit["advice"] > 0.97 * profit["truthful"]
