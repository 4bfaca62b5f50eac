"""What a study refuses for its size, and what it passes on from its runs."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from types import ModuleType

import pytest

import spsim
from tests.support.strategies import DUEL

BILLION = 10**9
HUNDRED = [number / 1000 for number in range(1, 101)]
FIVE_SETTINGS = dict.fromkeys(
    ["margin", "inertia", "outage_rate", "delivery_noise", "forecast_error"], HUNDRED
)


@pytest.mark.parametrize(
    ("study", "arguments", "reason"),
    [
        ("sweep", {"seeds": 10**5000}, "seeds should be from 1 to 100,000"),
        ("sweep", {"vary": FIVE_SETTINGS}, "100 values of margin x 100 values of inertia"),
        ("sweep", {"vary": {"margin": HUNDRED}, "seeds": 1001}, "100 values of margin x 1,001 seeds"),
        ("sweep", {"vary": {"weeks": range(1, BILLION)}}, "weeks is given more values"),
        ("sweep", {"vary": {"weeks": itertools.count(1)}}, "weeks is given more values"),
        ("sweep", {"seed": 2**63 - 1, "seeds": 2}, "past the largest"),
        ("sweep", {"workers": BILLION}, "workers should be from 1"),
        ("sweep", {"workers": 5000, "seeds": 5000}, "workers = 5000: should be at most"),
        ("tournament", {"seeds": 50_000}, "strategies x 50,000 seeds"),
        ("compare", {"starts": 30_000}, "4 update rules x 30,000 starts"),
    ],
)
def test_a_study_that_is_too_large_is_refused(tmp_path, study, arguments, reason):
    with pytest.raises(spsim.InputError, match=reason):
        getattr(spsim, study)(DUEL, out=tmp_path / "out", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
@pytest.mark.parametrize(
    ("command", "count"), [("sweep", "seeds"), ("tournament", "seeds"), ("compare", "starts")]
)
@pytest.mark.slow
def test_a_billion_runs_are_refused_within_4_gb(tmp_path, command, count):
    capped = ["sh", "-c", 'ulimit -v 4000000 && exec "$@"', "sh", sys.executable, "-m", "spsim"]
    done = subprocess.run(
        [*capped, command, DUEL, f"--{count}", str(BILLION), "--out", tmp_path / "out"],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 2
    assert f"{count} should be from 1 to 100,000" in done.stderr


@pytest.mark.slow
def test_a_workers_failed_import_is_reported_as_that(monkeypatch):
    # The module exists in this process alone, so the class is sent by a name that no worker can import.
    module = ModuleType("only_in_the_parent")
    exec("import spsim\nclass Idle(spsim.Strategy):\n    def bid(self, view): return []", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    study = spsim.sweep(DUEL, {"strategy": ["truthful", module.Idle]}, workers=2)
    fine, failed = study.tables["runs"]["error"]
    assert fine == ""
    assert "No module named 'only_in_the_parent'" in failed
    assert "memory" not in failed


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
@pytest.mark.slow
def test_only_a_killed_worker_is_put_down_to_memory():
    class Killed(spsim.Strategy):
        def bid(self, view):
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(spsim.InputError, match="killed, perhaps for running out of memory"):
        spsim.sweep(DUEL, strategy=Killed, workers=2)


def test_an_object_that_cannot_be_sent_is_named():
    lock = threading.Lock()

    def locked_rule(names, rng):
        with lock:
            return [names]

    with pytest.raises(spsim.InputError, match=r"cannot be sent to another process.*lock"):
        spsim.sweep(DUEL, update=locked_rule, workers=2)


def test_a_sweep_passes_on_every_note_and_says_which_runs_made_it():
    alone = {weeks: spsim.run(DUEL, weeks=weeks).notes for weeks in (1, 3)}
    [repeating] = [note for note in alone[3] if "repeat" in note]
    notes = spsim.sweep(DUEL, {"weeks": [1, 3]}, seeds=2, workers=1).notes
    assert set(notes) >= set(alone[1])
    assert [note for note in notes if repeating in note] == [
        f"Only in (weeks=3, seed=0), (weeks=3, seed=1): {repeating}"
    ]


def test_a_tournament_passes_on_its_runs_notes():
    notes = spsim.tournament(DUEL, ["markup", "truthful"], seeds=1, weeks=3, workers=1).notes
    assert any("they repeat to fill 3" in note for note in notes)
