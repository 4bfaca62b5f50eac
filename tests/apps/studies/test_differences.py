"""Paired differences: their intervals cover, and their sentences say no more than the runs show."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from spsim.apps.studies.differences import Alternative, Goal, differences_table, finding
from spsim.apps.studies.intervals import mean, mean_over_weeks

SAVING = Goal("saving", "the saving", more_is_better=True)
KNOWN = 40


def alike_weeks(rng, shape, correlation):
    """A stationary AR(1) series of variance 1 along the last axis."""
    series = rng.normal(size=shape)
    for week in range(1, shape[-1]):
        series[..., week] = (
            correlation * series[..., week - 1] + (1 - correlation**2) ** 0.5 * series[..., week]
        )
    return series


def coverage(intervals):
    return np.mean([low <= KNOWN <= high for _, low, high in intervals])


@pytest.mark.parametrize(
    ("seeds", "weeks", "correlation", "shared", "own", "lasting"),
    [
        (1, 52, 0.8, 1, 0, 0),
        (1, 52, 0.9, 1, 0, 0),
        (1, 12, 0.85, 1, 0, 0),
        (1, 4, 0.85, 1, 0, 0),
        (5, 52, 0.8, 1, 0, 0),
        (5, 52, 0.8, 1, 1, 0),
        (5, 8, 0.85, 1, 1, 0),
        (10, 52, 0.8, 0, 0.5, 1),
        (10, 52, 0.8, 1, 1, 1),
    ],
)
def test_a_known_difference_is_covered_about_95_times_in_100(seeds, weeks, correlation, shared, own, lasting):
    """The weeks' luck is `shared` by the seeds or is their `own`, and a seed may have `lasting` luck too."""
    rng = np.random.default_rng(0)
    trials = 600
    samples = (
        KNOWN
        + shared * alike_weeks(rng, (trials, 1, weeks), correlation)
        + own * alike_weeks(rng, (trials, seeds, weeks), correlation)
        + lasting * rng.normal(size=(trials, seeds, 1))
    )
    covered = coverage(mean_over_weeks(sample, weeks) for sample in samples)
    assert 0.92 <= covered <= 0.985
    assert coverage(mean(sample.ravel()) for sample in samples) < 0.7, "independent weeks would have served"


def test_an_interval_is_not_needlessly_wide_where_weeks_are_unlike():
    samples = np.random.default_rng(0).normal(size=(200, 1, 52))
    widths = [high - low for _, low, high in (mean_over_weeks(sample, 52) for sample in samples)]
    assert 1 < np.median(widths) / (2 * 1.96 / 52**0.5) < 1.7


def test_seeds_that_change_nothing_and_repeated_weeks_are_no_new_evidence():
    once = alike_weeks(np.random.default_rng(0), (1, 12), 0.5)
    interval = mean_over_weeks(once, 12)
    assert mean_over_weeks(np.tile(once, (20, 1)), 12) == pytest.approx(interval)
    assert mean_over_weeks(np.tile(once, (3, 5)), 12) == pytest.approx(interval)
    assert np.isnan(mean_over_weeks(np.tile(once, (3, 1)), data_weeks=1).low)


def test_one_week_has_students_interval_over_its_seeds():
    sample = np.array([[1.0], [4.0], [2.0]])
    expected = stats.ttest_1samp(sample.ravel(), 0).confidence_interval()
    assert mean_over_weeks(sample, 1)[1:] == pytest.approx(tuple(expected))


def alternative(name, saving, data_weeks=None, first_seed=0):
    saving = np.atleast_2d(saving).astype(float)
    seeds, weeks = saving.shape
    index = pd.MultiIndex.from_product(
        [range(first_seed, first_seed + seeds), range(1, weeks + 1)], names=["seed", "week"]
    )
    table = pd.DataFrame({"saving": saving.ravel()}, index=index)
    return Alternative(name=name, labels={"rule": name}, weeks=table, data_weeks=data_weeks or weeks)


def test_only_the_seeds_and_weeks_that_both_have_are_paired():
    first = alternative("a", [[1, 2, 3], [10, 20, 30]])
    other = alternative("b", [[15, 27], [999, 999]], first_seed=1)
    [row] = differences_table([first, other], ["saving"]).to_dict("records")
    assert (row["difference"], row["first"], row["paired_weeks"], row["paired_seeds"]) == (6, 15, 2, 1)
    unpaired = alternative("c", [1, 2], first_seed=7)
    assert differences_table([first, unpaired], ["saving"])["difference"].isna().all()
    assert "no run could be paired" in finding([first, unpaired], SAVING)


ZIGZAG = np.resize([1, -1, -1, 1, 1, -1], 24)


@pytest.mark.parametrize(
    ("gaps", "data_weeks", "said", "settled"),
    [
        (
            500 + ZIGZAG,
            24,
            "The saving is R$ 500 a week (5%) higher under b than under a, over 24 weeks (95%",
            True,
        ),
        (-500 + ZIGZAG, 24, "R$ 500 a week (5%) lower under b", True),
        (1 + 500 * ZIGZAG, 24, "The difference is not settled", False),
        (np.repeat([0, 0, 900], 8), 24, "It is higher in 8 weeks, and lower in none.", False),
        (np.zeros(24), 24, "The saving is the same under a and b in every week", False),
        (np.full(24, 1e-9), 24, "is the same", False),
        (np.full(24, 500), 24, "by as much in every week", True),
        (
            np.full(24, 500),
            1,
            "24 weeks that repeat 1 of data, but one week of data gives no interval",
            False,
        ),
    ],
)
def test_the_finding_says_what_the_table_shows(gaps, data_weeks, said, settled):
    level = np.full(24, 10_000)
    pair = [alternative("a", level, data_weeks), alternative("b", level + gaps, data_weeks)]
    assert said in finding(pair, SAVING)
    assert differences_table(pair, ["saving"])["settled"].item() == settled


def test_among_several_the_finding_names_the_best():
    several = [alternative(name, gap + gap * ZIGZAG / 100) for name, gap in zip("abc", (0, 200, -300))]
    assert "higher under b than" in finding(several, SAVING)
    assert "lower under c than" in finding(several, SAVING._replace(more_is_better=False))
    assert "settled for 2." in finding(several, SAVING)
    assert finding(several[:1], SAVING) == ""
