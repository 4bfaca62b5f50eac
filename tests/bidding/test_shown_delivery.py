"""`bid` and `clear` show the baseline, the MWh paid beside the MWh cut, and the hours that will fail."""

import pandas as pd
import pytest

import spsim
from tests.support.markets import flat

RULES = {"clearing": "all_or_nothing", "volume_step": 1, "delivery_test": 0.8, "suspension_failures": 7}
BID_OF_22 = pd.DataFrame({"consumer": ["Mill"], "price": [900], "volume": [22]})
FAILURE = "Mill will fail the 80% delivery test in 1 hour: 2025-03-11 07:00."


@pytest.fixture
def mill(tmp_path):
    """It uses 2 MW. Its baseline is 22 MW, but 5 MW in the last hour."""
    loads = {"Mill": [(2, 0, 22)] * 3 + [(2, 0, 5)]}
    consumers = {"Mill": {"max_volume": 30, "linear_cost": 100}}
    return flat(500, [(900, 1000)], consumers, hours=4, loads=loads, rules=RULES).write(tmp_path)


def test_a_reliable_consumer_bids_what_its_weakest_hour_allows(mill):
    best = spsim.bid(mill, "Mill", delivery="reliable")
    row = best.bids.loc[0, ["price", "volume", "profit", "baseline", "delivered", "paid", "failed_hours"]]
    assert row.tolist() == pytest.approx([900, 6, 20_500, 17.75, 2, 23, 0])
    assert not any("fail" in note for note in best.notes)


def test_an_opportunistic_bid_comes_with_its_failure(mill, cli):
    best = spsim.bid(mill, "Mill")
    assert best.bids.loc[0, ["volume", "delivered", "paid", "failed_hours"]].tolist() == [22, 6, 66, 1]
    shown = cli("bid", str(mill), "--consumer", "Mill").out
    assert FAILURE in shown
    assert "suspended for 3 months after 7 failed days" in shown
    assert "17.750" in shown


def test_a_given_bid_that_cannot_be_delivered_is_named(mill):
    settings = {"bids": BID_OF_22, "delivery": "reliable"}
    cleared = spsim.clear(mill, **settings)
    assert FAILURE in cleared.notes
    for answer in (cleared, spsim.bid(mill, "Mill", **settings)):
        assert any("more than it can deliver on 2025-03-11" in note for note in answer.notes)


def test_each_hour_is_shown(mill, cli):
    best = spsim.bid(mill, "Mill", delivery="reliable").deliveries
    assert best[["baseline", "delivered", "paid"]].to_numpy().tolist() == [[22, 0, 6]] * 3 + [[5, 2, 5]]
    assert spsim.clear(mill, bids=BID_OF_22).deliveries["failed"].tolist() == [False, False, False, True]
    BID_OF_22.to_csv(mill / "bids.csv", index=False)
    shown = " ".join(cli("clear", str(mill)).out.split())
    assert "Mill 900.00 22.000 22.000 17.750 6.000 66.000 1 58,800.00" in shown
    assert "07:00 2.000 5.000 22.000 0.000 0.000" in " ".join(
        cli("bid", str(mill), "--consumer", "Mill").out.split()
    )
