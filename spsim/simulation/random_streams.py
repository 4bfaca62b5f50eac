"""Random numbers that depend only on the seed, the week and what they are for."""

import numpy as np


def stream(seed: int, week: int, purpose: str) -> np.random.Generator:
    """Adding a consumer, or drawing more in one place, leaves every other draw as it was."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(week, *purpose.encode())))
