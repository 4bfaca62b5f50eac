"""Consumers enter and leave between weeks, and every record stays with its own consumer."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim
from tests.support.mills import FULL_DAY, bid, hours, mills
from tests.support.strategies import DUEL


class Gamer(spsim.Strategy):
    """Bids on Wednesdays, and burns extra load on the other days to raise its baseline."""

    def bid(self, view):
        return [spsim.Bid(p.date, 600, 10) for p in view.products if p.date.weekday() == 2 and p.may_bid]

    def extra_load(self, product):
        return product.date.day % 5


def rows_of(results, name):
    return results.bids[results.bids["consumer"] == name].reset_index(drop=True)


@pytest.mark.parametrize("form", ["series", "frame", "indexed frame"])
def test_entering_before_the_first_week_equals_being_in_the_scenario(tmp_path, form):
    times = hours("2025-02-15", 35)
    load = pd.Series(20.125 + times.day % 7, index=times)
    given = {
        "series": load,
        "frame": pd.DataFrame({"time": times, "load": load.to_numpy()}),
        "indexed frame": load.to_frame("load"),
    }
    own = {"linear_cost": 150.125, "quadratic_cost": 2, "min_volume": 3, "outage_rate": 0.3}
    rows = [{"time": time, "consumer": "Kiln", "load": mw} for time, mw in load.items()]
    rules = {"baseline": "pjm", "margin_rule": "deduction", "volume_step": 1, "delivery_noise": 0.1}
    listed = mills(
        tmp_path / "with", "2025-03-08", 14, {"Alloy": {}, "Kiln": own, "Mill": {}}, loads=rows, **rules
    )
    model = spsim.MarketModel(
        mills(tmp_path / "without", "2025-03-08", 14, {"Alloy": {}, "Mill": {}}, **rules)
    )
    model.add_consumer("Kiln", max_volume=10, load=given[form], **own)
    model.run_model()
    assert_frame_equal(model.results().bids, spsim.run(listed).bids)


def test_a_consumer_that_leaves_stops_earning_and_the_saved_results_say_so(tmp_path):
    bids = [bid("Alloy", 500), bid("Mill"), bid("Alloy", 550, "2025-03-18")]
    model = spsim.MarketModel(
        mills(tmp_path / "in", "2025-03-08", 21, {"Alloy": {}, "Mill": {}}, bids=bids), rounds=0
    )
    model.step()
    alloy = model.consumers_by_name["Alloy"]
    alloy.remove()
    alloy.remove()
    assert not any("changed" in note for note in model.results().notes)
    model.step()
    model.add_consumer("Kiln", max_volume=5)
    model.step()
    model.results().save(tmp_path / "out")

    results = spsim.load_results(tmp_path / "out")
    assert set(rows_of(results, "Alloy")["week"]) == {1}
    assert rows_of(results, "Mill")["revenue"].tolist() == [FULL_DAY] * 18
    assert rows_of(results, "Kiln")["status"].tolist() == ["no bid"] * 6
    notes = " ".join(results.notes)
    assert (
        "scenario alone will not repeat it: 'Alloy' left before week 2, 'Kiln' entered before week 3" in notes
    )
    assert "1 given bid dated after its consumer left" in notes
    assert (tmp_path / "out/report.html").exists()
    with pytest.raises(spsim.InputError, match="has left"):
        alloy.view()


def test_meters_and_suspensions_follow_their_consumers(tmp_path):
    """The plant's step is wide enough for all, so that others' comings and goings must change nothing."""
    consumers = {
        "Alloy": {},
        "Gamer": {},
        "Mill": {"linear_cost": 800},
        "Oven 1": {"aggregator": "Bakers"},
        "Oven 2": {"aggregator": "Bakers"},
    }
    loads = [{"time": t, "consumer": "Gamer", "load": 30 + t.day % 3} for t in hours("2025-02-15", 49)]
    rules = {"rules": "brazil", "baseline": "pjm", "delivery": "opportunistic"}
    folder = mills(tmp_path, "2025-03-01", 35, consumers, bids=[bid()], loads=loads, **rules)

    class Keeper(spsim.Strategy):
        def bid(self, view):
            return view.bids

    settings = {"strategy": Keeper, "strategies": {"Gamer": Gamer}}
    model = spsim.MarketModel(folder, **settings)
    changes = [
        lambda: model.consumers_by_name["Bakers"].remove(),
        lambda: model.consumers_by_name["Alloy"].remove(),
        lambda: model.add_consumer("Anode", max_volume=10, load=25, strategy="truthful"),
        lambda: model.add_consumer("Zinc", max_volume=10),
    ]
    for change in changes:
        model.step()
        change()
    model.step()

    results = model.results()
    unchanged = spsim.run(folder, **settings)
    for name in ("Gamer", "Mill"):
        assert_frame_equal(rows_of(results, name), rows_of(unchanged, name))
    assert rows_of(results, "Gamer")["extra"].sum() > 0
    assert set(results.bids.query("status == 'suspended'")["consumer"]) == {"Mill"}
    assert set(rows_of(results, "Anode")["status"]) == {"cleared"}
    assert isinstance(model.consumers_by_name["Zinc"].strategy, Keeper)


def test_leaving_and_returning_does_not_end_a_suspension(tmp_path):
    rules = {"rules": "brazil", "delivery": "opportunistic"}
    folder = mills(tmp_path, "2025-03-01", 21, {"Mill": {"linear_cost": 800}}, bids=[bid()], **rules)
    model = spsim.MarketModel(folder, rounds=0)
    model.step()
    model.step()
    model.consumers_by_name["Mill"].remove()
    model.add_consumer("Mill", max_volume=10)
    model.step()
    assert model.results().bids["status"].tolist()[12:] == ["suspended"] * 6
    assert str(model.market_operator.suspended_until["Mill"]) == "2025-06-15"


@pytest.mark.parametrize("strategy", ["fictitious_play", "hedged", "no_regret", "undercut", "q_learning"])
def test_bundled_strategies_cope_with_other_rivals(strategy):
    model = spsim.MarketModel(DUEL, weeks=4, strategy=strategy)
    model.step()
    model.step()
    model.add_consumer("C", max_volume=10)
    model.step()
    model.consumers_by_name["A"].remove()
    model.step()
    assert "".join(model.results().bids["consumer"]) == "AB" + "AB" + "ABC" + "BC"


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("A", {}, "already in the market"),
        ("", {}, "consumer"),
        ("C", {"linear_cots": 1}, "did you mean 'linear_cost'"),
        ("C", {"linear_cost": -1}, "cannot be negative"),
        ("C", {"linear_cost": float("nan")}, "linear_cost"),
        ("C", {"min_volume": 11}, "above max_volume"),
        ("C", {"strategy": "truthfull"}, "unknown strategy"),
        ("C", {"strategy": "mine.py:Mine"}, "allow_code"),
        ("C", {"load": [1, 2]}, "give MW as a number"),
        ("C", {"load": pd.Series([5.0], index=pd.to_datetime(["2020-01-01"]))}, "a gap in the hours"),
        ("C", {"load": pd.DataFrame({"time": [], "load": []})}, "no rows"),
    ],
)
def test_a_bad_entrant_is_refused_and_changes_nothing(name, given, cause):
    model = spsim.MarketModel(DUEL)
    with pytest.raises(spsim.InputError, match=cause):
        model.add_consumer(name, max_volume=10, **given)
    model.step()
    assert len(model.agents) == 4
    assert model.results().notes == spsim.run(DUEL).notes


def test_nobody_enters_or_leaves_in_an_open_week():
    model = spsim.MarketModel(DUEL)
    model.open_week()
    with pytest.raises(spsim.InputError, match="only between weeks"):
        model.add_consumer("C", max_volume=10)
    with pytest.raises(spsim.InputError, match="only between weeks"):
        model.consumers_by_name["A"].remove()
    model.step()
    assert_frame_equal(model.results().bids, spsim.run(DUEL).bids)
