"""A consumer with a weekly limit bids on more days than it can cut, and withdraws once the limit is reached."""

import pytest

import spsim
from tests.support.bidders import mill_with_prices, noisy

SPIKY = {"marginal_cost": noisy(450, 0.5, 7), "spot": noisy(600, 0.05, 8), "load": None}


def mill(folder, limit, **rules):
    return mill_with_prices(folder, **SPIKY, columns={"linear_cost": 500, **limit}, **rules)


@pytest.mark.parametrize("limit", [{"max_activations": 2}, {"max_energy": 80}])
def test_the_sheet_marks_the_bids_that_the_limit_may_leave_no_room_for(tmp_path, limit):
    advice = spsim.advise(mill(tmp_path, limit), "Mill")
    bids = advice.bids.query("volume > 0")
    assert bids["until_limit"].tolist() == [False, False] + [True] * (len(bids) - 2)
    assert bids["reason"].str.contains("Withdraw it").tolist() == bids["until_limit"].tolist()
    assert len(bids) > 2
    assert 4 * bids["cleared"].sum() <= 80

    firm = spsim.advise(mill(tmp_path, limit, confirmation=False), "Mill")
    assert 4 * firm.bids["volume"].sum() <= 80
    assert not firm.bids["until_limit"].any()
    assert advice.profit > firm.profit


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"max_activations": 2}, {"max_energy": 80}])
def test_a_backtest_withdraws_exactly_when_the_limit_is_reached_and_earns_more(tmp_path, limit):
    past = spsim.backtest(mill(tmp_path, limit), "Mill", start="2025-04-05")
    bids = past.bids.query("policy == 'advice' and volume > 0")
    week = bids["date"].dt.to_period("W-FRI")
    earlier_mwh = bids.groupby(week)["delivered"].cumsum() - bids["delivered"]
    assert (bids["status"] == "withdrawn").tolist() == (earlier_mwh + 4 * bids["volume"] > 80 + 1e-6).tolist()
    assert {"withdrawn", "cleared"} <= set(bids["status"]) <= {"withdrawn", "cleared", "rejected"}

    firm = spsim.backtest(mill(tmp_path, limit, confirmation=False), "Mill", start="2025-04-05")
    assert past.policies["profit"][0] > 1.2 * firm.policies["profit"][0]


@pytest.mark.parametrize(("limit_of_c", "mwh"), [(45, 112), ("", 6 * 16 + 68)])
def test_a_pool_with_several_limits_on_energy_uses_nearly_all_of_them(tmp_path, limit_of_c, mwh):
    folder = mill_with_prices(tmp_path, 900, 500, None, last_day="2025-03-26")
    sites = f"A,4,300,40,P\nB,3,350,30,P\nC,4,400,{limit_of_c},P\n"
    (folder / "consumers.csv").write_text(f"consumer,max_volume,linear_cost,max_energy,aggregator\n{sites}")
    advice = spsim.advise(folder, "P", price_error=0)
    assert 4 * advice.bids["volume"].sum() == mwh
    energy = advice.sites.groupby("site")["energy"].sum()
    assert (energy <= [40.001, 30.001, (limit_of_c or 96) + 0.001]).all()
