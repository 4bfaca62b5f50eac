"""Making the environments. Their libraries are imported only then, so that the rest of spsim needs neither."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from spsim.apps.learning.actions import UP_TO_CEILING, PriceRange
from spsim.apps.learning.market import TrainingMarket
from spsim.errors import InputError
from spsim.scenario.folder import ScenarioLike
from spsim.text import listed


def make_env(
    scenario: ScenarioLike,
    consumer: str | None = None,
    *,
    first_week: int = 1,
    episode_weeks: int | None = None,
    price_range: PriceRange = UP_TO_CEILING,
    reward_unit: float | None = None,
    gains: bool = False,
    allow_code: bool = False,
    render_mode: None = None,
    **settings: Any,
) -> Any:
    """Make a Gymnasium environment in which an agent bids for one consumer. A step is a week.

    It needs the `rl` extra. The other consumers bid by their strategies, as in `spsim.run`.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str, optional
        Whom the agent bids for. It may be left out if the scenario has only one consumer.
    first_week : int, default 1
        The earliest week of an episode, counted from 1. The setting `weeks` is the latest.
    episode_weeks : int, optional
        The length of an episode, whose start is then drawn from those that fit. By default an episode runs
        from `first_week` to the last week. `reset(options={"week": n})` starts at any week.
    price_range : tuple of float, default (0, 1)
        The prices that the actions -1 and 1 stand for, as multiples of the block's mean marginal cost.
    reward_unit : float, optional
        The R$ of profit in a reward of 1. The default is R$ 1,000 for each MW of the consumer's `max_volume`.
    gains : bool
        Whether each step's `info` has the R$ that a best response would have added. This is slower.
    allow_code : bool
        Run the Python files that the scenario names. Allow it only if you trust them.
    render_mode : None
        The environment draws nothing, so any other mode raises an `InputError` that is a `TypeError` too.
    **settings
        Any setting by its bare name, as in `spsim.run`. `strategy` and `strategies` are the rivals'.
        A `seed` stands in for that of a first `reset` without one.

    Returns
    -------
    gymnasium.Env
        An observation has the environment's `features` for each day from Saturday to Friday. An action has a
        price and a volume, from -1 to 1, for each of those days. A step's `info` has the `week`, the `profit` in
        R$ and each day's `outcomes`. The method `as_strategy(policy)` gives a trained policy as a strategy.

    Examples
    --------
    >>> import spsim
    >>> env = spsim.make_env("false-fixed-point", "B", strategy="markup(share=3)")
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([0.5, 1] * 7)
    >>> info["outcomes"][0].price, info["profit"], reward
    (750.0, 16500.0, 0.55)
    """
    _require("gymnasium")
    _refuse_rendering(render_mode)
    from gymnasium.envs.registration import EnvSpec

    from spsim.apps.learning.gymnasium_env import MarketEnv

    options: dict[str, Any] = {
        "first_week": first_week,
        "episode_weeks": episode_weeks,
        "price_range": price_range,
        "reward_unit": reward_unit,
        "gains": gains,
        "allow_code": allow_code,
    }
    market = TrainingMarket(scenario, None if consumer is None else [consumer], **options, settings=settings)
    if len(market.names) > 1:
        raise InputError(f"say which consumer the agent bids for: {listed(list(map(repr, market.names)))}")
    env = MarketEnv(market)
    # With this, Gymnasium can make more environments like this one, as `gymnasium.make_vec(env.spec)` does.
    arguments = {"scenario": scenario, "consumer": consumer, **options, **settings}
    env.spec = EnvSpec("spsim/Market-v0", entry_point="spsim:make_env", kwargs=arguments)
    return env


def make_parallel_env(
    scenario: ScenarioLike,
    consumers: Sequence[str] | None = None,
    *,
    first_week: int = 1,
    episode_weeks: int | None = None,
    price_range: PriceRange = UP_TO_CEILING,
    reward_unit: float | None = None,
    gains: bool = False,
    allow_code: bool = False,
    render_mode: None = None,
    **settings: Any,
) -> Any:
    """Make a PettingZoo environment in which several agents bid at once, each for one consumer.

    It needs the `rl` extra. A step is a week.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumers : sequence of str, optional
        Whom the agents bid for; by default, everybody. The others bid by their strategies.
    first_week, episode_weeks, price_range, reward_unit, gains, allow_code, render_mode, **settings
        As in `make_env`.

    Returns
    -------
    pettingzoo.ParallelEnv
        Its agents have their consumers' names. Each one's observations, actions, rewards and `info` are as in
        `make_env`, and `as_strategy(policy)` gives a trained policy as a strategy.

    Examples
    --------
    >>> import spsim
    >>> env = spsim.make_parallel_env("false-fixed-point", reward_unit=1)
    >>> observations, infos = env.reset(seed=1)
    >>> observations, rewards, terminated, truncated, infos = env.step({"A": [1, 1] * 7, "B": [0.5, 1] * 7})
    >>> rewards
    {'A': 0.0, 'B': 16500.0}
    """
    _require("pettingzoo")
    _refuse_rendering(render_mode)
    from spsim.apps.learning.pettingzoo_env import ParallelMarketEnv

    market = TrainingMarket(
        scenario,
        [str(consumers)] if isinstance(consumers, str | int) else consumers,
        first_week=first_week,
        episode_weeks=episode_weeks,
        price_range=price_range,
        reward_unit=reward_unit,
        gains=gains,
        allow_code=allow_code,
        settings=settings,
    )
    return ParallelMarketEnv(market)


class _NoRendering(InputError, TypeError):
    """Trainers ask for pictures first, and go without if the answer is a TypeError."""


def _refuse_rendering(render_mode: object) -> None:
    if render_mode is not None:
        raise _NoRendering(f"render_mode = {render_mode!r}: the environment draws nothing, so leave it out")


def _require(library: str) -> None:
    if find_spec(library) is None:
        raise InputError(f"this environment needs {library}: install spsim with its rl extra, as spsim[rl]")
