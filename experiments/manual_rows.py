"""Each study's findings as the rows of its table in docs/studies.md. Money is in thousands of R$."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

import spsim
from experiments import learnt_prices
from experiments.findings import Figures
from experiments.random_days import OVERSUPPLIED, STEEP_TOP

Cases = Mapping[str, Figures]
IN_THOUSANDS = {
    *("payments", "saving", "profit", "small_loads_profit", "plants_saving", "ess"),
    *("reliable", "opportunistic", "far_sighted"),
}
BIDS = {"truthful": "At cost", "equilibrium": "Equilibrium", "priced in": "Equilibrium, priced in"}
RULES = {
    "paper": "`paper`",
    "whole MW": "Whole MW, at least 5",
    "whole bids": "Whole MW, all or nothing",
    "whole bids 80% test": "The same, with the 80% test",
    "margin deducted": "The margin deducted",
    "CCEE baseline": "CCEE's baseline",
    "brazil opportunistic": "`brazil`, opportunistic and with no suspension",
    "brazil": "`brazil`",
}


def row(*cells: object) -> str:
    """Return one line of a Markdown table."""
    return "|" + "".join(f" {cell} |" if cell != "" else " |" for cell in cells)


def shown(figures: Figures, *names: str) -> list[str]:
    """Return some of a case's figures as the manual rounds them. Only the percentages may be missing."""
    cells = []
    for name in names:
        if name in ("solved", "worst_gain"):
            percent = figures.get(name)
            cells.append("" if pd.isna(percent) else f"{percent:.0f}%")
        else:
            unit = 1000 if name in IN_THOUSANDS else 1
            cells.append(f"{round(figures[name] / unit):,}")
    return cells


def of_random_days(days: pd.DataFrame) -> list[str]:
    labels = {STEEP_TOP: "with a steep top to the merit order", OVERSUPPLIED: f"with {OVERSUPPLIED}"}
    kinds = ["pure", "pure, with idle volume", "mixed", "none"]
    if unknown := set(days["kind"]) - set(kinds):
        raise ValueError(f"the manual's table has no column for {sorted(unknown)}")
    rows = []
    for family, own in days.groupby("family", sort=False):
        counts = [(own["kind"] == kind).sum() for kind in kinds]
        label = labels.get(str(family), str(family))
        rows.append(row(f"{len(own)} {label}", *counts))
    return rows


def of_update_rules(studies: Mapping[str, spsim.Study]) -> list[str]:
    """Payments are a week's, with each cycling day at its mean over the cycle."""
    rows = []
    for rules, study in studies.items():
        payments = study.tables["weeks"].groupby("update")["averaged_payments"].mean() / 1000
        gaps = study.tables["differences"].query("measure == 'averaged_payments'").set_index("update")
        for figures in study.summary.to_dict("records"):
            update = figures["update"]
            shares = [f"{figures[name]:.0%}" for name in ("converged", "cycled", "stalled")]
            difference = ""
            if update in gaps.index:
                gap, low, high = (gaps[name][update] / 1000 for name in ("difference", "low", "high"))
                difference = f"{gap:+,.1f} ({low:+,.1f} to {high:+,.1f})"
            rows.append(row(f"`{rules}`", f"`{update}`", *shares, f"{payments[update]:,.1f}", difference))
    return rows


def of_real_rules(cases: Cases) -> list[str]:
    return [
        row(RULES[case], *shown(figures, "cleared", "paid", "payments", "saving", "profit", "solved"))
        for case, figures in cases.items()
    ]


def of_uniform_price(cases: Cases) -> list[str]:
    rows = []
    for case, figures in cases.items():
        rules, payment, bidders = case.split()
        cells = shown(figures, "paid", "payments", "saving", "profit", "solved")
        rows.append(row(f"`{rules}`", BIDS[bidders], payment.replace("_", "-").capitalize(), *cells))
    return rows


def of_minimum_volume(cases: Cases) -> list[str]:
    return [
        row(case, *shown(figures, "paid", "payments", "saving", "profit", "small_loads_profit", "solved"))
        for case, figures in cases.items()
    ]


def of_savings(cases: Cases) -> list[str]:
    rows = []
    for case, figures in cases.items():
        dispatch, bidders = case.split(maxsplit=1)
        cells = shown(figures, "plants_saving", "payments", "ess", "profit", "saving", "solved", "worst_gain")
        rows.append(row("Yes" if dispatch == "commitment" else "No", BIDS[bidders], *cells))
    return rows


def of_baseline_gaming(cases: Cases) -> list[str]:
    """Baselines under which the inflating mill fares alike share a row."""
    baselines = defaultdict(list)
    for case, figures in cases.items():
        mill, baseline = ("honest", "ccee") if case == "honest" else ("inflating", case)
        baselines[mill, *shown(figures, "paid", "real", "saving", "profit")].append(f"`{baseline}`")
    return [row(mill, ", ".join(names), *cells) for (mill, *cells), names in baselines.items()]


def of_far_sighted(cases: Cases) -> list[str]:
    return [
        row(consumer, *shown(figures, "reliable", "opportunistic", "far_sighted", "failed", "suspended"))
        for consumer, figures in cases.items()
    ]


def of_learnt_prices(setups: Mapping[str, learnt_prices.Setup]) -> list[str]:
    """Run the learners. Update rules under which a learner fares alike share a row."""
    rows = []
    for scenario, setup in setups.items():
        market = "Duopoly" if scenario == "false-fixed-point" else f"`{scenario}`"
        by_learner: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for rules in learnt_prices.PRESETS:
            for learner, update, *cells in learnt_prices.rows(scenario, setup, rules, learnt_prices.SEEDS):
                by_learner[learner][update] += cells
        for learner, by_update in by_learner.items():
            first, *others = by_update.values()
            merged = {"either": first} if all(cells == first for cells in others) else by_update
            rows += [row(market, f"`{learner}`", name.capitalize(), *cells) for name, cells in merged.items()]
    return rows
