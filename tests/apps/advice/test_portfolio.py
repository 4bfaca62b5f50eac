"""One sheet for all the bidders, which says what each pooled site cuts."""

import openpyxl
import pandas as pd
import pytest

import spsim
from tests.support.bidders import mill_with_prices

CONSUMERS = """consumer,max_volume,linear_cost,max_activations,aggregator
A,2,300,,Pool
B,3,200,2,Pool
C,4,400,,Pool
<b>Mill</b>,10,250,,
Shop,1,100,,
"""


@pytest.fixture
def folder(tmp_path):
    folder = mill_with_prices(tmp_path / "all", 900, 700, None, last_day="2025-03-26")
    (folder / "consumers.csv").write_text(CONSUMERS)
    return folder


def test_the_sheet_is_each_bidders_own_and_names_the_one_left_out(folder):
    sheet = spsim.advise(folder)
    alone = [spsim.advise(folder, name) for name in ("<b>Mill</b>", "Pool")]
    pd.testing.assert_frame_equal(sheet.bids, pd.concat([each.bids for each in alone], ignore_index=True))
    assert sheet.profit == pytest.approx(sum(each.profit for each in alone))
    assert sheet.warnings[0].startswith("No bids for Shop. Shop cannot bid")
    assert sheet.bidders.set_index("consumer")["profit"].isna().to_dict()["Shop"]
    assert len(sheet.notes) == len(set(sheet.notes))
    assert any(note.startswith("Pool: Your best delivery") for note in sheet.notes)


def test_the_sites_cuts_make_up_each_bid_within_their_limits(folder):
    sheet = spsim.advise(folder, price_error=0)
    cut = sheet.sites.pivot(index="date", columns="site", values="cut")
    assert cut.sum(axis=1).tolist() == sheet.bids.query("consumer == 'Pool'")["volume"].tolist()
    assert sorted(cut.to_numpy().tolist()) == [[2, 0, 4]] * 4 + [[2, 3, 4]] * 2


@pytest.mark.parametrize(
    ("lang", "words"), [("en", "What each site cuts"), ("pt", "Quanto cada unidade reduz")]
)
def test_the_page_and_the_workbook_hold_every_bidder_and_site(cli, folder, tmp_path, lang, words):
    done = cli("advise", folder, "--out", "sheet", "--lang", lang)
    assert "Pool: bids for the week of 2025-03-29" in done.out
    page = (tmp_path / "sheet/page.html").read_text(encoding="utf-8")
    assert words in page
    assert "<h2>&lt;b&gt;Mill&lt;/b&gt;</h2>" in page
    workbook = openpyxl.load_workbook(tmp_path / "sheet/results.xlsx")
    assert (workbook["bids"].max_row, workbook["sites"].max_row, workbook["bidders"].max_row) == (13, 19, 4)
    assert len(spsim.clear(folder, week="2025-03-22", bids=tmp_path / "sheet/bids.csv").bids)


def test_it_warns_where_the_bids_would_compete(folder):
    assert "as if the others" not in str(spsim.advise(folder).notes)
    pd.read_csv(folder / "system.csv").assign(slope=5).to_csv(folder / "system.csv", index=False)
    assert "as if the others" in str(spsim.advise(folder).warnings)


def test_if_nobody_can_bid_each_cause_is_given(folder):
    with pytest.raises(spsim.InputError, match=r"(?s)for Pool\. There is too little.*for Shop\. Shop cannot"):
        spsim.advise(folder, week="2025-03-08")
