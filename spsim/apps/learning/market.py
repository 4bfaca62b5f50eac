"""What the two environments share: episodes of the Mesa model, in which agents bid for some consumers."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spsim.apps.learning.actions import PriceRange, bids_for, checked_price_range
from spsim.apps.learning.episode import Episode, ReusedScenario
from spsim.apps.learning.observations import (
    PRICE_UNIT,
    Observation,
    feature_names,
    observation_of,
    volume_unit,
)
from spsim.apps.learning.policy import Policy, PolicyStrategy
from spsim.errors import InputError, unknown
from spsim.notes import routine_last
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.likely_mistakes import find_warnings
from spsim.simulation.strategy.files import code_for
from spsim.simulation.strategy.interface import Bid, Outcome, Strategy
from spsim.simulation.strategy.view import View
from spsim.text import listed
from spsim.validation import LARGEST

Info = dict[str, Any]
_SEEDS = 2**63
"""The `seed` setting is below this."""


class Agent(Strategy):
    """Stands in a consumer's place. Its bids are submitted for it, and it keeps the last week's outcomes."""

    def __init__(self) -> None:
        self.outcomes: Sequence[Outcome] = ()

    def bid(self, view: View) -> tuple[Bid, ...]:
        return view.bids

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes


class Transition(NamedTuple):
    """What a step gives each agent, by its consumer's name."""

    observations: dict[str, Observation]
    rewards: dict[str, float]
    infos: dict[str, Info]
    is_last: bool


