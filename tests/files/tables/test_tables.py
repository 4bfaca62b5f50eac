"""The table reader gives a clean file's values for every form, or says why it cannot."""

import io
import re
import subprocess
import sys
import zipfile
from datetime import date, datetime, time

import pandas as pd
import pytest

import spsim
from spsim.files.tables.names import zone_name
from spsim.files.tables.problems import LIMITS
from tests.support.markets import flat
from tests.support.tables import parquet, read, values, workbook

TIMES = [datetime(2024, 11, 13, 18), datetime(2024, 11, 13, 19)]
CLEAN = "time,load,zone,consumer\n2024-11-13 18:00,1234.5,SE,Aço\n2024-11-13 19:00,7,S,B\n"
EXPECTED = TIMES, [1234.5, 7], ["SE", "S"], ["Aço", "B"]
ROWS = [["time", "load", "zone", "consumer"], *map(list, zip(*EXPECTED))]


def loads(*cells, header="time;load", **settings):
    separator = header[4]
    text = "\n".join([header, *(f"2024-11-13{separator}{cell}" for cell in cells)])
    return read(text, **settings).numbers("load").tolist()


def times(*cells, header="time;load", **settings):
    table = read("\n".join([header, *(f"{cell};1" for cell in cells)]), **settings)
    return [f"{moment:%Y-%m-%d %H}" for moment in table.times("time").tolist()]


SEMICOLONS = CLEAN.replace(",", ";")
FORMS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal comma": SEMICOLONS.replace("1234.5", "1234,5"),
    "thousands point": SEMICOLONS.replace("1234.5", "1.234,50"),
    "thousands comma": CLEAN.replace("1234.5", '"1,234.50"'),
    "thousands space": SEMICOLONS.replace("1234.5", "1\xa0234,5"),
    "currency": SEMICOLONS.replace("1234.5", " R$ 1.234,50 "),
    "header's case and spaces": CLEAN.replace("time,load", " TIME , Load\xa0"),
    "Portuguese header": CLEAN.replace("time,load,zone,consumer", "Horário,Carga (MW),Submercado,CONSUMIDOR"),
    "Portuguese submarkets": CLEAN.replace(",SE,", ",Sudeste/Centro-Oeste,").replace(",S,", ",SUL,"),
    "decomposed accents": CLEAN.replace("ç", "c\u0327"),
    "day first": CLEAN.replace("2024-11-13", "13/11/2024"),
    "month first": CLEAN.replace("2024-11-13 18:00", "11/13/24 6:00 PM").replace("2024-11-13", "11/13/24"),
    "named month": CLEAN.replace("2024-11-13", "13/nov/2024"),
    "offsets": CLEAN.replace(" 18:00", "T18:00:00-03:00").replace(" 19:00", "T22:00:00Z"),
    "date and hour apart": CLEAN.replace("time", "Data,Hora").replace("13 ", "13,"),
    "titles": 'sep=;\n"Carga, em MW"\nEmitido em 01/12/2024;;;\n\n' + SEMICOLONS,
    "blank rows and columns": SEMICOLONS.replace("\n", ";\n\n;;;;\n"),
    "all quoted": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS),
    "workbook": workbook(Notas=[["Fonte: ONS"]], Carga=[["Título"], [], *ROWS]),
    "workbook of text": workbook(A=[ROWS[0], ["13/11/2024 18h", "1.234,5", "SE", "Aço"], ROWS[2]]),
    "workbook with date and hour apart": workbook(
        A=[
            ["data", "hora", *ROWS[0][1:]],
            *([date(2024, 11, 13), time(t.hour), *rest] for t, *rest in ROWS[1:]),
        ]
    ),
    "Parquet": parquet(ROWS),
    "Parquet of other types": parquet(
        [ROWS[0], *([pd.Timestamp(t, tz="America/Bahia").tz_convert("UTC"), *rest] for t, *rest in ROWS[1:])],
        load="float32",
        zone="category",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    table = read(FORMS[form])
    assert (values(table), table.notes) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.234"], {"header": "time,load"}, [1.234]),
        (["1.234", "2,5"], {}, [1234, 2.5]),
        (["1.234", "2.5"], {}, [1.234, 2.5]),
        (["1.234", "0.125"], {}, [1.234, 0.125]),
        (["1,234", "1,000,000"], {}, [1234, 1e6]),
        (["1.234;58,6"], {"header": "time;load;pld"}, [1234]),
        (["1.234"], {"decimal": "comma"}, [1234]),
        (["1.234"], {"decimal": "point"}, [1.234]),
        (["1.234", "2.5"], {"decimal": "comma"}, [1.234, 2.5]),
        (["0E-8", "1,5E+03"], {}, [0, 1500]),
    ],
)
def test_what_settles_the_decimal_mark(cells, options, expected):
    assert loads(*cells, **options) == expected


