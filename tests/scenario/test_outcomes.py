"""The `outcome` of a past bid, and the normal load of a day on which it was called."""

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.scenario.reading import read_scenario, with_bids
from tests.support.bidders import mill_with_prices, noisy
from tests.support.markets import shared


def marked(*outcomes, first="2025-03-17", volume=10):
    days = pd.bdate_range(first, periods=len(outcomes)).strftime("%Y-%m-%d")
    return {"date": days, "consumer": "Mill", "price": 500, "volume": volume, "outcome": list(outcomes)}


def scenario_with(folder, bids, load=20):
    return read_scenario(mill_with_prices(folder, load=load, last_day="2025-03-28", bids=bids), {})


def test_outcomes_are_read_in_either_language(tmp_path):
    bids = marked("Acionada", "NÃO ACIONADO", "Not called", "retirada", "")
    bids["Resultado"] = bids.pop("outcome")
    record = scenario_with(tmp_path, bids).opening.record_of(0)
    assert [bid.outcome for bid in record.values()] == ["called", "not_called", "not_called", "withdrawn", ""]


@pytest.mark.parametrize(
    ("bids", "cause"),
    [
        (marked("called", "calld"), "row 3: the outcome of 2025-03-18 is 'calld'"),
        (marked("-"), "the outcome of 2025-03-17 is '-'"),
        (marked("called", volume=0), "2025-03-17 is marked as called, but its volume is 0"),
        (marked("called") | {"date": [""]}, "an outcome needs the date"),
    ],
)
def test_an_outcome_that_cannot_be_used_names_its_day(tmp_path, bids, cause):
    with pytest.raises(spsim.InputError, match=cause):
        scenario_with(tmp_path, bids)


def test_a_called_day_is_the_mean_of_earlier_like_days_raised_to_its_own_level(tmp_path):
    scenario = scenario_with(tmp_path, marked(*["called"] * 5), noisy(20, 0.2, 1))
    read = pd.read_csv(tmp_path / "loads.csv", parse_dates=["time"], index_col="time")["load"]
    usual = read[pd.bdate_range("2025-03-03", "2025-03-14")].mean()
    days = pd.bdate_range("2025-03-17", "2025-03-21")
    assert read[days].min() < usual < read[days].max()
    for day in days:
        assert scenario.loads.on(day.date())[:, 0] == pytest.approx(np.full(24, max(usual, read[day])))

    unmarked = with_bids(scenario, pd.DataFrame(marked("not_called")))
    assert [unmarked.loads.on(day.date())[0, 0] for day in days] == read[days].tolist()


def test_with_no_earlier_day_the_cut_is_added_back(tmp_path):
    def load(times):
        return np.where((times.day == 3) & times.hour.isin(range(18, 22)), 10, 20)

    scenario = scenario_with(tmp_path, marked("called", first="2025-03-03"), load)
    assert set(scenario.loads.on(pd.Timestamp("2025-03-03").date())[:, 0]) == {20}


def test_clearing_a_real_week_again_pays_for_no_cut_that_costs_nothing():
    cleared = spsim.clear(shared("cases/statement"), week="2025-10-06").bids.query("cleared > 0")
    assert cleared["profit"].tolist() == [21_500 - 10_000] * 4
