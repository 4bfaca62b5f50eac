"""A results folder is the old one or the new one, whole, whatever fails or happens at the same moment."""

import errno
import itertools
import json
import os
import shutil
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import spsim
from spsim.files import transaction
from spsim.results.html import pages
from spsim.results.saving import open_folder, write_folder
from tests.support.folders import before_each_change, contents, failing_at, visible

OLD = {"bids.csv": b"old", "flows.csv": b"old", "scenario/scenario.toml": b"old", "scenario/bids.csv": b"old"}
NEW = {
    "bids.csv": b"new",
    "results.xlsx": b"new",
    "scenario/scenario.toml": b"new",
    "scenario/loads.csv": b"new",
}
MINE = {"mine.txt": b"mine", "scenario/notes.txt": b"mine"}
DISK_FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """Leave out the waits, and draw a report that shows which tables it was made from."""
    monkeypatch.setattr(transaction, "_RETRY_PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setattr(os, "fsync", lambda file: None)
    monkeypatch.setattr(pages, "run_page", lambda folder, manifest: (folder / "bids.csv").read_text())


def save(folder, files):
    write_folder(
        folder, {"kind": "run", "name": files["bids.csv"].decode()}, files, overwrite=True, report=True
    )


def with_old_results(folder):
    save(folder, OLD)
    for name, content in MINE.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture
def old(tmp_path, _quick):
    return contents(with_old_results(tmp_path / "old"))


@pytest.fixture
def new(tmp_path, _quick):
    save(tmp_path / "new", NEW)
    return contents(tmp_path / "new") | MINE


def as_opened(folder):
    with open_folder(folder):
        return visible(folder)


def states_during(action, folder, parent):
    """Copy the folder before each change that the action makes. A kill there would leave just that copy."""
    copies = []
    copying = []

    def copy():
        if not copying:
            copying.append(True)
            copies.append(shutil.copytree(folder, parent / str(len(copies))))
            copying.clear()

    with before_each_change(copy):
        action()
    return copies


def test_a_kill_at_any_step_of_a_save_or_of_its_repair(tmp_path, old, new):
    folder = with_old_results(tmp_path / "out")
    outcomes = []
    most_to_undo = None
    for killed in states_during(lambda: save(folder, NEW), folder, tmp_path / "kills"):
        left = visible(killed)
        assert MINE.items() <= left.items()
        assert left.items() <= old.items() or left.items() <= new.items()
        if "results.toml" in left:
            assert left in (old, new)
        else:
            most_to_undo = shutil.copytree(killed, tmp_path / "before-repair" / killed.name)
        if "scenario/scenario.toml" in left:
            assert "scenario/bids.csv" in left or "scenario/loads.csv" in left
        outcomes.append(as_opened(killed))
        save(killed, NEW)
        assert contents(killed) == new
    assert [outcome for outcome, _ in itertools.groupby(outcomes)] == [old, new]

    repairs = states_during(lambda: as_opened(most_to_undo), most_to_undo, tmp_path / "repairs")
    assert len(repairs) > len(OLD) + len(NEW)
    assert all(as_opened(killed) == old for killed in repairs)


@pytest.mark.parametrize(
    ("error", "lasting"), [(DISK_FULL, False), (DISK_FULL, True), (KeyboardInterrupt(), False)], ids=str
)
@pytest.mark.slow
def test_a_failure_at_any_step(tmp_path, old, new, error, lasting):
    for step in itertools.count():
        folder = with_old_results(tmp_path / str(step))
        said = None
        with failing_at(step, error, lasting=lasting) as failures:
            try:
                save(folder, NEW)
            except (spsim.InputError, KeyboardInterrupt) as raised:
                said = raised
        if not failures:
            break
        if not lasting:
            assert visible(folder) in (old, new)
        if isinstance(said, KeyboardInterrupt):
            assert as_opened(folder) in (old, new)
        else:
            assert as_opened(folder) == (old if said else new)
    assert step > 30


@pytest.mark.parametrize("name", [*OLD, "report.html", "results.toml"])
def test_a_file_that_is_open_in_excel_keeps_the_old_results(tmp_path, monkeypatch, old, name):
    folder = with_old_results(tmp_path / "out")
    replace = os.replace

    def as_on_windows(source, target):
        if folder / name in (Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(spsim.InputError, match=f"If {Path(name).name} is open in another program"):
        save(folder, NEW)
    assert contents(folder) == old


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch, new):
    folder = with_old_results(tmp_path / "out")
    replace = os.replace
    denials = itertools.cycle([True, True, False])

    def scanned(source, target):
        if next(denials):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", scanned)
    save(folder, NEW)
    assert contents(folder) == new


def test_a_repair_never_replaces_a_file_made_since_the_kill(tmp_path, old):
    folder = with_old_results(tmp_path / "out")
    kills = states_during(lambda: save(folder, NEW), folder, tmp_path / "kills")
    killed = next(state for state in kills if not (state / "flows.csv").exists())
    (killed / "flows.csv").write_text("mine")
    with pytest.raises(spsim.InputError, match=r"flows\.csv is in the way"):
        as_opened(killed)
    assert (killed / "flows.csv").rename(tmp_path / "elsewhere").read_text() == "mine"
    assert as_opened(killed) == old


def test_a_list_of_moves_cannot_reach_outside_its_folder(tmp_path):
    folder = with_old_results(tmp_path / "out")
    (tmp_path / "thesis.txt").write_text("mine")
    (folder / ".spsim-saving/new").mkdir(parents=True)
    (folder / ".spsim-saving/new/last").touch()
    moves = {"format": 1, "out": [], "in": ["../thesis.txt", "last"]}
    (folder / ".spsim-saving/moves.json").write_text(json.dumps(moves))
    with pytest.raises(spsim.InputError, match="damaged"):
        spsim.load_results(folder)
    assert (tmp_path / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize(
    "obstacle", ["a folder under a listed name", "a file called scenario", "a broken link"]
)
def test_what_is_not_a_file_of_ours_is_never_replaced(tmp_path, obstacle):
    if obstacle == "a folder under a listed name":
        save(tmp_path, OLD)
        (tmp_path / "bids.csv").unlink()
        (tmp_path / "bids.csv").mkdir()
        (tmp_path / "bids.csv/mine.txt").write_text("mine")
    elif obstacle == "a file called scenario":
        (tmp_path / "scenario").write_text("mine")
    else:
        (tmp_path / "bids.csv").symlink_to("nowhere")
    before = contents(tmp_path)
    with pytest.raises(spsim.InputError, match="not one of spsim's"):
        save(tmp_path, NEW)
    assert contents(tmp_path) == before


def test_a_denied_folder_is_refused_at_the_first_try_and_can_still_be_read(tmp_path, monkeypatch, old):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", denied)
        with pytest.raises(spsim.InputError, match="cannot be written: Access is denied"):
            save(tmp_path / "old", NEW)
        assert len(tries) == 1
        assert as_opened(tmp_path / "old") == old


@pytest.mark.skipif(os.name != "posix", reason="it reads permission bits")
def test_files_are_staged_with_the_permissions_of_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with transaction.staging(tmp_path) as staged:
        modes = {stat.S_IMODE(path.stat().st_mode) for path in (staged, staged.parent, tmp_path / "plain")}
    assert len(modes) == 1


def test_making_the_report_again_is_one_step_too(tmp_path, old):
    folder = with_old_results(tmp_path / "out")
    kills = states_during(lambda: spsim.report(folder), folder, tmp_path / "kills")
    assert all(as_opened(killed) == old for killed in [*kills, folder])


RIVAL = """
import sys
from pathlib import Path
from spsim.cli.saving import claim_folder
from spsim.errors import InputError
from spsim.results.saving import open_folder, write_folder

me = sys.argv[1].encode()
files = {f"{number}.csv": me for number in range(5)}
print("ready", flush=True)
sys.stdin.readline()
for turn in range(15):
    (claim_folder("demo") / "owner").open("xb").close()
    try:
        write_folder(Path(f"once/{turn}"), {"kind": "run"}, files, overwrite=False)
        print(turn)
    except InputError as error:
        assert "already holds results" in str(error), error
    write_folder(Path("shared"), {"kind": "run"}, files, overwrite=True)
    with open_folder(Path("shared")) as manifest:
        assert len({Path("shared", name).read_bytes() for name in manifest["files"]}) == 1
"""


def test_processes_that_save_and_read_at_the_same_moment(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    rivals = {name: subprocess.Popen([sys.executable, "-c", RIVAL, name], **pipes) for name in "abc"}
    for rival in rivals.values():
        rival.stdout.readline()
    for rival in rivals.values():
        print(file=rival.stdin, flush=True)
    saved = [(int(turn), name) for name, rival in rivals.items() for turn in rival.communicate()[0].split()]
    assert [rival.returncode for rival in rivals.values()] == [0, 0, 0]
    assert sorted(turn for turn, _ in saved) == list(range(15))
    for turn, name in saved:
        assert (tmp_path / f"once/{turn}/4.csv").read_text() == name
    assert len(list((tmp_path / "results").iterdir())) == 45
    assert contents(tmp_path / "shared") == visible(tmp_path / "shared")


@pytest.mark.slow
def test_a_run_killed_at_any_step_resumes_to_the_same_bytes(tmp_path, monkeypatch):
    def run(out, **how):
        spsim.run("false-fixed-point", weeks=2, out=out, **how)

    run(tmp_path / "whole")
    folder = tmp_path / "out"
    folder.mkdir()
    kills = states_during(lambda: run(folder), folder, tmp_path / "kills")
    distinct = {frozenset(name for name in contents(state) if "probe" not in name): state for state in kills}
    assert len(distinct) > 20
    for killed in distinct.values():
        with suppress(spsim.InputError):  # Killed at the very end, it has nothing to resume.
            run(killed, resume=True)
        left = visible(killed)
        left.pop("unfinished/plan.lock", None)
        assert left == contents(tmp_path / "whole")


def test_a_folder_in_which_a_run_is_at_work_is_not_given_to_another(tmp_path):
    other = spsim.run("paper-quadratic")

    def intrude(done, total):
        for how in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(spsim.InputError, match="another spsim is at work"):
                spsim.run("paper-quadratic", out=tmp_path, **how)
            with pytest.raises(spsim.InputError, match="another spsim is at work"):
                spsim.sweep("paper-quadratic", out=tmp_path, **how)
        with pytest.raises(spsim.InputError, match="unfinished work"):
            other.save(tmp_path)

    spsim.run("paper-linear", out=tmp_path, progress=intrude)
    assert spsim.load_results(tmp_path).name == "paper-linear"


def test_results_saved_during_a_run_are_not_replaced_unasked(tmp_path):
    other = spsim.run("paper-quadratic")
    with pytest.raises(spsim.InputError, match="other results were saved"):
        spsim.run("paper-linear", out=tmp_path, progress=lambda *_: other.save(tmp_path, overwrite=True))
    assert spsim.load_results(tmp_path).name == "paper-quadratic"
    spsim.run("paper-linear", out=tmp_path, resume=True)
    assert spsim.load_results(tmp_path).name == "paper-linear"
