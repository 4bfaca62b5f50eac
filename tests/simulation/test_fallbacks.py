"""Whenever a rule falls back, the result says so, for whom and on how many days."""

import pytest

import spsim
from spsim.bidding.solvers.backend import Backend
from tests.support.mills import hours, mills

TWO_DAYS = {"baseline": "high_x_of_y", "baseline_high": 1, "baseline_of": 2}


@pytest.fixture
def folder(tmp_path):
    """Three weeks from Saturday 8 March, in which nobody bids. Only Alloy has a history before them."""
    loads = [{"time": time, "consumer": "Alloy", "load": 30} for time in hours("2025-02-15", 42)]
    return mills(tmp_path / "scenario", "2025-03-08", 21, {"Alloy": {}, "Mill": {}}, loads=loads, **TWO_DAYS)


def fallbacks(answer):
    """For whom each note says that baselines fell back."""
    prefix = "Baselines fell back for "
    return [note.removeprefix(prefix).partition(":")[0] for note in answer.notes if note.startswith(prefix)]


def test_a_run_counts_the_days_whose_settled_baseline_lacked_history(folder):
    """Mill lacks two like days on its first two Saturdays, and on its first Monday and Tuesday."""
    assert fallbacks(spsim.run(folder, rounds=0)) == ["Mill (4 days)"]
    assert fallbacks(spsim.run(folder, rounds=0, baseline="given")) == []


def test_a_resumed_run_counts_the_weeks_before_the_stop_too(folder, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    settings = {"rounds": 0, "out": tmp_path / "out", "report": False}
    with pytest.raises(KeyboardInterrupt):
        spsim.run(folder, progress=stop, **settings)
    assert fallbacks(spsim.run(folder, resume=True, **settings)) == ["Mill (4 days)"]


def test_the_days_stay_with_their_consumer_when_another_leaves(folder):
    model = spsim.MarketModel(folder, rounds=0)
    model.step()
    model.consumers_by_name["Alloy"].remove()
    model.run_model()
    assert fallbacks(model.results()) == ["Mill (4 days)"]


def test_clear_counts_the_days_that_a_run_does(folder):
    assert fallbacks(spsim.clear(folder, week="2025-03-08")) == ["Mill (3 days)"]
    assert fallbacks(spsim.clear(folder, week="2025-03-15")) == ["Mill (1 day)"]
    assert fallbacks(spsim.clear(folder, week="2025-03-22")) == []


@pytest.mark.parametrize(
    "command",
    [
        spsim.verify,
        spsim.find_equilibrium,
        lambda folder, week: spsim.bid(folder, "Mill", week=week),
    ],
    ids=["verify", "equilibrium", "bid"],
)
def test_one_week_counts_the_days_that_lack_history_at_its_start(folder, command):
    assert fallbacks(command(folder, week="2025-03-08")) == ["Mill (6 days)"]
    assert fallbacks(command(folder, week="2025-03-15")) == ["Mill (1 day)"]
    assert fallbacks(command(folder, week="2025-03-22")) == []


@pytest.mark.parametrize(("on_this_machine", "is_noted"), [("cbc", False), ("highs", True)])
def test_results_name_the_solver_behind_auto(tmp_path, monkeypatch, on_this_machine, is_noted):
    if on_this_machine == "cbc" and Backend().resolved() != "cbc":
        pytest.skip("CBC does not start on this machine")
    if on_this_machine == "highs":
        monkeypatch.setattr("spsim.bidding.solvers.cbc.why_cbc_cannot_run", lambda: "it does not start")

    def stop(done, total):
        raise KeyboardInterrupt

    settings = {"solver": "milp", "out": tmp_path / "out", "report": False}
    with pytest.raises(KeyboardInterrupt):
        spsim.run("false-fixed-point", progress=stop, **settings)
    spsim.run("false-fixed-point", resume=True, **settings)
    results = spsim.load_results(tmp_path / "out")
    assert results.settings["run"]["backend"] == on_this_machine
    for answer in (results, spsim.verify("false-fixed-point", solver="milp")):
        assert any("HiGHS" in note for note in answer.notes) == is_noted

    in_closed_form = spsim.run("false-fixed-point")
    assert in_closed_form.settings["run"]["backend"] == "auto"
    assert not any("HiGHS" in note for note in in_closed_form.notes)