@pytest.mark.parametrize(
    ("cell", "header"),
    [
        ("1.234", "time;load"),
        ("1,234", "time;load"),
        ('"1,234"', "time,load"),
        ("1.234", "data,carga"),
        ("R$ 1.234", "time,load"),
        ("1.234;2,5", "time;load;consumer"),
    ],
)
def test_an_ambiguous_number_names_the_setting(cell, header):
    with pytest.raises(
        spsim.InputError, match=r'row 2: .*ambiguous \(1.234 or 1234\); set decimal = "comma"'
    ):
        loads(cell, header=header)


@pytest.mark.parametrize(
    "cell", ["nan", "-", "1.23.4", "1,23,4", "12 5", "1_000", "5%", "١٢", "#N/D", "US$ 5"]
)
def test_what_is_not_a_number(cell):
    with pytest.raises(spsim.InputError, match="not a number"):
        loads(cell)


def test_two_decimal_marks_in_a_column_are_refused():
    with pytest.raises(spsim.InputError, match=r"row 3: load is '2.5', but row 2 has '1,5'"):
        loads("1,5", "2.5", "3,5")


def test_stored_numbers_are_exact_and_say_nothing_about_text():
    rows = [["time", "load"], [TIMES[0], 1.234], [TIMES[1], 2.5]]
    assert read(workbook(A=rows), decimal="comma").numbers("load").tolist() == [1.234, 2.5]
    assert read(parquet(rows, load="float32")).numbers("load").tolist() == [1.234, 2.5]
    with pytest.raises(spsim.InputError, match=r"row 4: .*ambiguous"):
        read(workbook(A=[*rows, [TIMES[1], "1.234"]])).numbers("load")


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["03/04/2025", "13/04/2025"], {}, "2025-04-03 00"),
        (["03/04/2025", "03/13/2025"], {}, "2025-03-04 00"),
        (["03/04/2025 23:00", "04/04/2025 00:00"], {}, "2025-04-03 23"),
        (["03/04/2025"], {"date_order": "day_first"}, "2025-04-03 00"),
        (["03/04/2025"], {"date_order": "month_first"}, "2025-03-04 00"),
        (["2018-01-10T12:00Z"], {}, "2018-01-10 10"),  # summer time
        (["2025-01-10T12:00Z"], {"timezone": "America/Manaus"}, "2025-01-10 08"),
        (["2025-01-10;5", "2025-01-10;24"], {"header": "data;hora;load"}, "2025-01-10 04"),
        (["2025-01-10;5", "2025-01-10;0"], {"header": "data;hora;load"}, "2025-01-10 05"),
        (["2025-01-10;8.0", "2025-01-10;0.0"], {"header": "data;hora;load"}, "2025-01-10 08"),
        (["2025-01-10;5"], {"header": "data;hora;load", "first_hour": 1}, "2025-01-10 04"),
        (["2025-01-10;2025-01-10 05:00"], {"header": "date;time;load"}, "2025-01-10 05"),
    ],
)
def test_what_settles_a_time(cells, options, expected):
    assert times(*cells, **options)[0] == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("time;load\n03/04/2025 18:00;1", "row 2: .*ambiguous .*set date_order"),
        ("time;load\n13/04/2025;1\n04/14/2025;1", "row 3: time is '04/14/2025'"),
        ("data;hora;load\n2025-01-10;5;1", "ambiguous .*set first_hour"),
        ("time;load\n2025-01-10 24:00;1", "row 2: .*start of the hour"),
        ("time;load\n25-01-13;1", "row 2: time is '25-01-13'"),
        ("time (UTC);load\n2025-01-10;1", "give local times"),
        ("time;Carga (kW)\n2025-01-10;1", "is in kW"),
        ("time;carga;demanda\n2025-01-10;1;2", "'load' appears twice, as 'carga' and 'demanda'"),
        ("time;load;spot_prcie\n", "did you mean 'spot_price'"),
        ("time;load;Preço Spto\n", "did you mean 'spot_price'"),
        ("time;load;PLD Sudeste\n", "did you mean 'spot_price'"),
        ("time;load;submecado\n", "did you mean 'zone'"),
        ("time,load,spot_price\n2025-01-10,1,5,", "row 2: 4 values, but the header has 3"),
        ('time,load\n2025-01-10,"1\n', "row 2: .*quotation marks"),
        ("time;load\n2025-01-10;1\nTotal;1", "row 3: 'Total' looks like the sum"),
        (CLEAN.encode("cp850"), "row 2: the text is not .*set encoding"),
        (b"\xd0\xcf\x11\xe0", r"save it as a plain \.xlsx"),
        (FORMS["workbook"][:-50], "cannot be read as an .xlsx workbook"),
        (FORMS["Parquet"][:-50], "cannot be read as Parquet"),
        (workbook(A=ROWS, B=ROWS), 'set sheet = "A" or "B"'),
        (workbook(A=[ROWS[0], [TIMES[0], "#DIV/0!"]]), "row 2: load is '#DIV/0!'"),
        (workbook(A=[ROWS[0], [TIMES[0], "=1+1"]]), "the formula in B2 has no saved value"),
        (workbook(A=[ROWS[0], [TIMES[0], True]]), "row 2: load is 'True'"),
        (parquet([ROWS[0], ROWS[1], [TIMES[1], float("nan"), "S", "B"]]), "row 3: load is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(data, message):
    with pytest.raises(spsim.InputError, match=f"^t.csv.*{message}"):
        values(read(data))


def test_the_settings_for_encoding_and_sheet():
    assert values(read(CLEAN.encode("cp850"), encoding="cp850")) == EXPECTED
    assert values(read(workbook(A=ROWS[:2], B=ROWS), sheet="B")) == EXPECTED


def test_every_wrong_row_is_listed_up_to_a_limit():
    with pytest.raises(spsim.InputError) as error:
        loads("x", "1", "", "-2", *["y"] * 20)
    lines = str(error.value).splitlines()
    assert lines[:3] == [
        "t.csv, row 2: load is 'x', which is not a number",
        "t.csv, row 4: load is empty",
        "t.csv, row 5: load is -2, but it cannot be negative",
    ]
    assert lines[10:] == ["t.csv: and 13 more problems like these"]
    with pytest.raises(spsim.InputError, match=r"'time' is missing.*\n.*'load' is missing"):
        read("a,b\n1,2")
    with pytest.raises(spsim.InputError, match=r"row 5: x is a duplicate of row 3\n.*row 6: x is a dup"):
        read("Title\ntime,load\n1,1\n\n1,1\n1,1").refuse_repeats("aaa", lambda _: "x")


def test_zone_names():
    names = ["Sudeste", "SE/CO", "se", " sul", "Nordeste", "NORTE", "X", "Minas"]
    assert list(map(zone_name, names)) == ["SE", "SE", "SE", "S", "NE", "N", "X", "Minas"]


@pytest.mark.parametrize("form", ["utf-8", "workbook", "Parquet"])
@pytest.mark.parametrize(("unit", "limit"), [("bytes", 50), ("rows", 1), ("columns", 3), ("cells", 7)])
def test_limits(monkeypatch, form, unit, limit):
    monkeypatch.setitem(LIMITS, unit, limit)
    with pytest.raises(spsim.InputError, match=f"more than the limit of {limit} {unit}"):
        read(FORMS[form])


def test_a_small_workbook_that_unpacks_too_large(monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes when unpacked", 10**6)
    with zipfile.ZipFile(file := io.BytesIO(FORMS["workbook"]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    with pytest.raises(spsim.InputError, match="bytes when unpacked"):
        read(file.getvalue())


@pytest.fixture
def folder(tmp_path):
    market = flat(150, [(100, 120), (900.5, 80)], {"A": {"max_volume": 10}}, hours=2, bids={"A": (500, 7)})
    return market.write(tmp_path / "case")


def test_a_folder_of_other_forms_runs_and_is_saved_alike(folder, tmp_path):
    expected = spsim.run(folder).bids
    pd.read_csv(folder / "plants.csv").to_excel(folder / "Plants.XLSX", index=False)
    pd.read_csv(folder / "system.csv")[::-1].to_parquet(folder / "system.parquet")
    with pytest.raises(spsim.InputError, match="two forms of one table"):
        spsim.run(folder)
    (folder / "plants.csv").unlink()
    (folder / "system.csv").unlink()
    assert spsim.run(folder, out=tmp_path / "out").bids.equals(expected)
    assert spsim.run(tmp_path / "out").bids.equals(expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_by_notepad(folder, encoding):
    text = 'description = "Redução"\n' + (folder / "scenario.toml").read_text()
    (folder / "scenario.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    spsim.run(folder, out=folder.parent / "out")
    assert "Redução" in (folder.parent / "out/scenario/scenario.toml").read_text(encoding="utf-8")


def test_an_optional_table_in_an_unread_form_is_not_passed_over(folder):
    (folder / "bids.csv").rename(folder / "bids.csv.txt")
    with pytest.raises(spsim.InputError, match=r"bids.csv.txt would be ignored"):
        spsim.clear(folder)


def test_a_deciding_setting_on_the_command_line(cli, folder):
    (folder / "bids.csv").write_text("consumidor;preço;montante\nA;1.200;7\n", encoding="utf-8")
    assert "--set decimal=comma" in cli("clear", folder).err
    assert cli("clear", folder, "--json", "--set", "decimal=comma").json()["bids"][0]["price"] == 1200


def test_plain_files_need_no_heavy_library():
    code = (
        "import sys; from spsim.scenario.reading import read_scenario; read_scenario('demo', {});"
        "assert not {'openpyxl', 'pyarrow', 'idecomp'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
