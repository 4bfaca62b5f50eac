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
from tests.support.stored_inputs import write_price_files

STORED = ROOT / "tests/stored"


@pytest.fixture
def release(request, tmp_path, monkeypatch):
    """Work in a copy of the folders that a release wrote: by default, the latest."""
    name = getattr(request, "param", stored_folders.RELEASES[-1])
    monkeypatch.chdir(shutil.copytree(STORED / name, tmp_path / "copy"))


each_release = pytest.mark.parametrize("release", stored_folders.RELEASES, indirect=True)


def each_stored(names):
    """Run a test on each of these folders, in every release that wrote it."""
    pairs = [
        (release, name)
        for release in stored_folders.RELEASES
        for name in names
        if (STORED / release / name).exists()
    ]
    assert {name for _, name in pairs} == set(names)
    return pytest.mark.parametrize(("release", "name"), pairs, indirect=["release"])


def assert_same_tables(stored, fresh):
    """Each stored table is there again with the same numbers. It may have gained columns."""
    tables = list(Path(stored).glob("*.csv"))
    assert tables
    for file in tables:
        old = pd.read_csv(file)
        new = pd.read_csv(Path(fresh, file.name))
        if file == Path("run-commitment/hours.csv"):
            old = without_tied_prices(old)
            new = without_tied_prices(new)
        if "max_gain_low" in old:  # The releases let the interval of a gain reach below 0.
            old["max_gain_low"] = old["max_gain_low"].clip(lower=0)
        assert_same_rows(old, new, label=str(file))


def without_tied_prices(hours):
    """Blank the prices of the hours that have two least-cost schedules, once they are seen to be of either.

    At a load of 495 MW, 15 MW of oil cost 15 x 900, and the peaker's minimum costs 20 x 700 - 5 x 100. Both are
    R$ 13,500, so the solver may choose either, and the marginal cost is then oil's or the base plant's.
    """
    is_tied = hours["load"] == 495
    prices = ["marginal_cost", "marginal_cost_without_dr", "spot_price", "spot_price_with_dr"]
    assert hours.loc[is_tied, prices].isin([100, 900]).all(axis=None)
    return hours.assign(**{price: hours[price].mask(is_tied) for price in prices})


def assert_same_rows(old, new, label="the table"):
    assert len(new) == len(old), label
    # Another processor or version of NumPy may change the last digits.
    assert_frame_equal(
        new[old.columns].reset_index(drop=True), old.reset_index(drop=True), rtol=1e-9, atol=1e-6, obj=label
    )


