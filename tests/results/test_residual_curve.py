import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.markets import flat


def series(chart):
    return {
        each.name: (np.asarray(each.x).tolist(), np.asarray(each.y).tolist())
        for each in chart.panels[0].series
    }


@pytest.fixture
def case(tmp_path):
    """The system wants 30 MW at R$ 900 and then more at R$ 300. The rival offers 10 MW at R$ 400."""
    consumers = {"A": {"max_volume": 40, "linear_cost": 100, "quadratic_cost": 1}, "B": {"max_volume": 10}}
    bids = {"A": (500, 20), "B": (400, 10)}
    return flat(80, [(300, 50), (900, 40)], consumers, bids=bids).write(tmp_path / "case")


def test_the_curve_is_the_systems_demand_less_the_rivals_cheaper_bids(case):
    chart = spsim.run(case, rounds=0).chart("residual_curve")
    assert series(chart) == {
        # At R$ 400 it ties, and gets 40 / 50 of the 30 MW.
        "Residual curve": ([0, 20, 24, 30, 40], [900, 400, 399.99, 300, 300]),
        "Marginal cost of cutting": ([0, 40], [100, 180]),
        "Bid made": ([20], [500]),
        "Best bid": ([20], [900]),
    }
    assert "earns R$ 15,600.00" in chart.caption  # 20 x (900 - 100) - 20 x 20
    assert chart.to_bytes("svg").startswith(b"<?xml")


@pytest.mark.parametrize(
    "settings",
    [
        {"payment": "uniform"},
        {"clearing": "all_or_nothing", "volume_step": 5},
        {"payment": "uniform", "volume_step": 5},
    ],
)
def test_each_step_is_the_highest_price_that_clears_its_volume(case, settings):
    volumes, prices = series(spsim.run(case, rounds=0, **settings).chart("residual_curve"))["Residual curve"]

    def most_cleared(price):
        cleared = []
        for volume in range(5, 41, 5):
            bids = pd.DataFrame({"consumer": ["A", "B"], "price": [price, 400], "volume": [volume, 10]})
            cleared.append(spsim.clear(case, bids=bids, **settings).bids["cleared"].iloc[0])
        return max(cleared)

    assert len(volumes) > 2
    for start, end, price in zip(volumes, volumes[1:], prices):
        assert most_cleared(price) == pytest.approx(end)
        assert most_cleared(round(price + 0.01, 2)) == pytest.approx(start)


def test_the_best_bid_is_that_of_the_bid_command():
    results = spsim.run("demo", weeks=2)
    chart = results.chart("residual_curve", day="2025-08-14")
    week = results.bids[results.bids["week"] == 2]
    name = week[week["date"] == "2025-08-14"].nlargest(1, "revenue")["consumer"].item()
    best = spsim.bid("demo", name, week="2025-08-14", bids=week[["date", "consumer", "price", "volume"]]).bids
    best = best[best["date"] == "2025-08-14"]
    assert name in chart.title
    assert series(chart)["Best bid"] == (pytest.approx(best["cleared"].tolist()), best["price"].tolist())


def test_under_a_users_own_rule_the_report_says_why_it_has_no_curve(case, tmp_path):
    class UpTo700(spsim.ClearingRule):
        def clear(self, day, price, volume):
            return volume * (price <= 700)

    spsim.run(case, rounds=0, clearing=UpTo700, out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "No residual curve is drawn, because the run has a market rule of your own" in page
    assert 'data-chart="residual_curve"' not in page


def test_no_curve_is_drawn_of_a_market_that_the_saved_scenario_does_not_hold(case):
    model = spsim.MarketModel(case)
    model.consumers_by_name["A"].remove()
    model.add_consumer("A", max_volume=40, linear_cost=700)
    model.step()
    with pytest.raises(spsim.InputError, match="entered or left"):
        model.results().chart("residual_curve")

    results = spsim.run(case, rounds=0)
    changed = replace(results, bids=results.bids.assign(cleared=1.0))
    with pytest.raises(spsim.InputError, match="does not clear the saved bids"):
        changed.chart("residual_curve")


def test_under_computed_baselines_only_the_first_week_is_drawn():
    results = spsim.run("demo", weeks=2, baseline="pjm", strategy="truthful")
    assert results.chart("residual_curve").title[-10:] < "2025-08-09"
    with pytest.raises(spsim.InputError, match="baselines after the first week"):
        results.chart("residual_curve", day="2025-08-14")


@pytest.mark.parametrize("name", ["run-paper", "run-brazil"])
def test_a_folder_of_the_first_release_gets_its_curve(name, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/0.1.0" / name, tmp_path / name)
    (folder / "report.html").unlink(missing_ok=True)
    assert 'data-chart="residual_curve"' in spsim.report(folder).read_text(encoding="utf-8")
