"""Mesa's own habits work on the model, whichever supported version is installed."""

import copy
import inspect
import pickle
import subprocess
import sys

import mesa
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim
from tests.support.strategies import DAY, DUEL, Scripted

RANDOM = {"scenario": "demo", "weeks": 3, "strategy": "zero_intelligence"}


def batch(parameters, **options):
    return pd.DataFrame(mesa.batch_run(spsim.MarketModel, parameters, display_progress=False, **options))


@pytest.mark.parametrize(("period", "weeks"), [(1, [1, 2, 3]), (-1, [3]), (2, [1, 3])])
@pytest.mark.slow
def test_a_batch_run_pairs_each_week_with_its_own_consumers(period, weeks):
    rows = batch(RANDOM | {"seed": [4, 5]}, data_collection_period=period).dropna(subset="profit")
    for seed in (4, 5):
        results = spsim.run(**RANDOM, seed=seed)
        got = rows[rows["seed"] == seed].set_index(["week", "name"])
        profits = results.bids.groupby(["week", "consumer"])["profit"].sum().loc[weeks]
        assert got["profit"].to_dict() == pytest.approx(profits.to_dict())
        cleared = results.weeks.set_index("week")["cleared"].loc[weeks].tolist()
        assert got.groupby("week")["total_cleared"].first().tolist() == cleared
        assert got.groupby("week")["cleared"].sum().tolist() == pytest.approx(cleared)


@pytest.mark.slow
def test_mesa_s_rng_is_the_run_s_seed():
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = batch(RANDOM, rng=[4, np.int64(5)])
    else:
        rows = batch(RANDOM | {"rng": [4, np.int64(5)]})
    payments = [spsim.run(**RANDOM, seed=seed).weeks["payments"].iloc[-1] for seed in (4, 5)]
    assert rows.groupby("rng")["payments"].first().tolist() == payments
    assert payments[0] != payments[1]


def test_a_generator_gives_a_seed_that_the_results_record():
    model = spsim.MarketModel(**RANDOM, rng=np.random.default_rng(1))
    model.run_model()
    results = model.results()
    assert_frame_equal(results.bids, spsim.run(**RANDOM, seed=results.settings["run"]["seed"]).bids)


@pytest.mark.parametrize(
    ("given", "cause"), [({"rng": 1, "seed": 2}, "not both"), ({"rng": "a"}, "rng = 'a'")]
)
def test_a_doubtful_seed_is_refused(given, cause):
    with pytest.raises(spsim.InputError, match=cause):
        spsim.MarketModel(DUEL, **given)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("in_an_open_week", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {
            "scenario": "demo",
            "strategy": "q_learning",
            "update": "inertia",
            "baseline": "pjm",
            "outage_rate": 0.2,
        },
        {"scenario": "brazil", "strategy": "truthful"},
    ],
    ids=["learners", "zones"],
)
@pytest.mark.slow
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(duplicate, in_an_open_week, settings):
    model = spsim.MarketModel(weeks=2, **settings)
    model.step()
    if in_an_open_week:
        model.open_week()
        next(iter(model.consumers)).view().best_response()
    twin = duplicate(model)
    twin.run_model()
    assert (model.steps, model.weeks_done, twin.steps, twin.weeks_done) == (1, 1, 2, 2)
    model.run_model()
    assert_frame_equal(twin.results().bids, model.results().bids)
    assert_frame_equal(
        twin.datacollector.get_agent_vars_dataframe(), model.datacollector.get_agent_vars_dataframe()
    )


@pytest.mark.slow
def test_a_strategy_from_a_file_is_pickled_with_its_code(tmp_path):
    (tmp_path / "rising.py").write_text(
        "import spsim\nSTEP = 10\nclass Rising(spsim.Strategy):\n    price = 0\n    def bid(self, view):\n"
        "        self.price += STEP\n        return [spsim.Bid(p.date, self.price, 5) for p in view.products]\n"
    )
    model = spsim.MarketModel(DUEL, weeks=2, strategy=f"{tmp_path / 'rising.py'}:Rising", allow_code=True)
    model.step()
    assert copy.deepcopy(model).consumers_by_name["A"].strategy.price == 10
    program = (
        "import pickle, sys; m = pickle.load(sys.stdin.buffer); m.step(); print(*m.results().bids.price)"
    )
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(model), capture_output=True)
    assert done.stdout.split() == [b"10.0", b"10.0", b"20.0", b"20.0"], done.stderr


