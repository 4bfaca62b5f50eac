"""`spsim import` on the publishers' own files, against figures taken from them by other means."""

import pandas as pd
import pytest

import spsim
from tests.support.markets import shared

WORKBOOK = "ccee/Historico_do_Preco_Horario_-_17_de_abril_de_2018_a_3_de_junho_de_2025.xlsx"
CMO, PRICES = "ons/CMO_SEMIHORARIO_2025.csv", "ccee/pld_horario_2025.csv"


def public(name):
    return shared(f"public-data/{name}")


def system(folder):
    return pd.read_csv(folder / "system.csv", index_col="time")


@pytest.mark.slow
def test_the_decks_four_weeks_run(tmp_path):
    spsim.import_scenario(tmp_path, plants=public("decomp"), load=public(CMO), spot=public(PRICES))
    results = spsim.run(tmp_path)
    assert (len(results.weeks), len(results.hours)) == (4, 672)
    plants = pd.read_csv(tmp_path / "plants.csv").set_index(["plant", "from"])
    assert plants.loc["SANTA CRUZ (86)", "2025-09-27 00:00"].tolist() == [200.61, 350]
    assert plants.loc["IBIRITE (63)", "2025-09-27 00:00"].tolist() == [971.1, 5]


@pytest.mark.slow
def test_without_the_lng_plants_the_load_is_the_reference_cases(tmp_path):
    for deck in public("decomp").glob("*/dadger.*"):
        (tmp_path / deck.name).write_bytes(deck.read_bytes())
    record = spsim.import_scenario(tmp_path / "out", plants=tmp_path, load=public(CMO), spot=public(PRICES))
    ours = system(tmp_path / "out")
    assert (ours - system(shared("cases/real-2025")).loc[ours.index]).abs().max().max() < 0.1
    assert len(record.left_out) == 4


@pytest.mark.parametrize("zones", [1, 4])
@pytest.mark.slow
def test_the_dessem_day(tmp_path, zones):
    spsim.import_scenario(tmp_path, plants=public("dessem"), load=public("dessem"), zones=zones)
    # pdo_sist has its own totals of generation, minimum and maximum, apart from the plants in pdo_term.
    rows = [line.split(";") for line in public("dessem/pdo_sist.dat").read_text().splitlines()]
    first_hour = [row for row in rows if row[0].strip() in ("1", "2")]
    generation, least, most = (sum(float(row[k]) for row in first_hour) / 2 for k in (10, 17, 18))
    plants = pd.read_csv(tmp_path / "plants.csv")
    assert plants["capacity"][plants["from"] == "2025-10-11 00:00"].sum() == pytest.approx(
        most - least, abs=0.1
    )
    assert system(tmp_path).loc[["2025-10-11 00:00"], "load"].sum() == pytest.approx(generation - least)
    assert len(system(tmp_path)) == 24 * zones


@pytest.mark.slow
def test_the_papers_price_from_the_csv_and_the_workbook(tmp_path):
    spsim.import_scenario(tmp_path / "csv", spot=public("ccee/pld_horario_2024.csv"))
    record = spsim.import_scenario(tmp_path / "wide", spot=public(WORKBOOK), start="2019-02-01")
    from_csv, from_workbook = (system(tmp_path / name)["spot_price"] for name in ("csv", "wide"))
    assert from_csv["2024-11-12 19:00"] == 965.37
    assert from_workbook[from_csv.index].equals(from_csv)
    assert from_workbook[["2019-02-15 23:00", "2019-02-16 23:00"]].tolist() == [521.73, 514.12]
    assert record.filled[0].endswith("their mean: 2019-02-16 23:00.")


def test_the_steel_plant(tmp_path):
    path = public("meters/Steel_industry_data.csv")
    record = spsim.import_scenario(tmp_path, meters={"1": path})
    loads, raw = pd.read_csv(tmp_path / "loads.csv"), pd.read_csv(path)
    assert (loads["time"][0], len(loads), record.filled) == ("2018-01-01 00:00", 8760, [])
    # The file is in order of time, so each four rows are an hour, whatever their dates say.
    assert loads["load"].to_numpy() * 1000 == pytest.approx(
        raw["Usage_kWh"].to_numpy().reshape(-1, 4).sum(axis=1)
    )


def test_a_missing_day_of_marginal_costs_repeats_the_day_before(tmp_path):
    plants = shared("cases/real-2025/plants.csv")
    record = spsim.import_scenario(tmp_path, plants=plants, load=public(CMO), end="2025-12-26")
    ours = system(tmp_path)["load"]
    assert (ours - system(shared("cases/real-2025"))["load"]).abs().max(skipna=False) < 0.2
    assert "2025-05-16 00:00 to 2025-05-16 23:00" in record.filled[0]


@pytest.mark.slow
def test_two_years_of_published_prices_with_the_steel_plant(tmp_path):
    record = spsim.import_scenario(
        tmp_path,
        marginal_cost=[public("ons/CMO_SEMIHORARIO_2024.csv"), public(CMO)],
        spot=[public("ccee/pld_horario_2024.csv"), public(PRICES)],
        meters=public("meters/Steel_industry_data.csv"),
        max_volume=20,
        cost=250,
        meter_scale=100,
        meter_shift="auto",
    )
    assert (record.start, record.end) == ("2025-01-06", "2025-12-31")
    prices = pd.concat([pd.read_csv(tmp_path / "price_history.csv", index_col="time"), system(tmp_path)])
    raw = pd.concat(pd.read_csv(public(f"ons/CMO_SEMIHORARIO_{year}.csv"), sep=";") for year in (2024, 2025))
    raw = raw[raw["id_subsistema"] == "SE"]
    hourly = raw.groupby(raw["din_instante"].str[:13] + ":00")["val_cmo"].mean()
    assert prices.loc[hourly.index, "marginal_cost"].to_numpy() == pytest.approx(hourly.to_numpy())
    assert prices.loc["2024-11-12 19:00", "spot_price"] == 965.37
    assert "2025-05-16 00:00 to 2025-05-16 23:00" in record.filled[0]
    assert any("lacks 96 hours outside" in note for note in record.notes)
    assert pd.read_csv(tmp_path / "loads.csv")["load"].sum() == pytest.approx(95_963.671)
