"""Any input gives a result or an InputError. SPSIM_FUZZ=50 tries fifty times as many."""

import io
import os
import re
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spsim import InputError
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.numbers import read_numbers
from spsim.files.tables.table import Table
from spsim.files.tables.times import read_times
from spsim.market.rules import Rules
from spsim.scenario.likely_mistakes import find_warnings
from spsim.scenario.reading import read_scenario
from spsim.scenario.settings import RunSettings, read_settings
from tests.support.markets import flat
from tests.support.tables import COLUMNS, parquet, read, values, workbook

fuzz = settings(max_examples=60 * int(os.environ.get("SPSIM_FUZZ", "1")))

NUMBER = st.text("0123456789.,eE+-R$% \xa0", max_size=10)
TIME = st.from_regex(
    r"\d{1,4}[-/.](\d\d?|jan|xyz)[-/.]\d{1,4}([ T]\d\d?(h|:\d\d(:\d\d)?)( [AP]M)?(Z|[+-]\d\d(:30)?)?)?",
    fullmatch=True,
)
ODD = ["", "0", "-1", "1e9", "9" * 400, "A", "SE", "Total", "5:9", "0001-01-01", "9999-12-31 23:00", '"']
CELL = st.sampled_from(ODD) | NUMBER | TIME | st.text(max_size=5)
NAME = st.sampled_from(["time", "load", "data", "hora", "Carga (MW)", "zone", "consumer", "pld", ""])
VALUE = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | CELL | st.dates() | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(CELL, inner, max_size=2),
    max_leaves=4,
)
SETTING = st.sampled_from([*Rules.model_fields, *RunSettings.model_fields, *Dialect.model_fields])
ROWS = [["time", "load", "zone", "consumer"], [datetime(2025, 1, 10, 5), 1.5, "SE", "A"]]
BOOK = zipfile.ZipFile(io.BytesIO(workbook(A=ROWS)))
XML = [
    *(
        "<f/>",
        "<v/>",
        "<c/>",
        "<row/>",
        '<c r="A0"><f/></c>',
        '<c t="s"><v>99</v></c>',
        "<c><v>1e999</v></c>",
    ),
    *('<row r="inf"/>', '<row r="9"><c r="F2"><f>1</f></c></row>', '<mergeCell ref="B:B"/>', "<", ""),
    *(f'<mergeCell ref="{area}"/>' for area in ("A2:B9", "B9:A2", "A2:A0", "B2", "Z2:Z3", "A2:A1")),
]
TOML = 'format = 1\n[market]\nrules = "brazil"\n[[products]]\nstart_hour = 18\nhours = 4\n[run]\nweeks = 2\n'


@fuzz
@given(st.lists(CELL, max_size=4))
def test_numbers_and_times(cells):
    assert read_numbers(cells, percent=True).either.shape == (len(cells),)
    assert read_times(cells, "America/Sao_Paulo").day_first.shape == (len(cells),)


@fuzz
@given(st.floats(0, 1e9), st.integers(0, 6), st.sampled_from(["", ","]))
def test_a_written_number_is_read_back_under_its_own_mark(number, decimals, grouping):
    text = f"{number:{grouping}.{decimals}f}"
    readings = read_numbers([text, text.translate(str.maketrans(".,", ",."))])
    assert readings.point[0] == readings.comma[1] == round(number, decimals)


@fuzz
@given(st.lists(NAME, max_size=3), st.sampled_from(",;\t"), st.data())
def test_text_tables(names, separator, data):
    header = ["data", "load", *names]
    rows = data.draw(st.lists(st.lists(CELL, min_size=len(header), max_size=len(header)), max_size=3))
    with suppress(InputError):
        loads = values(read("\n".join(separator.join(row) for row in [header, *rows])))[1]
        assert all(0 <= load <= 1e9 for load in loads)


@fuzz
@given(st.sampled_from([b"time,load\n2025-01-10,1\n", workbook(A=ROWS), parquet(ROWS)]), st.data())
def test_damaged_bytes(file, data):
    start = data.draw(st.integers(0, len(file)))
    with suppress(InputError):
        loads = values(read(file[:start] + data.draw(st.binary(max_size=4)) + file[start + 2 :]))[1]
        assert all(0 <= load <= 1e9 for load in loads)


@fuzz
@given(st.lists(st.tuples(st.integers(0, 60), st.sampled_from(XML)), min_size=1, max_size=3))
def test_damaged_sheets(insertions):
    sheet = "xl/worksheets/sheet2.xml"
    tags = re.split("(?=<)", BOOK.read(sheet).decode())
    for position, xml in insertions:
        tags.insert(position, xml)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in BOOK.namelist():
            archive.writestr(name, "".join(tags) if name == sheet else BOOK.read(name))
    with suppress(InputError):
        assert all(0 <= load <= 1e9 for load in values(read(file.getvalue()))[1])


@fuzz
@given(VALUE | st.datetimes(), VALUE)
def test_dataframes(time, load):
    frame = pd.DataFrame({"time": [time], "load": [load]}, dtype=object)
    with suppress(InputError):
        table = Table.from_frame(frame, "frame", COLUMNS, Dialect())
        assert np.isfinite(table.numbers("load")).all()
        assert not np.isnat(table.times("time")).any()


@fuzz
@given(st.dictionaries(SETTING, VALUE, min_size=1, max_size=2))
def test_overrides(overrides):
    with suppress(InputError):
        accepted = read_settings(TOML, "t", overrides, notes=[])
        assert read_settings(accepted.as_toml().decode(), "t", {}) == accepted


@fuzz
@given(st.integers(0, len(TOML)), st.integers(0, 9), st.text("[]{}=.,\"'\n 019aefinrtu-:", max_size=8))
def test_damaged_settings(start, length, text):
    with suppress(InputError):
        assert read_settings(TOML[:start] + text + TOML[start + length :], "t", {}).format == 1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    consumer = {"max_volume": 10, "linear_cost": 5, "tiers": "5:9", "aggregator": "", "max_activations": 2}
    market = flat(
        150, [(100, 200)], {"A": consumer}, loads={"A": [(30, 11, 31)]}, bids={"A": (500, 7)}, spot=60
    )
    return market.write(tmp_path_factory.mktemp("case"))


@fuzz
@given(st.sampled_from(["system", "plants", "consumers", "loads", "bids"]), st.integers(0, 5), CELL)
def test_one_odd_cell_in_a_scenario(folder, table, column, cell):
    path = folder / f"{table}.csv"
    original = path.read_text()
    header, row = original.splitlines()
    cells = row.split(",")
    cells[column % len(cells)] = f'"{cell}"'
    path.write_text(f"{header}\n{','.join(cells)}\n", encoding="utf-8")
    try:
        with suppress(InputError):
            scenario = read_scenario(folder, {})
            find_warnings(scenario)
            loads = scenario.loads.during(slice(0, 1))
            assert (loads.normal >= loads.fixed).all()
    finally:
        path.write_text(original)
