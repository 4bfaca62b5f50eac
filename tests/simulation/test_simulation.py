import dataclasses
from datetime import date, timedelta

import mesa
import pandas as pd
import pytest

import spsim
from experiments import make_demo
from spsim import Bid
from tests.support.markets import ROOT, flat, write_scenario
from tests.support.strategies import DAY, Scripted


@pytest.fixture(scope="module")
def demo():
    return spsim.run("demo", weeks=3)


@pytest.mark.parametrize(
    ("update", "prices"), [("sequential", [999.99, 999.98]), ("simultaneous", [999.99] * 2)]
)
def test_only_a_sequential_round_sees_earlier_revisions(update, prices):
    assert spsim.run("false-fixed-point", update=update).bids["price"].tolist() == prices


def test_rounds_and_weeks_both_carry_the_bids_on():
    by_rounds, by_weeks = spsim.run("false-fixed-point", rounds=3), spsim.run("false-fixed-point", weeks=3)
    assert by_rounds.bids["price"].tolist() == by_weeks.bids["price"].tolist()[-2:] == [999.95, 999.94]
    assert by_weeks.bids["date"].dt.date.unique().tolist() == [DAY + timedelta(weeks=w) for w in range(3)]
    assert "repeat" in by_weeks.notes[-1]


def test_each_weekday_starts_from_its_own_last_bid():
    spy = Scripted(lambda view: [Bid(p.date, p.date.day, 5) for p in view.products])
    spsim.run("demo", weeks=2, strategy="truthful", strategies={"Glass": spy})
    assert [bid.volume for bid in spy.views[0].bids] == [0] * 6
    assert [(bid.date.day, bid.price) for bid in spy.views[1].bids] == [
        (d + 7, d) for d in (2, 4, 5, 6, 7, 8)
    ]


def test_a_bid_that_clears_nothing_stays_and_a_needless_volume_goes(tmp_path):
    consumers = {"A": {"max_volume": 50, "linear_cost": 200}, "B": {"max_volume": 40, "linear_cost": 700}}
    market = flat(130, [(100, 100), (1000, 30)], consumers, bids={"A": (700, 50), "B": (700.01, 40)})
    results = spsim.run(market.write(tmp_path))
    assert results.bids[["price", "volume"]].to_numpy().tolist() == [[700, 30], [700.01, 40]]
    assert results.weeks.loc[0, "is_equilibrium"]


def test_the_gain_is_measured_under_actual_ties_whatever_bidders_believe():
    week = spsim.run("false-fixed-point", ties="optimistic").weeks.iloc[0]
    assert (week.max_gain, week.is_equilibrium) == (pytest.approx(11999.7), False)


def test_the_tables_agree_with_one_another(demo):
    total, hours = demo.summary, demo.hours
    assert total["payments"] == pytest.approx(demo.bids["revenue"].sum())
    assert total["cleared"] == pytest.approx(4 * demo.bids["cleared"].sum()) == hours["cleared"].sum()
    assert total["delivered"] == pytest.approx(demo.bids["delivered"].sum()) == hours["delivered"].sum()
    assert set(hours.query("cleared > 0")["time"].dt.hour) == {18, 19, 20, 21}
    assert "Sunday" not in set(demo.bids["date"].dt.day_name())


def test_realised_cost_is_the_plants_on_the_true_load_plus_payments(demo):
    plants = pd.read_csv(ROOT / "data/demo/plants.csv").head(40).sort_values("cost")
    below = (plants["capacity"].cumsum() - plants["capacity"]).to_numpy()
    load = (demo.hours["load"] - demo.hours["delivered"]).to_numpy()[:, None]
    spent = ((load - below).clip(0, plants["capacity"].to_numpy()) @ plants["cost"].to_numpy()).sum()
    spent += 8000 * (load - plants["capacity"].sum()).clip(0).sum()
    assert demo.summary["realised_cost"] == pytest.approx(spent + demo.summary["payments"], rel=1e-12)


def test_it_is_a_mesa_model_with_a_data_collector():
    model = spsim.MarketModel("paper-linear", weeks=3)
    assert isinstance(model, mesa.Model)
    model.run_model()
    kinds = {kind.__name__: len(agents) for kind, agents in model.agents_by_type.items()}
    assert kinds == {"SystemOperator": 1, "MarketOperator": 1, "ConsumerAgent": 10}
    weeks, results = model.datacollector.get_model_vars_dataframe(), model.results()
    assert weeks["payments"].tolist() == results.weeks["payments"].tolist()
    agents = model.datacollector.get_agent_vars_dataframe().xs(3, level="Step").dropna()
    assert agents["profit"].tolist() == results.bids.query("week == 3")["profit"].tolist()


