"""Imports of published prices, and their updates."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import spsim
from spsim.files import transaction
from tests.support.imports import (
    ccee_csv,
    contents,
    cost,
    days,
    ons_costs,
    own_meter,
    price,
    published,
    table,
    use,
    write,
)

TABLES = ("system.csv", "price_history.csv", "loads.csv", "consumers.csv", "scenario.toml")


def tables(folder):
    return {name: text for name, text in contents(folder).items() if name in TABLES}


def said(record):
    return " ".join([*record.estimated, *record.filled, *record.left_out, *record.notes])


def test_two_price_files_and_a_meter_make_a_scenario_that_runs(cli):
    done = cli(
        *("import", "out", "--marginal-cost", ons_costs(days(0, 7, 30)), "--spot", ccee_csv(days(0, 7))),
        *("--meter", own_meter(days(0, 7, 15)), "--meter-stamps", "start", "--submarket", "nordeste"),
        *("--consumer", "Aço Sul", "--mw", 10, "--cost", 150),
    )
    assert done.code == 0, done.err
    assert "Next: spsim advise out --consumer 'Aço Sul'" in done.out
    system = table("system")
    assert list(system) == ["time", "zone", "marginal_cost", "spot_price"]
    assert system["marginal_cost"].tolist() == [cost(time, "NE") + 0.5 for time in days(0, 7)]
    assert system["spot_price"].tolist() == pytest.approx([price(time, "NE") for time in days(0, 7)])
    assert table("loads")["load"].tolist() == [use(time) for time in days(0, 7)]
    assert table("consumers").to_dict("records") == [
        {"consumer": "Aço Sul", "max_volume": 10, "linear_cost": 150, "zone": "NE"}
    ]
    assert tomllib.loads(Path("out/scenario.toml").read_text())["market"] == {"rules": "brazil"}
    # The meter falls below the least volume in every block, so only a consumer who may fail has a bid to make.
    assert spsim.run("out").bids["cleared"].sum() == 0
    assert spsim.run("out", delivery="opportunistic").bids["cleared"].sum() > 0


def test_each_consumer_brings_its_submarket():
    consumers = write("c.csv", "consumer,max_volume,zone", "a,9,Sul", "b,9,")
    published(consumers=consumers, meters=(), max_volume=None, cost=None, submarket="N")
    assert table("consumers")["zone"].tolist() == ["S", "N"]
    assert table("system")["zone"].tolist() == ["S", "N"] * 168


def test_the_days_are_those_shared_and_the_rest_is_kept():
    record = published(
        marginal_cost=ons_costs(days(2, 12, 30)), spot=ccee_csv(days(4, 9)), meters=own_meter(days(0, 11))
    )
    assert (record.start, record.end) == ("2025-03-19", "2025-03-25")
    assert "the days that all the files share" in said(record)
    assert len(table("loads")) == 11 * 24
    history = pd.read_csv("out/price_history.csv", parse_dates=["time"])
    assert history["time"].tolist() == days(2, 2) + days(11, 3)
    assert history["spot_price"].notna().tolist() == [False] * 48 + [True] * 48 + [False] * 24


def test_the_data_end_on_the_day_asked_for():
    record = published(count=14, start="2025-03-17", end="2025-03-22")
    assert table("price_history")["time"].tolist() == [f"{time:%Y-%m-%d %H:%M}" for time in days(0, 2)]
    assert table("loads")["time"].iloc[-1] == "2025-03-22 23:00"
    assert len(record.left_out) == 2
    assert published(first=8, count=6).start == "2025-03-17"


def test_a_missing_day_is_filled_aloud_until_an_update_brings_it():
    record = published(marginal_cost=ons_costs(days(0, 4, 30) + days(5, 2, 30)))
    assert "24 hours missing, copied" in record.filled[0]
    assert "2025-03-19 00:00 to 2025-03-19 23:00" in record.filled[0]
    assert table("system")["marginal_cost"][96:120].tolist() == [cost(t, "SE") + 0.5 for t in days(3, 1)]

    record = spsim.import_scenario("out", marginal_cost=ons_costs(days(4, 1, 30)))
    assert "replaces other values in out/system.csv in 24 hours, by up to 10" in said(record).replace(
        "\\", "/"
    )
    assert table("system")["marginal_cost"].tolist() == [cost(time, "SE") + 0.5 for time in days(0, 7)]
    assert (
        "24 hours missing"
        in tomllib.loads(Path("out/sources.toml").read_text())["earlier_imports"][0]["filled"][0]
    )


def test_no_gap_is_filled_from_the_future():
    """The first Monday has only a weekend before it, but Tuesday's prices would be a look ahead."""
    published(marginal_cost=ons_costs(days(0, 2, 30) + days(3, 4, 30)))
    assert table("system")["marginal_cost"][48:72].tolist() == [cost(t, "SE") + 0.5 for t in days(1, 1)]


