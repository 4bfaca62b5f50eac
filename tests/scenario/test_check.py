import pytest

import spsim
from tests.support.markets import flat, write_scenario

CONSUMERS = {"A": {"max_volume": 10, "linear_cost": 300}}


def test_every_problem_is_listed_at_once(cli, tmp_path):
    folder = spsim.init(tmp_path / "case")
    for file, old, new in [
        ("scenario.toml", "hours = 4", "hours = 4\nhuors = 3"),
        ("plants.csv", "Coal,320,1500", "Coal,320,-1"),
        ("plants.csv", "Oil,1250,400", "Oil,1250,-2"),
        ("system.csv", "2025-10-04 03:00,2500\n", ""),
        ("bids.csv", "Cement", "Semen"),
    ]:
        (folder / file).write_text((folder / file).read_text().replace(old, new))
    done = cli("check", folder)
    assert (done.code, done.out) == (2, "5 errors, 0 warnings.\n")
    for part in (
        "'huors'",
        "row 3: capacity is -1",
        "row 6: capacity is -2",
        "a gap in the hours",
        "'Semen'",
    ):
        assert part in done.err


def test_what_only_a_run_would_meet_is_an_error_too():
    assert "unknown strategy" in spsim.check("demo", strategy="psychic").errors[0]
    assert "'merit' is not exact" in spsim.check("demo", solver="merit").errors[0]


@pytest.mark.parametrize("scenario", ["demo", "brazil", "paper-linear", "paper-quadratic"])
def test_the_bundled_scenarios_are_sound(scenario):
    findings = spsim.check(scenario)
    assert findings.errors + [warning for warning in findings.warnings if "deficit_cost" not in warning] == []


@pytest.mark.parametrize(
    ("market", "warning"),
    [
        (flat(90_000, [(500, 12_000)], CONSUMERS), "gross load"),
        (flat(9_000_000, [(500, 12_000)], CONSUMERS), "system.csv: the load, a median of 9,000,000 MW"),
        (flat(9000, [(500, 12_000_000)], CONSUMERS), "plants.csv: a capacity"),
        (flat(9000, [(500, 12_000)], {"A": {"max_volume": 10_000, "linear_cost": 300}}), "kW given as MW"),
        (flat(9000, [(500, 12_000)], CONSUMERS, loads={"A": [(30_000, 0, 30_000)]}), "kW given as MW"),
        (flat(9000, [(500, 12_000)], CONSUMERS, loads={"A": [(30, 0, 300)]}), "baseline"),
        (flat(9000, [(500, 12_000)], {"A": {"max_volume": 10}}), "has no cost"),
    ],
)
def test_a_likely_mistake_is_a_warning(cli, tmp_path, market, warning):
    done = cli("check", market.write(tmp_path / "case"))
    assert done.code == 0
    assert warning in done.out
    assert "0 errors, 1 warning." in done.out


@pytest.mark.parametrize(
    ("start", "said"), [("2024-03-11", "the last row is from"), ("2025-06-01", "no plant is available")]
)
def test_load_outside_the_dates_of_the_plants(cli, tmp_path, start, said):
    folder = flat(90, [(500, 120)], CONSUMERS).write(tmp_path / "case")
    (folder / "plants.csv").write_text(f"plant,from,cost,capacity\nP,{start},500,120\n")
    assert any(said in warning for warning in spsim.check(folder).warnings)


