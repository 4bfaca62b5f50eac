"""Make the page "Against history", and its further tables: python -m experiments.against_history PUBLIC_FILES"""

import io
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image  # Matplotlib brings it.

import spsim
from experiments import history_days, history_week_ahead
from experiments.history_charges import BLOCK, Fit, History, Outcome, by_day, by_month, simulate, yardstick
from spsim.results.figures.chart import BLACK, GREY, Chart, Panel, Series

TEMPLATE = Path(__file__).with_name("history_page.md")
WEEK_AHEAD = "A week ahead"
DAY_KNOWN = "The day known"
FITTED = "Fitted"
MAIN_FORM = "Premium follows commitment"
SECOND_FORM = "Constant premium"
YARDSTICK = "Yardstick"
TARGET_CORRELATION = 0.67
KNOWN_DAYS = {
    "2024-09-16": "170 MW",
    "2024-10-08": "260 MW at R$ 1,000 to 1,200",
    "2024-11-12": "295 MW in both products (second-hand)",
}
KNOWN_MEAN_PRICES = {"2024-09": 922, "2025-01": 788}
KNOWN_ENERGY_2024 = 42_325


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def save_small(chart: Chart, path: Path) -> None:
    """Save a chart as a PNG of few colours, which is a third of the size."""
    Image.open(io.BytesIO(chart.to_bytes())).convert("RGB").quantize(64).save(path, optimize=True)


def rank_correlation(simulated: pd.Series, real: pd.Series) -> float:
    return simulated[real.index].corr(real, method="spearman")


def score_table(charges: Mapping[str, pd.Series], real: pd.Series) -> str:
    rows = [["Real", "", f"{real.sum() / 1e6:.1f}", ""]]
    for name, simulated in charges.items():
        total = simulated[real.index].sum()
        correlation = rank_correlation(simulated, real)
        rows.append([name, f"{correlation:.2f}", f"{total / 1e6:.1f}", f"{total / real.sum():.2f}"])
    return markdown_table(["", "Rank correlation", "Total, R$ million", "Share of the real total"], rows)


def verdict(simulated: pd.Series, real: pd.Series) -> str:
    """Say which of the two targets the main form meets."""
    correlation = rank_correlation(simulated, real)
    share = simulated[real.index].sum() / real.sum()
    ranks = "beats" if correlation > TARGET_CORRELATION else "does not beat"
    size = "is" if 0.5 <= share <= 2 else "is not"
    return (
        f"The model {ranks} the naive yardstick at ranking months: its rank correlation is {correlation:.2f}, "
        f"against {TARGET_CORRELATION}. Its total, {share:.0%} of the real one, {size} within a factor of two."
    )


def month_table(charges: Mapping[str, pd.Series], real: pd.Series, fits: Mapping[str, Fit]) -> str:
    rows = []
    for month, fit in fits.items():
        published = f"{real[month] / 1e3:,.0f}" if month in real else "not published"
        simulated = [f"{each[month] / 1e3:,.0f}" for each in charges.values()]
        rows.append([month, published, *simulated, f"{fit.size}; {fit.highest_cost:,}; {fit.premium}"])
    return markdown_table(["Month", "Real", *charges, "Main fit: MW; highest cost; premium"], rows)


def charge_chart(charges: Mapping[str, pd.Series], real: pd.Series) -> Chart:
    months = list(charges[MAIN_FORM].index)
    series = [Series("Real, where published", months, real.reindex(months) / 1e6, "bar", colour=GREY)]
    series += [Series(name, months, each / 1e6, dashed=name == YARDSTICK) for name, each in charges.items()]
    title = "The monthly charge, each month simulated with a fit that left it out"
    return Chart(title=title, x_label="Month", panels=[Panel("R$ million", series)])


def energy_2024(days: pd.DataFrame) -> float:
    """Return the MWh called."""
    return float(days["cleared"].loc["2024":"2024"].sum() * len(BLOCK))


def fact_table(days: Mapping[str, pd.DataFrame]) -> str:
    """Compare the facts that no fit has seen."""
    energies = [f"{energy_2024(each):,.0f}" for each in days.values()]
    rows = [["MWh called in 2024", f"{KNOWN_ENERGY_2024:,} (second-hand)", *energies]]
    for month, price in KNOWN_MEAN_PRICES.items():
        means = [_mean_price(each.loc[month:month]) for each in days.values()]
        rows.append([f"Mean accepted price, {month}", f"R$ {price} (second-hand)", *means])
    for day, fact in KNOWN_DAYS.items():
        rows.append([day, fact, *(_call(each.loc[day:day]) for each in days.values())])
    return markdown_table(["", "Real", *days], rows)


def _mean_price(days: pd.DataFrame) -> str:
    called = days[days["cleared"] > 0]
    return f"R$ {np.average(called['price'], weights=called['cleared']):,.0f}" if len(called) else "no call"


def _call(day: pd.DataFrame) -> str:
    cleared = day["cleared"].sum()
    return f"{cleared:,.0f} MW at {_mean_price(day)}" if cleared else "no call"