def test_agent_sets_give_the_week_s_figures():
    model = spsim.MarketModel("demo", weeks=2)
    assert set(model.agents.get("profit")) == {0}
    model.step()
    bids = model.results().bids
    assert isinstance(model.consumers, mesa.agent.AgentSet)
    assert model.agents.agg("profit", sum) == pytest.approx(bids["profit"].sum())
    assert dict(model.consumers.get(["name", "revenue"])) == pytest.approx(
        bids.groupby("consumer")["revenue"].sum().to_dict()
    )
    model.consumers.shuffle(inplace=True)
    model.agents.shuffle(inplace=True)
    model.step()
    assert_frame_equal(model.results().bids, spsim.run("demo", weeks=2).bids)


def test_later_agents_get_new_ids_in_a_copy_too():
    model = spsim.MarketModel(DUEL, weeks=2)
    model.consumers_by_name["B"].remove()
    for each in (copy.deepcopy(model), model):
        mesa.Agent(each)
        each.add_consumer("C", max_volume=5)
        each.step()
        assert each.agents.get("unique_id") == [1, 2, 3, 5, 6]


def test_a_market_without_its_agents_refuses_to_step():
    model = spsim.MarketModel(DUEL)
    model.consumers.do("remove")
    with pytest.raises(spsim.InputError, match="every consumer has left"):
        model.step()
    model.add_consumer("C", max_volume=5)
    model.step()
    assert model.results().bids["consumer"].tolist() == ["C"]
    model.remove_all_agents()
    with pytest.raises(spsim.InputError, match="system operator has been removed"):
        model.step()


def test_a_step_after_a_failed_one_is_never_skipped_in_silence():
    model = spsim.MarketModel(DUEL, strategy=Scripted(lambda view: None))
    for _ in range(2):
        with pytest.raises(spsim.InputError):
            model.step()


@pytest.mark.parametrize("update", ["sequential", "simultaneous"])
def test_submitted_bids_earn_what_a_strategy_s_would(update):
    def offer(view):
        return [spsim.Bid(product.date, 400 + product.date.day, 5) for product in view.products]

    settings = {"weeks": 2, "rounds": 2, "update": update, "forecast_error": 0.05}
    model = spsim.MarketModel("demo", **settings)
    glass = model.consumers_by_name["Glass"]
    while model.running:
        model.open_week()
        glass.submit(offer(glass.view()))
        model.step()
    expected = spsim.run("demo", strategies={"Glass": Scripted(offer)}, **settings)
    assert_frame_equal(model.results().bids, expected.bids)
    assert model.steps == 2


def test_submitted_bids_count_without_a_turn_and_only_in_an_open_week():
    model = spsim.MarketModel(DUEL, rounds=0, strategy="truthful", information="private")
    consumer = model.consumers_by_name["A"]
    with pytest.raises(spsim.InputError, match="no week is open"):
        consumer.view()
    model.open_week()
    with pytest.raises(spsim.StrategyError, match="private"):
        consumer.view().best_response()
    with pytest.raises(spsim.InputError, match="above max_volume"):
        consumer.submit([spsim.Bid(DAY, 500, 31)])
    consumer.submit([spsim.Bid(DAY, 500, 20)])
    model.step()
    assert consumer.revenue == 500 * 20


@pytest.mark.parametrize(("column", "value"), [("zone", "S"), ("aggregator", "Pool"), ("consumer", "C")])
def test_a_column_of_consumers_csv_cannot_be_set_in_vain(column, value):
    model = spsim.MarketModel("false-fixed-point")
    with pytest.raises(spsim.InputError, match=f"{column} cannot be set"):
        model.consumers.set(column, value)
    assert model.consumers.set("sector", "steel").get("sector") == ["steel", "steel"]
