"""Tables for spreadsheets. Workbooks are read back with calamine, which shares no code with the writer."""

import csv
import io
import re
import zipfile
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import spsim
from spsim.results import workbook
from spsim.results.frames import to_csv
from spsim.text import guarded, unguarded
from tests.support.markets import flat

AWKWARD_TEXT = st.text("=+-@;'\"\t\r\n a,\N{MODIFIER LETTER APOSTROPHE}", max_size=8)


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def assert_same_cells(rows, file):
    """Hold a sheet against the CSV of the same table."""
    with Path(file).open(encoding="utf-8", newline="") as text:
        header, *written = csv.reader(text)
    assert rows[0] == header
    assert len(rows) == len(written) + 1
    for row, cells in zip(rows[1:], written):
        for name, value, cell in zip(header, row, cells, strict=True):
            if name in ("date", "start", "time"):
                assert isinstance(value, date)
                assert pd.Timestamp(value) == pd.Timestamp(cell)
            elif name != "consumer" and re.fullmatch(r"-?[0-9.]+(e.*)?", cell):
                assert value == pytest.approx(float(cell), rel=1e-15, abs=0)
            else:
                assert str(value) == unguarded(cell)


@pytest.mark.parametrize(
    "command",
    [
        "run paper-linear --no-report",
        "bid paper-quadratic --consumer 2 --cases 3 --load-error 0.01",
        "sweep paper-linear --vary margin=0.1,0.2 --workers 1 --no-report",
        "tournament false-fixed-point --strategy markup --strategy truthful --seeds 2 --workers 1 --no-report",
        "compare false-fixed-point --starts 2 --max-rounds 2 --update sequential --workers 1 --no-report",
        "paper --solver merit --no-report",
    ],
    ids=lambda command: command.split()[0],
)
def test_every_command_that_saves_tables_can_save_a_workbook(cli, command):
    done = cli(*command.split(), "--out", "out", "--xlsx")
    assert (done.code, "results.xlsx" in done.out) == (0, True), done.err
    found = sheets(Path("out/results.xlsx").read_bytes())
    found.pop("notes", None)
    assert set(found) == {file.stem for file in Path("out").glob("*.csv")}
    for name, rows in found.items():
        assert_same_cells(rows, f"out/{name}.csv")
    assert not Path("out/report.html").exists()


def test_a_workbook_is_one_of_the_results(tmp_path):
    results = spsim.run("paper-linear", weeks=2, out=tmp_path, report=False, xlsx=True)
    notes = sheets((tmp_path / "results.xlsx").read_bytes())["notes"]
    assert notes == [["note"], *([note] for note in results.notes)]
    results.save(tmp_path, overwrite=True, report=False)
    assert not (tmp_path / "results.xlsx").exists()

    (tmp_path / "results.xlsx").write_text("mine")
    with pytest.raises(spsim.InputError, match="not one of spsim's"):
        spsim.run("paper-linear", out=tmp_path, overwrite=True, xlsx=True, progress=pytest.fail)


def test_a_workbook_needs_a_folder():
    with pytest.raises(spsim.InputError, match="needs --out"):
        spsim.run("paper-linear", xlsx=True)
    with pytest.raises(spsim.InputError, match="needs --out"):
        spsim.bid("paper-linear", "1", cases=1, xlsx=True)


def test_names_stay_text():
    names = ["Aço", "007", "1,5", "=1+1", "'=x", "a;=2+2", "{=A1}", "#N/A", "TRUE", "2025-01-31", " padded "]
    names += ["https://example.org", "<r>x</r>", "<b>&amp;", "_x0041_", "a\x07b", "two\nlines"]
    table = pd.DataFrame({"consumer": names, "strategy": [guarded(name) for name in names]})
    content = workbook.to_workbook({"seats": table}, notes=[])
    assert sheets(content) == {"seats": [["consumer", "strategy"], *([name, name] for name in names)]}
    assert b"</f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_values_that_excel_would_change_are_text():
    table = pd.DataFrame(
        {
            "seed": [7, 2**62 + 1],
            "gain": [float("nan"), float("inf")],
            "time": pd.to_datetime(["2025-01-31 18:00", "1899-01-31 18:00"]),
        }
    )
    assert sheets(workbook.to_workbook({"runs": table}, notes=[]))["runs"][1:] == [
        [7, "", datetime(2025, 1, 31, 18)],
        ["4611686018427387905", "inf", "1899-01-31 18:00:00"],
    ]


def test_text_too_long_for_a_cell_is_cut_aloud():
    found = sheets(workbook.to_workbook({"runs": pd.DataFrame({"error": ["x" * 40_000]})}, notes=[]))
    assert found["runs"][1] == ["x" * 32_767]
    assert "whole in runs.csv" in found["notes"][1][0]


@pytest.mark.parametrize(("limit", "parts"), [(24, 1), (23, 2), (8, 3)])
def test_rows_past_the_limit_go_on_in_more_sheets(cli, monkeypatch, limit, parts):
    monkeypatch.setattr(workbook, "MAX_ROWS", limit)
    done = cli("run", "paper-linear", "--no-report", "--xlsx", "--out", "out")
    found = sheets(Path("out/results.xlsx").read_bytes())
    hours = [rows for name, rows in found.items() if name.startswith("hours")]
    assert len(hours) == parts
    assert_same_cells([hours[0][0], *(row for rows in hours for row in rows[1:])], "out/hours.csv")
    for said in (done.out, str(found.get("notes"))):
        assert ("The table hours has 24 rows" in said) == (parts > 1)


@given(AWKWARD_TEXT)
def test_a_guard_comes_off_again(name):
    assert unguarded(guarded(name)) == name


@given(AWKWARD_TEXT)
def test_no_cell_is_a_formula_where_excel_splits_at_semicolons(name):
    text = to_csv(pd.DataFrame({"week": [1], "consumer": [name], "price": [1.5]})).decode()
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=";")
    assert not [cell for row in rows for cell in row if cell.lstrip(" ").startswith(("=", "+", "-", "@"))]


def test_names_saved_before_semicolons_were_guarded_read_as_they_did():
    assert [unguarded(cell) for cell in ("a;=2+2", "a;'=2+2", "'=a;'-1")] == ["a;=2+2", "a;'=2+2", "=a;'-1"]


@pytest.mark.parametrize("name", ["a;=2+2", "a;'=2+2", "=a;@b"])
def test_a_guarded_name_is_read_back_as_results_and_as_bids(tmp_path, name):
    case = flat(100, [(900, 200)], {name: {"max_volume": 10}}).write(tmp_path / "case")
    spsim.run(case, out=tmp_path / "out", report=False)
    assert not re.search("[;,][=@]", (tmp_path / "out/bids.csv").read_text(encoding="utf-8"))
    assert spsim.load_results(tmp_path / "out").bids["consumer"].tolist() == [name]
    assert spsim.clear(case, bids=tmp_path / "out/bids.csv").payments == 9000
