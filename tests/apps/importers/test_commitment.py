"""Imports for unit commitment: DESSEM's unit data, the tables of sintetizador-dessem, and the deficit cost."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import spsim
from tests.support.imports import SATURDAY, deck, dessem, stamps, table, write
from tests.support.markets import shared

HALF_HOURS = pd.date_range(SATURDAY, periods=50, freq="30min", tz="UTC")


def market():
    return tomllib.loads(Path("out/scenario.toml").read_text())["market"]


def by_hour(plant):
    """A plant's row of plants.csv in each hour of the day."""
    rows = pd.read_csv("out/plants.csv", parse_dates=["from"], index_col="from")
    return rows[rows["plant"] == plant].reindex(stamps(1), method="ffill")


def termdat(folder, start_cost=""):
    """Two configurations, of at least 45 and 30 MW. The smaller runs for 6 hours, and rests for 5."""
    units = [(1, 45, 8, 7), (2, 30, 6, 5)]
    lines = [
        f"CADUNIDT   7 {unit:2} 2025 01 01 00 0  {100:10.3f} {least:10.3f} {up:5} {down:5} {start_cost:>10}"
        for unit, least, up, down in units
    ]
    return write(f"{folder}/termdat.dat", *lines)


def operut(folder, state, hours, day=15):
    states = [
        f"  7 {'GAS':12}  {unit:3}   {on:2}   {0:10.3f}  {since:5}  0  0  0  {0:10}"
        for unit, on, since in [(1, 0, 1), (2, state, hours)]
    ]
    cost = f"  7 {'GAS':12}  1 {day:2}  0 0 F{'':26}{250.5:10.2f}"
    return write(f"{folder}/operut.dat", "INIT", *states, "FIM", "OPER", cost, "FIM")


def synthesis(water_value=100.0):
    """A thermal plant of 100 MW at 250, and a hydro plant of the same number, of 10 to 80 MW."""

    def save(name, **columns):
        Path("tables").mkdir(exist_ok=True)
        pd.DataFrame({"codigo_usina": 7, **columns}).to_parquet(f"tables/{name}.parquet")

    save("UTE", usina=["GAS"], submercado="SE")
    save("UHE", usina=["RIO"], submercado="N")
    save("CVU", data_inicio=HALF_HOURS, valor=250.0)
    save("VAGUA_UHE", data_inicio=HALF_HOURS, valor=water_value)
    thermal = [0.0] * 36 + [40.0] * 14
    save("GTER_UTE", data_inicio=HALF_HOURS, valor=thermal, limite_inferior=0.0, limite_superior=100.0)
    save(
        "GHID_UHE",
        data_inicio=HALF_HOURS,
        valor=[60.0, 80.0] * 25,
        limite_inferior=10.0,
        limite_superior=80.0,
    )
    return "tables"


def test_a_unit_that_has_just_started_must_finish_its_run():
    termdat(dessem(), start_cost="1234.5")
    operut("day", state=1, hours=2)
    spsim.import_scenario("out", plants="day", load="day", dispatch="commitment")
    gas = by_hour("GAS (7)")
    assert gas["must_run"].tolist() == [30] * 4 + [10] * 20
    assert gas["min_output"].tolist() == [30] * 4 + [10] * 20
    assert gas.iloc[0][["capacity", "start_cost", "min_up", "initially_on"]].tolist() == [100, 1234.5, 6, 1]
    assert table("system")["load"].tolist() == [11.5 + 2 * hour for hour in range(24)]
    assert market()["dispatch"] == "commitment"


def test_a_unit_that_has_just_stopped_must_rest():
    termdat(synthesis())
    operut("tables", state=0, hours=2)
    spsim.import_scenario("out", plants="tables", load="tables")
    gas = by_hour("GAS (7)")
    assert gas["capacity"].tolist() == [0] * 3 + [100] * 21
    assert gas.iloc[-1][["must_run", "min_output", "initially_on"]].tolist() == [0, 30, 0]
    assert by_hour("UHE RIO (7)")["min_output"].isna().all()


def test_hydro_sets_the_price_until_it_is_full():
    spsim.import_scenario("out", plants=synthesis(), load="tables", consumer="a", max_volume=5, cost=9000)
    assert table("system")["load"].tolist() == [70] * 18 + [110] * 6
    assert by_hour("UHE RIO (7)").iloc[0][["cost", "capacity", "must_run"]].tolist() == [100, 80, 10]
    assert spsim.run("out").hours["marginal_cost"].tolist() == [100] * 18 + [250] * 6


def test_the_same_tables_make_a_merit_order_of_four_zones():
    spsim.import_scenario("out", plants=synthesis(), load="tables", dispatch="merit_order", zones=4)
    assert table("plants")[["zone", "capacity"]].to_numpy().tolist() == [["SE", 100], ["N", 70]]
    assert table("system").query("zone == 'N'")["load"].tolist() == [60] * 24


