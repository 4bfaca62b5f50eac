"""How large a study may be. These checks come before anything is built for its runs."""

import math

from spsim.errors import InputError
from spsim.scenario.scenario import Scenario

MAX_RUNS = 100_000
"""A study holds every run's settings and answer in memory."""

_SEED_LIMIT = 2**63


def check_count(name: str, value: object) -> None:
    """Refuse a number of seeds, starts or workers that is not whole, or that no study could use."""
    if type(value) is int and abs(value) > MAX_RUNS:
        # The value is left out, since Python refuses to print one of thousands of digits.
        raise InputError(f"{name} should be from 1 to {MAX_RUNS:,}, the most runs that one study may have")
    if type(value) is not int or value < 1:
        raise InputError(f"{name} = {value!r}: should be a whole number from 1 up")


def check_run_count(factors: dict[str, int]) -> None:
    """Refuse too many runs. Their number is the product of the factors, each named by what it counts."""
    if math.prod(factors.values()) > MAX_RUNS:
        product = " x ".join(f"{size:,} {what}" for what, size in factors.items() if size > 1)
        raise InputError(
            f"{product} make more than the {MAX_RUNS:,} runs that one study may have; split it up"
        )


def seeds_of(scenario: Scenario, n_seeds: int) -> range:
    """Return the seeds from the scenario's own up. Runs that share a seed share their random numbers."""
    first = scenario.settings.run.seed
    if first + n_seeds > _SEED_LIMIT:
        raise InputError(f"{n_seeds:,} seeds from seed = {first} go past the largest, {_SEED_LIMIT - 1}")
    return range(first, first + n_seeds)
