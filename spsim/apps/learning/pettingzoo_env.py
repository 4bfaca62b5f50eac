"""The market as a PettingZoo parallel environment. It needs the `rl` extra."""

from collections.abc import Mapping
from typing import Any

from gymnasium.spaces import Space
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from spsim.apps.learning.gymnasium_env import new_action_space, new_observation_space
from spsim.apps.learning.market import Info, TrainingMarket
from spsim.apps.learning.observations import Observation
from spsim.apps.learning.policy import Policy, PolicyStrategy

_Step = tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]]


class ParallelMarketEnv(ParallelEnv):
    """Each agent bids for one consumer, and has its name. `spsim.make_parallel_env` makes it, and describes it."""

    def __init__(self, market: TrainingMarket) -> None:
        self._market = market
        self.metadata = {"name": "spsim_market_v0", "render_modes": []}
        self.render_mode = None
        self.possible_agents = list(market.names)
        self.agents: list[str] = []
        self.features = market.features
        self.reward_units = market.reward_units
        # Each agent has spaces of its own, since a space holds the generator that samples it.
        self.observation_spaces = {name: new_observation_space(market.features) for name in market.names}
        self.action_spaces = {name: new_action_space() for name in market.names}

    @property
    def notes(self) -> list[str]:
        """What to know of the scenario, and of the weeks that the latest episode has played."""
        return self._market.notes

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, Info]]:
        """Start an episode, at `options["week"]` if that is given."""
        observations, infos = self._market.reset(seed, options)
        self.agents = list(self.possible_agents)
        return observations, infos

    def step(self, actions: Mapping[str, ArrayLike]) -> _Step:
        """Run one week. A suspended consumer stays an agent, and all are truncated together."""
        transition = self._market.step(actions)
        terminated = dict.fromkeys(self.agents, False)
        truncated = dict.fromkeys(self.agents, transition.is_last)
        if transition.is_last:
            self.agents = []
        return transition.observations, transition.rewards, terminated, truncated, transition.infos

    def render(self) -> None:
        """Draw nothing, as the only render mode is None."""

    def as_strategy(self, policy: Policy) -> PolicyStrategy:
        """Return a strategy that bids by a policy which was trained here."""
        return self._market.as_strategy(policy)
