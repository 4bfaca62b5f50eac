"""Bad input exits with 2, and names the file, the row and the cause."""

import pytest

import spsim
from tests.support.markets import flat


@pytest.fixture
def folder(tmp_path):
    consumers = {"A": {"max_volume": 10, "min_volume": 2, "linear_cost": 5}, "B": {"max_volume": 20}}
    loads = {"A": [(30, 11, 31)] * 3}
    market = flat(
        150, [(100, 120), (900, 80)], consumers, spot=60, hours=3, bids={"A": (500, 7)}, loads=loads
    )
    return market.write(tmp_path / "case")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("plants.csv", "capacity", "size", "column 'capacity' is missing"),
        ("plants.csv", "900,80", "900,-80", "row 3: capacity is -80, but it cannot be negative"),
        ("plants.csv", "100,120", "NaN,120", "row 2: cost is 'NaN', which is not a number"),
        ("plants.csv", "100,120", "inf,120", "row 2: cost is 'inf'"),
        ("plants.csv", "100,120", "1e400,120", "row 2: cost is 1e400, above the limit"),
        ("plants.csv", "100,120", ",120", "row 2: cost is empty"),
        ("plants.csv", "100,120", "100,5,120", "row 2: 5 values, but the header has 4"),
        ("plants.csv", "900,80", "9000,80", "row 3: cost is 9000, above deficit_cost"),
        ("plants.csv", "P1", "P0", "row 3: plant 'P0' is a duplicate of row 2"),
        ("system.csv", "05:00", "04:00", "row 3: hour 2025-03-11 04:00 is a duplicate of row 2"),
        ("system.csv", "06:00", "08:00", "row 4: a gap in the hours: nothing from 2025-03-11 06:00"),
        ("system.csv", "05:00", "05:30", "row 3: time is '2025-03-11 05:30'"),
        ("system.csv", "03-11 05", "02-30 05", "row 3: time is '2025-02-30 05:00'"),
        ("system.csv", "05:00,150,60", "05:00,150,", "row 3: spot_price is empty"),
        ("system.csv", "06:00", "03:00", "only part of the product on 2025-03-11"),
        ("consumers.csv", "A,10,2", "A,10,12", "row 2: min_volume (12) is above max_volume (10)"),
        ("consumers.csv", "B,", "A,", "row 3: consumer 'A' is a duplicate"),
        ("consumers.csv", "linear_cost", "linear_cots", "did you mean 'linear_cost'"),
        ("consumers.csv", "linear_cost", "strategy", "row 2: unknown strategy '5'"),
        ("loads.csv", "05:00,A", "05:00,Z", "row 3: unknown consumer 'Z'"),
        ("loads.csv", "05:00,A", "09:00,A", "'A' has no row for 2025-03-11 05:00"),
        ("loads.csv", "05:00,A", "04:00,A", "row 3: hour 2025-03-11 04:00 of 'A' is a duplicate"),
        ("loads.csv", "30,11", "30,41", "row 2: fixed_load (41) is above load (30)"),
        ("loads.csv", "11,31", "11,", "row 2: baseline is empty"),
        ("bids.csv", "A,", "Z,", "row 2: unknown consumer 'Z'"),
        ("bids.csv", "500,7", "500.005,7", "row 2: price 500.005 is not a multiple of price_tick"),
        ("bids.csv", "500,7", "500,11", "row 2: volume 11 is above max_volume"),
        ("bids.csv", "500,7", "500,1", "row 2: volume 1 is below min_volume"),
        (
            "bids.csv",
            "volume\nA,500,7",
            "volume,date\nA,500,7,2025-03-12",
            "row 2: 2025-03-12 has no product",
        ),
        ("scenario.toml", "[market]", "[market]\ndeficit_cots = 1", "did you mean 'deficit_cost'"),
        ("scenario.toml", "[market]", "[market]\nprice_tick = 0", "price_tick = 0: should be greater than 0"),
        ("scenario.toml", "[market]", "[market]\nmargin = nan", "margin = nan"),
        ("scenario.toml", "[market]", "[market]\nrules = 'texas'", "rules = 'texas'"),
        ("scenario.toml", "[market]", "[markets]", "unknown setting 'markets'"),
        ("scenario.toml", "[market]", "[market", "at line"),
        ("scenario.toml", "hours = 3", "hours = 21", "run past midnight"),
        (
            "scenario.toml",
            "hours = 3 }",
            "hours = 3 }, { start_hour = 9, hours = 1 }",
            "two products fall on",
        ),
        ("scenario.toml", "format = 1", "format = 99", "needs a newer spsim"),
        ("scenario.toml", "format = 1", "", "format is missing"),
    ],
)
def test_a_fault_in_a_file(cli, folder, file, old, new, message):
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    done = cli("run", folder)
    assert (done.code, done.out) == (2, "")
    assert file in done.err
    assert message in done.err


@pytest.mark.parametrize("file", ["scenario.toml", "plants.csv", "system.csv", "consumers.csv"])
@pytest.mark.parametrize("content", [None, b"", b"\x00\xff\xfe\x81"])
def test_a_missing_empty_or_binary_file(cli, folder, file, content):
    (folder / file).unlink()
    if content is not None:
        (folder / file).write_bytes(content)
    done = cli("clear", folder)
    assert done.code == 2
    assert file in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere", "neither a folder nor a bundled scenario"),
        ("run demo --weeks 0", "weeks = 0"),
        ("run demo --rounds many", "rounds = 'many'"),
        ("run demo --seed -1", "seed = -1"),
        ("run demo --update sequental", "did you mean 'sequential'"),
        ("run demo --solver gurobi", "solver = 'gurobi'"),
        ("run demo --strategy psychic", "unknown strategy 'psychic'"),
        ("run demo --set out=x", "unknown setting 'out'"),
        ("run demo --set strategies={Z='truthful'}", "unknown consumer 'Z'"),
        ("run demo --set strategies=3", "strategies = 3"),
        ("bid demo --consumer Stel", "did you mean 'Steel'"),
        ("clear demo --week 2030-01-01", "has no product"),
        ("clear demo --week soon", "not a date"),
        ("verify demo --bids none.csv", "none.csv is missing"),
    ],
)
def test_a_fault_in_the_arguments(cli, arguments, message):
    done = cli(*arguments.split())
    assert done.code == 2
    assert message in done.err


def test_a_column_that_is_not_used_is_noted(folder):
    (folder / "consumers.csv").write_text("consumer,max_volume,sector\nA,10,steel\n")
    assert "column 'sector' is not used" in spsim.clear(folder).notes[0]
