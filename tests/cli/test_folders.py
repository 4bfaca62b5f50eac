"""Where the commands save."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import spsim
from spsim.scenario.folder import locate


def test_a_default_folder_is_taken_from_the_start(cli, monkeypatch):
    run = spsim.run

    def overtaken(*arguments, **options):
        monkeypatch.setitem(vars(spsim), "run", run)
        assert cli("run", "paper-linear", "--no-report", "--seed", 2).code == 0
        return run(*arguments, **options)

    monkeypatch.setitem(vars(spsim), "run", overtaken)
    assert cli("run", "paper-linear", "--no-report", "--seed", 1).code == 0
    folders = ("results/paper-linear", "results/paper-linear-2")
    assert [spsim.load_results(folder).settings["run"]["seed"] for folder in folders] == [1, 2]


def test_a_refused_command_leaves_no_folder(cli):
    assert cli("run", "paper-linear", "--weeks", 0).code == 2
    assert not list(Path().iterdir())


def test_a_file_called_results_is_refused(cli):
    Path("results").write_text("mine")
    done = cli("run", "paper-linear")
    assert (done.code, "cannot be written" in done.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize(
    "command",
    [
        "run",
        "sweep --workers 1",
        "compare --starts 2 --max-rounds 2 --update sequential --workers 1",
        "bid --consumer A --cases 1",
    ],
)
def test_folder_names_that_are_not_utf8(cli, command):
    scenario = shutil.copytree(locate("false-fixed-point"), os.fsdecode(b"A\xe7o"))
    out = os.fsdecode(b"sa\xedda")
    done = cli(*command.split(), scenario, "--out", out, "--xlsx")
    assert done.code == 0, done.err
    if not command.startswith("bid"):
        assert 'name = "Aço"' in Path(out, "results.toml").read_text(encoding="utf-8")
        assert cli("report", out).code == 0
