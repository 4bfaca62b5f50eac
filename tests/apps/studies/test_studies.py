from functools import partial

import pandas as pd
import pytest

import spsim
from tests.support.stored_folders import stop_after_the_first


@pytest.mark.slow
def test_the_papers_tables_and_figures(cli, tmp_path):
    answer = cli("paper", "--out", "out", "--json").json()
    rows = answer["summary"]
    assert [round(row["volume"], 1) for row in rows] == [row["published_volume"] for row in rows]
    odd = [(r["context"], r["consumer"], r["price"]) for r in rows if r["price"] != r["published_price"]]
    assert (len(rows), odd) == (40, [("Individual", "10", 1006.11)] * 2)
    assert "reconstructed" in answer["notes"][-1]
    assert [path.read_bytes()[1:4] for path in (tmp_path / "out").glob("figure-?.png")] == [b"PNG"] * 5


@pytest.mark.parametrize(
    ("case", "settings", "shares"),
    [
        ("paper-linear", {}, [1, 0, 0, 1]),
        ("no-pure-equilibrium", {"max_rounds": 8}, [0, 0, 1, 0]),
        ("no-pure-equilibrium", {"price_tick": 50}, [0, 1, 0, 0]),
    ],
)
def test_compare_counts_how_days_end(case, settings, shares):
    summary = spsim.compare(case, updates=["sequential"], starts=4, **settings).summary
    assert summary.loc[0, ["converged", "cycled", "stalled", "equilibrium"]].tolist() == shares


@pytest.mark.slow
def test_compare_gives_every_rule_the_same_openings_and_follows_the_seed():
    one, again, other = (
        spsim.compare("false-fixed-point", starts=3, max_rounds=3, seed=seed, workers=workers)
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    opening = one.tables["rounds"].query("round == 0")
    assert (opening["update"].nunique(), opening["price"].nunique()) == (4, 3)
    assert one.summary.equals(again.summary)
    assert not one.summary.equals(other.summary)


def test_compare_prints_intervals_and_saves_its_plot(cli, tmp_path):
    done = cli("compare", "paper-linear", "--starts", 5, "--update", "simultaneous", "--out", "out")
    assert "100% (57% to 100%)" in done.out  # Wilson: 5 / (5 + 1.96 ** 2)
    assert (tmp_path / "out/convergence.png").exists()


@pytest.mark.slow
def test_a_stopped_comparison_resumes_to_the_same_bytes(tmp_path):
    def compare(out, **options):
        settings = {"starts": 2, "max_rounds": 3, "workers": 1, "report": False} | options
        spsim.compare("demo", updates=["shuffled"], out=tmp_path / out, **settings)
        return {path.name: path.read_bytes() for path in (tmp_path / out).glob("*.*")}

    with pytest.raises(KeyboardInterrupt):
        compare("broken", progress=stop_after_the_first)
    for other in ({"week": "2025-10-18"}, {"starts": 3}, {"max_rounds": 4}):
        with pytest.raises(spsim.InputError, match="other settings"):
            compare("broken", resume=True, **other)
    reported = []
    assert compare("broken", resume=True, progress=lambda done, _: reported.append(done)) == compare("whole")
    assert reported == [2]


def test_compare_keeps_apart_two_rules_of_one_name(tmp_path):
    rules = [lambda names, rng: [names], lambda names, rng: [[name] for name in names]]
    options = {"starts": 2, "max_rounds": 5, "workers": 1}
    own = spsim.compare("false-fixed-point", updates=rules, **options).summary
    bundled = spsim.compare("false-fixed-point", updates=["simultaneous", "sequential"], **options).summary
    assert own["update"].tolist() == ["<<lambda>> 1", "<<lambda>> 2"]
    assert own.drop(columns="update").equals(bundled.drop(columns="update"))
    with pytest.raises(spsim.InputError, match="name strategies and update rules by text"):
        spsim.compare("false-fixed-point", updates=rules, out=tmp_path / "out", resume=True)


def test_compare_says_which_settings_it_sets_aside():
    options = {"updates": ["sequential"], "starts": 1, "max_rounds": 1, "workers": 1}
    assert "not used" not in " ".join(spsim.compare("paper-linear", **options).notes)
    notes = " ".join(spsim.compare("paper-linear", strategy="markup", update="shuffled", **options).notes)
    assert "own strategies are not used" in notes
    assert "update is not used" in notes


def test_compare_passes_on_what_its_runs_say_of_the_week():
    options = {"updates": ["sequential"], "starts": 2, "max_rounds": 1, "workers": 1}
    notes = spsim.compare("demo", week="2025-10-18", baseline="ccee", **options).notes
    assert sum("as if nobody had bid in earlier weeks" in note for note in notes) == 1


STUDIES = {
    "paper": partial(spsim.paper, solver="merit"),
    "compare": partial(spsim.compare, "paper-linear", starts=1, max_rounds=1, workers=1),
    "sweep": partial(spsim.sweep, "paper-linear", workers=1),
    "tournament": partial(spsim.tournament, "paper-linear", ["markup", "truthful"], seeds=1, workers=1),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_saves_a_workbook_and_no_report_if_asked(tmp_path, kind):
    study = STUDIES[kind](out=tmp_path, report=False, xlsx=True)
    [workbook] = tmp_path.glob("*.xlsx")
    sheets = pd.read_excel(workbook, sheet_name=None, engine="openpyxl")
    assert sheets.keys() >= {"summary", *study.tables}
    assert sheets["summary"].shape == study.summary.shape
    assert not (tmp_path / "report.html").exists()
    with pytest.raises(spsim.InputError, match="needs --out"):
        STUDIES[kind](xlsx=True)
