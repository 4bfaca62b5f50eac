"""Every sentence and picture of a study is true for the case in hand."""

import numpy as np
import pytest

import spsim
from spsim.apps.studies.intervals import mean, mean_amount
from tests.support.markets import flat

DUEL = "false-fixed-point"
QUICK = {"updates": ["sequential"], "starts": 2, "workers": 1}


def page_of(study, folder):
    study.save(folder)
    return (folder / "report.html").read_text(encoding="utf-8").split("</main>")[0]


def test_a_cycle_is_not_drawn_as_convergence():
    study = spsim.compare("no-pure-equilibrium", price_tick=20, max_rounds=80, **QUICK)
    last_round = study.tables["starts"]["round"].max()
    assert study.summary["cycled"].item() == 1
    assert last_round < 80
    gain, price, stopped = (panel.series[0] for panel in study.chart("convergence").panels)
    for series in (gain, price):
        assert 0 < series.x[np.isfinite(series.y)].max() <= last_round
    assert stopped.y.iloc[[0, -1]].tolist() == [0, 100]


def test_compare_gives_the_price_paid_beside_that_of_the_bids(tmp_path):
    case = flat(100, [(200, 200)], {"A": {"max_volume": 5, "linear_cost": 100}}, spot=311).write(tmp_path)
    summary = spsim.compare(case, **QUICK).summary
    assert summary["price"].item() <= 200
    assert summary["paid_price"].item() == pytest.approx(311)


def test_the_interval_of_an_amount_stops_at_zero():
    assert mean([0, 10]).low < 0
    assert mean_amount([0, 10]) == (5, 0, mean([0, 10]).high)
    assert mean_amount([100, 101]) == mean([100, 101])


def test_compare_says_first_that_it_plays_one_week_and_lists_only_what_it_used(tmp_path):
    study = spsim.compare("demo", rounds=8, max_rounds=1, **QUICK)
    assert study.notes[0].startswith("The setting rounds is not used")
    page = page_of(study, tmp_path)
    assert "Each run covers 1 week, that of 2025-08-02." in page
    listed = [name for name in ("search", "rounds", "weeks", "update", "ties") if f"<dt>{name}</dt>" in page]
    assert listed == ["ties"]


def test_a_sweep_that_no_seed_changes_claims_no_interval(cli, tmp_path):
    done = cli(
        "sweep", DUEL, "--vary", "margin=0.1,0.2", "--seeds", 2, "--weeks", 2, "--workers", 1, "--out", "a"
    )
    page = (tmp_path / "a/report.html").read_text(encoding="utf-8").split("</main>")[0]
    for text in (done.out, page):
        assert "95%" not in text
        assert "No seed changed these figures" in text
        assert "Each run covers 2 weeks." in text
    assert "<dt>margin</dt>" not in page


def test_only_seeds_that_change_nothing_get_the_note():
    assert (
        "No seed"
        in spsim.tournament("paper-linear", ["truthful", "markup(share=0)"], seeds=2, workers=1).notes[0]
    )
    study = spsim.sweep(DUEL, strategy="zero_intelligence", seeds=3, workers=1)
    assert "No seed" not in " ".join(study.notes)
    assert "95%" in study.chart("sweep").title
