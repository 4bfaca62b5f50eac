"""Every sentence of the advice is true for the case in hand, and what matters comes first."""

import decimal

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.bidders import mill_with_prices
from tests.support.markets import write_scenario
from tests.support.mills import hours


def page_of(command, folder, **more):
    answer = command(folder, "Mill", out=folder.parent / "out", overwrite=True, **more)
    return answer, (folder.parent / "out/page.html").read_text(encoding="utf-8")


def test_nobody_is_told_to_count_on_more_than_it_can_cut(tmp_path):
    folder = mill_with_prices(tmp_path / "mill", load=30, last_day="2025-04-04", baseline="given")
    advice, page = page_of(spsim.advise, folder)
    assert set(advice.bids["safe_volume"]) == {10}
    assert "count on delivering 10 MW" in page


def test_under_commitment_the_reason_is_the_avoided_start(tmp_path):
    settings = {
        "market": {"rules": "brazil", "dispatch": "commitment", "baseline": "given"},
        "products": [{"start_hour": 18, "hours": 4}],
    }
    tables = {
        "system": [
            {"time": time, "load": 1020 if 18 <= time.hour < 22 else 900, "spot_price": 100}
            for time in hours("2024-10-12", 14)
        ],
        "plants": [
            {"plant": "Base", "cost": 200, "capacity": 1000, "min_output": 0, "start_cost": 0},
            {"plant": "Peaker", "cost": 1000, "capacity": 100, "min_output": 60, "start_cost": 20000},
        ],
        "consumers": [{"consumer": "Mill", "max_volume": 20, "linear_cost": 500}],
    }
    advice = spsim.advise(write_scenario(tmp_path, settings, tables), "Mill", price_error=0)
    saving = 20_000 + 4 * (60 * 1000 - 40 * 200)
    assert set(advice.bids["price"]) == {saving / 80} == {2850}
    [reason] = set(advice.bids["reason"])
    assert "the worth of your cut may well be above the spot price (about R$ 2,850 against R$ 100)" in reason
    assert "avoids the start of a plant" in reason
    [judged] = [note for note in advice.notes if "judged" in note]
    assert "all that it saves" in judged


@pytest.mark.parametrize(
    ("columns", "rules", "words"),
    [
        (
            {"premium": 300},
            {},
            "R$ 1,200 a MWh to the system when the marginal cost is R$ 900, because the scen",
        ),
        ({"slope": 10}, {}, "because your own cut"),
        ({}, {"payment": "uniform"}, "Under this scenario's payment rule"),
        ({}, {}, "since the marginal cost may well be above the spot price (about R$ 900 against R$ 100)"),
    ],
)
def test_a_reason_gives_the_real_cause(tmp_path, columns, rules, words):
    folder = mill_with_prices(tmp_path, 900, 100, None, last_day="2025-03-28", **rules)
    pd.read_csv(folder / "system.csv").assign(**columns).to_csv(folder / "system.csv", index=False)
    assert words in spsim.advise(folder, "Mill", price_error=0).bids["reason"][1]


def test_a_cost_is_shown_as_it_was_given_or_the_difference_is_explained(tmp_path):
    def load(times):  # A little above its baseline, which it must first cut unpaid.
        return np.where(times >= "2025-05-01", 20.02, 20)

    def reason(spot):
        folder = mill_with_prices(tmp_path, 900, spot, load, columns={"linear_cost": 450})
        return spsim.advise(folder, "Mill", week="2025-06-14", price_error=0).bids["reason"][1]

    assert reason(spot=100).startswith("Above your cost of R$ 450,")
    assert "above your basic R$ 450," in reason(spot=900)


def test_the_callers_decimal_context_changes_nothing(tmp_path):
    folder = mill_with_prices(tmp_path / "mill", 900, 200, None, last_day="2025-03-21")
    forecast = pd.DataFrame({"time": pd.date_range("2025-03-22", periods=7)})
    forecast["marginal_cost"] = np.float32(1234.56)
    _, page = page_of(spsim.advise, folder, forecast=forecast)
    strict = decimal.Context(prec=2, rounding=decimal.ROUND_UP, Emax=2, traps=list(decimal.Context().traps))
    with decimal.localcontext(strict):
        assert page_of(spsim.advise, folder, forecast=forecast)[1] == page
        assert decimal.getcontext().prec == 2


def test_warnings_lead_and_each_kind_of_note_is_said_once(cli, tmp_path):
    folder = mill_with_prices(tmp_path / "mill", last_day="2025-05-16")
    first = cli("advise", folder, "--consumer", "Mill", "--out", "sheet").out
    shown = [line for line in first.splitlines() if line.startswith("Note: ")]
    assert len(shown) == 3
    assert "No past bids" in shown[0]

    (folder / "bids.csv").write_bytes((tmp_path / "sheet/bids.csv").read_bytes())
    notes = spsim.advise(folder, "Mill").notes
    [on_columns] = [note for note in notes if "column" in note]
    assert all(name in on_columns for name in ("'chance'", "'safe_volume'", "'reason'"))
    for words in ("judged", "not verified"):
        assert sum(words in note for note in notes) == 1


@pytest.mark.parametrize("command", [spsim.baseline, spsim.advise, spsim.backtest])
def test_the_page_says_openly_and_in_its_language_that_rules_are_not_verified(tmp_path, command):
    _, page = page_of(command, mill_with_prices(tmp_path / "mill", last_day="2025-05-16"), lang="pt")
    assert "não foram verificadas" in page.partition("<details>")[0]
    assert "not verified" not in page


def test_the_record_starts_when_a_bid_was_first_possible(tmp_path):
    _, page = page_of(spsim.backtest, mill_with_prices(tmp_path / "mill", last_day="2025-05-16"), lang="pt")
    assert "De 2 de maio de 2025 a 16 de maio" in page  # 1 May is a holiday
    assert "Seu custo" not in page
