"""A process is loaded, checked, sent to workers, saved and resumed as a strategy is."""

import pickle
import random
import re
from pathlib import Path

import pandas as pd
import pytest

import spsim
from tests.support.folders import contents
from tests.support.markets import ROOT
from tests.support.processes import Energy

TANK = re.search(r"```python\n(.*?)```", (ROOT / "docs/processes.md").read_text("utf-8"), re.S)[1]
SMALL = "false-fixed-point"
RESERVE = """
import os
import spsim

class Reserve(spsim.Process):
    def __init__(self, mwh: float = 70.0):
        self.mwh = mwh

    def build(self, problem, cut):
        if self.mwh < 20 and os.path.exists("broken"):
            raise RuntimeError("the gauge is stuck")
        problem += sum(cut.values()) <= self.mwh

    def observe(self, cut):
        self.mwh -= cut.sum()
"""
IN_FILE = {"processes": {"B": "reserve.py:Reserve"}, "allow_code": True}
RUNS_DOWN = [30, 30, 10, 0]


@pytest.fixture(autouse=True)
def _reserve_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("reserve.py").write_text(RESERVE)


def delivered(results, consumer="B"):
    return results.bids.query("consumer == @consumer")["delivered"].tolist()


def with_column(text):
    scenario = spsim.Scenario.read(SMALL)
    scenario.save("market")
    scenario.consumers.assign(process=["", text]).to_csv("market/consumers.csv", index=False)
    Path("reserve.py").rename("market/reserve.py")
    return "market"


def test_a_column_names_it_and_the_results_hold_its_code():
    folder = with_column("reserve.py:Reserve")
    for command in (spsim.run, spsim.verify, spsim.clear):
        with pytest.raises(spsim.InputError, match=r"process 'reserve\.py:Reserve' would run .*allow-code"):
            command(folder)
    assert spsim.check(folder).errors == []
    assert delivered(spsim.run(folder, weeks=4, allow_code=True, out="out")) == RUNS_DOWN
    assert delivered(spsim.run("out", allow_code=True)) == RUNS_DOWN
    assert delivered(spsim.run(folder, weeks=4, processes={"B": ""})) == [30] * 4


def test_saved_results_open_without_running_it():
    spsim.run(SMALL, weeks=4, out="out", report=False, **IN_FILE)
    Path("out/scenario/reserve.py").write_text("open('ran', 'w')")
    spsim.report("out")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("processes", "message"),
    [
        ({"C": "battery"}, "processes: unknown consumer 'C'"),
        ({"B": "batery"}, "unknown process 'batery'; did you mean 'battery'"),
        ({"B": "battery(power=-1)"}, "power = -1"),
        ({"B": dict}, "is not a subclass of spsim.Process"),
        (dict.fromkeys("AB", Energy()), "would share its state"),
    ],
)
def test_a_wrong_choice_is_named(processes, message):
    with pytest.raises(spsim.InputError, match=message):
        spsim.run(SMALL, processes=processes)


def test_check_finds_a_bundled_process_that_cannot_be_met():
    [error] = spsim.check(SMALL, processes={"B": "product_store(target=5000)"}).errors
    assert "cannot be met even with no cut" in error


def test_a_failure_keeps_the_finished_weeks_and_resumes_to_the_same_bytes():
    spsim.run(SMALL, weeks=4, out="whole", report=False, **IN_FILE)
    Path("broken").touch()
    with pytest.raises(
        spsim.ProcessError, match=r"process 'reserve\.py:Reserve' of consumer 'B' failed .*stuck"
    ):
        spsim.run(SMALL, weeks=4, out="stopped", report=False, **IN_FILE)
    Path("broken").unlink()
    done = []
    progress = {"progress": lambda week, _: done.append(week)}
    spsim.run(SMALL, weeks=4, out="stopped", report=False, resume=True, **progress, **IN_FILE)
    assert done == [3, 4]
    assert contents("stopped") == contents("whole")


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_every_run_of_a_sweep_starts_from_the_first_state(workers):
    study = spsim.sweep(
        SMALL, {"update": ["sequential", "shuffled"]}, seeds=1, weeks=4, workers=workers, **IN_FILE
    )
    assert study.tables["runs"]["payments"].tolist() == pytest.approx(
        [
            spsim.run(SMALL, weeks=4, update=update, **IN_FILE).bids["revenue"].sum()
            for update in ("sequential", "shuffled")
        ]
    )


def test_a_model_shows_its_state_and_can_be_pickled():
    model = spsim.MarketModel(SMALL, weeks=4, **IN_FILE)
    model.step()
    copy = pickle.loads(pickle.dumps(model))
    copy.run_model()
    assert delivered(copy.results()) == RUNS_DOWN
    assert [each.process and each.process.mwh for each in model.consumers] == [None, 40]


def test_an_entrant_may_have_one():
    model = spsim.MarketModel(SMALL, weeks=3, allow_code=True)
    entrant = model.add_consumer("C", max_volume=10, process="reserve.py:Reserve(mwh=12)")
    model.step()
    assert (entrant.delivered, entrant.process.mwh) == (10, 2)
    entrant.remove()
    assert model.add_consumer("C", max_volume=10).process is None
    model.step()


def test_each_episode_of_an_environment_starts_from_the_first_state():
    pytest.importorskip("gymnasium")
    environment = spsim.make_env(
        SMALL, "B", weeks=2, processes={"B": "reserve.py:Reserve(mwh=10)"}, allow_code=True
    )
    action = 0.5 * environment.action_space.high
    action[..., 1] = environment.action_space.high[..., 1]
    for _ in range(2):
        environment.reset(seed=0)
        assert [environment.step(action)[4]["outcomes"][0].delivered for _ in range(2)] == [10, 0]


class Forgets(Energy):
    def observe(self, cut):
        self.mwh -= cut.sum()

    def get_state(self):
        return {}


class Draws(spsim.Process):
    def build(self, problem, cut):
        return random.random() * sum(cut.values())


class CountsBuilds(Energy):
    def build(self, problem, cut):
        self.mwh += 1


class KeepsATable(Energy):
    def observe(self, cut):
        self.last = pd.DataFrame(cut)


@pytest.mark.parametrize(
    ("process", "fault"),
    [
        (Forgets, "saved and restored"),
        (Draws, "two results"),
        (CountsBuilds, "changed its state in build"),
        (KeepsATable, "cannot be saved"),
    ],
)
def test_check_process_finds(process, fault):
    with pytest.raises(spsim.ProcessError, match=fault):
        spsim.check_process(process, SMALL, consumer="B")


@pytest.mark.parametrize("process", ["battery", "product_store", "tank.py:Tank"])
def test_check_process_passes(process):
    Path("tank.py").write_text(TANK)
    assert len(TANK.splitlines()) < 30
    spsim.check_process(process, SMALL, consumer="B", weeks=2, allow_code=True)
