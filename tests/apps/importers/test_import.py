"""`spsim import` on small synthetic files in the publishers' layouts."""

import sys
import tomllib
from datetime import timedelta
from pathlib import Path

import pytest

import spsim
from tests.support.imports import (
    SATURDAY,
    ZONES,
    ccee_csv,
    deck,
    dessem,
    ons,
    price,
    stamps,
    table,
    use,
    write,
)
from tests.support.tables import workbook


@pytest.fixture
def decks():
    deck("a", 15, (1, 1, "GAS", 30, 130, 400), (1, 1, "GAS", 0, 5, 5, 2), (2, 2, "=CARVAO", 0, 60, 300))
    return deck("b", 22, (1, 1, "GAS", 30, 110, 450))


def test_decks_give_each_week_its_plants(decks):
    spsim.import_scenario("out", plants=decks, zones=4)
    assert sorted(table("plants").to_numpy().tolist()) == [
        ["'=CARVAO (2)", "S", "2025-03-15 00:00", 300, 60],
        ["'=CARVAO (2)", "S", "2025-03-22 00:00", 300, 0],
        ["GAS (1)", "SE", "2025-03-15 00:00", 400, 100],
        ["GAS (1)", "SE", "2025-03-22 00:00", 450, 80],
        ["GNL (9)", "NE", "2025-03-15 00:00", 200, 40],
    ]
    lines = {(a, b): mw for a, b, mw in table("lines").to_numpy()}
    assert (len(lines), lines["SE", "S"], lines["S", "SE"], lines["N", "X"]) == (12, 12119, 7168, 99999)
    assert set(table("consumers")["zone"]) == {"SE"}


def test_load_implied_by_the_marginal_cost(cli, decks):
    # Steps of 40, 60 and 100 MW at 200, 300 and 400 have their middles at 20, 70 and 150.
    costs = {0: -5, 1: 100, 2: 300, 3: 340, 4: 900}
    cmo = ons("val_cmo", lambda t, zone: costs.get(t.hour, 380) + (10 if t.minute else -10), 30)
    done = cli("import", "out", "--plants", decks, "--load", cmo, "--spot", ccee_csv(stamps(2)))
    assert table("system")["load"][:5].tolist() == [0, 10, 70, 102, 150]
    assert "Estimated: Load is an estimate" in done.out
    assert "Load is an estimate" in cli("run", "out").out
    record = tomllib.loads(Path("out/sources.toml").read_text())
    assert (record["format"], record["start"], record["end"]) == (1, "2025-03-15", "2025-03-15")
    assert {"pld.csv", "decks/a/dadgnl.rv0", cmo} <= {file["path"] for file in record["files"]}


@pytest.mark.parametrize(("zones", "expected"), [(1, [71]), (4, [0, 22, 23, 36])])
def test_the_balance_counts_neither_totals_nor_what_must_run(decks, zones, expected):
    balance = ons("val_gertermica", lambda t, zone: {"SE": 20, "S": 22, "NE": 23, "N": 36, "SIN": 101}[zone])
    record = spsim.import_scenario("out", plants=decks, load=balance, zones=zones)
    assert table("system")["load"].tolist() == expected * 24
    assert any("set to 0 in 24 hours" in remark for remark in record.filled) == (zones == 4)


def test_a_dessem_day():
    spsim.import_scenario("out", plants=dessem(), load="day")
    assert table("plants").to_numpy().tolist() == [["GAS (7)", "2025-03-15 00:00", 250.5, 90]]
    assert table("system")["load"].tolist() == [2 * hour + 1.5 for hour in range(24)]


