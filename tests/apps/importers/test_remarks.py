"""What an import says of plants, load and prices, and the mistakes that it must not pass in silence."""

from datetime import datetime

import pandas as pd
import pytest

import spsim
from tests.support.imports import ZONES, deck, ons, stamps, table, write


def plants_in_every_zone(*costs):
    rows = [f"{name},{cost},100,{zone}" for zone in ZONES for name, cost in zip(("Base", "Peak"), costs)]
    return write("plants.csv", "plant,cost,capacity,zone", *rows)


def test_four_zones_tell_plants_apart_by_zone_and_name():
    load = write("load.csv", "time,zone,load", *(f"{t},{zone},150" for t in stamps(1) for zone in ZONES))
    spsim.import_scenario("out", plants=plants_in_every_zone(30, 900), load=load, zones=4)
    found = table("plants")[["plant", "zone", "capacity"]].to_numpy().tolist()
    assert found == [[name, zone, 100] for zone in ZONES for name in ("Base", "Peak")]


def test_one_zone_keeps_the_plants_that_share_a_name(cli):
    load = write("load.csv", "time,load", *(f"{time},150" for time in stamps(1)))
    spsim.import_scenario("out", plants=plants_in_every_zone(30, 900), load=load)
    assert table("plants")["plant"].tolist() == [f"{n} ({zone})" for zone in ZONES for n in ("Base", "Peak")]
    assert cli("check", "out").code == 0


def test_names_that_differ_only_in_spelling_are_pointed_out():
    plants = write("p.csv", "plant,cost,capacity", "Base,30,10", "BASE,30,10", "Gas 1,9,9", "Gas 2,9,9")
    record = spsim.import_scenario("out", plants=plants, start="2025-03-15", end="2025-03-15")
    warnings = [note for note in record.notes if "count as different plants" in note]
    assert warnings == [
        "p.csv: 'BASE' and 'Base' count as different plants; if they are one, spell them alike."
    ]


@pytest.mark.parametrize("total", ["SIN", "Total", "Brasil"])
@pytest.mark.parametrize(("zones", "expected"), [(1, 40), (4, 10)])
def test_a_total_row_is_not_added_to_the_zones(total, zones, expected):
    megawatts = {total: 40} | dict.fromkeys(ZONES, 10)
    rows = [f"{time},{zone},{mw}" for time in stamps(1) for zone, mw in megawatts.items()]
    record = spsim.import_scenario("out", load=write("l.csv", "time,zone,load", *rows), zones=zones)
    assert set(table("system")["load"]) == {expected}
    assert f"rows for {total!r}" in record.left_out[0]


@pytest.mark.parametrize(
    ("missing", "stand_in"),
    [
        ("04-14", 11),  # Monday takes Friday.
        ("04-19", 12),  # Saturday takes Saturday.
        ("04-22", 17),  # Tuesday skips Tiradentes, the weekend and Good Friday.
        ("04-21", 20),  # A holiday takes Sunday.
        ("04-05", 12),  # The first Saturday takes the next.
    ],
)
def test_a_missing_day_is_filled_from_a_day_of_its_kind(missing, stand_in):
    hours = pd.date_range(datetime(2025, 4, 1), periods=24 * 25, freq="h")
    rows = [f"{time},{time.day}" for time in hours if f"{time:%m-%d}" != missing]
    spsim.import_scenario("out", spot=write("spot.csv", "time,spot_price", *rows))
    assert table("system").set_index("time")["spot_price"][f"2025-{missing} 12:00"] == stand_in


def test_a_file_given_twice_is_noted_only_for_what_neither_flag_uses():
    both = write("s.csv", "time,load,spot_price,weather", *(f"{time},5,9,sun" for time in stamps(1)))
    record = spsim.import_scenario("out", load=both, spot=both)
    assert [note for note in record.notes if "not used" in note] == ["s.csv: column 'weather' is not used."]
    assert "its spot_price is not used" in " ".join(spsim.import_scenario("load-only", load=both).notes)


def test_the_rules_the_restrictions_and_the_days_left_out_are_named(cli):
    balance = ons("val_gertermica", lambda time, zone: 9, days=9)
    done = cli("import", "out", "--plants", deck("a", 15, (1, 1, "GAS", 0, 99, 400)), "--load", balance)
    assert 'has rules = "paper"' in done.out
    assert "RE and FT records" in done.out
    assert "Only 2025-03-15 to 2025-03-21 is imported; the files give load from" in done.out


@pytest.mark.parametrize("flag", ["plants", "load", "spot", "meters"])
@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("pdo_oper_term.dat", "DESSEM's output of each thermal unit"),
        ("PDO_CMOSIST.DAT", "DESSEM's marginal costs"),
        ("renamed.txt", "an output of DESSEM"),
    ],
)
def test_other_files_of_a_deck_are_named(flag, name, what):
    with pytest.raises(spsim.InputError, match=f"is {what}.*pdo_term"):
        spsim.import_scenario("out", **{flag: write(name, "*  MODELO DESSEM  *", "IPER ;USIT ;")})


def test_the_miss_against_the_published_cost_is_measured():
    """SE asks for 150 MW and the others for 50. The lines let 400 MW at R$ 100 serve all 300."""
    cost = ons("val_cmo", lambda time, zone: 300 if zone == "SE" else 100)
    record = spsim.import_scenario("out", plants=plants_in_every_zone(100, 300), load=cost, zones=4)
    assert record.estimated[-2] == (
        "Dispatching that load misses ONS's hourly marginal cost by a mean of R$ 200/MWh in SE, R$ 0/MWh in S, "
        "R$ 0/MWh in NE, R$ 0/MWh in N. The worst week is that of 2025-03-15, with a mean of R$ 100/MWh in SE "
        "where ONS had R$ 300."
    )


@pytest.mark.parametrize("month", ["202503.0", "202.503", "202 503,00"])
def test_ccees_prices_saved_with_points_in_their_whole_numbers(month):
    rows = [f"{month};SUDESTE;5.0;{hour}.0;{hour}.5" for hour in range(24)]
    spsim.import_scenario("out", spot=write("pld.csv", "MES_REFERENCIA;SUBMERCADO;DIA;HORA;PLD_HORA", *rows))
    assert table("system").iloc[-1].tolist() == ["2025-03-05 23:00", "", 23.5]


def test_progress_counts_every_file():
    deck("a", 15, (1, 1, "GAS", 0, 99, 400))
    decks = deck("b", 22, (1, 1, "GAS", 0, 99, 400))
    calls = []
    load = ons("val_cmo", lambda time, zone: 9)
    spsim.import_scenario("out", plants=decks, load=load, progress=lambda *counts: calls.append(counts))
    assert calls == [(1, 3), (2, 3), (3, 3)]
