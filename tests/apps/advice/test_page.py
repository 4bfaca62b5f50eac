"""The saved folders, the page on a phone, and its translation."""

import re
import tomllib

import openpyxl
import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

import spsim
from spsim.apps.advice.language import Language
from tests.support.bidders import mill_with_prices, noisy
from tests.support.browser import visit
from tests.support.markets import ROOT

NAME = "<script>alert(1)</script> %(x)s {{ 7 }} Aço"
TOO_WIDE = "[...document.querySelectorAll('html, article')].filter(box => box.scrollWidth > box.clientWidth)"


def test_every_sentence_is_translated_with_the_same_places():
    package = ROOT / "spsim/apps/advice"
    readers = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
    sentences = {found[2] for found in extract_from_dir(package, readers, keywords={"say": None, "_": None})}
    with (package / "locale/pt_BR.po").open("rb") as file:
        translated = {message.id: message.string for message in read_po(file) if message.id}
    assert set(translated) == sentences
    places = re.compile(r"%\(\w+\)s|</?b>")
    for sentence, translation in translated.items():
        assert translation
        assert sorted(places.findall(translation)) == sorted(places.findall(sentence))


def test_each_language_writes_its_own_numbers():
    assert [Language(name).money(1234.56) for name in ("en", "pt", "pt-BR")] == [
        "R$ 1,234.56",
        "R$ 1.234,56",
        "R$ 1.234,56",
    ]
    assert [Language("en").chance(share) for share in (0, 0.456, 1)] == ["< 1%", "46%", "> 99%"]


@pytest.mark.parametrize(
    ("command", "tables"),
    [
        ("baseline", ["hours", "days", "methods"]),
        ("advise", ["bids", "prices", "hours", "days", "past_policies", "past_bids"]),
        ("backtest", ["policies", "calibration", "bids", "years"]),
    ],
)
def test_a_folder_has_tables_a_workbook_and_a_page(cli, tmp_path, command, tables):
    folder = mill_with_prices(tmp_path / "mill", last_day="2025-05-23")
    arguments = [command, folder, "--consumer", "Mill", "--out", "saved"]
    assert "page.html" in cli(*arguments).out
    manifest = tomllib.loads((tmp_path / "saved/results.toml").read_text(encoding="utf-8"))
    assert (manifest["format"], manifest["kind"]) == (1, command)
    assert manifest["files"] == [*(f"{name}.csv" for name in tables), "results.xlsx", "page.html"]
    assert openpyxl.load_workbook(tmp_path / "saved/results.xlsx").sheetnames == [*tables, "notes"]
    assert "--overwrite" in cli(*arguments).err
    assert "its page is" in cli("report", "saved").err
    other = "backtest" if command == "baseline" else "baseline"
    assert "results other than" in cli(other, *arguments[1:], "--overwrite").err


def test_first_advice_says_that_it_has_no_record_yet(tmp_path):
    spsim.advise(
        mill_with_prices(tmp_path / "mill", last_day="2025-04-25"),
        "Mill",
        week="2025-05-03",
        out=tmp_path / "out",
    )
    assert "There is no record yet" in (tmp_path / "out/page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_backtests_tables_of_millions_fit_a_phone(tmp_path):
    folder = mill_with_prices(tmp_path / "mill", 2400, 750, None, columns={"max_volume": 120})
    spsim.backtest(folder, "Mill", out=tmp_path / "out", lang="pt")
    with visit((tmp_path / "out/page.html").as_uri(), width=375) as page:
        assert page.evaluate(f"{TOO_WIDE}.length") == 0


@pytest.mark.slow
def test_the_page_fits_a_phone_in_portuguese_and_keeps_a_name_as_text(tmp_path):
    columns = {"consumer": NAME, "max_volume": 120}
    folder = mill_with_prices(
        tmp_path / "mill", noisy(2400, 0.1, 1), 750, noisy(200, 0.03, 2), columns=columns
    )
    advice = spsim.advise(folder, NAME, out=tmp_path / "out", lang="pt")
    with visit((tmp_path / "out/page.html").as_uri()) as page:
        page.set_viewport_size({"width": 375, "height": 700})
        text = page.inner_text("body")
        assert page.evaluate(f"{TOO_WIDE}.length") == 0
        assert page.locator("#bids tbody tr").count() == 6
        assert page.locator("#baseline polyline").count() >= 4
        assert page.locator("#past polyline").count() == 3
    brazilian = f"{advice.bids['price'][0]:,.2f}".translate(str.maketrans(",.", ".,"))
    for shown in (NAME, brazilian, "Dias usados em maio de 2025", "inatingível", "acionou ofertas acima"):
        assert shown in text
