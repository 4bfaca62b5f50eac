"""Every strategy takes its turns on the way to an equilibrium, under `revise_all`."""

from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

import spsim
from spsim.files.plugins.entry_points import installed, load
from spsim.results.html.headlines import finding
from spsim_agents.best_response import BestResponse

DUEL = "false-fixed-point"
TURNS = {"rounds": "equilibrium", "revise_all": True}


class Copy(spsim.Strategy):
    def bid(self, view):
        return view.best_response()


class Spoiler(spsim.Strategy):
    """Bids under its rival at any loss, and far above it once that bids under R$ 900."""

    def bid(self, view):
        [rival] = view.rivals[0]
        return [
            replace(rival, price=view.round_price(rival.price - 50) if rival.price > 900 else 2000, volume=30)
        ]


class Floor(spsim.Strategy):
    """Best-responds, but never under R$ 900."""

    def bid(self, view):
        return [replace(bid, price=max(bid.price, 900), volume=30) for bid in view.best_response()]


class Coin(spsim.Strategy):
    def bid(self, view):
        price = 700 if view.rng.random() < 0.999 else 800
        return [spsim.Bid(product.date, price, 30) for product in view.products]


def standing(results):
    return results.gains["standing"].tolist()


@pytest.mark.parametrize("update", ["sequential", "shuffled", "simultaneous", "inertia"])
@pytest.mark.parametrize("clearing", [{}, {"clearing": "all_or_nothing"}], ids=["divisible", "whole"])
@pytest.mark.parametrize("seats", [["A"], ["A", "B"]])
def test_a_copy_bids_as_the_original_does(update, clearing, seats):
    original = spsim.run(DUEL, rounds="equilibrium", update=update, **clearing)
    copy = spsim.run(DUEL, **TURNS, update=update, strategies=dict.fromkeys(seats, Copy), **clearing)
    assert_frame_equal(copy.bids, original.bids)
    assert_frame_equal(copy.weeks, original.weeks)
    assert copy.weeks["is_equilibrium"].all()
    assert standing(copy) == ["checked", "checked"]


@pytest.mark.slow
def test_a_copy_draws_from_a_mixed_equilibrium_too():
    original = spsim.run("no-pure-equilibrium", rounds="equilibrium")
    copy = spsim.run("no-pure-equilibrium", **TURNS, strategy=Copy)
    assert copy.weeks["kind"].tolist() == ["mixed"]
    assert_frame_equal(copy.bids, original.bids)


@pytest.mark.slow
@pytest.mark.parametrize("rules", ["paper", "brazil"])
def test_a_copy_ties_with_the_original_in_a_tournament(rules):
    study = spsim.tournament(
        "demo", ["best_response", Copy], seeds=1, weeks=1, rounds="equilibrium", rules=rules, workers=1
    )
    first, second = study.summary["profit"]
    assert first == pytest.approx(second) != 0


def test_without_the_setting_a_copy_bids_once():
    results = spsim.run(DUEL, rounds="equilibrium", strategies={"A": Copy})
    assert results.bids["price"].tolist() == [999.99, 999.98]
    assert "standing" not in results.gains


def test_a_strategy_that_bids_once_is_asked_once():
    class Once(Copy):
        bids_once = True
        turns = 0

        def bid(self, view):
            self.turns += 1
            return super().bid(view)

    once = Once()
    results = spsim.run(DUEL, **TURNS, strategies={"A": once})
    assert (once.turns, standing(results)) == (1, ["fixed", "checked"])


def test_the_promise_to_best_respond_is_not_inherited():
    class Dear(BestResponse):
        def bid(self, view):
            return [spsim.Bid(product.date, 900, 30) for product in view.products]

    results = spsim.run(DUEL, rounds="equilibrium", strategies={"A": Dear})
    assert results.bids["price"].tolist() == [900, 899.99]


def test_a_strategy_that_ignores_its_rivals_is_at_rest():
    results = spsim.run(DUEL, **TURNS, strategies={"A": "truthful"})
    assert results.bids["price"].tolist() == [200.01, 600]
    assert standing(results) == ["at rest", "checked"]
    assert "at a checked equilibrium, among the consumers who best-respond" in finding(results)


def test_a_coarse_undercutter_keeps_the_equilibrium_of_best_responses():
    original = spsim.run(DUEL, rounds="equilibrium")
    results = spsim.run(DUEL, **TURNS, strategy="undercut")
    assert results.weeks["is_equilibrium"].all()
    assert results.bids["price"].tolist() == original.bids["price"].tolist()


@pytest.mark.slow
def test_no_mixed_bids_are_made_for_a_strategy_that_would_not_make_them():
    results = spsim.run("no-pure-equilibrium", **TURNS, strategies={"A": Floor})
    assert results.bids["price"].iloc[0] >= 900


def test_rest_is_reached_by_alternating():
    results = spsim.run(DUEL, **TURNS, strategies={"A": Floor})
    assert results.bids["price"].tolist() == [900, 899.99]
    assert (standing(results), results.weeks["is_equilibrium"].all()) == (["at rest", "checked"], True)


@pytest.mark.parametrize("strategy", [Spoiler, Coin])
def test_a_week_is_not_at_rest_while_a_strategy_might_move(strategy):
    results = spsim.run(DUEL, **TURNS, strategies={"A": strategy})
    assert standing(results) == ["restless", "checked"]
    assert not results.weeks["is_equilibrium"].any()
    assert [*results.weeks["kind"], *results.equilibria["kind"]] == ["none", "none"]
    assert any("did not come to rest" in note for note in results.notes)


def test_with_no_best_responder_the_check_covers_everybody():
    results = spsim.run(DUEL, **TURNS, strategy="truthful")
    assert standing(results) == ["at rest", "at rest"]
    assert results.summary["max_gain"] == pytest.approx(30 * (600 - 200.01))
    assert not results.weeks["is_equilibrium"].any()
    assert any("the check covers everybody" in note for note in results.notes)


def test_the_bundled_strategies_that_draw_or_learn_bid_once():
    revising = {name for name, entry in installed("spsim.strategies").items() if not load(entry).bids_once}
    assert revising == {"best_response", "far_sighted", "markup", "truthful", "undercut"}


def test_a_tournament_gives_turns_unless_it_was_stored_without_the_setting(tmp_path):
    def profits(scenario, **settings):
        study = spsim.tournament(
            scenario, ["best_response", Copy], seeds=1, workers=1, report=False, **settings
        )
        return study.summary.set_index("strategy")["profit"].to_dict()

    fair = profits(DUEL, rounds="equilibrium", out=tmp_path)
    assert fair["<Copy>"] == fair["best_response"]
    assert profits(tmp_path) == fair

    settings = tmp_path / "scenario" / "scenario.toml"
    settings.write_text(settings.read_text().replace("revise_all = true\n", ""))
    assert profits(tmp_path) == profits(DUEL, rounds="equilibrium", revise_all=False) != fair
