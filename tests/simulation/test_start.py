"""A run that starts within its data, against the same weeks of a whole run and against data cut short."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim

START = "2025-09-06"  # the sixth of the demo's twelve weeks


def same_tables(found, expected):
    for name in ("bids", "hours", "weeks"):
        assert_frame_equal(found.tables[name], expected.tables[name], check_exact=True)


def test_it_equals_a_run_on_data_that_begin_there():
    demo = spsim.Scenario.read("demo", rules="brazil", baseline="caiso")
    cut = demo.replace(system=demo.system[demo.system["time"] >= START])  # Earlier loads stay, as history.
    results = spsim.run(demo, start=START, weeks=2)
    same_tables(results, spsim.run(cut, weeks=2))
    assert any("before 2025-09-06" in note for note in results.notes)


def test_a_week_has_the_draws_that_it_has_in_a_whole_run():
    settings = {"strategy": "truthful", "outage_rate": 0.3, "delivery_noise": 0.1}
    whole = spsim.run("demo", **settings).bids
    late = spsim.run("demo", start="2025-10-11", **settings).bids
    expected = whole[whole["week"] > 10].reset_index(drop=True)
    assert_frame_equal(late, expected.assign(week=expected["week"] - 10))


@pytest.mark.parametrize("start", [date(2025, 9, 6), pd.Timestamp(START), np.datetime64(START), "2025-09-12"])
def test_any_day_of_the_week_in_any_form_will_do(start):
    results = spsim.run("demo", start=start, weeks=1, rounds=0)
    assert results.weeks["start"].tolist() == [pd.Timestamp(START)]
    assert any("whole week from" in note for note in results.notes) == isinstance(start, str)


@pytest.mark.parametrize("start", ["2025-08-01", "2025-10-25", "9999-12-31", "06/09/2025", 3, pd.NaT])
def test_a_start_that_is_no_day_of_the_data_is_refused(start):
    with pytest.raises(spsim.InputError, match=r"^start = "):
        spsim.run("demo", start=start)


def test_the_data_repeat_from_their_own_beginning():
    results = spsim.run("demo", start="2025-10-18", weeks=2, rounds=0)
    first_week = spsim.run("demo", weeks=1, rounds=0).hours["load"]
    assert results.hours["load"][168:].tolist() == first_week.tolist()
    assert any("repeat to fill 2 from 2025-10-18" in note for note in results.notes)


def test_bids_dated_before_it_are_noted():
    bids = pd.DataFrame({"consumer": ["Steel"], "price": [500], "volume": [5], "date": ["2025-08-04"]})
    notes = spsim.run(spsim.Scenario.read("demo", bids=bids), start=START, weeks=1).notes
    assert any("1 given bid dated before the run's first week" in note for note in notes)


def test_its_folder_runs_again_and_draws_its_charts(cli):
    assert f"2 weeks from {START}" in cli("run", "demo", "--start", START, "--weeks", 2, "--out", "late").out
    saved = spsim.load_results("late")
    same_tables(spsim.run("late"), saved)
    demo = spsim.Scenario.read("demo")
    cut = spsim.run(demo.replace(system=demo.system[demo.system["time"] >= START]), weeks=2)
    for name in ("residual_curve", "merit_order"):
        assert saved.chart(name).to_bytes() == cut.chart(name).to_bytes()


def test_it_resumes_only_from_the_same_start(tmp_path):
    def stop(done, _):
        if done == 1:
            raise KeyboardInterrupt

    settings = {"weeks": 2, "out": tmp_path / "late", "report": False}
    with pytest.raises(KeyboardInterrupt):
        spsim.run("demo", start=START, progress=stop, **settings)
    with pytest.raises(spsim.InputError):
        spsim.run("demo", start="2025-09-13", resume=True, **settings)
    same_tables(
        spsim.run("demo", start=START, resume=True, **settings), spsim.run("demo", start=START, weeks=2)
    )


def test_studies_commands_and_environments_open_there(cli):
    days = [date(2025, 9, 6), date(2025, 10, 4)]
    study = spsim.sweep("demo", {"start": days}, weeks=1, workers=1, out="swept")
    expected = [spsim.run("demo", start=day, weeks=1).summary["payments"] for day in days]
    assert study.tables["runs"]["payments"].tolist() == expected
    assert "from the week of 2025-09-06 or 2025-10-04" in spsim.report("swept").read_text(encoding="utf-8")
    assert spsim.clear("demo", start=START).week == START
    pytest.importorskip("gymnasium")
    environment = spsim.make_env("demo", "Steel", start=START, weeks=1)
    environment.reset(seed=0)
    info = environment.step(np.zeros(environment.action_space.shape))[-1]
    assert str(info["outcomes"][0].date) == START
    backtest = cli("backtest", "demo", "--consumer", "Steel", "--set", "start=2025-10-18", "--json")
    assert backtest.json()["start"] == "2025-10-18"
    assert (
        "name a day with week" in cli("advise", "demo", "--consumer", "Steel", "--set", f"start={START}").err
    )
