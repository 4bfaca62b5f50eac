"""The page "Against history": its fit, its week-ahead market, and that the manual holds what the command makes."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from experiments import against_history, history_charges, history_days, history_week_ahead
from experiments.history_charges import Blocks, Fit, History, by_month, charge_table, left_out_fits, run_month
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


def test_a_weeks_forecast_knows_nothing_after_the_wednesday_before():
    days = pd.bdate_range("2025-07-01", "2025-08-29")
    # The price jumps on a Tuesday. Two days of five do not move a median, so the next week's bids miss it too.
    costs = np.where(days >= "2025-08-12", 800.0, 200.0)
    forecasts = history_week_ahead.advice_forecasts(Blocks(days=days, marginal_cost=costs, spot=None))
    assert forecasts.index[0] == pd.Timestamp("2025-07-21")
    assert set(forecasts.loc[:"2025-08-22", "forecast"].round()) == {200}
    assert set(forecasts.loc["2025-08-25":, "forecast"].round()) == {800}


def test_the_error_that_made_the_prices_is_measured_though_some_forecasts_are_zero():
    rng = np.random.default_rng(0)
    forecast = rng.choice([0, 100, 900], 5000)
    forecasts = pd.DataFrame({"forecast": forecast, "real": forecast * rng.normal(1, 0.3, 5000)})
    assert history_week_ahead.relative_error(forecasts) == pytest.approx(0.3, rel=0.05)


def test_the_slope_is_that_of_the_plants_among_the_firms_costs():
    plants = pd.DataFrame({"cost": [50, 300, 500, 2000], "capacity": [9000, 1500, 500, 9000]})
    firms = pd.DataFrame({"linear_cost": [200, 700, 400]})
    assert history_week_ahead.thermal_slope(plants, firms) == 500 / 2000


def test_an_old_bid_with_no_chance_counts_only_if_it_is_accepted():
    rows = [(0, 0.0, 0), (10, 0.0, 0), (10, 0.0, 10), (10, 0.5, 0), (10, 0.5, 10)]
    bids = pd.DataFrame(rows, columns=["volume", "chance", "cleared"])
    assert history_week_ahead.count_bids(bids)._asdict() == {"accepted": 2, "made": 3, "standing": 4}


@pytest.mark.parametrize("error", [0, 0.3])
def test_a_lone_firm_in_the_market_bids_as_worked_out_by_hand(error):
    hours = pd.date_range("2025-03-08", periods=7 * 24, freq="h", name="time")
    prices = pd.DataFrame({"marginal_cost": 900.0, "spot_price": 100.0}, hours)
    firm = pd.DataFrame({"consumer": ["Mill"], "max_volume": 10, "linear_cost": 400})
    run = history_week_ahead.run_market(prices, firm, slope=0.2, error=error)

    n_cases = history_week_ahead.N_CASES
    z = np.array([NormalDist().inv_cdf((case + 0.5) / n_cases) for case in range(n_cases)])
    chances = 1 - np.arange(n_cases) / n_cases
    forecasts = run.hours["forecast"][18 : 7 * 24 : 24].drop(24 + 18) if error else [900] * 6
    for forecast, bid in zip(forecasts, run.bids.itertuples(), strict=True):
        worth = forecast * (1 + error * z) - 0.2 * 10 / 2
        best = worth[((worth - 400) * chances).argmax()]
        assert bid.price == pytest.approx(best, abs=0.011)
        assert bid.cleared == (10 if bid.price <= 899 else 0)


@pytest.mark.slow
def test_the_page_is_made_from_the_public_files(tmp_path, monkeypatch):
    """The runs take minutes, so here a month is its closed form, a day's marginal cost is flat, and the week-ahead
    market has five firms for a week. The tables, and the lines that quote that market, are not compared.
    """
    run_market = history_week_ahead.run_market

    def small_market(prices, firms, slope, error):
        return run_market(prices.loc["2024-08-31":"2024-09-06"], firms[:5], slope, error)

    def hidden(figures):
        return lambda *arguments: dict.fromkeys(figures(*arguments), "|")

    def closed_form(history, month, fit, weight):
        blocks = history.blocks()
        value = blocks.marginal_cost + fit.premium * weight
        rate = np.maximum(value[:, None], blocks.spot).mean(axis=1)
        cleared = fit.size * (rate[:, None] > fit.costs).sum(axis=1)
        outcome = {"cleared": cleared, "price": value, "charge": cleared * blocks.charge_per_mw(value)}
        return pd.DataFrame(outcome, blocks.days).loc[month]

    monkeypatch.setattr(history_charges, "run_month", closed_form)
    monkeypatch.setattr(history_days, "marginal_cost", lambda folder: [300.0] * 24)
    monkeypatch.setattr(history_week_ahead, "run_market", small_market)
    monkeypatch.setattr(history_week_ahead, "market_figures", hidden(history_week_ahead.market_figures))
    monkeypatch.setattr(against_history, "unfitted_figures", hidden(against_history.unfitted_figures))
    page = against_history.make_page(shared("public-data"), tmp_path)
    manual = (ROOT / "docs/history.md").read_text("utf-8")
    # The yardstick's figures were first worked out by another program.
    assert "| Yardstick | 0.67 | 4.1 | 0.20 |" in page
    assert [line for line in page.splitlines() if "|" not in line and line not in manual] == []
    kept = [*ROOT.glob("docs/history-*.png"), *ROOT.glob("experiments/history-*.png")]
    assert {path.name for path in tmp_path.glob("*.png")} == {path.name for path in kept}