def reasons(main: Outcome, history: History) -> dict[str, str]:
    """Return the figures that the page's account of the miss quotes."""
    real = history.charges
    simulated = by_month(main.days)
    idle_months = real.index[real == 0]
    idle_days = main.days[pd.DatetimeIndex(main.days.index).strftime("%Y-%m").isin(idle_months)]
    sizes, costs, premiums = np.array(list(main.fits.values())).T
    return {
        "n_months": str(len(real)),
        "n_idle_months": str(len(idle_months)),
        "idle_charge": f"{simulated[idle_months].sum() / 1e6:.1f}",
        "idle_day_share": f"{(idle_days['cleared'] > 0).mean():.0%}",
        "february_real": f"{real['2025-02'] / 1e6:.1f}",
        "february_simulated": f"{simulated['2025-02'] / 1e6:.1f}",
        "size_range": f"{sizes.min()} to {sizes.max()}",
        "cost_range": f"{costs.min():,} to {costs.max():,}",
        "premium_range": f"{premiums.min()} to {premiums.max()}",
    }


def unfitted_figures(days: pd.DataFrame, real: pd.Series) -> dict[str, str]:
    """Return what the page quotes of the week-ahead market's energy and charge."""
    charges = by_month(days)
    real = real[real.index.isin(charges.index)]
    return {
        "energy_ratio": f"{energy_2024(days) / KNOWN_ENERGY_2024:.1f}",
        "unfitted_charge_share": f"{charges[real.index].sum() / real.sum():.0%}",
    }


def hourly_misses(
    day: str, forms: Mapping[str, Sequence[float]], history: History, out: Path
) -> list[list[str]]:
    """Draw one day's chart. Return a row of mean absolute misses for each form, and last for the yardstick."""
    published = history.prices["marginal_cost"]
    real = published.loc[day].to_numpy()
    day_before = str(np.datetime64(day) - 1)
    curves = {**forms, "Yardstick: the day before": published.loc[day_before].tolist()}
    rows = []
    for name, curve in curves.items():
        miss = abs(np.array(curve) - real)
        rows.append([day, name, f"{miss[BLOCK].mean():.1f}", f"{miss.mean():.1f}"])

    hours = np.arange(24)
    series = [Series("ONS", hours, real, colour=BLACK)]
    series += [Series(name, hours, curve, dashed=name not in forms) for name, curve in curves.items()]
    title = f"The Southeast's marginal cost on {day}"
    save_small(
        Chart(title=title, x_label="Hour", panels=[Panel("R$/MWh", series)]), out / f"history-{day}.png"
    )
    return rows


def miss_table(rows: Sequence[Sequence[str]]) -> str:
    return markdown_table(["Day", "Form", "18:00 to 22:00", "The whole day"], rows)


def make_page(public: Path, out: Path) -> str:
    """Write the page, the tables of every form tried, and their charts in `out`. Return the page."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        history = History.read(public, scratch)
        october = history_days.october(public, scratch)
        november = history_days.november(public, scratch)
        commitment = history.commitment_charges
        main = simulate(history, weights=commitment / commitment.mean())
        second = simulate(history, weights=pd.Series(1.0, commitment.index))
        markets = history_week_ahead.simulate(history, history_days.thermal_plants(public, scratch))

    days = {MAIN_FORM: main.days, SECOND_FORM: second.days, YARDSTICK: yardstick(history.blocks())}
    unfitted = {WEEK_AHEAD: by_day(markets.week_ahead), DAY_KNOWN: by_day(markets.day_known)}
    charges = {form: by_month(each) for form, each in days.items()}
    out.mkdir(parents=True, exist_ok=True)
    save_small(charge_chart(charges, history.charges), out / "history-charges.png")
    november_rows = hourly_misses(history_days.NOVEMBER, november, history, out)
    october_rows = hourly_misses(history_days.OCTOBER, october, history, out)
    parts = {
        "verdict": verdict(charges[MAIN_FORM], history.charges),
        "scores": score_table(charges, history.charges),
        "facts": fact_table(unfitted | {FITTED: main.days}),
        "misses": miss_table([november_rows[0], november_rows[-1], october_rows[0], october_rows[-1]]),
        **reasons(main, history),
        **markets.figures,
        **unfitted_figures(unfitted[WEEK_AHEAD], history.charges),
    }
    page = TEMPLATE.read_text(encoding="utf-8").format_map(parts)
    (out / "history.md").write_text(page, encoding="utf-8", newline="\n")

    tables = [
        "# Every form against history",
        "`python -m experiments.against_history` writes this file. [Its notes](against_history.md) explain it.",
        "## The monthly charge, in thousands of R$",
        month_table(charges, history.charges, main.fits),
        "## Energy, prices and known days, under the fitted forms",
        fact_table(days),
        "## The mean absolute miss of the hourly marginal cost, in R$/MWh",
        miss_table(november_rows + october_rows),
        f"![The marginal cost on 1 November 2025](history-{history_days.NOVEMBER}.png)",
        f"![The marginal cost on 11 October 2025](history-{history_days.OCTOBER}.png)",
    ]
    (out / "history_tables.md").write_text("\n\n".join(tables) + "\n", encoding="utf-8", newline="\n")
    return page


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("public", type=Path, help="the folder of public files, laid out as the page says")
    parser.add_argument("--out", type=Path, default=Path("results/against-history"))
    arguments = parser.parse_args()
    try:
        make_page(arguments.public, arguments.out)
    except spsim.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(f"Saved in {arguments.out}")
