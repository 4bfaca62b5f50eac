"""Every sentence and picture of a run is true for the case in hand."""

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.results.html.headlines import finding, gain_in_words, rounded_money
from tests.support.browser import PHONE, visit

DUEL = "false-fixed-point"


def test_the_largest_gain_says_whom_it_leaves_out(cli, tmp_path):
    done = cli("run", DUEL, "--rounds", "equilibrium", "--set", 'strategies={B="truthful"}', "--out", "out")
    results = spsim.load_results("out")
    gain = results.gains.set_index("consumer")["gain"]["B"]
    assert gain > 1000 > results.summary["max_gain"]
    for text in (done.out, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert f"of whom B could gain {rounded_money(gain)}" in text.replace("\N{NO-BREAK SPACE}", " ")
    assert "whose bids were not fixed" in finding(results)


def test_a_gain_that_covers_everybody_has_no_exception():
    results = spsim.run(DUEL, strategies={"B": "truthful"})
    assert "fixed" not in gain_in_words(results) + finding(results)


def test_a_gain_from_a_general_search_is_only_a_lower_bound():
    class AtTheBid(spsim.PaymentRule):
        def revenue(self, hours):
            return hours.paid * hours.price

    results = spsim.run(DUEL, payment=AtTheBid())
    assert "at least R$" in gain_in_words(results)
    assert "cannot be checked" in finding(results)


def test_a_run_that_is_no_equilibrium_first_says_that_its_totals_may_be_far_off():
    assert "may be far from" in spsim.run("no-pure-equilibrium").notes[0]
    assert "may be far from" not in " ".join(spsim.run("paper-linear", rounds=3).notes)


def test_no_line_crosses_rounds_that_were_not_kept():
    chart = spsim.run("no-pure-equilibrium", rounds=60).chart("bids_by_round")
    for panel in chart.panels:
        [series] = panel.series
        is_joined = np.isfinite(series.y[:-1]) & np.isfinite(series.y[1:])
        assert set(np.diff(series.x)[is_joined]) == {1}


@pytest.mark.parametrize("name", ["savings", "bids_by_week", "equilibrium", "prices"])
def test_axes_of_dates_are_ticked_on_saturdays(name):
    ticks = spsim.run(DUEL, weeks=9).chart(name).plotly().layout.xaxis.tickvals
    assert len(ticks) > 2
    assert set(pd.to_datetime(ticks).day_name()) == {"Saturday"}


@pytest.mark.slow
def test_another_day_has_its_own_range_and_a_phone_shows_the_profit(tmp_path):
    spsim.run("demo", weeks=1, out=tmp_path)
    with visit((tmp_path / "report.html").as_uri(), width=PHONE) as page:
        page.wait_for_selector("body[data-drawn]")
        merit_order = page.locator("[data-chart=merit_order]")
        shown_range = "chart => chart.layout.xaxis.range"
        first = merit_order.evaluate(shown_range)

        page.fill("#day", "2025-08-03")
        page.get_by_text("Bids by round: Sun 2025-08-03 (no auction)").wait_for()
        page.wait_for_selector("[data-chart=merit_order][aria-label*='2025-08-03']")
        assert page.locator("[data-chart=bids_by_round]").is_hidden()
        sunday = merit_order.evaluate(shown_range)
        merit_order.locator("[data-title='Reset axes']").dispatch_event("click")
        assert merit_order.evaluate(shown_range) == sunday != first

        page.click("#later")
        page.wait_for_selector("[data-chart=bids_by_round][aria-label*='2025-08-04']")
        assert page.locator("#consumers .more").is_visible()
        profit = page.locator("#consumers th", has_text="Profit").bounding_box()
        assert profit["x"] + profit["width"] <= PHONE
