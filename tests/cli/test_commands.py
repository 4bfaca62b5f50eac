import subprocess
import sys

import pandas as pd
import pytest

import spsim
from spsim.cli.app import app
from tests.support.markets import flat

TABLES = ("bids", "hours", "weeks")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_json_holds_the_promised_keys(cli):
    cleared = cli("clear", "paper-linear", "--json").json()
    assert (
        cleared["bids"][0].items()
        >= {"consumer": "1", "date": "2024-11-12", "price": 700, "cleared": 10}.items()
    )
    hour = {
        "time": "2024-11-12 19:00",
        "zone": "system",
        "marginal_cost": 1200,
        "marginal_cost_without_dr": 1374.12,
    }
    assert cleared["hours"][19].items() >= hour.items()
    best = cli("bid", "false-fixed-point", "--consumer", "A", "--ties", "optimistic", "--json").json()
    assert (best["profit"], best["bids"][0]["price"], best["bids"][0]["volume"]) == (24000, 1000, 30)
    verdict = cli("verify", "false-fixed-point", "--json").json()
    assert (verdict["is_equilibrium"], verdict["max_gain"]) == (False, pytest.approx(11999.7))
    assert verdict["consumers"][1].items() >= {"consumer": "B", "profit": 12000}.items()


def test_init_writes_a_scenario_that_runs_and_never_replaces_one(cli):
    assert cli("init", "mine").code == 0
    assert "Realised saving" in cli("run", "mine").out
    assert "already exists" in cli("init", "mine").err


def test_commented_settings_in_the_template_are_the_defaults(tmp_path):
    plain = spsim.run(spsim.init(tmp_path)).settings
    lines = (tmp_path / "scenario.toml").read_text().splitlines()
    (tmp_path / "scenario.toml").write_text(
        "\n".join(x.removeprefix("# ") if " = " in x else x for x in lines)
    )
    assert spsim.run(tmp_path).settings == plain


def test_saved_results_run_again_byte_for_byte(cli, tmp_path):
    flags = ["--weeks", 2, "--update", "simultaneous", "--seed", 7, "--set", "price_tick=0.5"]
    assert cli("run", "demo", *flags, "--out", "one").code == cli("run", "one", "--out", "two").code == 0
    for table in TABLES:
        assert (tmp_path / f"one/{table}.csv").read_bytes() == (tmp_path / f"two/{table}.csv").read_bytes()
    settings = spsim.load_results("two").settings
    assert (settings["run"]["seed"], settings["run"]["solver"], settings["market"]["price_tick"]) == (
        7,
        "auto",
        0.5,
    )


def test_a_runs_bids_can_be_verified_week_by_week(cli):
    results = spsim.run("demo", weeks=2, out="out")
    verdict = cli("verify", "demo", "--bids", "out/bids.csv", "--week", "2025-08-13", "--json").json()
    assert verdict["max_gain"] == results.weeks.loc[1, "max_gain"]
    assert spsim.verify("demo", bids=results.bids).max_gain == results.weeks.loc[0, "max_gain"]


def test_earlier_results_are_kept_unless_told(cli, tmp_path):
    cli("run", "paper-linear", "--out", "out")
    (tmp_path / "out/mine.txt").write_text("notes")
    before = contents(tmp_path / "out")
    refused = cli("run", "demo", "--weeks", 1, "--out", "out")
    assert (refused.code, contents(tmp_path / "out")) == (2, before)
    assert cli("run", "demo", "--weeks", 1, "--out", "out", "--overwrite").code == 0
    assert (tmp_path / "out/mine.txt").read_text() == "notes"
    assert not (tmp_path / "out/scenario/bids.csv").exists()


def test_without_a_folder_each_run_gets_a_new_one(cli, tmp_path):
    for _ in range(2):
        cli("run", "paper-linear")
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == [
        "paper-linear",
        "paper-linear-2",
    ]


@pytest.mark.parametrize("out", ["scenario", ".", "scenario/bids.csv", "scenario/bids.csv/below"])
def test_results_never_replace_a_users_files(cli, tmp_path, out):
    before = contents(spsim.init("scenario"))
    assert cli("run", "scenario", "--out", out, "--overwrite").code == 2
    assert contents(tmp_path / "scenario") == before


@pytest.mark.parametrize(
    "name", ["=1+1", "'=x", "[bold]x[/]", "NA", "007", 'São "José", S.A.', "a/b: c <= 1"]
)
def test_a_name_stays_text(cli, tmp_path, name):
    written = "'" + name if name.startswith("'") else name
    flat(100, [(900, 200)], {written: {"max_volume": 10}}).write(tmp_path / "case")
    results = spsim.run("case", solver="milp", out="out")
    assert results.bids.loc[0, ["consumer", "profit"]].tolist() == [name, 9000]
    assert ",=" not in (tmp_path / "out/bids.csv").read_text()
    for table in TABLES:
        pd.testing.assert_frame_equal(
            getattr(spsim.load_results("out"), table), getattr(results, table), check_exact=True
        )
    assert name in cli("clear", "case", "--bids", "out/bids.csv").out


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "spsim", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"mesa", "pandas", "pulp", "numpy"}


def test_help_groups_the_commands_and_shows_no_value_for_a_switch(cli):
    overview = cli("--help").out
    places = [
        overview.index(words) for words in ("To begin", "For bidders", " advise ", "For market designers")
    ]
    assert places == sorted(places)
    assert "Commands" not in overview  # Typer's heading for those of no group
    for text in (overview, *(cli(command.name, "--help").out for command in app.registered_commands)):
        assert "--help" in text
        assert "bool" not in text.lower()


@pytest.mark.parametrize(("written", "meant"), [("True", "true"), ("FALSE", "false")])
def test_a_setting_is_true_or_false_in_any_case(cli, written, meant):
    cli("run", "false-fixed-point", "--set", f"confirmation={written}", "--out", "out", "--no-report")
    assert f"confirmation = {meant}" in spsim.load_results("out").scenario_files["scenario.toml"].decode()


def test_every_public_name_is_there():
    assert [getattr(spsim, name).__name__ for name in spsim.__all__] == spsim.__all__