def test_weekly_costs_joined_to_capacities():
    priced = [("UTE MAUA 3", 90.5), ("PONTA NEGR", 80.5), ("PARADA", 0), ("SEM PAR", 70.5), ("RIO I", 60.5)]
    costs = write(
        "cvu.csv",
        "dat_iniciosemana;dat_fimsemana;ano_referencia;mes_referencia;num_revisao;cod_usinaplanejamento;"
        "id_subsistema;nom_usina;val_cvu",
        *(f"2025-03-15;2025-03-21;2025;3;2;{k};N;{name};{cost}" for k, (name, cost) in enumerate(priced)),
        "2025-03-15;2025-03-21;2025;3;1;0;N;UTE MAUA 3;11.5",
    )
    built = [
        ("MAUÁ III", "", 100),
        ("MAUÁ III", "", 50),
        ("MAUÁ III", "2020-01-01", 7),
        ("PONTA NEGRA", "", 60),
    ]
    capacities = write(
        "capacidade.csv",
        "id_subsistema;nom_tipousina;nom_usina;dat_entradaoperacao;dat_desativacao;val_potenciaefetiva",
        *(
            f"N ;TÉRMICA;{n};2010-01-01;{end};{mw}"
            for n, end, mw in [*built, ("PARADA", "", 5), ("RIO II", "", 5)]
        ),
        "N;HIDROELÉTRICA;SEM PAR;2010-01-01;;900",
    )
    record = spsim.import_scenario("out", plants=[costs, capacities])
    plants = table("plants")[["plant", "cost", "capacity"]].to_numpy().tolist()
    assert plants == [["UTE MAUA 3 (0)", 90.5, 150], ["PONTA NEGR (1)", 80.5, 60]]
    left_out = [remark.partition(": ")[2] for remark in record.left_out]
    assert left_out == ["PARADA (2).", "RIO I (4), SEM PAR (3).", "RIO II."]


def test_the_price_workbook_equals_the_csv():
    days = stamps(2)[::24]
    rows = [
        [h, name, *(price(d.replace(hour=h), z) for d in days)]
        for h in range(24)
        for z, name in ZONES.items()
    ]
    Path("pld.xlsx").write_bytes(workbook(A=[["Hora", "Submercado", *days], *rows, [], ["Observação: nada"]]))
    spsim.import_scenario("wide", spot="pld.xlsx", zones=4)
    spsim.import_scenario("out", spot=ccee_csv(stamps(2)), zones=4)
    assert Path("wide/system.csv").read_bytes() == Path("out/system.csv").read_bytes()
    assert table("system").iloc[-1].tolist() == ["2025-03-16 23:00", "N", "", 316.23]


def test_gaps_and_repeats_follow_the_rule_and_are_reported():
    times = [t for t in stamps(3) if (t.day, t.hour) not in ((15, 2), (17, 5))]
    record = spsim.import_scenario("out", spot=ccee_csv([*times, times[0]], "202503;SUDESTE;1;16;23;20.23"))
    prices = table("system").set_index("time")["spot_price"]
    assert prices[["2025-03-15 02:00", "2025-03-17 05:00", "2025-03-16 23:00"]].tolist() == [
        16.02,
        16.05,
        18.23,
    ]
    for words in ("counted once: 2025-03-15 00:00", "mean: 2025-03-16 23:00", "02:00, 2025-03-17 05:00"):
        assert words in " ".join(record.filled)


def test_a_blank_reading_takes_the_mean_of_its_hour():
    rows = [f"{t},{'' if t == SATURDAY else t.minute}" for t in stamps(1, 15)]
    record = spsim.import_scenario("out", meters=write("1.csv", "time,MW", *rows), meter_stamps="start")
    assert table("loads")["load"][:2].tolist() == [30, 22.5]
    assert "1 hour with readings missing" in record.filled[0]


def test_the_consumers_table_keeps_every_column():
    header = "Consumidor;Volume máximo;Submercado;makeup_share;max_energy;tiers;aggregator;CNPJ"
    own = write(
        "c.csv", header, "@Aço;1.200,5;Sul;50%;1.000;5:10.5, 7:20;G;0012", "B;3;;;;;;=1", encoding="cp1252"
    )
    spsim.import_scenario("out", spot=ccee_csv(stamps(1)), consumers=own, zones=4)
    assert Path("out/consumers.csv").read_text(encoding="utf-8").splitlines() == [
        "consumer,max_volume,zone,makeup_share,max_energy,tiers,aggregator,CNPJ",
        """'@Aço,1200.5,S,0.5,1000.0,"5:10.5, 7:20",G,0012""",
        "B,3.0,SE,,,,,'=1",
    ]


