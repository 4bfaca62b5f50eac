"""Synthetic populations, against the figures that they claim and SciPy's truncated normal."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import truncnorm

import spsim


def test_sizes_sectors_and_zones_follow_what_is_stated():
    firms = spsim.population(20_000, zones={"SE": 3, "N": 0, "S": 1})
    assert firms["consumer"].is_unique
    assert firms["max_volume"].between(5, 120).all()
    assert firms["linear_cost"].between(99, 2000).all()
    sectors = firms["consumer"].str.split().str[0].value_counts(normalize=True).to_dict()
    assert sectors == pytest.approx(
        {"Metals": 0.58, "Minerals": 0.18, "Chemicals": 0.16, "Paper": 0.07}, abs=0.015
    )
    assert firms["zone"].value_counts(normalize=True).to_dict() == pytest.approx(
        {"SE": 0.75, "S": 0.25}, abs=0.01
    )
    low, high = np.log(np.array([5, 120]) / 15) / 0.8
    quartiles = 15 * np.exp(0.8 * truncnorm(low, high).ppf([0.25, 0.5, 0.75]))
    assert firms["max_volume"].quantile([0.25, 0.5, 0.75]).tolist() == pytest.approx(quartiles, abs=1)


def test_more_consumers_or_zones_only_add_to_a_population():
    few = spsim.population(10, seed=3)
    assert_frame_equal(spsim.population(62, seed=3, zones=["SE", "S"]).iloc[:10, :3], few)
    assert not few.equals(spsim.population(10, seed=4))


@pytest.mark.parametrize(
    "wrong",
    [
        {"n": 0},
        {"n": 2.5},
        {"n": None},
        {"n": 10**9},
        {"seed": -1},
        {"zones": []},
        {"zones": {"S": -1}},
        {"zones": 2},
    ],
)
def test_a_wrong_argument_is_refused_by_name(wrong):
    with pytest.raises(spsim.InputError, match=f"^{next(iter(wrong))} "):
        spsim.population(**{"n": 5} | wrong)


@pytest.mark.parametrize("n", [1, 62, 1000])
def test_init_writes_a_population_that_passes_the_check(cli, n):
    assert cli("init", "market", "--consumers", n, "--seed", 2).code == 0
    assert_frame_equal(spsim.Scenario.read("market").consumers, spsim.population(n, seed=2))
    findings = spsim.check("market")
    assert findings.errors + findings.warnings == []


def test_init_refuses_a_seed_that_it_would_not_use(cli):
    assert "number of consumers" in cli("init", "market", "--seed", 2).err
