"""Folders on a file system that cannot lock or flush, as NFS without its lock daemon."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import spsim
from spsim.files import transaction

fcntl = pytest.importorskip("fcntl")


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", failing(request.param))
    monkeypatch.setattr(transaction, "_LOCK_WAIT_SECONDS", 0.5)


def hidden(folder):
    return [path.name for path in Path(folder).rglob(".*")]


def test_results_are_saved_and_opened_even_beside_an_old_lock_file(no_locks, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    results = spsim.run("false-fixed-point")
    results.save("out", report=False)
    Path("out/.spsim-lock").touch()
    assert spsim.load_results("out").bids.equals(results.bids)
    assert hidden("out") == []


def test_a_run_keeps_its_unfinished_work_there(no_locks, cli):
    assert cli("run", "false-fixed-point", "--weeks", 2, "--out", "out", "--no-report").code == 0
    assert len(spsim.load_results("out").weeks) == 2
    assert hidden("out") == []


def test_scenarios_are_written_and_imported(no_locks):
    own = spsim.init("own")
    Path("out").mkdir()
    spsim.import_scenario("out", plants=own / "plants.csv", load=own / "system.csv")
    assert spsim.check("out").errors == []
    assert hidden(".") == []


def test_a_second_holder_is_kept_out(no_locks):
    with (
        transaction.holding(Path("lock"), 0),
        pytest.raises(spsim.InputError, match=r"another spsim is at work.*delete lock-marker"),
        transaction.holding(Path("lock"), 0),
    ):
        pass


def test_the_marker_of_a_killed_process_is_taken_over(no_locks):
    killed = (
        "import filelock, os; lock = filelock.SoftFileLock('.spsim-lock-marker'); lock.acquire(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed], check=True)
    assert hidden(".") == [".spsim-lock-marker"]
    with transaction.locked(Path()):
        pass
    assert hidden(".") == []


def test_a_disk_that_fails_is_still_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(spsim.InputError, match="cannot be written"):
        spsim.run("false-fixed-point").save(tmp_path / "out", report=False)