def test_own_tables_pass_through_to_the_same_result():
    paper = Path(spsim.__file__).parents[1] / "data/paper-linear"
    system = paper / "system.csv"
    spsim.import_scenario("out", plants=paper / "plants.csv", load=system, spot=system)
    assert spsim.clear("out", bids=paper / "bids.csv").as_dict() == spsim.clear(paper).as_dict()


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize(
    ("unit", "kind", "option"),
    [("MW", "start", "start"), ("kWh", "end", None), ("kW", "end-same-day", None), ("MWh", "24:00", None)],
)
def test_meters_of_every_interval_unit_and_stamp(minutes, unit, kind, option):
    scale, rows = (1000 if unit[0] == "k" else 1) * (minutes / 60 if unit[-1] == "h" else 1), []
    for start in stamps(2, minutes):
        end = start + timedelta(minutes=minutes)
        same_day = f"{start.date()} {end:%H:%M}"
        written = {"start": start, "end": end, "24:00": same_day.replace(" 00:00", " 24:00")}.get(
            kind, same_day
        )
        rows.append(f"{written},{use(start) * scale},9")
    meter = write("m.csv", f"timestamp,Usage ({unit}),Reactive (kVArh)", *rows)
    spsim.import_scenario("out", meters={"3": meter}, meter_stamps=option)
    assert table("loads")["time"].tolist() == [f"{t:%Y-%m-%d %H:%M}" for t in stamps(2)]
    assert table("loads")["load"].tolist() == pytest.approx([use(t) for t in stamps(2)], abs=1e-9)


def test_many_meters_in_one_file_keep_their_midnights():
    rows = [
        f"{t},{who},{use(t)}" for day in (15, 16) for who in range(1, 9) for t in stamps(2) if t.day == day
    ]
    spsim.import_scenario(
        "out", meters=write("m.csv", "time,consumer,MW", *rows), meter_stamps="end", end="2025-03-15"
    )
    assert table("loads")["load"].tolist() == [use(t) for t in stamps(2)[1:25]] * 8


def test_ccees_meter_export_with_two_points(cli, decks):
    def kwh(mw):
        return f"{mw * 1000:,.2f}".translate(str.maketrans(".,", ",."))

    rows = [
        f"AÇO;{p};{t:%d/%m/%Y};{t.hour + 1};{kwh(use(t))};0,00;5,00" for p in ("P1", "P2") for t in stamps(1)
    ]
    header = "Agente;Ponto / Grupo;Data;Hora;Ativa C (kWh);Ativa G (kWh);Reativa C (kVArh)"
    meter = write("scde.csv", "Medição", "Tipo: horário", "Período: março", header, *rows, encoding="latin-1")
    own, load = write("c.csv", "consumer,max_volume", "AÇO,5"), ons("val_gertermica", lambda t, z: 50)
    done = cli("import", "out", "--meter", meter, "--consumers", own, "--plants", decks, "--load", load)
    assert "sum of the points P1, P2" in done.out
    assert table("loads")["load"].tolist() == [2 * use(t) for t in stamps(1)]
    assert cli("run", "out").code == 0


def test_readings_borrowed_from_other_dates():
    meter = write("1.csv", "time,MW", *(f"{t - timedelta(weeks=52)},{use(t)}" for t in stamps(1)))
    options = {"meters": meter, "meter_stamps": "start", "meter_start": "2024-03-16"}
    record = spsim.import_scenario("out", spot=ccee_csv(stamps(1)), **options)
    assert table("loads").iloc[5].tolist() == ["2025-03-15 05:00", "1", use(stamps(1)[5])]
    assert "Consumers' loads are those metered from 2024-03-16 on." in record.estimated


