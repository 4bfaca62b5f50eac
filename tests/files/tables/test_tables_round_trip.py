"""A table saved in a random dialect reads back equal; without its settings it is never read otherwise."""

import csv
import io
import random
from contextlib import suppress
from datetime import datetime, timedelta

import pytest

import spsim
from tests.support.tables import parquet, read, values, workbook

HEADERS = [
    ["time", "Data/Hora", "instante"],
    ["load", "Carga (MW)"],
    ["zone", "Submercado"],
    ["consumer", "Agente"],
]
ZONES = {"SE": ["SE", "Sudeste", "SE/CO"], "S": ["S", "SUL"], "NE": ["ne", "Nordeste"], "N": ["N", "Norte"]}
NAMES = ["Aço Forte", "Cimento; cal", 'Papel "São João", S.A.', "007", "1.5", "NA"]
DATES = {
    "%Y-%m-%d %H:%M": "auto",
    "%Y-%m-%dT%H:%M:%S-03:00": "auto",
    "%d/%m/%Y %H:%M": "day_first",
    "%d.%m.%Y %Hh": "day_first",
    "%m/%d/%y %H:%M:%S": "month_first",
}


def random_table(rng):
    start, decimals = datetime(2021, 1, 1) + timedelta(days=rng.randrange(1500)), rng.choice([0, 1, 2, 3, 3])
    return decimals, [
        (
            start + timedelta(hours=rng.randrange(rng.choice([24, 72, 2000]))),
            round(rng.uniform(0, 10 ** rng.randint(1, 7)), decimals),
            rng.choice(list(ZONES)),
            rng.choice(NAMES),
        )
        for _ in range(rng.randint(1, 6))
    ]


def saved(rng, decimals, records):
    """The bytes, and the settings that describe them."""
    mark, dates = rng.choice(["point", "comma"]), rng.choice(list(DATES))
    number = rng.choice(["", "R$ "]) + "{:" + rng.choice(["", ","]) + f".{decimals}f}}"
    marks = str.maketrans(".,", ",." if mark == "comma" else ".,")
    form, order = rng.choice(["text", "text", "text", "workbook", "parquet"]), rng.sample(range(4), 4)
    typed = form != "text" and rng.random() < 0.5
    rows = [[rng.choice([str.upper, str, " {} ".format])(rng.choice(names)) for names in HEADERS]]
    for time, load, zone, name in records:
        written = [time, load] if typed else [time.strftime(dates), number.format(load).translate(marks)]
        rows.append([*written, rng.choice(ZONES[zone]), name])
    rows, settings = [[row[k] for k in order] for row in rows], {"decimal": mark, "date_order": DATES[dates]}
    if form == "parquet":
        return parquet(rows), settings
    rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * 4]))
    rows = [["Relatório de carga; semana 1, revisão 2"]] * rng.randint(0, 2) + rows
    if form == "workbook":
        return workbook(A=rows), settings
    text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=rng.choice(",;\t"), lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), settings


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_round_trip(seed):
    rng = random.Random(seed)
    for _ in range(60):
        decimals, records = random_table(rng)
        data, settings = saved(rng, decimals, records)
        assert list(zip(*values(read(data, **settings)))) == records
        try:
            table = read(data)
            unaided = list(zip(*values(table)))
        except spsim.InputError as error:
            assert "ambiguous" in str(error)
        else:
            # The one convention: in a comma-separated file with an English header, 1.234 has a decimal point.
            assert unaided == records or (table.plain and settings["decimal"] == "comma" and not decimals)


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_file_never_crashes(seed):
    rng = random.Random(seed)
    for _ in range(100):
        data = bytearray(saved(rng, *random_table(rng))[0])
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b'0,.;"\n\x00\xff-9')
        with suppress(spsim.InputError):
            assert all(0 <= load <= 1e9 for load in values(read(bytes(data)))[1])
