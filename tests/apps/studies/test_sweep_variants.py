"""Sweeps over table values and scenarios, and their differences."""

from pathlib import Path

import pandas as pd
import pytest

import spsim
from tests.support.stored_folders import stop_after_the_first

QUICK = {"weeks": 2, "start": "2025-09-06", "strategy": "truthful"}


def saved(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*")}


@pytest.fixture(scope="module")
def demo():
    return spsim.Scenario.read("demo")


def test_a_table_value_gives_the_run_of_the_table_changed_by_hand(demo):
    vary = {"consumers.linear_cost": [300], "consumers.Steel.linear_cost": [200, 900], "hours": [3]}
    study = spsim.sweep("demo", vary, workers=1, **QUICK)
    runs = []
    for cost in (200, 900):
        consumers = demo.consumers.assign(linear_cost=300.0)
        consumers.loc[consumers["consumer"] == "Steel", "linear_cost"] = cost
        changed = demo.replace(consumers=consumers, products=[{"start_hour": 18, "hours": 3}])
        runs.append(spsim.run(changed, **QUICK).summary)
    assert study.summary["payments"].tolist() == [run["payments"] for run in runs]
    saving = study.tables["differences"].query("measure == 'saving'").iloc[0]
    assert saving["difference"] == pytest.approx((runs[1]["saving"] - runs[0]["saving"]) / 2)
    assert (saving["difference"] < 0, saving["consumers.Steel.linear_cost"]) == (True, 900)


def test_the_report_heads_a_column_with_the_name_as_given(tmp_path):
    spsim.sweep("false-fixed-point", {"consumers.B.linear_cost": [100, 200]}, workers=1, out=tmp_path)
    assert ">consumers.B.linear_cost<small>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_slope_of_published_prices_is_varied():
    hours = pd.date_range("2025-10-06", periods=24, freq="h")
    market = spsim.Scenario(
        consumers=pd.DataFrame({"consumer": ["Mill"], "max_volume": [10], "linear_cost": [300]}),
        system=pd.DataFrame({"time": hours, "marginal_cost": 700, "spot_price": 100}),
        products=[{"start_hour": 18, "hours": 1}],
    )
    study = spsim.sweep(market, {"system.slope": [0, 4]}, strategy="truthful", workers=1)
    # Along a slope of 4, the mean saving of 10 MW is 20 lower.
    assert study.tables["differences"].set_index("measure")["difference"]["saving"] == pytest.approx(-200)


@pytest.mark.slow
def test_scenarios_are_varied_and_all_are_saved(demo, tmp_path):
    dearer = demo.replace(consumers=demo.consumers.assign(linear_cost=600))
    for _ in range(2):
        study = spsim.sweep(
            demo, {"scenario": [demo, dearer]}, workers=1, out=tmp_path, overwrite=True, report=False, **QUICK
        )
    assert study.summary["scenario"].tolist() == ["demo 1", "demo 2"]
    for payments, market, folder in zip(
        study.summary["payments"], (demo, dearer), ("scenario", "scenario/2")
    ):
        assert payments == spsim.run(market, **QUICK).summary["payments"]
        assert payments == spsim.run(tmp_path / folder).summary["payments"]
    assert "listed to vary" not in " ".join(study.notes)


def test_the_command_varies_scenarios_and_says_what_it_could_not_pair(cli):
    flags = "--vary scenario=paper-linear,demo --vary weeks=1,2 --vary products.start_hour=19"
    answer = cli("sweep", "brazil", *flags.split(), "--workers", 1, "--no-report", "--json").json()
    assert [row["scenario"] for row in answer["summary"]] == ["paper-linear"] * 2 + ["demo"] * 2
    assert {row["paired_weeks"] for row in answer["differences"]} == {1}
    assert "not settled" in answer["finding"]
    for words in ("listed to vary", "differ in length", "different dates"):
        assert words in " ".join(answer["notes"])


def test_a_failed_run_is_left_out_of_the_pairs():
    class Flaky(spsim.Strategy):
        def bid(self, view):
            return [] if view.rng.random() < 0.7 else None

    study = spsim.sweep("false-fixed-point", {"strategy": ["truthful", Flaky]}, seeds=8, workers=1)
    assert 0 < study.summary["runs"][1] < 8
    assert set(study.tables["differences"]["paired_seeds"]) == {study.summary["runs"][1]}


def test_a_change_of_preset_is_still_noted(demo):
    own = demo.replace(min_volume=2)
    notes = spsim.sweep(own, {"consumers.linear_cost": [300]}, rules="brazil", workers=1, **QUICK).notes
    assert any("own settings still hold" in note for note in notes)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("consumers.Stel.linear_cost=1,2", "did you mean 'Steel'"),
        ("consumer.linear_cost=1,2", "did you mean 'consumers'"),
        ("consumers.linear_cots=1,2", "linear_cots"),
        ("consumers.max_volume=5,-1", "consumers.max_volume = -1"),
        ("products.hours=4,30", "hours = 30"),
        ("hours=4 --vary products.hours=3", "the same"),
        ("scenario=demo,nowhere", "nowhere"),
        ("scenario=demo,demo", "twice"),
    ],
)
def test_a_wrong_value_is_refused_before_any_run(cli, flags, reason):
    answer = cli("sweep", "demo", "--vary", *flags.split())
    assert (answer.code, saved(".")) == (2, {})
    assert reason in answer.err


@pytest.mark.slow
def test_a_sweep_over_a_table_resumes_and_is_the_same_on_dask_as_from_its_saved_folder(demo, tmp_path):
    from distributed import LocalCluster

    market = demo.replace(consumers=spsim.population(6), loads=None, name="market")

    def sweep(scenario, out, costs=(300, 500), **how):
        spsim.sweep(scenario, {"consumers.linear_cost": costs}, out=tmp_path / out, **QUICK, **how)
        return saved(tmp_path / out)

    from_folder = sweep(market.save(tmp_path / "market"), "folder", workers=1)
    with pytest.raises(KeyboardInterrupt):
        sweep(market, "broken", workers=1, progress=stop_after_the_first)
    with pytest.raises(spsim.InputError, match="other settings"):
        sweep(market, "broken", costs=(300, 600), resume=True)
    assert sweep(market, "broken", workers=1, resume=True) == from_folder
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert sweep(market, "cluster", scheduler=cluster.scheduler_address) == from_folder