@pytest.mark.parametrize(
    ("settings", "consumer", "message"),
    [
        (
            {"solver": "kkt", "rules": "brazil"},
            {},
            "solver = 'kkt' is not supported with clearing = 'all_or_nothing'",
        ),
        ({"solver": "kkt"}, {"activation_cost": 5}, "solver = 'kkt' is not supported with activation_cost"),
        (
            {"baseline": "ccee", "adjustment": "ratio"},
            {},
            "adjustment = 'ratio' is not supported with baseline = 'ccee'",
        ),
        ({"volume_step": 0.001}, {}, "volume_step = 0.001 is not supported"),
        ({"weeks": 10**6}, {}, "1,000,000 weeks are above the limit"),
        ({}, {"tiers": "10:200"}, "both rising"),
        ({}, {"aggregator": "P", "min_volume": 5}, "min_volume is not supported for a load in an aggregator"),
        ({}, {"aggregator": "A"}, "not supported on an aggregator's own row"),
        ({}, {"max_activations": 1.5}, "not a whole number"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, settings, consumer, message):
    folder = flat(90, [(500, 120)], {"A": CONSUMERS["A"] | consumer}).write(tmp_path)
    with pytest.raises(spsim.InputError, match=message):
        spsim.clear(folder, **settings)


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        ("lines", [("SE", "SE", 5)], "row 2: the line runs from 'SE' to itself"),
        ("lines", [("SE", "NE", 5), ("SE", "NE", 6)], "row 3: the line from 'SE' to 'NE' is a duplicate"),
        ("lines", [("SE", "NF", 5), ("NF", "SE", 5)], "'NF' is not a zone of system.csv"),
        ("plants", [("P", 500, 100, "N")], "row 2: unknown zone 'N'"),
        ("consumers", [("A", 10, "")], "row 2: zone is empty"),
        (
            "system",
            [("2025-03-11 19:00", 5, "SE"), ("2025-03-11 20:00", 5, "NE")],
            "a gap in the hours in zone",
        ),
    ],
)
def test_a_fault_in_the_zones(tmp_path, table, rows, message):
    columns = {
        "lines": "from to capacity",
        "plants": "plant cost capacity zone",
        "consumers": "consumer max_volume zone",
        "system": "time load zone",
    }
    tables = {
        "system": [("2025-03-11 19:00", 50, zone) for zone in ("Sudeste", "NE")],
        "plants": [("P", 500, 100, "SE")],
        "consumers": [("A", 10, "SE")],
    }
    tables = {
        name: [dict(zip(columns[name].split(), row)) for row in own]
        for name, own in (tables | {table: rows}).items()
    }
    assert (
        message
        in spsim.check(
            write_scenario(tmp_path, {"products": [{"start_hour": 19, "hours": 1}]}, tables)
        ).errors[0]
    )


def test_a_strategy_in_a_python_file_is_no_error_and_is_not_run(tmp_path):
    folder = flat(90, [(500, 120)], {"A": CONSUMERS["A"] | {"strategy": "mine.py:Mine"}}).write(tmp_path)
    (folder / "mine.py").write_text("raise SystemExit('it ran')")
    for settings in ({}, {"strategy": "mine.py:Mine"}, {"strategies": {"A": "mine.py:Mine"}}):
        assert spsim.check(folder, **settings).errors == []


def test_hours_of_deficit_follow_the_dated_rows_of_each_plant(tmp_path):
    """Capacity is 100, 70, 110 and 50 MW, against a load of 80, 70.5, 80 and 50.1."""
    market = flat(80, [], CONSUMERS, hours=4)
    market.plants = [[(100, a), (500, b)] for a, b in ((60, 40), (30, 40), (30, 80), (0, 50))]
    market.load[1] = 70.5
    market.load[3] = 50.1
    [warning] = spsim.check(market.write(tmp_path)).warnings
    assert "above the plants' capacity in 2 hours" in warning


def published_market(folder, n_consumers, slope="", cost=100, **market):
    system = [
        {"time": f"2025-03-11 {hour}:00", "marginal_cost": 600, "spot_price": 50, "slope": slope}
        for hour in (18, 19)
    ]
    consumers = [{"consumer": f"C{n}", "max_volume": 10, "linear_cost": cost} for n in range(n_consumers)]
    settings = {"market": market, "products": [{"start_hour": 18, "hours": 2}]}
    return write_scenario(folder, settings, {"system": system, "consumers": consumers})


def test_each_kind_of_warning_is_said_once_and_the_json_has_every_name(tmp_path, cli):
    folder = published_market(tmp_path / "case", 27, cost=700)
    lines = [line for line in cli("check", folder).out.splitlines() if line.startswith("Warning")]
    assert len(lines) == 2
    assert "never compete" in lines[0]
    assert lines[1].endswith("linear_cost of 27 consumers is above the marginal cost of every hour.")
    whole = cli("check", folder, "--json").json()["warnings"][1]
    assert all(f"'C{n}'" in whole for n in range(27))


@pytest.mark.parametrize(("n_consumers", "slope", "is_said"), [(3, "", True), (3, 20, False), (1, "", False)])
def test_consumers_who_never_compete_are_warned_of(tmp_path, n_consumers, slope, is_said):
    folder = published_market(tmp_path / "all", n_consumers, slope)
    results = spsim.run(folder)
    for notes in (spsim.check(folder).warnings, results.notes, spsim.find_equilibrium(folder).notes):
        assert any("the 3 consumers never compete" in note for note in notes) == is_said
    [alone] = spsim.run(published_market(tmp_path / "alone", 1, slope)).bids["profit"]
    earns_as_alone = alone > 0 and results.bids["profit"].tolist() == [alone] * n_consumers
    assert earns_as_alone == (not slope)
