"""`spsim.Scenario` is a folder held in memory: the same checks, the same messages and the same results."""

import pickle
import shutil
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import spsim
from spsim.scenario.folder import bundled

HOURS = pd.date_range("2025-10-06", periods=24, freq="h")
TABLES = ("consumers", "system", "plants", "loads", "bids", "lines")
OWN_STRATEGY = """
import spsim
class Flat(spsim.Strategy):
    def bid(self, view):
        return [spsim.Bid(product.date, 650, 5) for product in view.products]
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parts(**changes):
    return {
        "consumers": pd.DataFrame(
            {"consumer": ["Mill", "Kiln"], "max_volume": [10, 20], "linear_cost": [300.125, 965.37]}
        ),
        "system": pd.DataFrame({"time": HOURS, "load": 900}),
        "plants": pd.DataFrame({"plant": ["Coal", "Gas"], "cost": [200, 1100], "capacity": [800, 500]}),
        "products": [{"start_hour": 18, "hours": 4}],
    } | changes


def market(**changes):
    return spsim.Scenario(**parts(**changes))


def files_in(folder):
    paths = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_it_gives_the_bytes_of_its_saved_folder_and_its_results_run_again():
    scenario = market(consumers=parts()["consumers"].assign(remark="x"), rules="brazil", forecast_error=0.05)
    scenario.save("market")
    results = spsim.run(scenario, out="from-memory", weeks=2)
    spsim.run("market", out="from-disk", weeks=2)
    assert files_in("from-memory") == files_in("from-disk")
    assert any("remark" in note for note in results.notes)
    assert_frame_equal(spsim.run("from-memory").bids, results.bids)


@pytest.mark.slow
def test_a_sweep_on_dask_gives_the_bytes_of_its_saved_folder():
    distributed = pytest.importorskip("distributed")
    scenario = market(consumers=spsim.population(5), forecast_error=0.05)
    scenario.save("market")
    study = {"vary": {"payment": ["pay_as_bid", "uniform"]}, "seeds": 2}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        swept = spsim.sweep(scenario, **study, scheduler=cluster.scheduler_address, out="from-memory")
    spsim.sweep("market", **study, workers=1, out="from-disk")
    assert swept.summary["runs"].tolist() == [2, 2]
    assert files_in("from-memory") == files_in("from-disk")


@pytest.mark.parametrize("name", ["paper-quadratic", "demo", pytest.param("brazil", marks=pytest.mark.slow)])
def test_a_folder_rebuilt_from_its_dataframes_gives_the_same_results(name):
    scenario = spsim.Scenario.read(name)
    rebuilt = scenario.replace(**{table: getattr(scenario, table) for table in TABLES})
    expected = spsim.run(name, weeks=1)
    for table, frame in spsim.run(rebuilt, weeks=1).tables.items():
        assert_frame_equal(frame, expected.tables[table], check_exact=True)
    saved = files_in(scenario.save("copy"))
    assert saved == {file: data for file, data in files_in(bundled()[name]).items() if file in saved}


CALLS = {
    "clear": lambda scenario: spsim.clear(scenario).bids,
    "bid": lambda scenario: spsim.bid(scenario, "A").bids,
    "verify": lambda scenario: spsim.verify(scenario).consumers,
    "find_equilibrium": lambda scenario: spsim.find_equilibrium(scenario).bids,
    "check": lambda scenario: pd.DataFrame(spsim.check(scenario).notes),
    "check_strategy": lambda scenario: pd.DataFrame(spsim.check_strategy("truthful", scenario, weeks=1)),
    "compare": lambda scenario: spsim.compare(scenario, starts=1, max_rounds=3, workers=1).summary,
    "tournament": lambda scenario: (
        spsim.tournament(scenario, ["truthful", "markup"], seeds=1, weeks=1, workers=1).summary
    ),
    "make_env": lambda scenario: pd.DataFrame(spsim.make_env(scenario, "A").reset(seed=0)[0]),
}


@pytest.mark.parametrize("call", CALLS)
def test_it_is_accepted_wherever_a_folder_is(call):
    name = "false-fixed-point"
    assert_frame_equal(CALLS[call](spsim.Scenario.read(name)), CALLS[call](name))


def test_advice_reads_its_price_history():
    demo = spsim.Scenario.read("demo", name="scenario")
    history = pd.DataFrame({"time": demo.system["time"][:48], "marginal_cost": 500.0})
    scenario = demo.replace(price_history=history)
    advice = spsim.advise(scenario, "Steel")
    assert advice.as_dict() == spsim.advise(scenario.save("scenario"), "Steel").as_dict()
    assert any("price_history.csv" in note for note in advice.notes)
    assert_frame_equal(scenario.price_history, history)


@pytest.mark.parametrize(
    "wrong",
    [
        {"consumers": pd.DataFrame({"consumer": ["A", "A"], "max_volume": [1, 2]})},
        {"consumers": pd.DataFrame({"consumer": ["A", "B"], "max_volume": [-1, np.nan]})},
        {"consumers": pd.DataFrame({"consumer": ["A"], "max_volume": ["-1"]})},
        {"consumers": pd.DataFrame({"consumer": ["A"], "max_volume": [1], "linear_cst": [2]})},
        {"consumers": pd.DataFrame({"consumer": [], "max_volume": []})},
        {"system": pd.DataFrame({"time": HOURS.delete(5), "load": 900})},
        {"bids": pd.DataFrame({"consumer": ["Nobody"], "price": [1], "volume": [1]})},
        {"plants": None},
    ],
)
def test_a_wrong_dataframe_gets_the_message_of_its_file(wrong):
    market().save("market")
    for name, frame in wrong.items():
        Path(f"market/{name}.csv").unlink(missing_ok=True)
        if frame is not None:
            frame.to_csv(f"market/{name}.csv", index=False, float_format="%g")
    with pytest.raises(spsim.InputError) as refusal:
        market(**wrong)
    assert str(refusal.value).splitlines() == spsim.check("market").errors


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"consumers": [1]}, "consumers should be a DataFrame"),
        (
            {"consumers": parts()["consumers"].assign(max_volume="1.234"), "decimal": "comma"},
            "'1.234', which is ambiguous",
        ),
        ({"products": None}, "products is missing"),
        ({"products": [{"start_hour": 18, "hours": 40}]}, r"\[\[products\]\] number 1: hours = 40"),
        ({"products": [object()]}, "cannot be saved"),
        ({"paymnt": "uniform"}, "did you mean 'payment'"),
        ({"strategy": spsim.Strategy}, r"spsim.run\(scenario, strategy="),
        ({"name": "../x"}, "could name a folder"),
    ],
)
def test_a_wrong_argument_is_refused_by_name(wrong, message):
    with pytest.raises(spsim.InputError, match=message):
        market(**wrong)


@settings(max_examples=15)
@given(st.lists(st.floats(0, 1e6) | st.integers(0, 10**6).map(lambda n: n / 1000), min_size=1, max_size=9))
def test_floats_survive_exactly_whatever_the_decimal_mark(costs):
    names = [f"F{number}" for number in range(len(costs))]
    consumers = pd.DataFrame({"consumidor": names, "volume_maximo": 5, "custo_linear": costs})
    scenario = market(consumers=consumers, decimal="comma")
    assert [consumer.linear_cost for consumer in spsim.MarketModel(scenario).inputs.consumers] == costs
    assert scenario.consumers["linear_cost"].tolist() == costs


@pytest.mark.parametrize(
    "vary",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype("category"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes(float), "float32")),
        lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes(float), "float32[pyarrow]")),
        lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes(float), "float32")).astype("category"),
        lambda frame: frame.map(lambda cell: Decimal(str(cell)) if isinstance(cell, float) else cell),
        lambda frame: frame.set_index(frame.columns[0]),
        lambda frame: frame.set_index(list(frame.columns[:2])),
        lambda frame: frame.set_axis([7] * len(frame)),
        lambda frame: frame.rename(columns=str.upper),
    ],
)
def test_the_types_and_the_index_of_a_dataframe_change_nothing(vary):
    plain = market()
    frames = {name: vary(parts()[name]) for name in ("consumers", "system", "plants")}
    copies = {name: frame.copy() for name, frame in frames.items()}
    varied = market(**frames)
    for name, frame in frames.items():
        assert_frame_equal(getattr(varied, name), getattr(plain, name), check_exact=True)
        assert_frame_equal(frame, copies[name])


@pytest.mark.parametrize(
    "times",
    [HOURS.tz_localize("America/Sao_Paulo").tz_convert("UTC"), HOURS.to_period("h"), HOURS.as_unit("ns")],
)
def test_times_become_local_hours(times):
    scenario = market(system=pd.DataFrame({"load": 900}, index=times.rename("time")))
    assert scenario.system["time"].tolist() == HOURS.tolist()


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, pd.NaT])
def test_a_missing_value_is_a_blank_cell(blank):
    scenario = market(consumers=parts()["consumers"].assign(max_energy=[blank, 30]))
    assert [consumer.max_energy for consumer in spsim.MarketModel(scenario).inputs.consumers] == [30, None]


def test_text_stays_text():
    names = ["=1+1", "'=x", "NA", "007", 'a,"b"', "a;=b", "a\rb\nc", "-5", "Aço"]
    consumers = pd.DataFrame({"consumer": names, "max_volume": 5.0, "code": "00123", "remark": names})
    scenario = market(consumers=consumers)
    assert_frame_equal(scenario.consumers, consumers)
    assert set(spsim.MarketModel(scenario).consumers_by_name) == set(names)
    assert b"\n'=1+1," in (scenario.save("market") / "consumers.csv").read_bytes()


def test_a_brazilian_file_is_shown_as_it_is_read():
    Path("firms.csv").write_text(
        "Consumidor;Volume máximo (MW);Custo linear\nAço;10,5;1.250\n", encoding="cp1252"
    )
    expected = pd.DataFrame({"consumer": ["Aço"], "max_volume": [10.5], "linear_cost": [1250.0]})
    assert_frame_equal(market(consumers="firms.csv").consumers, expected)


def test_a_dataframe_that_is_changed_later_does_not_reach_it():
    given_parts = parts()
    scenario = spsim.Scenario(**given_parts)
    given_parts["consumers"].loc[0, "max_volume"] = 99
    assert scenario.consumers["max_volume"].tolist() == [10, 20]


@pytest.mark.parametrize("use", [spsim.run, pickle.dumps, lambda s: s.save("x"), lambda s: s.replace(seed=1)])
def test_a_change_in_place_is_refused_until_it_is_given_to_replace(use):
    scenario = market()
    scenario.consumers.loc[0, "max_volume"] = 99
    with pytest.raises(spsim.InputError, match=r"replace\(consumers=scenario.consumers\)"):
        use(scenario)
    larger = scenario.replace(consumers=scenario.consumers)
    assert larger.consumers["max_volume"].tolist() == [99, 20]
    assert scenario.consumers["max_volume"].tolist() == [10, 20]
    use(scenario)


def test_settings_and_products_cannot_be_changed_in_silence():
    scenario = market()
    with pytest.raises(AttributeError, match=r"replace\(consumers="):
        scenario.consumers = None
    scenario.settings["run"]["seed"] = 1
    with pytest.raises(spsim.InputError, match="settings was changed in place"):
        spsim.run(scenario)
    scenario.products[0]["hours"] = 2
    with pytest.raises(spsim.InputError, match="products was changed in place"):
        spsim.run(scenario)


def test_replace_lays_settings_over_it_as_a_command_does():
    spsim.run(market(), out="saved", report=False)
    for scenario in (market(clearing="partial", margin=0.2), spsim.Scenario.read("saved")):
        replaced = scenario.replace(rules="brazil", weeks=np.int64(1), backend="highs")
        assert replaced.settings == spsim.run(scenario, rules="brazil", weeks=1, backend="highs").settings
        assert any("rules = 'brazil'" in note for note in replaced.notes)
    assert market(margin=0.2).replace(margin=None).settings == market().settings


def test_very_many_settings_keep_the_defaults_of_today():
    many = market(rules="brazil").settings["market"]
    assert len(many) > 30
    assert market(**many).settings == market(rules="brazil").settings


def test_products_may_be_a_dataframe():
    products = pd.DataFrame(
        {"start_hour": [18, 9], "hours": [4, 2], "days": [["mon"], np.array(["tue", "wed"])]}
    )
    assert [product["hours"] for product in market(products=products).products] == [4, 2]


def test_it_pickles():
    scenario = market(payment="uniform")
    assert_frame_equal(spsim.run(pickle.loads(pickle.dumps(scenario))).bids, spsim.run(scenario).bids)


@pytest.mark.parametrize("in_table", [False, True])
def test_it_carries_the_code_that_it_names(in_table):
    Path("flat.py").write_text(OWN_STRATEGY)
    named = {"strategy": f"{Path.cwd()}/flat.py:Flat"}
    if in_table:
        named = {"consumers": parts()["consumers"].assign(strategy="flat.py:Flat")}
    with pytest.raises(spsim.InputError, match="allow_code"):
        market(**named)
    market(**named, allow_code=True).save("market")
    Path("flat.py").unlink()
    scenario = spsim.Scenario.read("market", allow_code=True).replace(seed=1)
    shutil.rmtree("market")
    assert spsim.run(scenario, allow_code=True).bids["price"].tolist() == [650, 650]
    with pytest.raises(spsim.InputError, match="allow_code"):
        spsim.run(scenario)


def test_a_file_that_is_only_named_like_a_table_is_still_noted():
    (market().save("market") / "load.csv").write_text("time,consumer,load\n")
    assert spsim.run(spsim.Scenario.read("market")).notes == spsim.run("market").notes
    assert any("load.csv is not used" in note for note in spsim.run("market").notes)


def test_saving_replaces_only_a_scenario_and_only_when_asked():
    market(bids=pd.DataFrame({"consumer": ["Mill"], "price": [500], "volume": [5]})).save("market")
    Path("market/mine.txt").write_text("kept")
    with pytest.raises(spsim.InputError, match="already exists"):
        market().save("market")
    market().save("market", overwrite=True)
    assert files_in("market") == files_in(market().save("fresh")) | {"mine.txt": b"kept"}
    spsim.run(market(), out="results", report=False)
    with pytest.raises(spsim.InputError, match="already exists"):
        market().save("results", overwrite=True)
