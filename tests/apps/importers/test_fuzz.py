"""Any file gives a scenario with finite numbers, or an InputError and nothing written."""

import os
import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spsim
from tests.support.imports import SATURDAY, ccee_csv, deck, dessem, ons, stamps, table, use, write

EXAMPLES = int(os.environ.get("SPSIM_FUZZ_EXAMPLES", "15"))
CELLS = st.text(max_size=4) | st.sampled_from(
    [
        *("", "0", "-1", "24", "99", "1e308", "nan", "1.234", "1,5", '"', "=1", "SE", "SIN", "Faltante"),
        *("time", "hora", "kWh", "load", "point", "consumer", "zone", "from"),
        *("0001-01-01", "1900-01-01", "2999-12-31 24:00", "9999-12-31 23:00", "2025-02-30", "01/02/2025"),
        *("2025-03-15 24:00", "2025-03-15 00:07", "2025-03-15T05:00Z", "2018-11-04 00:00"),
    ]
)
POSITIONS = st.integers(0, 10_000)
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["cell", "cell", "column", "drop", "repeat", "cut"]), POSITIONS, POSITIONS, CELLS
    ),
    max_size=3,
)
METER_OPTIONS = st.fixed_dictionaries(
    {
        "meter_stamps": st.sampled_from(["start", "end", "end-same-day", None]),
        "meter_readings": st.sampled_from([None, "total", "interval"]),
        "meter_column": st.sampled_from([None, None, None, "kWh", "time"]),
        "start": st.sampled_from([None, "2025-03-16"]),
        "max_gap": st.sampled_from([48, 0, 100]),
    }
)


def spoil(path, separator, edits):
    rows = [line.split(separator) for line in Path(path).read_text(encoding="latin-1").splitlines()]
    for edit, row, column, cell in edits:
        row %= len(rows)
        column %= len(rows[row])
        if edit == "cell":
            rows[row][column] = cell.rjust(len(rows[row][column]))
        elif edit == "column":
            for cells in rows[row:]:
                cells[column : column + 1] = [cell]
        elif edit == "repeat":
            rows += [list(cells) for cells in rows[row:]]
        elif edit == "drop":
            del rows[row + 1 : row + 2 + 9 * column]
        else:
            del rows[row + 1 :]
    write(path, *(separator.join(cells) for cells in rows))


def check_import(**arguments):
    shutil.rmtree("out", ignore_errors=True)
    try:
        spsim.import_scenario("out", **arguments)
    except spsim.InputError:
        assert not Path("out").exists()
        return
    for path in Path("out").glob("*.csv"):
        rows = table(path.stem)
        for column in {"load", "spot_price", "cost", "capacity"} & set(rows):
            assert np.isfinite(rows[column][rows[column] != ""].astype(float)).all()


@settings(max_examples=4 * EXAMPLES)
@given(st.sampled_from([30, 60]), st.booleans(), st.integers(0, 96), EDITS, METER_OPTIONS)
def test_meters(minutes, is_total, replaced_at, edits, options):
    def reading(time):
        return (time - SATURDAY) // timedelta(minutes=1) if is_total else use(time)

    rows = [f"{t},{'A' if k < replaced_at else 'B'},{reading(t)}" for k, t in enumerate(stamps(2, minutes))]
    spoil(write("m.csv", "time,point,kWh", *rows), ",", edits)
    check_import(meters={"1": "m.csv"}, **options)


def own_plants():
    return write(
        "p.csv", "plant,cost,capacity,zone,from", "A,30,10,SE,", "A,40,10,S,", "A,50,9,SE,2025-03-15"
    )


def spot_file():
    return ccee_csv(stamps(1)), ";", {"spot": "pld.csv"}


def daily_columns_file():
    rows = [f"{hour};{zone};5;6" for hour in range(24) for zone in ("SE", "S", "NE", "N")]
    return write("w.csv", "Hora;Submercado;2025-03-15;2025-03-16", *rows), ";", {"spot": "w.csv"}


def marginal_cost_file():
    return ons("val_cmo", lambda time, zone: 35), ";", {"load": "val_cmo.csv", "plants": own_plants()}


def plants_file():
    return own_plants(), ",", {"load": ons("val_cmo", lambda time, zone: 35), "plants": "p.csv"}


def decomp_file():
    return "decks/a/dadger.rv0", " ", {"plants": deck("a", 15, (1, 1, "GAS", 30, 130, 400))}


def dessem_file():
    return "day/pdo_term.dat", ";", {"plants": dessem()}


def dessem_load_file():
    return "day/pdo_sist.dat", ";", {"plants": dessem(), "load": "day"}


@pytest.mark.parametrize(
    "make",
    [
        spot_file,
        daily_columns_file,
        marginal_cost_file,
        plants_file,
        decomp_file,
        dessem_file,
        dessem_load_file,
    ],
)
@settings(max_examples=EXAMPLES)
@given(edits=EDITS, zones=st.sampled_from([1, 4]))
def test_plants_load_and_prices(make, edits, zones):
    path, separator, arguments = make()
    spoil(path, separator, edits)
    check_import(zones=zones, **arguments)
