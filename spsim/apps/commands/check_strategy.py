"""The checks that every strategy should pass."""

import json
from typing import Any

from spsim.errors import StrategyError
from spsim.scenario.folder import ScenarioLike
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.loading import Choice, assign_strategies, label
from spsim.simulation.strategy.state import restore, state_of

_WEEKS = 4


def check_strategy(
    strategy: Choice, scenario: ScenarioLike = "demo", *, allow_code: bool = False, **settings: Any
) -> None:
    """Check that a strategy's bids are valid, follow from the seed, and survive a saved state.

    Every consumer of the scenario plays the strategy, in three runs that must give the same bids. In the
    third, each strategy is replaced after every week by a new one that takes up its state.

    Parameters
    ----------
    strategy : str, Strategy or subclass of Strategy
        The strategy to check, in any form that `run` takes.
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    allow_code : bool
        Whether the strategy may be loaded from a Python file, which runs that file.
    **settings
        Any `[market]` or `[run]` setting by its bare name. `weeks` is 4 unless it is given.

    Raises
    ------
    StrategyError
        If a check fails. The message says which, and what to change.

    Examples
    --------
    >>> import spsim
    >>> spsim.check_strategy("truthful", "false-fixed-point")
    """
    settings = {"weeks": _WEEKS, "strategy": strategy, "strategies": {}, "allow_code": allow_code} | settings
    first = _play(scenario, settings, restoring=False)
    if _play(scenario, settings, restoring=False) != first:
        raise StrategyError(
            f"strategy {label(strategy)!r} gave two results for one seed; "
            "draw only from view.rng, and keep no memory in the class"
        )
    if _play(scenario, settings, restoring=True) != first:
        raise StrategyError(
            f"strategy {label(strategy)!r} gave another result once its state was saved and restored; "
            "get_state must hold all that it has learnt, and set_state must put it back"
        )


def _play(scenario: ScenarioLike, settings: dict[str, Any], *, restoring: bool) -> tuple[str, list[Any]]:
    """Return a run's table of bids as text, and the strategies' last states."""
    model = MarketModel(scenario, **settings)
    while model.running:
        model.step()
        if restoring:
            new_strategies = assign_strategies(model.inputs, settings["strategy"], settings["strategies"])
            for consumer, (_, new_strategy) in zip(model.consumers, new_strategies):
                saved = json.dumps(state_of(consumer.strategy))
                restore(new_strategy, json.loads(saved))
                consumer.strategy = new_strategy
    return model.results().bids.to_csv(), [state_of(consumer.strategy) for consumer in model.consumers]