def meter(header="time,kWh", times=None, value=use):
    return write("1.csv", header, *(f"{t},{value(t)}" for t in times or stamps(1)))


def spoilt(path, old, new):
    return write(path, Path(path).read_text(encoding="cp1252").replace(old, new))


REFUSALS = {
    "nothing to import": lambda: {},
    "is gross load": lambda: {"load": ons("val_cargaenergiahomwmed", lambda t, z: 9e4)},
    "give --plants too": lambda: {"load": ons("val_cmo", lambda t, z: 1)},
    "no file gives the plants for 2025-03-29 00:00": lambda: {"plants": "decks", "end": "2025-03-29"},
    "both give the plants": lambda: {"plants": deck("c", 22, (1, 1, "GAS", 0, 1, 1))},
    "cvu_1 of GAS is not a number": lambda: {"plants": spoilt("decks/a/dadger.rv0", "400.00", "4OO.00")},
    "DT or SB records are missing": lambda: {"plants": write("dadger.rv1", "")},
    "cut short": lambda: {"plants": dessem(periods=40)},
    "is it DESSEM's output": lambda: {"plants": write("pdo_term.dat", "text")},
    "covers only 2025-03-15 00:00 to": lambda: {"spot": ccee_csv(stamps(1)), "end": "2025-03-16"},
    "gap of 49 hours": lambda: {"spot": ccee_csv(stamps(4)[:10] + stamps(4)[59:])},
    "gap of 1 hour,": lambda: {"spot": ccee_csv(stamps(2)[:9] + stamps(2)[10:]), "max_gap": 0},
    "different values": lambda: {
        "spot": ccee_csv(stamps(1), "202503;SUDESTE;1;15;1;9", "202503;SUDESTE;1;15;2;9")
    },
    "no whole day": lambda: {"plants": "decks", "start": "2026-01-01"},
    "is not a date": lambda: {"plants": "decks", "start": "03/04/2025"},
    "18:00. is not a date": lambda: {"plants": "decks", "start": "2025-10-04 18:00"},
    "number of zones": lambda: {"plants": "decks", "zones": 2},
    "decimal = 'dot'": lambda: {"plants": "decks", "decimal": "dot"},
    "give --meter-stamps": lambda: {"meters": meter(), "meter_stamps": None},
    "start or the end": lambda: {"meters": meter(times=stamps(3)[8:49]), "meter_stamps": None},
    "give --meter-unit": lambda: {"meters": meter("time,consumo")},
    "choose with --meter-column": lambda: {"meters": meter("time,kW,kWh", value=lambda t: "1,1")},
    "unknown consumer 'Z'": lambda: {"meters": f"Z={meter()}"},
    "120 minutes apart": lambda: {"meters": meter(times=stamps(1, 120))},
    "if the interval changes": lambda: {"meters": meter(times=stamps(1) + stamps(2, 15)[96:])},
    "running total": lambda: {"meters": meter(times=stamps(4), value=lambda t: t.day * 24 + t.hour)},
    "must be a Saturday": lambda: {"meters": meter(), "meter_start": "2024-03-15"},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_writes_nothing(decks, message):
    with pytest.raises(spsim.InputError, match=message):
        spsim.import_scenario("out", **{"meter_stamps": "start", **REFUSALS[message]()})
    assert not Path("out").exists()


def test_nothing_is_overwritten(cli, decks):
    write("out/Consumers.xlsx", "mine")
    done = cli("import", "out", "--plants", decks)
    assert (done.code, [path.name for path in Path("out").iterdir()]) == (2, ["Consumers.xlsx"])
    assert "already exists" in done.err


def test_the_deck_readers_are_optional(cli, decks, monkeypatch):
    monkeypatch.setitem(sys.modules, "idecomp.decomp", None)
    done = cli("import", "out", "--plants", decks)
    assert done.code == 2
    assert "pip install '.[decks]'" in done.err