def test_days_may_have_different_blocks_and_weeks_none(tmp_path):
    hours = pd.date_range("2025-03-10", "2025-03-15 23:00", freq="h")
    products = [
        {"start_hour": 8, "hours": 2, "days": ["Monday"]},
        {"start_hour": 19, "hours": 5, "days": ["fri"]},
    ]
    tables = {
        "system": [{"time": time, "load": 50, "spot_price": 0} for time in hours],
        "plants": [{"plant": "P", "cost": 100, "capacity": 90}],
        "consumers": [{"consumer": "A", "max_volume": 10, "linear_cost": 40}],
    }
    for solver in ("merit", "milp"):
        results = spsim.run(write_scenario(tmp_path, {"products": products}, tables), solver=solver, weeks=3)
        assert results.bids["profit"].tolist() == [60 * 10 * 2, 60 * 10 * 5] * 2
        assert results.weeks["cleared"].tolist() == [70, 0, 70]


@pytest.mark.parametrize(
    ("bids", "reason"),
    [
        ([Bid(DAY, 10.005, 5)], "price_tick"),
        ([Bid(DAY, -1, 5)], "price -1"),
        ([Bid(DAY, float("nan"), 5)], "price nan"),
        ([Bid(DAY, 10, 31)], "above max_volume"),
        ([Bid(DAY, "10", 5)], "must be numbers"),
        ([Bid(date(2024, 11, 13), 10, 5)], "no product"),
        ([Bid(DAY, 10, 5)] * 2, "second bid"),
        ([(10, 5)], "not a spsim.Bid"),
        (None, "returned None"),
        (7, "TypeError"),
    ],
)
def test_an_invalid_bid_is_refused_with_the_strategy_and_the_reason(bids, reason):
    with pytest.raises(spsim.StrategyError, match=rf"Scripted.* consumer 'B'.*{reason}"):
        spsim.run("false-fixed-point", strategies={"B": Scripted(lambda view: bids)})


def test_a_strategy_sees_a_frozen_view_and_its_own_outcome():
    spy = Scripted()
    spsim.run("false-fixed-point", strategies={"B": spy}, rounds=2)
    view = spy.views[0]
    assert view.rival_bids == (Bid(DAY, 999.99, 30),)
    assert (view.products[0].hours, view.products[0].marginal_cost) == ((19,), (1000,))
    assert [(outcome.date, outcome.cleared) for outcome in spy.outcomes] == [(DAY, 0)]
    for target, name in [(view, "bids"), (view.consumer, "max_volume"), (view.products[0], "baseline")]:
        with pytest.raises((AttributeError, dataclasses.FrozenInstanceError)):
            setattr(target, name, 1)


def test_random_strategies_follow_the_seed():
    strategy = Scripted(lambda view: [Bid(DAY, view.round_price(view.rng.uniform(0, 1000)), 5)])
    one, again, other = (spsim.run("false-fixed-point", strategy=strategy, seed=s).bids for s in (1, 1, 2))
    assert one["price"].tolist() == again["price"].tolist() != other["price"].tolist()
    assert one["price"].nunique() == 2


def test_truthful_bids_its_cost_and_delivers_in_full():
    assert spsim.run("paper-linear", strategy="truthful").bids.loc[0, ["price", "volume"]].tolist() == [
        500.01,
        10,
    ]
    bids = spsim.run("demo", weeks=2, strategy="truthful").bids.query("cleared == volume > 0")
    assert {"Cement", "Pulp", "Steel"} <= set(bids["consumer"])
    assert bids["paid"].tolist() == pytest.approx((4 * bids["cleared"]).tolist())


def test_the_bundled_demo_is_what_its_generator_writes(tmp_path):
    make_demo.write(tmp_path)
    for file in tmp_path.iterdir():
        assert file.read_bytes() == (ROOT / "data/demo" / file.name).read_bytes()


def test_a_confirmation_that_returns_nothing_is_refused():
    class Forgetful(Scripted):
        def confirm(self, bid, product):
            pass

    strategy = Forgetful(lambda view: [Bid(DAY, 10, 5)])
    with pytest.raises(spsim.StrategyError, match="returned None from confirm"):
        spsim.run("false-fixed-point", strategy=strategy, confirmation=True)
