"""Paired differences between a study's alternatives, and its finding in a sentence.

An alternative is one of the things compared: a combination of a sweep's values, or an update rule. Two of them are
compared in the same week under the same seed, which cancels the weather and the luck that they share.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.studies.intervals import Interval, mean_over_weeks
from spsim.results.figures.chart import BLACK, Chart, Panel, Series
from spsim.results.html.headlines import rounded_money
from spsim.results.results import Results
from spsim.results.scope import has_width
from spsim.text import count

MEASURES = ("saving", "payments", "profit", "cleared", "delivered", "max_gain")
"""A week's figures that are compared: `cleared` and `delivered` in MWh, and the others in R$."""
_COLUMNS = ("measure", "difference", "low", "high", "settled", "first")
_EVIDENCE = ("paired_weeks", "data_weeks", "paired_seeds")
_NEGLIGIBLE = 1e-6
"""In R$ or MWh. A smaller difference is rounding error."""


class Goal(NamedTuple):
    """The measure, in R$ a week, by which a finding says which alternative is better."""

    measure: str
    words: str
    """What a sentence calls it, in the singular."""
    more_is_better: bool


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """One of the things that a study compares, with its runs' weekly figures."""

    name: str
    """What a sentence calls it."""
    labels: Mapping[str, Any]
    """The cells that name it in a table."""
    weeks: pd.DataFrame
    """A column for each measure, by `seed` and `week`. Runs that failed are absent."""
    data_weeks: int
    """After how many weeks its data repeat."""


@dataclass(frozen=True, kw_only=True)
class Difference:
    """One measure under an alternative, less the same under the first."""

    by_week: pd.DataFrame
    """With a row for each seed and a column for each week that the two share."""
    weekly: Interval
    first: float
    """The weekly mean under the first."""
    data_weeks: int
    """How many of the weeks repeat no earlier one."""

    @classmethod
    def between(cls, first: Alternative, other: Alternative, measure: str) -> "Difference":
        gaps = (other.weeks[measure] - first.weeks[measure]).dropna()
        gaps = gaps.mask(gaps.abs() < _NEGLIGIBLE, 0.0)
        by_week = pd.DataFrame(gaps.unstack("week")).dropna()
        data_weeks = min(max(first.data_weeks, other.data_weeks), by_week.shape[1])
        weekly = Interval(value=np.nan, low=np.nan, high=np.nan)
        if by_week.size:
            weekly = mean_over_weeks(by_week.to_numpy(), data_weeks)
        level = float(first.weeks[measure].reindex(gaps.index).mean())
        return cls(by_week=by_week, weekly=weekly, first=level, data_weeks=data_weeks)

    @property
    def is_settled(self) -> bool:
        """Whether there is an interval, and it leaves out 0."""
        return bool(self.weekly.low > 0 or self.weekly.high < 0)


def weekly_measures(results: Results) -> pd.DataFrame:
    """Return a run's `MEASURES`, by week."""
    weeks = results.weeks.set_index("week")
    profit = results.bids.groupby("week")["profit"].sum().reindex(weeks.index, fill_value=0.0)
    return weeks.assign(profit=profit)[list(MEASURES)]


def differences_table(
    alternatives: Sequence[Alternative], measures: Sequence[str] = MEASURES
) -> pd.DataFrame:
    """Return a row for each later alternative and measure: its weekly difference from the first."""
    first, *others = alternatives
    rows = []
    for other in others:
        for measure in measures:
            difference = Difference.between(first, other, measure)
            n_seeds, n_weeks = difference.by_week.shape
            figures = {
                "measure": measure,
                "difference": difference.weekly.value,
                "low": difference.weekly.low,
                "high": difference.weekly.high,
                "settled": difference.is_settled,
                "first": difference.first,
                "paired_weeks": n_weeks,
                "data_weeks": difference.data_weeks,
                "paired_seeds": n_seeds,
            }
            rows.append({**other.labels, **figures})
    return pd.DataFrame(rows, columns=[*first.labels, *_COLUMNS, *_EVIDENCE])


