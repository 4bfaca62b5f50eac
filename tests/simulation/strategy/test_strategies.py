"""The bundled strategies, the view they see and the test kit."""

import random
from datetime import date

import numpy as np
import pytest

import spsim
from experiments import learners
from spsim import Bid
from spsim.simulation.strategy.catalogue import catalogue
from tests.support.markets import DAY as TUESDAY
from tests.support.markets import flat, random_market
from tests.support.strategies import DAY, DUEL, Counting, Scripted

BUNDLED = {entry["name"]: entry for entry in catalogue()}


def duel(strategy, rival, **settings):
    bids = spsim.run(DUEL, strategies={"A": rival, "B": strategy}, **settings).bids
    return bids[bids["consumer"] == "B"]


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.slow
def test_every_bundled_strategy_passes_the_kit_and_has_a_source(name, tmp_path):
    information = "full" if BUNDLED[name]["needs_rival_bids"] else "private"
    spsim.check_strategy(name, DUEL, weeks=5, information=information)
    for seed in range(2):
        spsim.check_strategy(
            name, random_market(seed, low_baselines=True).write(tmp_path / str(seed)), weeks=2
        )
    assert spsim.run("demo", weeks=1, strategy=name).summary["cleared"] > 0
    assert BUNDLED[name]["citation"]


def variant(**methods):
    return type("Variant", (Counting,), methods)


@pytest.mark.parametrize(
    ("methods", "reason"),
    [
        ({"bid": lambda self, view: [Bid(view.products[0].date, 1, 99)]}, "above max_volume"),
        ({"observe": lambda self, _: setattr(self, "weeks", random.randrange(10**8))}, "two results"),
        ({"get_state": lambda self: {}}, "saved and restored"),
        ({"set_state": lambda self, state: None}, "saved and restored"),
        ({"set_state": lambda self, state: state["absent"]}, "cannot be restored"),
        ({"get_state": lambda self: {"a": [(1, 2)]}}, r"state\['a'\]\[0\] is of type tuple"),
        ({"get_state": lambda self: {"a": {1: 2}}}, "has the key 1"),
        ({"get_state": lambda self: {"a": np.zeros(2)}}, "ndarray"),
        ({"get_state": lambda self: {"a": float("nan")}}, "is nan"),
        ({"get_state": lambda self: None}, "not a dict"),
    ],
)
def test_the_kit_catches(methods, reason):
    spsim.check_strategy(Counting, DUEL, weeks=2)
    with pytest.raises(spsim.StrategyError, match=reason):
        spsim.check_strategy(variant(**methods), DUEL, weeks=2)


def test_markup_and_zero_intelligence_price_from_cost():
    assert duel("markup(share=0.5)", "truthful")["price"].tolist() == [300.01]
    prices = duel("zero_intelligence", "truthful", weeks=100)["price"]
    assert 200 < prices.min() < 260
    assert 940 < prices.max() <= 1000


def test_a_coarse_price_war_falls_by_the_step_and_ends_where_both_clear():
    prices = spsim.run(DUEL, strategy="undercut(step=50)", weeks=6).bids["price"].tolist()
    assert prices[:7] == [950, 900, 850, 800, 750, 700, 650]
    assert prices[-2:] == [600, 600]


def test_fictitious_play_answers_the_past_and_not_only_the_present():
    def rival():
        prices = iter([800, 800, 800, 900])
        return Scripted(lambda view: [Bid(view.products[0].date, next(prices), 30)])

    # 899.99 would win one week in four.
    assert duel("fictitious_play", rival(), weeks=4)["price"].tolist() == [799.99] * 4
    assert duel("fictitious_play(memory=1)", rival(), weeks=4)["price"].tolist()[-1] == 899.99


