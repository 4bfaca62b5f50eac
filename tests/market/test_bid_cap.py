"""A cap on bids, against trying every price up to it."""

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.bidding.best_response import BestResponses
from spsim.scenario.reading import read_scenario
from tests.support.networks import random_network
from tests.support.seeds import seeds

DUEL = "false-fixed-point"
RULES = [
    {},
    {"payment": "uniform"},
    {"volume_step": 1, "payment": "uniform"},
    {"clearing": "all_or_nothing", "volume_step": 1},
    {"clearing": "all_or_nothing", "volume_step": 1, "payment": "uniform"},
]


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("seed", seeds(range(12), quick=4))
def test_the_best_response_beats_every_bid_within_the_cap(tmp_path, seed, rules):
    cap = 6 + 2 * seed
    scenario = read_scenario(
        random_network(seed, zones=1 + seed % 2, **rules).write(tmp_path), {"bid_cap": cap}
    )
    game = scenario.game(scenario.week(0))
    book = scenario.opening.standing(game)
    best = BestResponses(game, book).evaluate(0).best

    def cleared_and_paid(price, volume):
        award = game.week.clear(book.rows(np.zeros(len(price), dtype=int)).replacing(0, price, volume))
        return game.profit(0, np.zeros(len(price), dtype=int), award.paid_price[:, 0], award.cleared[:, 0])

    own = game.bidders[0].consumer
    volumes = np.arange(max(own.min_volume, 1), own.max_volume + 0.5)
    every = cleared_and_paid(*(grid.ravel() for grid in np.meshgrid(np.arange(cap + 1.0), volumes)))
    assert best.price[0] <= cap
    assert best.profit[0] == pytest.approx(cleared_and_paid(best.price, best.volume)[0])
    assert best.profit[0] >= every.max(initial=0) - 1e-6


@pytest.mark.parametrize("rules", ["paper", "brazil"])
def test_below_the_price_of_the_duel_both_sell_all_at_the_cap(rules):
    found = spsim.find_equilibrium(DUEL, bid_cap=500.005, rules=rules)
    assert found.kind == "pure"
    assert found.bids[["price", "volume"]].to_numpy().tolist() == [[500, 30], [500, 30]]
    assert any("above bid_cap are lowered to 500" in note for note in found.notes)


def test_under_a_cap_the_mixed_equilibrium_earns_what_the_closed_form_says():
    """The dearer seller is left 15 MW, so each can be sure of 15 x (cap - cost)."""
    found = spsim.find_equilibrium("no-pure-equilibrium", bid_cap=800)
    assert (found.kind, found.bids["price"].max() <= 800) == ("mixed", True)
    assert found.consumers["profit"].tolist() == pytest.approx([15 * 600] * 2, rel=0.01)


@pytest.mark.parametrize(
    "strategy", ["truthful", "markup", "undercut", "zero_intelligence", "q_learning", "no_regret", "hedged"]
)
def test_the_bundled_strategies_keep_to_it_and_do_not_sell_at_a_loss(strategy):
    bids = spsim.run("demo", weeks=2, bid_cap=330, strategy=strategy, delivery="reliable").bids
    assert 0 < bids["price"].max() <= 330
    assert bids["profit"].min() >= 0


def test_a_bid_above_it_is_refused_by_name():
    class Greedy(spsim.Strategy):
        def bid(self, view):
            return [spsim.Bid(view.products[0].date, 700, 30)]

    with pytest.raises(spsim.StrategyError, match="700 is above bid_cap"):
        spsim.run(DUEL, bid_cap=500, strategy=Greedy)
    with pytest.raises(spsim.InputError, match="700 is above bid_cap"):
        spsim.verify(DUEL, bid_cap=500, bids=pd.DataFrame({"consumer": ["A"], "price": [700], "volume": [5]}))


def test_it_binds_under_a_users_clearing_and_over_cases():
    class UpTo700(spsim.ClearingRule):
        def clear(self, day, price, volume):
            return volume * (price <= 700)

    assert spsim.bid(DUEL, "A", clearing=UpTo700, bid_cap=650).bids["price"].tolist() == [650]
    assert spsim.bid(DUEL, "A", cases=5, load_error=0.01, bid_cap=500).bids["price"].tolist() == [500]