def test_a_penalty_is_no_water_value():
    record = spsim.import_scenario("out", plants=synthesis([7e6, 7e6] + [-3.0] * 48), load="tables")
    assert by_hour("UHE RIO (7)")["cost"].tolist() == [8000] + [0] * 23
    assert any("48 half-hourly water values" in sentence for sentence in record.estimated)


def own_plants():
    return write(
        "p.csv", "plant,cost,capacity,must_run,start_cost,daily_energy", "a,1,50,5,,600", "b,9,40,,700,"
    )


def test_the_users_own_limits_pass_through():
    load = write("l.csv", "time,load", *(f"{time},30" for time in stamps(1)))
    spsim.import_scenario("out", plants=own_plants(), load=load)
    given = pd.read_csv("p.csv").fillna({"must_run": 0})
    pd.testing.assert_frame_equal(
        pd.read_csv("out/plants.csv").drop(columns="from"), given, check_dtype=False
    )
    assert market()["dispatch"] == "commitment"


@pytest.mark.parametrize(
    "records", [[], ["CD   1    1   1PDEF      1     100   8327.76  100   8327.76  100   8327.76"]]
)
def test_the_deficit_cost_is_the_decks(records):
    deck("a", 15, (1, 1, "COAL", 0, 100, 50))
    with Path("decks/a/dadger.rv0").open("a") as file:
        file.writelines(f"{record}\n" for record in records)
    spsim.import_scenario("out", plants="decks")
    assert market().get("deficit_cost") == (8327.76 if records else None)


def without(name):
    Path(synthesis(), f"{name}.parquet").unlink()
    return {}


def changed(name, change):
    path = Path(synthesis(), f"{name}.parquet")
    change(pd.read_parquet(path)).to_parquet(path)
    return {}


def damaged():
    write(f"{synthesis()}/CVU.parquet", "text")
    return {}


REFUSALS = {
    "VAGUA_UHE.parquet is missing": lambda: without("VAGUA_UHE"),
    "CVU.parquet cannot be read": damaged,
    "column 'valor' is missing": lambda: changed("CVU", lambda rows: rows.drop(columns="valor")),
    "lacks one value for each plant": lambda: changed("CVU", lambda rows: rows[1:]),
    "lacks one row for each half hour": lambda: changed("GHID_UHE", lambda rows: pd.concat([rows, rows])),
    "plant 7 is not in UTE.parquet": lambda: changed("UTE", lambda rows: rows.assign(codigo_usina=8)),
    "limite_superior of GAS": lambda: changed(
        "GTER_UTE", lambda rows: rows.assign(limite_superior=float("inf"))
    ),
    "as both --plants and --load": lambda: {"plants": synthesis(), "load": dessem()},
    "covers one zone": lambda: {"plants": synthesis(), "zones": 4},
    "another day": lambda: {"plants": [synthesis(), termdat("old"), operut("old", 1, 2, day=11)]},
    "operut.dat is not used": lambda: {"plants": [synthesis(), operut("old", 1, 2)]},
    "merit_order would drop": lambda: {"plants": own_plants(), "load": (), "dispatch": "merit_order"},
    "With --dispatch commitment": lambda: {"plants": termdat("old"), "load": ()},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    options = {"plants": "tables", "load": "tables"} | REFUSALS[message]()
    with pytest.raises(spsim.InputError, match=message):
        spsim.import_scenario("out", **options)
    assert not Path("out").exists()


def test_the_marginal_cost_of_1_november_2025():
    tables = shared("public-data/dessem/sintese_2025-11-01")
    spsim.import_scenario("out", plants=tables, load=tables, consumer="a", max_volume=5, cost=9000)
    published = pd.read_parquet(tables / "CMO_SBM.parquet").query("codigo_submercado == 1 and estagio <= 48")
    miss = abs(
        spsim.run("out").hours["marginal_cost"] - published["valor"].to_numpy().reshape(24, 2).mean(axis=1)
    )
    assert miss[18:22].mean() < 10
    assert miss.mean() < 37


def test_the_units_of_11_october_2025():
    folder = shared("public-data/dessem")
    spsim.import_scenario("out", plants=folder, load=folder, dispatch="commitment")
    plants = pd.read_csv("out/plants.csv").drop_duplicates("plant").set_index("plant")
    # As termdat.dat and operut.dat have them. Four units of Linhares have 16 of their 168 hours left to run.
    assert plants.loc["CUIABA G CC (12)", ["min_output", "min_up", "initially_on"]].tolist() == [145, 24, 0]
    assert plants.loc["LINHARES (15)", ["must_run", "initially_on"]].tolist() == [100, 1]