@pytest.mark.parametrize(
    ("learner", "weeks"),
    [("fictitious_play", 30), ("no_regret", 150), ("q_learning", 250), ("roth_erev", 400)],
)
@pytest.mark.slow
def test_a_lone_learner_comes_within_five_percent_of_the_best_response(learner, weeks):
    best = (776.99 - 200) * 30
    assert (
        0.95 * best
        <= duel(learner, learners.Fixed(777), weeks=weeks)["profit"].tail(30).mean()
        <= best + 0.01
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_view_foresees_what_the_clearing_pays(seed, tmp_path):
    market, spy = random_market(seed, low_baselines=seed % 2), Scripted()
    spsim.run(market.write(tmp_path), strategy=learners.Fixed, strategies={"A": spy})
    [view], day = spy.views, date.fromisoformat(TUESDAY)
    offers = [Bid(day, price, view.wanted_volume(day, price)) for price in (0, 9, 17, 25)]
    assert view.profits(offers, view.rivals) == view.profits(offers)
    for offer, foreseen in zip(offers, view.profits(offers)):
        market.bids["A"] = (offer.price, offer.volume)
        assert foreseen == pytest.approx(spsim.clear(market.write(tmp_path)).bids["profit"][0])


def test_the_view_values_a_bid_alone_or_against_supposed_rivals():
    spy = Scripted()
    duel(spy, learners.Fixed(777))
    [view], offer = spy.views, Bid(DAY, 900, 30)
    assert view.profits([offer]) == [0]
    assert view.profits([offer], [[Bid(DAY, 800, 10)]]) == [700 * 20]
    assert view.profit_if_cleared(offer) == 700 * 30
    with pytest.raises(ValueError, match="above max_volume"):
        view.profits([Bid(DAY, 900, 31)])


def test_nothing_in_a_private_view_depends_on_the_rivals(tmp_path):
    def seen(rival, information):
        consumers = {"A": {"max_volume": rival[1], "linear_cost": rival[0]}, "B": {"max_volume": 9}}
        folder = flat(130, [(100, 100), (1000, 30)], consumers, bids={"A": rival}).write(tmp_path)
        spsim.run(folder, strategy="truthful", strategies={"B": (spy := Scripted())}, information=information)
        [view], day = spy.views, date.fromisoformat(TUESDAY)
        bid = Bid(day, 700, 9)
        arguments = {
            "round_price": [1.234],
            "round_volume": [5],
            "wanted_volume": [day, 700],
            "day_type": [day],
            "failed_hours": [[bid]],
            "reliable_on": [[day]],
            "profit_if_cleared": [bid],
            "profits": [[bid]],
            "chances": [[bid]],
            "residual_curve": [day],
            "lowest_price": [day, 5],
            "hedged_response": [[[[Bid(day, 600, 5)]]]],
        }
        answers = {}
        for name in (name for name in dir(view) if not name.startswith("_")):
            try:
                member = view.rng.random if name == "rng" else getattr(view, name)
                answers[name] = member(*arguments.get(name, [])) if callable(member) else member
            except spsim.StrategyError as error:
                answers[name] = str(error)
        answers["reliable_on"] = answers["reliable_on"].profit_if_cleared(bid)
        answers["residual_curve"] = str(answers["residual_curve"])
        return answers

    def differing(information):
        one, other = seen((500, 30), information), seen((800, 25), information)
        return {name for name in one if one[name] != other[name]}

    shown = {"opening_rival_bids", "rival_bids", "rivals"}
    assert differing("full") == shown | {"best_response", "chances", "profits", "residual_curve"}
    assert differing("private") == set()


def test_private_information_refuses_what_needs_the_rivals_bids():
    for call in (spsim.run, spsim.find_equilibrium):
        with pytest.raises(spsim.InputError, match="'best_response' needs the rivals' bids"):
            call(DUEL, information="private")
    with pytest.raises(spsim.StrategyError, match="consumer 'A' needs the rivals' bids"):
        spsim.run(DUEL, strategy=Scripted(lambda view: view.best_response()), information="private")


@pytest.fixture(scope="module")
def view():
    spy = Scripted()
    duel(spy, learners.Fixed(777))
    return spy.views[0]


@pytest.mark.parametrize(
    ("bid", "reason"),
    [
        ((DAY, 900, 30), "not a spsim.Bid"),
        (Bid(date(2024, 11, 13), 900, 30), "no product has that date"),
        (Bid(DAY, "900", 30), "must be numbers"),
        (Bid(DAY, 900.001, 30), "not a multiple of price_tick"),
        (Bid(DAY, 900, 31), "above max_volume"),
        (Bid(DAY, float("nan"), 30), "not a number"),
    ],
)
def test_the_view_and_the_auction_refuse_a_bid_for_the_same_reason(view, bid, reason):
    with pytest.raises(spsim.StrategyError, match=reason):
        duel(Scripted(lambda _: [bid]), "truthful")
    with pytest.raises(ValueError, match=reason):
        view.profits([bid])
    with pytest.raises(ValueError, match=reason):
        view.profit_if_cleared(bid)


@pytest.mark.parametrize(
    ("supposed", "reason"),
    [
        ([Bid(DAY, 800, 10), Bid(DAY, 700, 10)], "second bid"),
        ([Bid(DAY, 800, -10)], "must be from 0"),
        ([Bid(DAY, 800, float("nan"))], "must be from 0"),
        ([Bid(DAY, float("inf"), 10)], "must be from 0"),
        ([Bid(date(2024, 11, 13), 800, 10)], "no product has that date"),
    ],
)
def test_a_supposed_rival_bid_that_cannot_be_used_is_refused(view, supposed, reason):
    with pytest.raises(ValueError, match=reason):
        view.profits([Bid(DAY, 900, 30)], [supposed])
    with pytest.raises(ValueError, match=reason):
        view.hedged_response([[supposed]])


def test_the_view_does_not_turn_nan_into_a_price_or_into_no_bid(view):
    for ask in (view.round_price, view.round_volume, lambda price: view.wanted_volume(DAY, price)):
        with pytest.raises(ValueError, match="not nan"):
            ask(float("nan"))
    assert view.round_volume(float("inf")) == 30
