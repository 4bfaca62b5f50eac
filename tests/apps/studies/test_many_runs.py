"""Sweeps, tournaments and their runner."""

import errno
import gc
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import spsim
from spsim.apps.studies.setups import Setup
from tests.support.markets import flat
from tests.support.strategies import DUEL, Counting

VARY = {"strategy": ["zero_intelligence", "q_learning(steps=5)"], "price_tick": [1, 0.5]}
SMALL = {"seeds": 2, "weeks": 3, "workers": 1}
TRAP = """
import os, pathlib, time
from spsim_agents.roth_erev import RothErev

class Trap(RothErev):
    '''In the week of that draw, it leaves its process id in a file and waits for as long as that exists.'''

    def bid(self, view):
        trap = pathlib.Path({trap!r})
        if view.rng.random() == {draw!r} and trap.exists() and not trap.read_text():
            trap.write_text(str(os.getpid()))
            while trap.exists():
                time.sleep(0.02)
        return super().bid(view)
"""


def files(folder):
    paths = Path(folder).rglob("*")
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}


def until(condition):
    for _ in range(6000):
        if answer := condition():
            return answer
        time.sleep(0.02)
    raise AssertionError("it never happened")


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start():
    """Start Python in a group of its own, and stop it after the test."""
    started = []

    def call(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        # A shell's background job ignores Ctrl-C, and so would its children.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(subprocess.Popen(command, start_new_session=True, text=True, **options))
        return started[-1]

    yield call
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def trapped(cli, tmp_path):
    """A sweep's command, with its serial results in `whole`. Once `trap` exists, seed 5 stops in it."""
    draws = []

    class Drawing(Counting):
        def bid(self, view):
            draws.append(view.rng.random())
            return []

    spsim.run(DUEL, strategy=Drawing, seed=5, weeks=2)
    Path("trap.py").write_text(TRAP.format(trap=str(tmp_path / "trap"), draw=draws[-1]))
    command = f"sweep {DUEL} --set strategy=trap.py:Trap --allow-code --seeds 8 --weeks 4".split()
    assert cli(*command, "--workers", 1, "--out", "whole").code == 0
    Path("trap").touch()
    return command


def test_each_row_is_the_run_with_its_settings_and_seed():
    study = spsim.sweep(DUEL, VARY, seed=7, **SMALL)
    runs = study.tables["runs"]
    assert runs["seed"].tolist() == [7, 8] * 4
    for row in runs.to_dict("records"):
        alone = spsim.run(DUEL, **{name: row[name] for name in (*VARY, "seed", "weeks")})
        assert {name: row[name] for name in alone.summary} == alone.summary
        assert row["profit"] == alone.bids["profit"].sum()
    interval = stats.ttest_1samp(runs["saving"][2:4], 0).confidence_interval()
    assert study.summary.loc[1, ["saving_low", "saving_high"]].tolist() == pytest.approx(list(interval))


@pytest.mark.slow
def test_processes_give_the_serial_results_and_a_run_that_kills_its_own_fails_alone():
    class Dying(spsim.Strategy):
        def bid(self, view):
            os._exit(1)

    serial = spsim.sweep(DUEL, {"strategy": ["roth_erev"]}, weeks=3, workers=1).tables["runs"]
    parallel = spsim.sweep(DUEL, {"strategy": ["roth_erev", Dying]}, weeks=3, workers=2).tables["runs"]
    assert_frame_equal(serial, parallel[:1], check_exact=True, check_dtype=False)
    assert parallel["error"][1].startswith("its process died with EXIT(1)")
    assert "memory" not in parallel["error"][1]


def test_objects_carry_nothing_from_run_to_run(tmp_path):
    vary = {"strategy": [Counting(), Counting()]}
    runs = spsim.sweep(
        flat(130, [(1000, 200)], {"A": {"max_volume": 9}}).write(tmp_path), vary, **SMALL
    ).tables["runs"]
    assert runs["strategy"].unique().tolist() == ["<Counting> 1", "<Counting> 2"]
    assert runs["payments"].tolist() == [5 * (0 + 1 + 2)] * 4
    with pytest.raises(spsim.InputError, match="name strategies and update rules by text"):
        spsim.sweep(DUEL, vary, out=tmp_path / "out", resume=True)


def test_a_failed_run_is_reported_and_the_rest_are_kept(cli):
    Path("bad.py").write_text("import spsim\nclass Bad(spsim.Strategy):\n    def bid(self, view): 1 / 0\n")
    options = ("--allow-code", "--workers", 1, "--json")
    answer = cli("sweep", DUEL, "--vary", "strategy=bad.py:Bad,markup(share=1)", *options, "--out", "s")
    assert answer.code == 1
    assert [(row["failed"], row["profit"]) for row in answer.json()["summary"]] == [
        (1, None),
        (0, pytest.approx(12000.6)),
    ]
    assert "ZeroDivisionError" in answer.json()["notes"][1]
    assert "ZeroDivisionError" in Path("s/runs.csv").read_text()
    for _ in range(2):  # The first leaves nothing in the way of the second.
        answered = cli("sweep", DUEL, "--set", "strategy=bad.py:Bad", *options, "--out", "none")
        assert "every run failed" in answered.err
    Path("bad.py").unlink()
    again = cli("sweep", "s", "--vary", "strategy=bad.py:Bad,markup(share=1)", *options)
    assert again.json()["summary"] == answer.json()["summary"]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("sweep --vary updat=shuffled", "did you mean 'update'"),
        ("sweep --vary update=shuffled,shufled", "did you mean 'shuffled'"),
        ("sweep --vary margin=0.1,-1", "margin = -1"),
        ("sweep --vary margin=0.1,0.1", "twice"),
        ("sweep --vary margin=0.1 --vary margin=0.2", "twice"),
        ("sweep --vary margin", "write NAME=A,B"),
        ("sweep --vary seed=1,2", "cannot be varied"),
        ("sweep --vary weeks=1,2 --weeks 3", "both set and varied"),
        ("sweep --seeds 0", "seeds = 0"),
        ("sweep --workers 0", "workers = 0"),
        ("sweep --workers 2 --scheduler=", "not both"),
        ("sweep --resume", "needs --out"),
        ("tournament --strategy markup", "at least two"),
        ("tournament --strategy markup --strategy markup", "entered twice"),
        ("tournament --strategy markup --strategy psychic", "unknown strategy 'psychic'"),
        ("tournament --set strategy=markup", "cannot be set"),
        ("tournament --set rounds=equilibrium --set revise_all=false", "seat none"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, flags, reason):
    answer = cli(*flags.split(), DUEL)
    assert answer.code == 2
    assert reason in answer.err
    assert not files(".")


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("stop", ["kill", "Ctrl-C"])
@pytest.mark.slow
def test_a_stopped_sweep_resumes_to_the_same_bytes(cli, start, trapped, stop, monkeypatch):
    sweep = start("-m", "spsim", *trapped, "--workers", 2, "--out", "broken", stderr=subprocess.PIPE)
    until(lambda: Path("trap").read_text() and len(list(Path("broken/unfinished").glob("?.json"))) == 7)
    worker = psutil.Process(int(Path("trap").read_text()))
    if stop == "kill":
        sweep.kill()
    else:
        os.killpg(sweep.pid, signal.SIGINT)
        said = sweep.communicate()[1]
        assert (sweep.returncode, "--resume" in said, "Traceback" in said) == (130, True, False)
    until(lambda: gone(worker))

    before, resuming = files("broken"), ("--workers", 1, "--out", "broken", "--resume")
    assert "holds unfinished work" in cli(*trapped, *resuming[:-1]).err
    assert "other settings" in cli(*trapped, *resuming, "--set", "margin=0.2").err
    assert files("broken") == before
    Path("broken/unfinished/2.json").write_text('{"format": 1, "stu')
    seeds = []
    simulate = Setup.simulate

    def recording(setup):
        seeds.append(setup.scenario.settings.run.seed)
        return simulate(setup)

    monkeypatch.setattr(Setup, "simulate", recording)
    assert cli(*trapped, *resuming).code == 0
    assert seeds == [2, 5]
    assert files("broken") == files("whole")


@pytest.mark.parametrize(
    ("target", "name", "calls"),
    [(os, "fsync", 0), (os, "fsync", 2), (Path, "write_bytes", 1), (os, "replace", -3)],
    ids=["the plan", "a run", "the results", "moving them in"],
)
@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, target, name, calls):
    def sweep(out, **options):
        spsim.sweep(DUEL, strategy="roth_erev", out=tmp_path / out, **SMALL, **options)

    def filling(*arguments, **options):
        if len(made) == room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        made.append(arguments)
        return real(*arguments, **options)

    real, made, room = getattr(target, name), [], None
    with monkeypatch.context() as patch:
        patch.setattr(target, name, filling)
        sweep("whole")
        made, room = [], calls % len(made)
        with pytest.raises(spsim.InputError, match=r"No space left.*--resume"):
            sweep("full")
    sweep("full", resume=True)
    assert files(tmp_path / "full") == files(tmp_path / "whole")


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_result(start, trapped, tmp_path):
    away = tmp_path / "away"
    away.mkdir()
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    local += ("--scheduler-file", away / "scheduler.json")
    scheduler = start("-m", "distributed.cli.dask_scheduler", *local, "--port", 0, cwd=away)
    card = away / "scheduler.json"
    address = until(lambda: card.exists() and re.search(r"tcp://127\.0\.0\.1:\d+", card.read_text()))[0]
    alone = ("--no-nanny", "--nthreads", 1, "--local-directory", away)
    workers = [start("-m", "distributed.cli.dask_worker", *local, *alone, cwd=away) for _ in range(2)]

    sweep = start("-m", "spsim", *trapped, "--scheduler", address, "--out", "cluster")
    pid = int(until(Path("trap").read_text))
    [busy] = [worker for worker in workers if worker.pid == pid]
    assert sweep.poll() is None
    busy.kill()
    assert sweep.wait(120) == 0
    assert files("cluster") == files("whole")

    studies = [
        spsim.compare(DUEL, starts=2, max_rounds=3, **how) for how in ({"workers": 1}, {"scheduler": address})
    ]
    assert_frame_equal(studies[0].tables["rounds"], studies[1].tables["rounds"], check_exact=True)

    Path("trap").write_text("")
    sweep = start("-m", "spsim", *trapped, "--scheduler", address, "--out", "lost", stderr=subprocess.PIPE)
    until(Path("trap").read_text)
    scheduler.terminate()
    said = sweep.communicate(timeout=120)[1]
    assert (sweep.returncode, "was lost" in said) == (1, True), said


