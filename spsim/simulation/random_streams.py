"""Random numbers that depend only on the seed, the week and what they are for."""

import numpy as np


def stream(seed: int, week: int, purpose: str) -> np.random.Generator:
    """Return the generator for one purpose in one week, so that drawing more for one changes no other.

    The text of `purpose` is part of the seed: rewording it changes every run's results.
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(week, *purpose.encode())))