@pytest.mark.parametrize("first", [7, 3, 0])
def test_an_update_gives_what_one_import_of_everything_would(first):
    published(count=14, folder="whole", submarket="S")
    published(count=7, submarket="S")
    record = published(first=first, count=14 - first, max_volume=None, cost=None)
    assert tables("out") == tables("whole")
    assert "replaces" not in said(record)


def test_the_files_of_an_update_may_come_one_by_one():
    published(count=14, folder="whole")
    published(count=7)
    assert spsim.import_scenario("out", spot=ccee_csv(days(7, 7))).end == "2025-03-21"
    meter = own_meter(days(7, 7, 15), "export.csv")
    assert spsim.import_scenario("out", meters=meter, meter_stamps="start").end == "2025-03-21"
    assert spsim.import_scenario("out", marginal_cost=ons_costs(days(7, 7, 30))).end == "2025-03-28"
    assert tables("out") == tables("whole")


def test_neither_a_gap_nor_a_part_of_an_hour_replaces_what_is_known():
    published(count=7)
    before = tables("out")
    costs = days(0, 3, 30)[1:] + days(4, 3, 30)
    published(marginal_cost=ons_costs(costs), meters=own_meter(days(0, 2, 15) + days(3, 4, 15)))
    assert tables("out") == before


def test_an_update_keeps_the_users_edits():
    published()
    settings = Path("out/scenario.toml")
    settings.write_text(settings.read_text().replace("start_hour = 18", "start_hour = 17"))
    table("system").assign(premium=40).to_csv("out/system.csv", index=False, sep=";", decimal=",")
    table("loads").assign(fixed_load=0.25).to_csv("out/loads.csv", index=False)
    table("consumers").assign(activation_cost=99).to_csv("out/consumers.csv", index=False)
    write("out/notes.txt", "mine")

    record = published(first=7, max_volume=None, cost=175)
    assert "start_hour = 17" in settings.read_text()
    assert table("system")["premium"].tolist() == [40] * 336
    assert table("system")["marginal_cost"].tolist() == [cost(time, "SE") + 0.5 for time in days(0, 14)]
    assert table("loads")["fixed_load"].tolist() == [0.25] * 336
    assert table("consumers").iloc[0].tolist() == ["mill", 10, 175, "SE", 99]
    assert "your premium of 'SE' goes on as 40" in said(record)
    assert Path("out/notes.txt").exists()


def test_a_meter_is_scaled_and_moved_and_stays_so_in_an_update():
    record = published(count=14, meters=own_meter(days(-700, 10)), meter_scale=3, meter_shift="auto")
    # The meter ends on a Monday, so it is moved to end on the Monday after the last price.
    assert (record.start, record.end) == ("2025-03-22", "2025-03-28")
    assert "moved 101 weeks later" in said(record)
    published(first=14, meters=own_meter(days(-690, 4)), meter_shift="auto")
    assert table("loads")["load"].tolist() == [3 * use(time) for time in days(-700, 14)]
    assert table("system")["time"].iloc[-1] == "2025-04-04 23:00"


def test_an_update_needs_every_point_that_still_reads():
    def export(**times):
        rows = [f"Aço SA;{point};{t:%d/%m/%Y};{t.hour + 1};5.000,50" for point in times for t in times[point]]
        return write("scde.csv", "Agente;Ponto / Grupo;Data;Hora;Ativa C (kWh)", *rows, encoding="latin-1")

    published(meters=export(A=days(0, 7), Old=days(0, 3), New=days(3, 4)))
    with pytest.raises(spsim.InputError, match="the new files lack 'New'"):
        published(first=7, meters=export(A=days(7, 7)))
    published(first=7, meters=export(A=days(7, 7), New=days(7, 7)))
    assert table("loads")["load"].tolist() == [10.001] * 336


