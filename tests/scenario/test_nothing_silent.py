"""What the user gave is used as given, or the result says that it was not."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.scenario.reading import read_scenario
from tests.support.markets import flat, write_scenario

PLANTS = [(100, 1000), (900, 1000)]
MILL = {"Mill": {"max_volume": 10, "linear_cost": 300}}


def mill(folder, **more):
    """Four hours of 11 March 2025 from 04:00, in which each MW cut saves R$ 900."""
    return flat(1500, PLANTS, MILL, hours=4, **more).write(folder)


def append(path, text):
    path.write_text(path.read_text() + text)


def notes_of(folder, **settings):
    return "\n".join(read_scenario(folder, settings).notes)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64", "object", "category"])
def test_a_number_in_a_dataframe_is_never_in_doubt(tmp_path, dtype):
    bids = pd.DataFrame({"consumer": ["Mill"], "price": [600], "volume": [2.125]}).astype({"volume": dtype})
    assert spsim.clear(mill(tmp_path), bids=bids, decimal="comma").payments == 2.125 * 4 * 600


def test_a_dataframe_keeps_its_dates_blanks_and_index(tmp_path):
    folder = mill(tmp_path)
    bid = {"consumer": ["Mill"], "price": np.float32([600.37]), "volume": [2]}
    for day in (date(2025, 3, 11), pd.Timestamp("2025-03-11"), pd.NaT, None, np.nan):
        bids = pd.DataFrame(bid | {"date": [day]}).set_index("consumer")
        answer = spsim.clear(folder, bids=bids, date_order="month_first")
        assert answer.payments == pytest.approx(2 * 4 * 600.37, abs=1e-6)
    with pytest.raises(spsim.InputError, match="2025-03-09 has no product"):
        spsim.clear(folder, bids=pd.DataFrame(bid | {"date": ["2025-03-09"]}).set_index("date"))
    notes = spsim.clear(folder, bids=pd.DataFrame(bid | {"who": ["me"], "why": ["so"]})).notes
    assert "bids: columns 'who', 'why' are not used." in notes


@pytest.mark.parametrize(("day", "effect"), [("2018-11-03", "skips"), ("2019-02-16", "repeats")])
def test_a_clock_change_is_named_with_a_setting_that_mends_it(tmp_path, day, effect):
    folder = mill(tmp_path)
    times = pd.date_range(f"{day} 03:00", periods=48, freq="h", tz="UTC")
    pd.DataFrame({"time": times, "load": 1500}).to_csv(folder / "system.csv", index=False)
    with pytest.raises(spsim.InputError, match=rf"clock change .* {effect} .*--set timezone=Etc/GMT\+3"):
        read_scenario(folder, {})
    hours = read_scenario(folder, {"timezone": "Etc/GMT+3"}).system.times
    assert (hours[0], len(hours)) == (np.datetime64(f"{day}T00"), 48)

    pd.DataFrame({"time": hours, "load": 1500}).to_csv(folder / "system.csv", index=False)
    pd.DataFrame({"time": times, "consumer": "Mill", "load": 9}).to_csv(folder / "loads.csv", index=False)
    with pytest.raises(spsim.InputError, match=f"loads.csv.*clock change .* {effect}"):
        read_scenario(folder, {})


def test_an_ordinary_gap_is_not_blamed_on_the_clocks(tmp_path):
    append(mill(tmp_path) / "system.csv", "2025-03-11 09:00,1500,0\n")
    [error] = spsim.check(tmp_path).errors
    assert error.endswith("nothing from 2025-03-11 08:00 until 2025-03-11 09:00")


def caiso_unadjusted(folder):
    """The mill used 60 MW on all earlier days, and uses 50 on the day of the auction."""
    times = pd.date_range("2025-07-01", "2025-07-22 23:00", freq="h")
    settings = {
        "market": {"baseline": "caiso", "adjustment": "none"},
        "products": [{"start_hour": 18, "hours": 4}],
    }
    tables = {
        "system": [{"time": time, "load": 1500, "spot_price": 100} for time in times[-24:]],
        "plants": [{"plant": cost, "cost": cost, "capacity": mw} for cost, mw in PLANTS],
        "consumers": [{"consumer": "Mill", **MILL["Mill"]}],
        "loads": [
            {"time": time, "consumer": "Mill", "load": load, "fixed_load": load}
            for time, load in zip(times, np.where(times.day == 22, 50, 60))
        ],
        "bids": [{"consumer": "Mill", "price": 600, "volume": 10}],
    }
    return write_scenario(folder, settings, tables)


def test_a_preset_leaves_the_authors_own_setting_even_in_saved_results(tmp_path):
    folder = caiso_unadjusted(tmp_path / "case")
    spsim.run(folder, rounds=0, out=tmp_path / "saved")
    for scenario in (folder, tmp_path / "saved"):
        results = spsim.run(scenario, rounds=0, rules="brazil")
        market = results.settings["market"]
        assert (market["adjustment"], market["clearing"]) == ("none", "all_or_nothing")
        assert results.weeks["payments"].sum() == 10 * 4 * 600


@pytest.mark.parametrize(
    ("own", "preset"),
    [
        ({"clearing": "partial"}, {"rules": "brazil"}),
        ({"baseline": "given"}, {"rules": "brazil"}),
        ({"min_volume": 5.0, "rules": "brazil"}, {"rules": "paper"}),
        ({"adjustment": "none"}, {"baseline": "caiso"}),
        ({"baseline_of": 10, "baseline": "caiso"}, {"baseline": "pjm"}),
    ],
)
def test_an_own_setting_stands_though_it_repeats_the_old_preset(tmp_path, own, preset):
    name, value = next(iter(own.items()))
    scenario = read_scenario(mill(tmp_path, rules=own), preset)
    assert getattr(scenario.settings.market, name) == value
    assert f"own settings still hold: {name} = {value!r}" in scenario.notes[0]


PRESETS = [{"rules": "paper"}, {"rules": "brazil"}, {"rules": "brazil", "baseline": "nyiso"}]


@pytest.mark.parametrize("old", [*PRESETS[:2], {"baseline": "pjm"}])
@pytest.mark.parametrize("new", [*PRESETS, {"baseline": "epe"}])
def test_a_saved_scenario_changes_preset_as_its_source_does(tmp_path, old, new):
    folder = mill(tmp_path, rules=old | {"margin": 0.3})
    expected = read_scenario(folder, new).settings
    saved = read_scenario(folder, {}).settings
    (folder / "scenario.toml").write_bytes(saved.as_toml())
    assert read_scenario(folder, new).settings == expected
    assert ("replaces what the saved" in notes_of(folder, **new)) == (saved != expected)


@pytest.mark.parametrize(
    ("load", "fixed", "cuttable"), [(-4, "", 0), (-4, 0, 0), (6, "", 6), (-4, -7, 3), (2, -3, 5)]
)
def test_a_site_that_exports_can_cut_only_down_to_its_fixed_load(tmp_path, load, fixed, cuttable):
    folder = mill(tmp_path, loads={"Mill": [(load, fixed, "")] * 4}, bids={"Mill": (600, 10)})
    assert spsim.clear(folder).payments == pytest.approx(cuttable * 4 * 600)
    assert not any("over twice it" in warning for warning in spsim.check(folder).warnings)


@pytest.mark.parametrize(
    ("file", "text", "note"),
    [
        ("loads.csv", "2025-03-11 08:00,Mill,9,0,9", "2025-03-11 07:00, are not used (1 row, from row 6)"),
        ("loads.csv", "2020-03-11 08:00,Mill,9,0,9", "more than three years before"),
        ("loads.csv", "2025-03-10 08:00,Mill,9,0,9", "the history before 2025-03-11 04:00 is not used"),
        ("plants.csv", "New,2025-03-12,5,5", "rows dated after the last hour"),
        ("lines.csv", "from,to,capacity\nX,Y,1\nY,Z,1\nZ,X,1", "the lines are not used"),
        ("bids.csv", "consumer,price,volume", "bids.csv: there are no rows"),
        ("bid.csv", "", "bid.csv is not used; that table is read from bids.csv"),
        ("Cargas.xlsx", "", "Cargas.xlsx is not used"),
        ("loads.xls", "", "loads.xls is not used"),
    ],
)
def test_what_is_not_used_is_noted(tmp_path, file, text, note):
    folder = mill(tmp_path, loads={"Mill": [(9, 0, 9)] * 4})
    assert notes_of(folder) == ""
    (folder / file).touch()
    append(folder / file, text)
    assert note in notes_of(folder)


def test_a_column_that_has_no_effect_is_noted(tmp_path):
    consumers = {"Mill": {"max_volume": 10, "makeup_limit": 3}}
    folder = flat(1500, PLANTS, consumers, spot="", loads={"Mill": [(9, 0, 9)]}).write(tmp_path)
    notes = notes_of(folder, baseline="pjm")
    for part in ("spot_price is empty", "makeup_limit is not used", "column 'baseline' is used only where"):
        assert part in notes


@pytest.mark.parametrize(
    ("file", "row", "warning"),
    [
        ("plants.csv", "New,2525-03-11,5,5", "a row is dated 2525-03-11"),
        ("plants.csv", "New,1025-03-11,5,5", "a row is dated 1025-03-11"),
        ("plants.csv", "p0,,5,5", "'P0' and 'p0' look like one name"),
        ("consumers.csv", "MILL,5,300", "'MILL' and 'Mill' look like one name"),
    ],
)
def test_a_likely_slip_in_a_date_or_a_name_is_a_warning(tmp_path, file, row, warning):
    append(mill(tmp_path) / file, row)
    [said] = spsim.check(tmp_path).warnings
    assert warning in said


def test_a_total_given_as_a_zone_is_a_warning(tmp_path):
    tables = {
        "system": [{"time": "2025-03-11 19:00", "load": 50, "zone": zone} for zone in ("SE", "SIN")],
        "plants": [{"plant": "P", "cost": 500, "capacity": 200, "zone": "SE"}],
        "consumers": [{"consumer": "Mill", "zone": "SE", **MILL["Mill"]}],
    }
    write_scenario(tmp_path, {"products": [{"start_hour": 19, "hours": 1}]}, tables)
    assert "zone 'SIN' looks like the total" in spsim.check(tmp_path).warnings[0]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"rounds": 10**12}, "rounds are above the limit of 1,000,000"),
        ({"max_rounds": 10**12}, "1000000"),
        ({"weeks": 10_001}, "weeks are above the limit of 10,000"),
        ({"weeks": 10**12}, "weeks are above the limit of 10,000"),
        ({"seed": 10**5000}, "seed = a value too large to show"),
    ],
    ids=["rounds", "max_rounds", "weeks", "more weeks", "seed"],
)
def test_a_setting_beyond_its_limit(setting, message):
    with pytest.raises(spsim.InputError, match=message):
        read_scenario("demo", setting)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a = " + "{a = " * 60 + "1" + "}" * 60, "nested"),
        ("a" + ".a" * 100_000 + " = 1", "nested"),
        ("[" + '"a".' * 100_000 + "a]", "nested"),
        ("a = " + "9" * 5000, "digits"),
        ("a = 0x" + "f" * 5000, "digits"),
        ("#" * 2_000_001, "2,000,000 characters"),
    ],
    ids=lambda text: text[:10],
)
def test_toml_beyond_its_limits(tmp_path, toml, message):
    append(mill(tmp_path) / "scenario.toml", toml)
    with pytest.raises(spsim.InputError, match=f"scenario.toml.*{message}"):
        read_scenario(tmp_path, {})
