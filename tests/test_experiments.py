"""Each `python -m experiments.NAME` in the manual runs to its table, cut short, and its figures still hold."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import spsim
from experiments import benchmark, refresh
from spsim.results.figures.chart import Chart
from spsim.results.study import Study
from tests.support.markets import ROOT

STUDIES = {
    "advice_backtests": (["--droughts", "1"], "drought_peak"),
    "baseline_gaming": ([], "results/baseline-gaming"),
    "commitment_benchmark": (["10", "--seeds", "1"], "saving of 300 MW"),
    "far_sighted": (["paper-quadratic", "5"], "opportunistic"),
    "learners": (["1"], "roth_erev"),
    "minimum_volume": ([], "small_loads_profit"),
    "random_days": (["3"], "Days without an equilibrium: []"),
    "real_rules": ([], "CCEE baseline"),
    "savings": (["1"], "spot_bill"),
    "uncertain_bids": (["1"], "hedged(risk=0.5)"),
    "uniform_price": ([], "uniform equilibrium"),
    "update_rules": (["paper-quadratic"], "brazil: "),
    "whole_days": (["1"], "simultaneous, undercut"),
}
TESTED_WITH_LEARNING = ["day_learners", "environment_speed", "learnt_prices", "ppo"]
SAMPLED_AT_FULL_LENGTH = ["baseline_gaming", "real_rules", "uniform_price"]
MAKERS = ["make_brazil", "make_demo", "make_figures", "make_notebook", "make_tutorial_files"]


def test_these_are_the_ones_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert set(re.findall(r"python -m experiments\.(\w+)", manual)) == {
        *STUDIES,
        "benchmark",
        "against_history",
        "refresh",
        *TESTED_WITH_LEARNING,
    }


def test_every_table_of_the_studies_is_as_its_study_wrote_it():
    page = refresh.PAGE.read_text(encoding="utf-8")
    record = refresh.read_record()
    assert len(re.findall(r"^\|---", page, re.MULTILINE)) == len(refresh.tables())
    for study in refresh.tables():
        assert refresh.find_rows(page, study)["rows"].splitlines() == record[study]["rows"], study


@pytest.mark.slow
@pytest.mark.parametrize("study", refresh.tables())
def test_a_sample_of_each_study_gives_its_recorded_figures(study):
    sample = refresh.tables()[study].sample()
    record = refresh.read_record()[study]
    advice = f"the manual's figures have moved; if that is right, run: python -m experiments.refresh {study}"
    assert sample == record["sample"], advice
    if study in SAMPLED_AT_FULL_LENGTH:
        assert set(sample) <= set(record["rows"]), advice


def test_a_refresh_rewrites_one_table_and_its_record_and_nothing_else(tmp_path, monkeypatch, capsys):
    for name in ("PAGE", "RECORD"):
        monkeypatch.setattr(refresh, name, Path(shutil.copy(getattr(refresh, name), tmp_path)))
    page = refresh.PAGE.read_text(encoding="utf-8")
    record = refresh.read_record()
    refresh.refresh("savings", refresh.Table(rows=lambda: ["| new | 1 |"], sample=lambda: ["| short | 2 |"]))
    old_rows = "\n".join(record["savings"]["rows"])
    assert refresh.PAGE.read_text(encoding="utf-8") == page.replace(old_rows, "| new | 1 |")
    assert refresh.read_record() == record | {
        "savings": {"rows": ["| new | 1 |"], "sample": ["| short | 2 |"]}
    }
    assert "1 of 1 rows changed" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_study(name, tmp_path, monkeypatch, capsys):
    arguments, printed = STUDIES[name]
    run = spsim.run
    compare = spsim.compare
    short = {"weeks": 2} if name == "uncertain_bids" else {"weeks": 1, "rounds": 1}
    if name == "savings":
        short = {"weeks": 1, "search": False, "max_rounds": 1, "learning_rounds": 1}
    few = {"starts": 1, "max_rounds": 1, "updates": ["sequential"]}
    smaller = {"demo": "paper-quadratic"} if name in ("real_rules", "uniform_price") else {}
    monkeypatch.setitem(
        vars(spsim), "run", lambda case, **given: run(smaller.get(case, case), **given | short)
    )
    monkeypatch.setitem(vars(spsim), "compare", lambda case, **given: compare(case, **given | few))
    for saved in (Study, Chart):  # Drawing is slow, and tested elsewhere.
        monkeypatch.setattr(saved, "save", lambda *_, **__: None)
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    monkeypatch.chdir(tmp_path)
    runpy.run_module(f"experiments.{name}", run_name="__main__")
    assert printed in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("name", [*STUDIES, "benchmark", "refresh", *TESTED_WITH_LEARNING, *MAKERS])
def test_an_argument_that_a_script_does_not_take_is_refused(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, *(["demo"] if name == "update_rules" else []), "--weeks=2"])
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        runpy.run_module(f"experiments.{name}", run_name="__main__")
    assert "unrecognized arguments: --weeks=2" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_benchmark_gives_the_manuals_rows_from_commands_that_run(cli, monkeypatch):
    """Nothing is timed: its markets are shrunk, and each command runs once, in this process."""

    def process(*arguments):
        if arguments[:2] == ("-m", "spsim") and arguments not in done:
            assert cli(*arguments[2:]).code == 0
            done.add(arguments)
        return benchmark.Usage(1, 1)

    done = set()
    synthetic = benchmark.synthetic
    in_turn = benchmark.in_turn
    monkeypatch.setattr(benchmark, "process", process)
    monkeypatch.setattr(benchmark, "synthetic", lambda folder, *_, **__: synthetic(folder, 1, 2))
    monkeypatch.setattr(benchmark, "in_turn", lambda tries, *measures: in_turn(1, *measures))
    monkeypatch.setattr(benchmark, "WEEKS", 1)
    monkeypatch.setattr(benchmark, "LEARNER", ("paper-linear", "1"))
    monkeypatch.setattr(benchmark, "SEEDS", 1)
    monkeypatch.setattr(benchmark, "ZONED", "paper-linear")
    monkeypatch.setattr(benchmark, "FIRMS", 2)
    monkeypatch.setattr(benchmark, "CASES", 2)
    table = re.findall(r"^\| (.*?) \|", (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8"), re.M)
    rows = benchmark.rows("paper-linear", "paper-linear", only_real_size=False)
    assert [row.work for row in rows if row.work not in table] == []
