"""Strategies from files, entry points and the docs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spsim
from spsim.simulation.strategy.catalogue import catalogue
from tests.support.markets import ROOT

DOCS = (ROOT / "docs/strategies.md").read_text(encoding="utf-8")
EXAMPLE, *_ = re.findall(r"```python\n(.*?)```", DOCS, re.DOTALL)
NAMED = "my_file.py:MyStrategy(share=0.5)"


@pytest.fixture
def case(cli, tmp_path):
    """A scenario with the docs' strategy beside it. Its dearest plant costs 1000."""
    shutil.copytree(ROOT / "data/false-fixed-point", tmp_path / "case")
    Path("case/my_file.py").write_text(EXAMPLE + "\nopen('ran', 'w').close()\n")
    return Path("case")


def prices(folder):
    return spsim.load_results(folder).bids["price"].tolist()


def name_in_settings(case, text):
    with (case / "scenario.toml").open("a") as file:
        file.write(f"\n[run]\nstrategy = '{text}'\n")


def name_in_table(case, text):
    (case / "consumers.csv").write_text(f"consumer,max_volume,strategy\nA,30,{text}\nB,30,{text}\n")


@pytest.mark.parametrize("name_it", [name_in_settings, name_in_table])
def test_a_file_runs_only_with_the_flag_and_so_does_its_saved_copy(cli, case, name_it):
    name_it(case, NAMED)
    for command in ("run case", "sweep case", f"tournament case --strategy {NAMED} --strategy markup"):
        refused = cli(*command.split())
        assert (refused.code, "--allow-code" in refused.err) == (2, True)
    assert cli("run", "case", "--set", "allow_code=true").code == 2
    assert cli("run", "case", "--strategy", "truthful").code == cli("equilibrium", "case").code == 0
    assert not Path("ran").exists()
    assert cli("run", "case", "--allow-code", "--out", "first").code == 0
    shutil.rmtree(case)
    assert cli("run", "first").code == 2
    assert cli("run", "first", "--allow-code", "--out", "again").code == 0
    assert prices("first") == prices("again") == [500, 500]


def test_saved_results_use_their_copy_and_a_flag_uses_the_users_file(cli, case):
    assert (
        cli("run", "false-fixed-point", "--strategy", f"case/{NAMED}", "--allow-code", "--out", "a").code == 0
    )
    shutil.rmtree(case)
    Path("my_file.py").write_text(EXAMPLE.replace("self.share *", "self.share * 0.9 *"))
    cli("run", "a", "--allow-code", "--out", "copy")
    cli("run", "a", "--allow-code", "--out", "edited", "--strategy", NAMED)
    assert (prices("copy"), prices("edited")) == ([500, 500], [450, 450])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("markup(shar=1)", "did you mean 'share'"),
        ("markup(share=-1)", "share = -1: should be greater than or equal to 0"),
        ("markup(share='1')", "should be a valid number"),
        ("undercut(step=inf)", "finite"),
        ("q_learning(steps=2.5)", "valid integer"),
        ("q_learning(days=3)", "unknown parameter 'days'"),
        ("markup(0.5)", "write parameters as"),
        ("markup(share=1", "write NAME or FILE.py:CLASS"),
        ("truthful(share=1)", "takes no parameters"),
        ("my_file.py", "name the class too"),
        ("my_file.py:MyStrateg", "did you mean 'MyStrategy'"),
        ("my_file.py:Bid", "not a subclass"),
        ("my_file.py:MyStrategy(share=true)", "should be a valid number"),
        ("absent.py:A", "absent.py is missing"),
        ("broken.py:A", "broken.py failed with SyntaxError"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(cli, case, text, reason):
    Path("broken.py").write_text("class (")
    answer = cli("run", case, "--strategy", text, "--allow-code")
    assert answer.code == 2
    assert reason in answer.err


def test_files_whose_copies_would_be_wrong_are_refused(cli, case):
    Path("my_file.py").write_text(EXAMPLE)
    with pytest.raises(spsim.InputError, match="two different strategy files"):
        spsim.run(case, strategies={"A": NAMED, "B": f"case/{NAMED}"}, allow_code=True)
    name_in_table(case, f"../{NAMED}")
    assert "row 2: put the file" in cli("run", case, "--allow-code").err


def test_the_bundled_strategies_import_only_public_names():
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "agents").glob("*.py"))
    assert set(re.findall(r"(?:from|import) (spsim\S*)", source)) == {"spsim"}


def test_the_docs_give_every_strategy_with_its_true_defaults(cli):
    listed = [line for line in cli("strategies").out.splitlines() if not line.startswith(" ")]
    assert len(listed) == len(catalogue()) >= 9
    assert [line for line in listed if f"| `{line}` |" not in DOCS] == []


@pytest.mark.slow
def test_the_docs_strategy_runs_against_an_installed_wheel(tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    for name in ("spsim", "agents", "data"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    work.mkdir()

    def python(*arguments):
        options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
        done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    offline = ("--no-deps", "--no-index", "--disable-pip-version-check")
    python("-m", "pip", "wheel", *offline, "--no-build-isolation", "--wheel-dir", tmp_path, source)
    python("-m", "pip", "install", *offline, "--no-compile", "--target", site, *tmp_path.glob("*.whl"))
    shutil.rmtree(source)
    homes = python("-c", "import spsim, spsim_agents, spsim_data; print(spsim, spsim_agents, spsim_data)")
    assert homes.count(repr(str(site))[1:-1]) == 3

    (work / "my_file.py").write_text(EXAMPLE)
    command = re.search(r"^\$ spsim (run .*my_file.*)$", DOCS, re.MULTILINE)[1].replace('"', "")
    python("-m", "spsim", *command.split(), "--out", "out")
    results = spsim.load_results(work / "out")
    block = results.hours[results.hours["time"].dt.hour.between(18, 21)]
    cheapest = block.groupby(block["time"].dt.normalize())["marginal_cost_without_dr"].min()
    bids = results.bids.query("cleared > 0")
    assert len(bids) > 20
    assert bids["price"].tolist() == pytest.approx((0.8 * cheapest[bids["date"]]).tolist(), abs=0.01)

    # Another package's entry points are found, and a broken one hides nothing.
    (site / "mine-1.dist-info").mkdir()
    (site / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    points = "[spsim.strategies]\nmine = my_file:MyStrategy\nbroken = absent:A\n"
    (site / "mine-1.dist-info/entry_points.txt").write_text(points)
    listed = python("-m", "spsim", "strategies")
    assert all(text in listed for text in ("mine(share=0.9)", "Cannot be used", "roth_erev"))