class TrainingMarket:
    """Runs episodes for the consumers in `names`, or for all. The other arguments are those of `make_env`."""

    def __init__(
        self,
        scenario: ScenarioLike,
        names: Sequence[str] | None,
        *,
        first_week: int,
        episode_weeks: int | None,
        price_range: PriceRange,
        reward_unit: float | None,
        gains: bool,
        allow_code: bool,
        settings: Mapping[str, Any],
    ) -> None:
        self.scenario = ReusedScenario.of(code_for(scenario, allow_code).read(settings))
        self.names = self._checked_names(names, settings)
        self.information = self.scenario.settings.run.information
        self.features = feature_names(self.information)
        self.reward_units = {name: self._reward_unit(name, reward_unit) for name in self.names}

        self._last_week = self.scenario.weeks_to_run
        self._first_week = _checked_count("first_week", first_week, most=self._last_week)
        self._episode_weeks = self._last_week - self._first_week + 1
        if episode_weeks is not None:
            self._episode_weeks = _checked_count("episode_weeks", episode_weeks, most=self._episode_weeks)
        self._price_range = checked_price_range(price_range)
        self._gains = gains
        # The scenario holds the choices that were given as text, but only labels for objects.
        self._update_rule = _object_or_none(settings.get("update"))
        self._strategy = _object_or_none(settings.get("strategy"))
        self._strategies = {
            name: choice
            for name, choice in (settings.get("strategies") or {}).items()
            if _object_or_none(choice)
        }

        self._agents: dict[str, Agent] = {}
        self._views: dict[str, View] = {}
        self._weeks_left = 0
        # A fault in the rivals' strategies shows now, and not at the first reset.
        self.model = self._new_model(self.scenario.settings.run.seed, self._first_week)
        self._first_seed = None if settings.get("seed") is None else self.scenario.settings.run.seed
        self._rng: np.random.Generator | None = None

    @property
    def notes(self) -> list[str]:
        """What to know of the scenario, and of the weeks that the latest episode has played."""
        return routine_last([*find_warnings(self.scenario), *self.scenario.notes, *self.model.notes])

    def reset(
        self, seed: int | None, options: Mapping[str, Any] | None
    ) -> tuple[dict[str, Observation], dict[str, Info]]:
        """Open an episode's first week, and return each agent's observation and information.

        A seed is the episode's own `seed` setting, and fixes the seeds and first weeks of the episodes after it.
        """
        if seed is None and self._rng is not None:
            seed = int(self._rng.integers(_SEEDS))
        else:
            given = self._first_seed if seed is None else _checked_seed(seed)
            # Given none, the generator draws from entropy, as Gymnasium asks, so copies of an environment differ.
            self._rng = np.random.default_rng(given)
            seed = self.scenario.settings.run.seed if given is None else given

        week = self._opening_week(options or {}, self._rng)
        self.model = self._new_model(seed, week)
        self._weeks_left = min(self._episode_weeks, self._last_week - week + 1)
        return self._open_week(), {name: {"week": week, "seed": seed} for name in self.names}

    def step(self, actions: Mapping[str, ArrayLike]) -> Transition:
        """Submit each agent's bids, run the week, and open the next."""
        if not self._weeks_left:
            raise InputError("no episode is under way; call reset() first")
        self._check_agents(actions)
        bids = {name: bids_for(actions[name], self._views[name], self._price_range) for name in self.names}
        for name in self.names:
            self.model.consumers_by_name[name].submit(bids[name])

        # If a rival's strategy or a solver fails, the week is half done, and only a reset can follow.
        weeks_left = self._weeks_left
        self._weeks_left = 0
        self.model.step()
        infos = {name: self._info(name) for name in self.names}
        # The market outlasts the episode, so even the last step shows the next week.
        observations = self._open_week()
        self._weeks_left = weeks_left - 1

        return Transition(
            observations=observations,
            rewards={name: infos[name]["profit"] / self.reward_units[name] for name in self.names},
            infos=infos,
            is_last=self._weeks_left == 0,
        )

    def as_strategy(self, policy: Policy) -> PolicyStrategy:
        return PolicyStrategy(policy, information=self.information, price_range=self._price_range)

    def _new_model(self, seed: int, week: int) -> Episode:
        self._agents = {name: Agent() for name in self.names}
        # Objects are copied, so that rivals who learn start each episode afresh. The model copies `strategy`.
        model = Episode(
            self.scenario.with_run(seed=seed),
            first_week_index=week - 1,
            update=deepcopy(self._update_rule),
            strategy=self._strategy,
            strategies={**deepcopy(self._strategies), **self._agents},
        )
        model.measured = self.names if self._gains else ()
        return model

    def _open_week(self) -> dict[str, Observation]:
        self.model.open_week()
        self._views = {name: self.model.consumers_by_name[name].view() for name in self.names}
        return {
            name: observation_of(self._views[name], self._agents[name].outcomes, self.information)
            for name in self.names
        }

    def _info(self, name: str) -> Info:
        consumer = self.model.consumers_by_name[name]
        info = {
            "week": self.model.weeks_done,
            "profit": consumer.profit,
            "outcomes": tuple(self._agents[name].outcomes),
        }
        if self._gains:
            info["gain"] = consumer.gain
        return info

    def _opening_week(self, options: Mapping[str, Any], rng: np.random.Generator) -> int:
        for option in options.keys() - {"week"}:
            # PettingZoo's own test requires that an unknown option is no error.
            warnings.warn(f"reset ignores the option {option!r}; its only option is 'week'", stacklevel=4)
        if "week" in options:
            return _checked_count("week", options["week"], most=self._last_week)
        latest = self._last_week - self._episode_weeks + 1
        return int(rng.integers(self._first_week, latest, endpoint=True))

    def _check_agents(self, actions: Mapping[str, ArrayLike]) -> None:
        if not isinstance(actions, Mapping):
            raise InputError("the actions should be a dict, with one for each agent by its name")
        for name in actions:
            if name not in self._agents:
                raise InputError(unknown("agent", str(name), self.names))
        missing = [repr(name) for name in self.names if name not in actions]
        if missing:
            raise InputError(f"there is no action for {listed(missing)}; volumes of -1 make no bid")

    def _checked_names(self, names: Sequence[str] | None, settings: Mapping[str, Any]) -> list[str]:
        """Return the agents' consumers in order of name, and refuse a strategy that would have no effect."""
        everybody = self.scenario.consumer_names
        asked = everybody if names is None else [str(name) for name in names]
        positions = sorted({self.scenario.consumer_index(name) for name in asked})
        if not positions:
            raise InputError("consumers is empty; name at least one")
        chosen = [everybody[position] for position in positions]
        for name in settings.get("strategies") or {}:
            if name in chosen:
                raise InputError(
                    f"strategies: an agent bids for consumer {name!r}, so it can have no strategy"
                )
        if settings.get("strategy") is not None and chosen == everybody and len(everybody) > 1:
            raise InputError(
                "agents bid for every consumer, so strategy applies to nobody; name some in consumers"
            )
        return chosen

    def _reward_unit(self, name: str, given: float | None) -> float:
        """Return the R$ in a reward of 1."""
        if given is None:
            return PRICE_UNIT * volume_unit(self.scenario.consumers[self.scenario.consumer_index(name)])
        if not isinstance(given, Real) or not 0 < given <= LARGEST:
            raise InputError(
                f"reward_unit = {given!r}: should be a number of R$ above 0, up to {LARGEST:,.0f}"
            )
        return float(given)


def _object_or_none(choice: Any) -> Any:
    return None if isinstance(choice, str) else choice


def _checked_count(name: str, value: object, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(
            f"{name} = {value!r}: should be a whole number from 1 to {most}; the setting weeks allows more"
        )
    return int(value)


def _checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < _SEEDS:
        raise InputError(f"seed = {seed!r}: should be a whole number from 0 to 2**63 - 1")
    return int(seed)