def changing_fixed_load():
    table("loads").assign(fixed_load=lambda rows: rows["load"] / 2).to_csv("out/loads.csv", index=False)
    return {"first": 7}


def as_workbook():
    table("loads").to_excel("out/loads.xlsx", index=False)
    Path("out/loads.csv").unlink()
    return {"first": 7}


def two_editions():
    other = ons_costs(days(7, 7, 30), "other.csv", lambda time, zone: 1)
    return {"first": 7, "marginal_cost": [ons_costs(days(7, 7, 30)), other]}


REFUSED_UPDATES = {
    "has a gap of 168 hours": lambda: {"first": 14},
    "cannot add a submarket": lambda: {"submarket": "N"},
    "would drop what": lambda: {"end": "2025-03-18"},
    "changes from hour to hour": changing_fixed_load,
    "save it as loads.csv": as_workbook,
    "different values for the same time": two_editions,
    "the new consumer 'mil' needs --mw": lambda: {"consumer": "mil", "cost": None},
    "already exists": lambda: {"marginal_cost": (), "load": write("l.csv", "time,load")},
}


@pytest.mark.parametrize("message", REFUSED_UPDATES)
def test_a_refused_update_changes_nothing(message):
    published()
    options = REFUSED_UPDATES[message]()
    before = contents()
    with pytest.raises(spsim.InputError, match=message):
        published(**options)
    assert contents() == before


REFUSALS = {
    "give --spot": lambda: {"spot": ()},
    "has no --plants": lambda: {"plants": write("p.csv", "plant,cost,capacity", "a,1,1")},
    "give --meter-shift auto": lambda: {"meters": own_meter(days(-700, 9))},
    "needs --mw": lambda: {"max_volume": None},
    "--cost is nan": lambda: {"cost": float("nan")},
    "--meter-scale is 0": lambda: {"meter_scale": 0},
    "--meter-shift is 1.5": lambda: {"meter_shift": 1.5},
    "give only one": lambda: {"meter_shift": 1, "meter_start": "2025-03-15"},
    "describe a single consumer with --mw": lambda: {"max_volume": None, "cost": None},
    "no prices for SE": lambda: {
        "spot": write("s.csv", "time,zone,spot_price", *(f"{t},S,1" for t in days(0, 7)))
    },
    "unknown consumer 'A'": lambda: {
        "meters": write("m.csv", "time,Agente,load (MW)", *(f"{t},{a},1" for t in days(0, 7) for a in "AB"))
    },
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_writes_nothing(message):
    with pytest.raises(spsim.InputError, match=message):
        published(**REFUSALS[message]())
    assert not Path("out").exists()


@pytest.mark.parametrize("failing_move", range(1, 8))
@pytest.mark.slow
def test_an_update_that_fails_at_any_move_is_undone(monkeypatch, failing_move):
    published()
    before = contents()
    move = transaction._move
    moves = []

    def move_or_fail(source, target):
        moves.append(source)
        if len(moves) == failing_move:
            raise OSError(28, "No space left on device")
        move(source, target)

    monkeypatch.setattr(transaction, "_move", move_or_fail)
    with pytest.raises(spsim.InputError, match="No space left"):
        published(first=7)
    assert contents() == before


KILLED_UPDATE = """
import os, spsim
from spsim.files import transaction
move = transaction._move
def move_or_die(source, target):
    if target.as_posix() == "out/system.csv":
        os._exit(9)
    move(source, target)
transaction._move = move_or_die
spsim.import_scenario("out", marginal_cost="cmo.csv", spot="pld.csv", meters="mill.csv", meter_stamps="start")
"""


@pytest.mark.slow
def test_a_killed_update_is_undone_by_the_next_reader():
    published()
    before = contents()
    published(first=7, folder="other")  # Leaves the next week's files here.
    assert subprocess.run([sys.executable, "-c", KILLED_UPDATE], check=False).returncode == 9
    shutil.copytree("out", "copy")
    assert len(spsim.run("out").weeks) == 1
    assert contents() == before
    assert published(first=7, folder="copy").start == "2025-03-15"
