"""Make the page "Against history", with its charts: python -m experiments.against_history PUBLIC_FILES"""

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
from experiments import history_days
from experiments.history_charges import BLOCK, Fit, History, Outcome, by_month, simulate, yardstick
from spsim.results.figures.chart import BLACK, GREY, Chart, Panel, Series

TEMPLATE = Path(__file__).with_name("against_history.md")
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


def fact_table(days: Mapping[str, pd.DataFrame]) -> str:
    """Compare the facts that no fit has seen."""
    energies = [f"{each['cleared'].loc['2024':'2024'].sum() * len(BLOCK):,.0f}" for each in days.values()]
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
        "february_commitment": f"{history.commitment_charges['2025-02'] / history.commitment_charges.mean():.0%}",
        "commitment_correlation": f"{rank_correlation(history.commitment_charges, real):.2f}",
        "size_range": f"{sizes.min()} to {sizes.max()}",
        "cost_range": f"{costs.min():,} to {costs.max():,}",
        "premium_range": f"{premiums.min()} to {premiums.max()}",
    }


def hourly_section(
    day: str, forms: Mapping[str, Sequence[float]], history: History, out: Path
) -> dict[str, str]:
    """Draw one day's chart, and return its table of misses under the day's name."""
    published = history.prices["marginal_cost"]
    real = published.loc[day].to_numpy()
    day_before = str(np.datetime64(day) - 1)
    curves = {**forms, "Yardstick: the day before": published.loc[day_before].tolist()}
    rows = []
    for name, curve in curves.items():
        miss = abs(np.array(curve) - real)
        rows.append([name, f"{miss[BLOCK].mean():.1f}", f"{miss.mean():.1f}"])

    hours = np.arange(24)
    series = [Series("ONS", hours, real, colour=BLACK)]
    series += [Series(name, hours, curve, dashed=name not in forms) for name, curve in curves.items()]
    title = f"The Southeast's marginal cost on {day}"
    save_small(
        Chart(title=title, x_label="Hour", panels=[Panel("R$/MWh", series)]), out / f"history-{day}.png"
    )
    return {f"misses_{day}": markdown_table(["Form", "18:00 to 22:00", "The whole day"], rows)}


def make_page(public: Path, out: Path) -> str:
    """Write the page and its charts in `out`, and return the verdict."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        history = History.read(public, scratch)
        october = history_days.october(public, scratch)
        november = history_days.november(public, scratch)
        commitment = history.commitment_charges
        main = simulate(history, weights=commitment / commitment.mean())
        second = simulate(history, weights=pd.Series(1.0, commitment.index))

    days = {MAIN_FORM: main.days, SECOND_FORM: second.days, YARDSTICK: yardstick(history.blocks())}
    charges = {form: by_month(each) for form, each in days.items()}
    out.mkdir(parents=True, exist_ok=True)
    save_small(charge_chart(charges, history.charges), out / "history-charges.png")
    parts = {
        "verdict": verdict(charges[MAIN_FORM], history.charges),
        "scores": score_table(charges, history.charges),
        "months": month_table(charges, history.charges, main.fits),
        "facts": fact_table(days),
        **reasons(main, history),
        **hourly_section(history_days.OCTOBER, october, history, out),
        **hourly_section(history_days.NOVEMBER, november, history, out),
    }
    page = TEMPLATE.read_text(encoding="utf-8").format_map(parts)
    (out / "history.md").write_text(page, encoding="utf-8", newline="\n")
    return parts["verdict"]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("public", type=Path, help="the folder of public files, laid out as the page says")
    parser.add_argument("--out", type=Path, default=Path("results/against-history"))
    arguments = parser.parse_args()
    try:
        print(make_page(arguments.public, arguments.out))
    except spsim.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(f"Saved in {arguments.out}")
