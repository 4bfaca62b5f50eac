"""The spaces of observations and actions, which both environments declare. It needs the `rl` extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from spsim.apps.learning.actions import ACTION_SIZE
from spsim.apps.learning.observations import BOUND, DAYS


def new_observation_space(features: Sequence[str]) -> Space[Any]:
    return Box(low=-BOUND, high=BOUND, shape=(DAYS * len(features),), dtype=np.float32)


def new_action_space() -> Space[Any]:
    return Box(low=-1, high=1, shape=(ACTION_SIZE,), dtype=np.float32)
