"""The page "Against history": its fit, and that the manual holds what the command makes."""

import numpy as np
import pandas as pd
import pytest

from experiments import against_history, history_charges, history_days
from experiments.history_charges import Fit, History, by_month, charge_table, left_out_fits, run_month
from tests.support.imports import ccee_csv, days, ons_costs, published
from tests.support.markets import ROOT, shared

MONTHS = ["2025-03", "2025-04", "2025-05", "2025-06"]
WEIGHTS = pd.Series([0.2, 1.0, 2.0, 0.5], MONTHS)
TRUE_FIT = Fit(size=17, highest_cost=900, premium=250)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Synthetic prices, with a spot price that is above the marginal cost on some days and below it on others."""
    folder = tmp_path_factory.mktemp("history")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        costs = ons_costs(days(0, 90), value=lambda time, zone: (time.day * 37 + time.hour * 11) % 400)
        published(marginal_cost=costs, spot=ccee_csv(days(0, 90)), meters=(), submarket="NE")
    prices = pd.read_csv(folder / "out/system.csv", parse_dates=["time"], index_col="time")
    return History(scenario=folder / "out", prices=prices, charges=pd.Series(), commitment_charges=WEIGHTS)


def true_charges(history):
    return TRUE_FIT.size * charge_table(history.blocks(), WEIGHTS)[TRUE_FIT.highest_cost, TRUE_FIT.premium]


def test_the_closed_form_is_what_a_run_gives(history):
    simulated = by_month(run_month(history, "2025-03", TRUE_FIT, WEIGHTS["2025-03"]))
    assert simulated["2025-03"] == pytest.approx(true_charges(history)["2025-03"], rel=1e-3)
    assert simulated["2025-03"] > 0


def test_a_months_fit_never_sees_that_month(history):
    real = true_charges(history) * np.array([1, 1, 50, 1])
    fits = left_out_fits(charge_table(history.blocks(), WEIGHTS), real)
    assert [month for month, fit in fits.items() if fit == TRUE_FIT] == ["2025-05"]


@pytest.mark.slow
def test_the_page_is_made_from_the_public_files(tmp_path, monkeypatch):
    """The runs take a minute, so a month is its closed form here, and a day's marginal cost is flat."""

    def closed_form(history, month, fit, weight):
        blocks = history.blocks()
        value = blocks.marginal_cost + fit.premium * weight
        rate = np.maximum(value[:, None], blocks.spot).mean(axis=1)
        cleared = fit.size * (rate[:, None] > fit.costs).sum(axis=1)
        outcome = {"cleared": cleared, "price": value, "charge": cleared * blocks.charge_per_mw(value)}
        return pd.DataFrame(outcome, blocks.days).loc[month]

    monkeypatch.setattr(history_charges, "run_month", closed_form)
    monkeypatch.setattr(history_days, "marginal_cost", lambda folder: [300.0] * 24)
    verdict = against_history.make_page(shared("public-data"), tmp_path)
    page = (tmp_path / "history.md").read_text("utf-8")
    manual = (ROOT / "docs/history.md").read_text("utf-8")
    assert verdict in manual
    # The yardstick's figures were first worked out by another program.
    assert "| Yardstick | 0.67 | 4.1 | 0.20 |" in page
    assert [line for line in page.splitlines() if "|" not in line and line not in manual] == []
    assert {path.name for path in tmp_path.glob("*.png")} == {
        path.name for path in ROOT.glob("docs/history-*.png")
    }
