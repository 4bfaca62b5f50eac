"""The second promise: what users stored keeps opening, whole.

Each folder in `stored` is as a release wrote it, less its report, and is never edited.
"""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim
from tests.support import stored_folders
from tests.support.markets import ROOT

STORED = ROOT / "tests/stored"


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Work in a copy of the folders that the first release wrote."""
    monkeypatch.chdir(shutil.copytree(STORED / "0.1.0", tmp_path / "copy"))


def assert_same_tables(stored, fresh):
    """Each stored table is there again with the same numbers. It may have gained columns."""
    tables = list(Path(stored).glob("*.csv"))
    assert tables
    for file in tables:
        old = pd.read_csv(file)
        new = pd.read_csv(Path(fresh, file.name))
        # Another processor or version of NumPy may change the last digits.
        assert_frame_equal(new[old.columns], old, rtol=1e-9, atol=1e-6, obj=str(file))


def read_toml(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def test_format_1_opens_and_runs_again():
    folder = STORED / "format-1"
    results = spsim.load_results(folder)
    assert results.bids["price"].tolist() == [999.99, 999.98, 999.97, 999.96]
    assert (len(results.hours), results.settings["run"]["seed"]) == (48, 3)
    assert spsim.run(folder).summary == pytest.approx(results.summary)


@pytest.mark.parametrize("name", stored_folders.RUNS)
def test_a_run_opens_whole(release, name):
    results = spsim.load_results(name)
    assert results.summary["payments"] > 0
    assert results.notes == read_toml(f"{name}/results.toml")["notes"]
    assert results.settings == read_toml(f"{name}/scenario/scenario.toml")
    assert set(results.bids["consumer"]) == {"Aço", "Glass", "=Paper"}
    results.save("saved-again", report=False)
    assert_same_tables(name, "saved-again")
    assert_same_tables(f"{name}/scenario", "saved-again/scenario")


@pytest.mark.parametrize("name", stored_folders.RUNS)
def test_a_run_and_its_scenario_give_the_same_numbers(release, name):
    spsim.run(name, out="from-results", report=False)
    assert_same_tables(name, "from-results")
    spsim.run(**stored_folders.RUNS[name], out="from-scenario", report=False)
    assert_same_tables(name, "from-scenario")


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("run-paper", "Glass"),
        ("run-brazil", "Glass"),
        ("sweep", "q_learning"),
        ("tournament", "roth_erev"),
        ("compare", "shuffled"),
    ],
)
def test_a_report_is_made_and_nothing_is_lost(release, name, word):
    before = {path: path.read_bytes() for path in Path(name).rglob("*.*") if path.name != "results.toml"}
    manifest = read_toml(f"{name}/results.toml")
    assert word in spsim.report(name).read_text(encoding="utf-8")
    assert {path: path.read_bytes() for path in before} == before
    assert read_toml(f"{name}/results.toml").items() >= manifest.items()


@pytest.mark.parametrize("name", ["sweep", "tournament", "compare"])
def test_a_study_runs_again_from_its_own_folder(release, name):
    options = read_toml(f"{name}/results.toml")["options"]
    # A comparison has a limit of its own on rounds, unless it is given one.
    options["max_rounds"] = read_toml(f"{name}/scenario/scenario.toml")["run"]["max_rounds"]
    getattr(spsim, name)(name, **options, workers=1).save("again")
    assert_same_tables(name, "again")


@pytest.mark.parametrize("name", stored_folders.RESUMABLE)
def test_unfinished_work_resumes(release, name):
    reported = []
    stored_folders.RESUMABLE[name](
        out=f"unfinished-{name}", resume=True, progress=lambda done, total: reported.append(done)
    )
    assert reported[0] == 2, "the stored week or run was made again"
    assert_same_tables(name, f"unfinished-{name}")
    assert not Path(f"unfinished-{name}/unfinished").exists()


def test_a_bid_sheet_is_made_again_and_serves_as_bids(release):
    shutil.copytree("bid-sheet", "replaced")
    sheet = spsim.bid("small", "Glass", **stored_folders.SHEET, out="replaced", overwrite=True)
    assert_same_tables("bid-sheet", "replaced")
    assert sheet.profit == pytest.approx(read_toml("bid-sheet/results.toml")["profit"])
    cleared = spsim.clear("small", bids="bid-sheet/bids.csv").bids.query("consumer == 'Glass'")
    assert cleared["price"].tolist() == pd.read_csv("bid-sheet/bids.csv")["price"].tolist()


def test_an_import_opens_and_its_record_leads_to_the_same_scenario(release):
    assert spsim.check("imported").errors == []
    record = read_toml("imported/sources.toml")
    again = spsim.import_scenario("again", **stored_folders.IMPORT).as_dict()
    assert again.keys() >= record.keys()
    assert (again["start"], again["end"]) == (record["start"], record["end"])
    assert {file["sha256"] for file in again["files"]} == {file["sha256"] for file in record["files"]}
    assert_same_tables("imported", "again")
    assert spsim.run("imported", weeks=1).summary == pytest.approx(spsim.run("again", weeks=1).summary)
