"""Every answer prints in a few lines, and shows itself in a notebook with the user's text as text."""

import re

import pandas as pd
import pytest

import spsim

NAME = "<b>R&D"


@pytest.fixture(scope="module")
def scenario():
    consumers = pd.DataFrame({"consumer": [NAME], "max_volume": [10], "linear_cost": [300], NAME: ["unused"]})
    return spsim.Scenario.read("demo", name=NAME, consumers=consumers, loads=None, weeks=1)


ANSWERS = {
    "Scenario": lambda scenario: scenario,
    "Results": spsim.run,
    "Findings": spsim.check,
    "Clearing": spsim.clear,
    "Verification": spsim.verify,
    "Equilibrium": spsim.find_equilibrium,
    "BestBid": lambda scenario: spsim.bid(scenario, NAME),
    "BidSheet": lambda scenario: spsim.bid(scenario, NAME, cases=3, load_error=0.01),
    "Baseline": lambda scenario: spsim.baseline(scenario, NAME),
    "Advice": lambda scenario: spsim.advise(scenario, NAME),
    "Backtest": lambda scenario: spsim.backtest(scenario, NAME, start="2025-10-18"),
    "Study": lambda scenario: spsim.sweep(scenario, {"margin": [0.1, 0.2]}, workers=1),
}


@pytest.mark.parametrize("kind", ANSWERS)
def test_an_answer_is_short_and_keeps_text_as_text(scenario, kind):
    answer = ANSWERS[kind](scenario)
    assert re.match(rf"{kind}[ :\n]", repr(answer))
    assert len(repr(answer)) < 1500
    page = answer._repr_html_()
    assert len(page) < 12_000
    assert "<b>" not in page
    assert "&lt;b&gt;R&amp;D" in page


def test_the_figures_shown_are_the_answer_s_own():
    assert "profit          R$ 25,306.43" in repr(spsim.bid("paper-quadratic", "2"))
    results = spsim.run("paper-linear")
    assert f"{results.summary['payments']:,.2f}" in repr(results)
    assert "bids (10 rows)" in repr(results)
    assert "did you mean 'shuffled'" in repr(spsim.check("demo", update="shufled"))


def test_a_long_table_is_cut_and_says_so(scenario):
    page = scenario.replace(consumers=spsim.population(500))._repr_html_()
    assert "Part of 500 rows" in page
    assert page.count("<tr") < 25


def test_an_import_says_what_it_lacks(tmp_path):
    record = spsim.import_scenario(tmp_path / "new", load=spsim.init(tmp_path / "own") / "system.csv")
    assert repr(record).splitlines()[5].split(maxsplit=1) == ["missing", "plants (--plants)"]
