"""Seeds for randomised tests, of which only the first few run in the quick set."""

import pytest


def seeds(all_seeds, quick):
    """Return the seeds as parameters, with all but the first `quick` marked slow."""
    return [
        seed if position < quick else pytest.param(seed, marks=pytest.mark.slow)
        for position, seed in enumerate(all_seeds)
    ]