@pytest.mark.slow
def test_memory_stays_flat_from_run_to_run(tmp_path):
    blocks = {}

    def measure(done, total):
        if done in (100, 400):
            gc.collect()
            blocks[done] = sys.getallocatedblocks()
            assert sum(isinstance(thing, spsim.MarketModel) for thing in gc.get_objects()) <= alive

    gc.collect()
    alive = sum(isinstance(thing, spsim.MarketModel) for thing in gc.get_objects())
    folder = flat(130, [(100, 100), (1000, 30)], {"A": {"max_volume": 9}}).write(tmp_path)
    spsim.sweep(folder, seeds=400, strategy="truthful", workers=1, progress=measure)
    # A run's row takes about 40 blocks, and a model kept alive about 370.
    assert (blocks[400] - blocks[100]) / 300 < 80


def test_a_tournament_seats_everybody_everywhere_and_ranks_by_profit(tmp_path):
    consumers = {name: {"max_volume": most, "linear_cost": 100} for name, most in zip("AB", (10, 30))}
    folder = flat(200, [(100, 100), (1000, 100)], consumers).write(tmp_path)
    study = spsim.tournament(folder, ["truthful", "best_response", "markup(share=2)"], **SMALL)
    # All is always cleared, so a strategy earns its margin on the mean seat's 20 MW.
    assert study.summary["strategy"].tolist() == ["best_response", "markup(share=2)", "truthful"]
    assert study.summary["profit"].tolist() == pytest.approx([900 * 20, 200.01 * 20, 0.01 * 20])
    assert study.summary["behind"].tolist() == pytest.approx([0, 699.99 * 20, 899.99 * 20])
    assert study.tables["seats"].value_counts(["seed", "consumer", "strategy"]).tolist() == [1] * 12


