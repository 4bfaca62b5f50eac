"""The market as a Gymnasium environment, and the spaces that PettingZoo's shares. It needs the `rl` extra."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike

from spsim.apps.learning.actions import ACTION_SIZE
from spsim.apps.learning.market import Info, TrainingMarket
from spsim.apps.learning.observations import BOUND, DAYS, Observation
from spsim.apps.learning.policy import Policy, PolicyStrategy


class MarketEnv(gymnasium.Env[Observation, ArrayLike]):
    """One agent bids for one consumer. `spsim.make_env` makes it, and describes it."""

    def __init__(self, market: TrainingMarket) -> None:
        self._market = market
        self.metadata = {"render_modes": []}  # Its own, since a vector of environments writes in it.
        [self.consumer] = market.names
        self.features = market.features
        self.reward_unit = market.reward_units[self.consumer]
        self.observation_space = new_observation_space(market.features)
        self.action_space = new_action_space()

    @property
    def notes(self) -> list[str]:
        """What to know of the scenario, and of the weeks that the latest episode has played."""
        return self._market.notes

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode, at `options["week"]` if that is given."""
        observations, infos = self._market.reset(seed, options)
        # Wrappers draw from Gymnasium's own generator, which takes only Python's integers.
        super().reset(seed=None if seed is None else int(seed))
        return observations[self.consumer], infos[self.consumer]

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Run one week. The market has no end, so an episode is truncated and never terminated."""
        transition = self._market.step({self.consumer: action})
        observation = transition.observations[self.consumer]
        reward = transition.rewards[self.consumer]
        return observation, reward, False, transition.is_last, transition.infos[self.consumer]

    def render(self) -> None:
        """Draw nothing, as the only render mode is None."""

    def as_strategy(self, policy: Policy) -> PolicyStrategy:
        """Return a strategy that bids by a policy which was trained here."""
        return self._market.as_strategy(policy)


def new_observation_space(features: Sequence[str]) -> Space[Any]:
    return Box(low=-BOUND, high=BOUND, shape=(DAYS * len(features),), dtype=np.float32)


def new_action_space() -> Space[Any]:
    return Box(low=-1, high=1, shape=(ACTION_SIZE,), dtype=np.float32)
