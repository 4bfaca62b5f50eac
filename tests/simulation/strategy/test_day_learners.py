"""The learners that tell one kind of day from another."""

import pandas as pd
import pytest

import spsim
from spsim_agents.contextual_bandit import ContextualBandit
from spsim_agents.similar_days import SimilarDays
from tests.support.markets import write_scenario
from tests.support.strategies import DUEL


@pytest.fixture
def two_kinds_of_day(tmp_path):
    """On Tuesday, 10 MW clear at up to 500, the ceiling. On Wednesday the ceiling is 2,000, but the rival
    takes that step, and 10 MW clear at up to 1,000. The best rung is the top on one day, and halfway on the other.
    """
    loads = {11: 90, 12: 205}
    tables = {
        "system": [
            {"time": hour, "load": loads[hour.day], "spot_price": 0}
            for hour in pd.date_range("2025-03-11", periods=48, freq="h")
        ],
        "plants": [{"plant": cost, "cost": cost, "capacity": 100} for cost in (500, 1000, 2000)],
        "consumers": [{"consumer": name, "max_volume": 10} for name in ("Rival", "Learner")],
    }
    return write_scenario(tmp_path, {"products": [{"start_hour": 18, "hours": 1}]}, tables)


@pytest.mark.parametrize("learner", [SimilarDays, ContextualBandit])
def test_it_learns_the_best_price_of_each_kind_of_day(learner, two_kinds_of_day):
    bids = spsim.run(
        two_kinds_of_day,
        strategy="truthful",
        strategies={"Learner": learner},
        information="private",
        weeks=40,
    ).bids
    assert bids.query("consumer == 'Learner'")["price"].tail(4).tolist() == [500, 1000, 500, 1000]


@pytest.mark.slow
def test_similar_days_earns_nine_tenths_of_a_best_response_on_the_demo():
    """Its sixth pass through the twelve weeks is held against one pass of a best response."""

    def profit_of_steel(strategy, **settings):
        bids = spsim.run("demo", strategy="truthful", strategies={"Steel": strategy}, **settings).bids
        return bids.query("consumer == 'Steel'").groupby("week")["profit"].sum().tail(12).sum()

    learnt = profit_of_steel(SimilarDays, information="private", weeks=72)
    assert 0.9 < learnt / profit_of_steel("best_response") <= 1


def test_similar_days_keeps_only_its_latest_bids():
    learner = SimilarDays(memory=3)
    spsim.run(DUEL, strategy="truthful", strategies={"B": learner}, weeks=5)
    assert (learner.rungs, learner.cleared) == ([48, 47, 46], [0, 0, 0])


@pytest.mark.parametrize("learner", ["q_learning", "roth_erev", SimilarDays, ContextualBandit])
def test_the_update_rule_cannot_matter_to_learners_who_do_not_see_the_book(learner):
    one, other = (
        spsim.run(DUEL, strategy=learner, update=update, weeks=8).bids
        for update in ("sequential", "simultaneous")
    )
    assert one.equals(other)
