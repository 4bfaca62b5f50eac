"""Setting a consumer's costs, limits or strategy between weeks, held against the same values in its file."""

import copy
import pickle

import pytest
from pandas.testing import assert_frame_equal

import spsim

DUEL = "false-fixed-point"


def after_a_week(scenario=DUEL, **settings):
    model = spsim.MarketModel(scenario, weeks=3, **settings)
    model.step()
    return model


@pytest.mark.parametrize("rules", ["paper", "brazil"])
@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("linear_cost", 450),
        ("quadratic_cost", 2),
        ("max_volume", 42),
        ("min_volume", 30),
        ("activation_cost", 900),
        ("tiers", "10:300 20:450.5"),
        ("max_energy", 12),
        ("max_activations", 0),
        ("outage_rate", 1),
        ("delivery", "reliable"),
        ("strategy", "markup(share=0.5)"),
    ],
)
def test_a_change_gives_what_the_file_would(column, value, rules):
    scenario = spsim.Scenario.read(DUEL).replace(rules=rules)
    in_file = scenario.replace(consumers=scenario.consumers.assign(**{column: value}))
    model = spsim.MarketModel(scenario)
    model.consumers.set(column, value)
    model.step()
    assert_frame_equal(model.results().bids, spsim.run(in_file).bids)


def test_a_change_holds_from_the_next_week_and_the_results_say_so():
    model = after_a_week(strategy="truthful")
    model.consumers_by_name["A"].linear_cost *= 2
    model.step()
    results = model.results()
    assert results.bids["price"].tolist() == [200.01, 200.01, 400.01, 200.01]
    assert any("'A' changed linear_cost from 200.0 to 400.0 before week 2" in note for note in results.notes)


def test_a_change_keeps_the_meter_record_and_earlier_changes():
    changed = after_a_week("demo", rules="brazil", strategy="truthful")
    same = copy.deepcopy(changed)
    steel = changed.consumers_by_name["Steel"]
    cost, tiers = steel.linear_cost, steel.tiers
    steel.tiers = [(5, 2000.125)]
    steel.linear_cost = 1
    assert steel.tiers == ((5, 2000.125),)
    steel.tiers = tiers
    steel.linear_cost = cost
    changed.run_model()
    same.run_model()
    assert_frame_equal(changed.results().bids, same.results().bids)


def test_a_standing_bid_that_no_longer_fits_lapses():
    model = after_a_week(rounds=0)
    model.consumers_by_name["A"].max_volume = 10
    model.run_model()
    results = model.results()
    assert results.bids["volume"].tolist() == [30, 30, 0, 30, 0, 30]
    assert any(note.startswith("A standing bid lapsed for 'A' on 1 day") for note in results.notes)


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("linear_cost", -1, "linear_cost"),
        ("linear_cost", "dear", "dear"),
        ("linear_cost", float("nan"), "not a number"),
        ("max_volume", None, "max_volume"),
        ("min_volume", 31, "above max_volume"),
        ("tiers", 5, "pairs"),
        ("strategy", "psychic", "unknown strategy"),
        ("strategy", "mine.py:Mine", "mine.py"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(column, value, reason):
    model = after_a_week()
    consumer = model.consumers_by_name["A"]
    before = getattr(consumer, column)
    with pytest.raises(spsim.InputError, match=reason):
        setattr(consumer, column, value)
    model.step()
    assert getattr(consumer, column) == before
    assert not any("changed" in note for note in model.results().notes)


def test_a_cost_changes_only_between_weeks_and_in_the_market():
    model = after_a_week()
    gone = model.consumers_by_name["A"]
    gone.remove()
    for column, value in (("linear_cost", 1), ("strategy", "markup")):
        with pytest.raises(spsim.InputError, match="has left"):
            setattr(gone, column, value)
    model.open_week()
    with pytest.raises(spsim.InputError, match="only between weeks"):
        model.consumers.set("linear_cost", 1)


def test_a_new_strategy_has_its_own_name_and_memory():
    model = after_a_week(strategy="roth_erev")
    learner = model.consumers_by_name["A"].strategy
    model.consumers.set("strategy", learner)
    first, second = model.consumers.get("strategy")
    assert first is learner is not second
    assert second == learner
    model.consumers.set("strategy", "truthful")
    assert pickle.loads(pickle.dumps(model)).consumers.get("strategy_name") == ["truthful", "truthful"]


def test_an_aggregator_changes_its_volume_but_not_its_loads():
    scenario = spsim.Scenario.read(DUEL)
    pooled = scenario.replace(consumers=scenario.consumers.assign(aggregator="Pool"), bids=None)
    model = after_a_week(pooled, strategy="truthful")
    [pool] = model.consumers
    with pytest.raises(spsim.InputError, match="belongs to its loads"):
        pool.linear_cost = 1
    pool.max_volume = 45
    model.step()
    assert model.results().bids["volume"].tolist() == [60, 45]


def test_a_change_keeps_the_process():
    class AtMost12(spsim.Process):
        def build(self, problem, cut):
            problem += sum(cut.values()) <= 12

    model = after_a_week(strategy="truthful", processes={"A": AtMost12})
    consumer = model.consumers_by_name["A"]
    consumer.linear_cost = 100
    model.step()
    assert consumer.delivered == pytest.approx(12)
