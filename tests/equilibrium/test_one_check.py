"""A search only proposes. Whatever goes wrong in one, it cannot make bids pass."""

import numpy as np
import pytest

import spsim
from spsim.equilibrium import search, undercut, undercut_search
from spsim.equilibrium.mixed.distributions import Mix
from tests.support.markets import shared


def assert_verify_agrees(scenario, found, **settings):
    verdict = spsim.verify(scenario, bids=found.bids.drop(columns="probability"), **settings)
    assert (verdict.is_equilibrium, verdict.max_gain) == (found.is_equilibrium, found.max_gain)


def test_a_search_that_sees_no_gain_anywhere_passes_nothing(monkeypatch):
    monkeypatch.setattr(undercut_search.UndercutSearch, "_excess_gains", lambda _, books: 0 * books.price)
    monkeypatch.setattr(undercut, "rows_without_gain", lambda game, bids, *_: np.arange(len(bids.day)))
    monkeypatch.setattr(search, "SEARCHES", search.SEARCHES[:1])
    found = spsim.find_equilibrium(shared("cases/no-pure-whole"))
    assert (found.kind, found.is_equilibrium) == ("none", False)
    assert_verify_agrees(shared("cases/no-pure-whole"), found)


def test_nor_does_a_fault_in_the_sifting_of_proposals(monkeypatch):
    monkeypatch.setattr(search, "rows_without_gain", lambda game, bids, *_: np.arange(len(bids.day)))
    found = spsim.find_equilibrium(shared("cases/no-pure-whole"))
    assert (found.kind, found.is_equilibrium) == ("none", False)
    assert found.days["kind"].tolist() == ["none"]
    assert_verify_agrees(shared("cases/no-pure-whole"), found)


@pytest.mark.parametrize("clearing", ["partial", "all_or_nothing"])
def test_mixed_bids_are_checked_apart_from_their_search(monkeypatch, clearing):
    coin_toss = Mix(price=np.array([700.0, 900.0]), volume=np.full(2, 30.0), probability=np.full(2, 0.5))
    wrong = search.Search("mixed search", lambda _: True, lambda *_: [coin_toss] * 2, is_for_one_day=True)
    nothing = search.Search("direct search", lambda _: True, lambda _, nearest: nearest)
    monkeypatch.setattr(search, "SEARCHES", [nothing, wrong])
    found = spsim.find_equilibrium("no-pure-equilibrium", clearing=clearing, volume_step=0, undercut=0)
    assert (found.kind, found.is_equilibrium) == ("none", False)
