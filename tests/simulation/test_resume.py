"""A stopped run goes on to the same bytes as an unbroken one."""

import errno
import os
import subprocess
import sys
import time

import pytest

import spsim
from experiments.baseline_gaming import Mill
from tests.support.markets import flat

LEARNERS = {
    "Steel": "q_learning",
    "Glass": "roth_erev",
    "Cement": "truthful",
    "Chlorine": "zero_intelligence",
}
CHANCE = {
    "rules": "brazil",
    "delivery_noise": 0.2,
    "outage_rate": 0.1,
    "forecast_error": 0.02,
    "baseline": "pjm",
}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stop_after(week):
    def progress(done, total):
        if done == week:
            raise KeyboardInterrupt

    return progress


def resumed(folder, scenario, week, **settings):
    """The weeks that were run again, once the folder is shown to equal an unbroken run's."""
    spsim.run(scenario, out=folder / "whole", report=False, **settings)
    with pytest.raises(KeyboardInterrupt):
        spsim.run(scenario, out=folder / "broken", report=False, progress=stop_after(week), **settings)
    weeks = []
    spsim.run(
        scenario,
        out=folder / "broken",
        report=False,
        resume=True,
        progress=lambda w, _: weeks.append(w),
        **settings,
    )
    assert contents(folder / "broken") == contents(folder / "whole")
    return weeks


def test_learning_baselines_and_suspensions_are_kept(tmp_path):
    settings = {"weeks": 5, "strategies": LEARNERS, "update": "shuffled", "suspension_failures": 3, **CHANCE}
    assert resumed(tmp_path, "demo", 3, **settings) == [4, 5]
    results = spsim.load_results(tmp_path / "whole")
    assert "suspended" in set(results.bids.query("week == 4")["status"])
    assert any("Failed deliveries suspended" in note for note in results.notes)


@pytest.mark.parametrize(("week", "again"), [(1, [2, 3]), (3, [])])
def test_mixed_equilibria_and_a_stop_at_the_very_end(tmp_path, week, again):
    assert resumed(tmp_path, "no-pure-equilibrium", week, weeks=3, rounds="equilibrium") == again


def test_extra_load_is_remembered(tmp_path):
    folder = flat(100, [(900, 200)], {"A": {"max_volume": 10, "linear_cost": 999}}).write(tmp_path / "case")
    rules = {"baseline": "high_x_of_y", "baseline_high": 1, "baseline_of": 1}
    assert resumed(tmp_path, folder, 21, weeks=22, strategy=Mill(4), **rules) == [22]
    assert spsim.load_results(tmp_path / "whole").bids["paid"].iloc[-1] == 4


def test_a_strategy_that_cannot_be_saved_starts_over(tmp_path):
    class Hoarder(spsim.Strategy):
        def bid(self, view):
            self.seen = getattr(self, "seen", set()) | {view.products[0].date}
            return [spsim.Bid(view.products[0].date, len(self.seen), 5)]

    assert resumed(tmp_path, "false-fixed-point", 2, weeks=3, strategy=Hoarder) == [1, 2, 3]


@pytest.mark.slow
def test_a_killed_run(cli, tmp_path):
    arguments = [
        "run",
        "paper-quadratic",
        "--weeks",
        "150",
        "--strategy",
        "q_learning",
        "--no-report",
        "--out",
    ]
    with subprocess.Popen([sys.executable, "-m", "spsim", *arguments, "killed"], cwd=tmp_path) as process:
        while not (tmp_path / "killed/unfinished/5.json").exists() and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    assert not (tmp_path / "killed/weeks.csv").exists()
    assert "--resume" in cli(*arguments, "killed").err
    assert "other settings" in cli(*arguments, "killed", "--resume", "--seed", 1).err
    assert cli(*arguments, "killed", "--resume").code == cli(*arguments, "whole").code == 0
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")


def test_a_full_disk(cli, tmp_path, monkeypatch):
    arguments, fsync = ["run", "paper-linear", "--weeks", 6, "--no-report", "--out"], os.fsync

    def full(file):
        if (tmp_path / "out/unfinished/3.json").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = cli(*arguments, "out")
    assert (done.code, "No space left" in done.err, "--resume" in done.err) == (2, True, True)
    monkeypatch.setattr(os, "fsync", fsync)
    assert cli(*arguments, "out", "--resume").code == cli(*arguments, "whole").code == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")