def test_twins_tie_because_their_random_numbers_are_common():
    entrants = ["roth_erev", "roth_erev(steps=40)"]
    study, reverse = (spsim.tournament(DUEL, order, **SMALL) for order in (entrants, entrants[::-1]))
    assert_frame_equal(study.tables["seats"], reverse.tables["seats"])
    assert study.summary[["rank", "behind_low", "behind_high"]].to_numpy().tolist() == [[1, 0, 0]] * 2
    scores = study.tables["seats"].query("strategy == 'roth_erev'").groupby("seed")["profit"].mean()
    low, high = stats.ttest_1samp(scores, 0).confidence_interval()
    assert study.summary.loc[0, ["profit_low", "profit_high"]].tolist() == pytest.approx([low, high])
    assert low < high


def test_a_seed_with_a_failed_run_is_left_out_of_the_ranking():
    class Flaky(Counting):
        def bid(self, view):
            return [] if view.rng.random() < 0.7 else None

    study = spsim.tournament(DUEL, [Flaky, "truthful"], seeds=8, workers=1)
    seats = study.tables["seats"].groupby("seed").size()
    assert (set(seats), 0 < len(seats) < 8) == ({4}, True)
    assert f"leaves out {8 - len(seats)} seed" in study.notes[0]


def test_the_default_tournament_enters_all_who_can_play(cli):
    answer = cli("tournament", DUEL, "--seeds", 2, "--workers", 1, "--set", "information=private")
    assert answer.code == 0
    ranking = Path("results/tournament/summary.csv").read_text()
    assert ("roth_erev" in ranking, "no_regret" in ranking) == (True, False)
    assert "no_regret is not entered" in answer.out
    assert {"summary.csv", "seats.csv", "ranking.png"} <= set(files("results/tournament"))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_rule_given_as_an_object_reaches_every_run(workers):
    class HalfPay(spsim.PaymentRule):
        def revenue(self, hours):
            return hours.paid * hours.rate / 2

    # With no rounds the bids stay as given, so half the rate is half the payments.
    study = spsim.sweep(DUEL, {"payment": ["pay_as_bid", HalfPay]}, rounds=0, workers=workers)
    assert study.tables["runs"]["payments"].tolist() == pytest.approx([30_000, 15_000])