def finding(alternatives: Sequence[Alternative], goal: Goal, *, seed_noun: str = "seed") -> str:
    """Say how the best of the later alternatives differs from the first, or that this is not settled."""
    first, *others = alternatives
    if not others:
        return ""
    paired = [(other, Difference.between(first, other, goal.measure)) for other in others]
    paired = [(other, difference) for other, difference in paired if difference.by_week.size]
    if not paired:
        return f"Nothing is settled, since no run could be paired with one of {first.name}."
    evidence = _evidence(paired[0][1], seed_noun)
    if not any(difference.by_week.any(axis=None) for _, difference in paired):
        rest = paired[0][0].name if len(paired) == 1 else f"the {len(paired)} others"
        always = " in every week" if paired[0][1].by_week.shape[1] > 1 else ""
        return f"{_capital(goal.words)} is the same under {first.name} and {rest}{always}, {evidence}."

    sign = 1 if goal.more_is_better else -1
    differing = [(other, difference) for other, difference in paired if difference.by_week.any(axis=None)]
    best, difference = max(differing, key=lambda pair: sign * pair[1].weekly.value)
    sentence = _gap_in_words(difference, goal.words, best.name, first.name, seed_noun)
    if len(differing) > 1:
        n_settled = sum(difference.is_settled for _, difference in differing)
        return (
            f"{sentence} That is the best of the {len(differing)} that differ from the first, "
            f"and the difference is settled for {n_settled or 'none'}."
        )
    if len(paired) > 1:
        return f"{sentence} No other differs from the first."
    return sentence


def _gap_in_words(difference: Difference, subject: str, name: str, first_name: str, seed_noun: str) -> str:
    mean, low, high = difference.weekly
    share = f" ({100 * abs(mean) / difference.first:,.2g}%)" if abs(mean) < 0.99 * difference.first else ""
    gap = f"{rounded_money(abs(mean))} a week{share} {_direction(mean)} under {name} than under {first_name}"
    evidence = _evidence(difference, seed_noun)
    if np.isnan(low):
        return (
            f"The difference is not settled: {subject} is {gap}, {evidence}, but one week of data gives "
            f"no interval without {seed_noun}s that change the result."
        )
    gaps = difference.by_week.to_numpy()
    if not has_width(gaps.min(), gaps.max()):
        return f"{_capital(subject)} is {gap}, and by as much in every week, {evidence}."
    ends = " to ".join(f"{rounded_money(abs(end))} {_direction(end)}" for end in (low, high))
    scope = ", for that week's data alone" if difference.data_weeks == 1 else ""
    claim = f"{subject} is {gap}, {evidence} (95% interval{scope}: {ends})."
    if difference.is_settled:
        return _capital(claim)
    weekly_signs = np.sign(gaps.mean(axis=0)) * np.sign(mean)
    if difference.data_weeks > 1 and (weekly_signs >= 0).all():
        n_weeks = count(int(weekly_signs.sum()), "week")
        claim += f" It is {_direction(mean)} in {n_weeks}, and {_direction(-mean)} in none."
    return f"The difference is not settled: {claim}"


def _evidence(difference: Difference, seed_noun: str) -> str:
    n_seeds, n_weeks = difference.by_week.shape
    repeats = f" that repeat {difference.data_weeks:,} of data" if difference.data_weeks < n_weeks else ""
    seeds = f", with {count(n_seeds, seed_noun)}" if n_seeds > 1 else ""
    return f"over {count(n_weeks, 'week')}{repeats}{seeds}"


def _direction(amount: float) -> str:
    return "lower" if amount < 0 else "higher"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def differences_chart(alternatives: Sequence[Alternative], goal: Goal) -> Chart:
    """Chart the goal week by week, and under it each difference from the first with its mean and interval."""
    first, *others = alternatives
    levels = []
    for alternative in alternatives:
        by_week = alternative.weeks[goal.measure].groupby("week").mean()
        levels.append(Series(alternative.name, x=by_week.index, y=by_week))
    gaps = []
    for other in others:
        difference = Difference.between(first, other, goal.measure)
        by_week = difference.by_week.mean()
        gaps.append(Series(other.name, x=by_week.index, y=by_week))
        if len(others) == 1:  # Several bands would hide one another.
            mean, low, high = (np.full(len(by_week), figure) for figure in difference.weekly)
            band = (low, high) if has_width(difference.weekly.low, difference.weekly.high) else None
            name = "Mean, with its 95% interval" if band else "Mean"
            gaps.append(Series(name, x=by_week.index, y=mean, band=band, colour=BLACK, dashed=True))
    return Chart(
        title=f"{_capital(goal.words)}, week by week",
        x_label="Week",
        panels=[Panel("R$ a week", levels), Panel("Difference (R$ a week)", gaps)],
        caption=f"The lower panel takes away the same week under {first.name}. Several runs are averaged.",
    )