def read_toml(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def test_format_1_opens_and_runs_again():
    folder = STORED / "format-1"
    results = spsim.load_results(folder)
    assert results.bids["price"].tolist() == [999.99, 999.98, 999.97, 999.96]
    assert (len(results.hours), results.settings["run"]["seed"]) == (48, 3)
    assert spsim.run(folder).summary == pytest.approx(results.summary)


@each_stored([*stored_folders.RUNS, "run-whole-bids"])
def test_a_run_opens_whole(release, name):
    results = spsim.load_results(name)
    assert results.summary["payments"] > 0
    assert results.notes == read_toml(f"{name}/results.toml")["notes"]
    assert results.settings == read_toml(f"{name}/scenario/scenario.toml")
    assert set(results.bids["consumer"]) == ({"Mill"} if name == "run-prices" else {"Aço", "Glass", "=Paper"})
    results.save("saved-again", report=False)
    assert_same_tables(name, "saved-again")
    assert_same_tables(f"{name}/scenario", "saved-again/scenario")


@each_stored(stored_folders.RUNS)
def test_a_run_and_its_scenario_give_the_same_numbers(release, name):
    spsim.run(name, out="from-results", report=False, allow_code=name == "run-own-rules")
    assert_same_tables(name, "from-results")
    spsim.run(**stored_folders.RUNS[name], out="from-scenario", report=False)
    assert_same_tables(name, "from-scenario")


WORD_IN_REPORT = {
    "run-paper": "Glass",
    "run-brazil": "Glass",
    "run-commitment": "Glass",
    "run-own-rules": "PostedPrice",
    "run-prices": "Mill",
    "run-whole-bids": "Glass",
    "sweep": "q_learning",
    "tournament": "roth_erev",
    "compare": "shuffled",
}


@each_stored(WORD_IN_REPORT)
def test_a_report_is_made_and_nothing_is_lost(release, name):
    before = {path: path.read_bytes() for path in Path(name).rglob("*.*") if path.name != "results.toml"}
    manifest = read_toml(f"{name}/results.toml")
    assert WORD_IN_REPORT[name] in spsim.report(name).read_text(encoding="utf-8")
    assert {path: path.read_bytes() for path in before} == before
    assert read_toml(f"{name}/results.toml").items() >= manifest.items()


@each_stored(["sweep", "tournament", "compare"])
def test_a_study_runs_again_from_its_own_folder(release, name):
    options = read_toml(f"{name}/results.toml")["options"]
    # A comparison has a limit of its own on rounds, unless it is given one.
    options["max_rounds"] = read_toml(f"{name}/scenario/scenario.toml")["run"]["max_rounds"]
    getattr(spsim, name)(name, **options, workers=1).save("again")
    assert_same_tables(name, "again")


@each_stored(stored_folders.RESUMABLE)
def test_unfinished_work_resumes(release, name):
    reported = []
    stored_folders.RESUMABLE[name](
        out=f"unfinished-{name}", resume=True, progress=lambda done, total: reported.append(done)
    )
    assert reported[0] == 2, "the stored week or run was made again"
    if name == "run-whole-bids":
        old = spsim.load_results(name).bids
        new = spsim.load_results(f"unfinished-{name}").bids
        assert_same_rows(old.query("week == 1"), new.query("week == 1"))
        assert spsim.verify(name, bids=new, week="2025-09-16").is_equilibrium
    else:
        assert_same_tables(name, f"unfinished-{name}")
    assert not Path(f"unfinished-{name}/unfinished").exists()


@each_release
def test_a_bid_sheet_is_made_again_and_serves_as_bids(release):
    shutil.copytree("bid-sheet", "replaced")
    sheet = spsim.bid("small", "Glass", **stored_folders.SHEET, out="replaced", overwrite=True)
    assert_same_tables("bid-sheet", "replaced")
    assert sheet.profit == pytest.approx(read_toml("bid-sheet/results.toml")["profit"])
    cleared = spsim.clear("small", bids="bid-sheet/bids.csv").bids.query("consumer == 'Glass'")
    assert cleared["price"].tolist() == pd.read_csv("bid-sheet/bids.csv")["price"].tolist()


@each_release
def test_an_import_opens_and_its_record_leads_to_the_same_scenario(release):
    assert spsim.check("imported").errors == []
    record = read_toml("imported/sources.toml")
    again = spsim.import_scenario("again", **stored_folders.IMPORT).as_dict()
    assert again.keys() >= record.keys()
    assert (again["start"], again["end"]) == (record["start"], record["end"])
    assert {file["sha256"] for file in again["files"]} == {file["sha256"] for file in record["files"]}
    assert_same_tables("imported", "again")
    assert spsim.run("imported", weeks=1).summary == pytest.approx(spsim.run("again", weeks=1).summary)


def test_an_equilibrium_of_whole_bids_settles_as_it_did_and_is_still_one(release):
    """A search may find another equilibrium, so the run is only required to end at one."""
    stored = spsim.load_results("run-whole-bids").bids
    settled = ["consumer", "price", "volume", "cleared", "paid", "revenue", "cost", "profit"]
    for _, bids in stored.groupby("week"):
        week = bids["date"].iloc[0]
        assert_same_rows(bids[settled], spsim.clear("run-whole-bids", bids=bids, week=week).bids)
        assert spsim.verify("run-whole-bids", bids=bids, week=week).is_equilibrium
    assert spsim.run("run-whole-bids").equilibria["kind"].tolist() == ["pure"] * 4


def test_a_stored_rule_is_kept_and_runs_only_when_allowed(release):
    code = Path("own_rules.py").read_bytes()
    Path("own_rules.py").unlink()
    with pytest.raises(spsim.InputError, match="allow-code"):
        spsim.run("run-own-rules")
    spsim.run("run-own-rules", allow_code=True, out="again", report=False)
    assert Path("again/scenario/own_rules.py").read_bytes() == code


def test_published_prices_open_and_are_imported_alike(release):
    assert spsim.check("prices").errors == []
    spsim.import_scenario("again", **stored_folders.IMPORT_PRICES)
    assert Path("prices/price_history.csv").exists()
    assert_same_tables("prices", "again")


def test_published_prices_take_another_week_and_keep_their_history(release):
    old = {name: pd.read_csv(f"prices/{name}.csv") for name in ("system", "price_history", "loads")}
    first_files = read_toml("prices/sources.toml")["files"]
    write_price_files(Path("next"), "2025-09-20", "2025-09-26")
    spsim.import_scenario("prices", marginal_cost="next/cmo.csv", spot="next/pld.csv")
    system = pd.read_csv("prices/system.csv")
    assert_same_rows(old["system"], system.iloc[: -7 * 24])
    assert (
        system["marginal_cost"].tail(7 * 24).tolist()
        == pd.read_csv("next/cmo.csv", sep=";")["val_cmo"].tolist()
    )
    for name in ("price_history", "loads"):
        assert_same_rows(old[name], pd.read_csv(f"prices/{name}.csv"), label=name)
    assert read_toml("prices/sources.toml")["earlier_imports"][0]["files"] == first_files


@pytest.mark.parametrize("name", stored_folders.ANSWERS)
def test_an_answer_is_replaced_only_when_asked_and_keeps_its_files_and_columns(release, name):
    answer = stored_folders.ANSWERS[name]
    shutil.copytree(name, "replaced")
    with pytest.raises(spsim.InputError, match="overwrite"):
        answer(out="replaced")
    assert_same_tables(name, "replaced")
    answer(out="replaced", overwrite=True)
    old = read_toml(f"{name}/results.toml")
    new = read_toml("replaced/results.toml")
    assert new.keys() >= old.keys()
    assert all(new[key] == old[key] for key in ("kind", "lang", "week", "consumer"))
    assert all(Path("replaced", file).exists() for file in old["files"])
    for table in Path(name).glob("*.csv"):
        assert set(pd.read_csv(Path("replaced", table.name))) >= set(pd.read_csv(table)), table


def test_a_baseline_gives_the_same_numbers(release):
    stored_folders.ANSWERS["baseline"](out="again")
    assert_same_tables("baseline", "again")


def test_advice_rests_on_the_same_baseline_and_its_bids_can_be_cleared(release):
    """Its prices come from a forecast, which may be corrected. They are not held."""
    stored_folders.ANSWERS["advice"](out="again")
    held = {"days": ["date", "load"], "hours": ["time", "baseline"], "bids": ["date", "volume", "hours"]}
    for table, columns in held.items():
        assert_same_rows(
            pd.read_csv(f"advice/{table}.csv")[columns], pd.read_csv(f"again/{table}.csv"), table
        )

    write_price_files(Path("next"), "2025-09-20", "2025-09-26")
    spsim.import_scenario("prices", marginal_cost="next/cmo.csv", spot="next/pld.csv")
    bids = spsim.clear("prices", bids="advice/bids.csv", week="2025-09-20").bids
    assert bids["price"].tolist() == pd.read_csv("advice/bids.csv")["price"].tolist()
    marginal_cost = 200 + 150 * (bids["date"].dt.day_of_year % 5)
    assert bids["cleared"].tolist() == (10 * (bids["price"] <= marginal_cost)).tolist()


def test_a_backtest_settles_as_it_did(release):
    """The advice may now choose other prices, so its stored bids are settled again instead."""
    stored_folders.ANSWERS["backtest"](out="again")
    settled = ["date", "price", "volume", "cleared", "paid", "revenue", "cost", "profit"]
    unadvised = "policy != 'advice'"
    old = pd.read_csv("backtest/bids.csv", parse_dates=["date"])
    new = pd.read_csv("again/bids.csv", parse_dates=["date"])
    assert_same_rows(old.query(unadvised)[settled], new.query(unadvised))
    policies = [pd.read_csv(f"{folder}/policies.csv").query(unadvised) for folder in ("backtest", "again")]
    assert_same_rows(*policies)

    advised = old.query("policy == 'advice'")
    bids = advised[["date", "consumer", "price", "volume"]]
    weeks = [spsim.clear("prices", bids=bids, week=week).bids for week in ("2025-09-06", "2025-09-13")]
    assert_same_rows(advised[settled[1:]], pd.concat(weeks))
