"""The checks that every strategy should pass."""

import json
from typing import Any

from spsim.errors import StrategyError
from spsim.scenario.folder import PathLike
from spsim.simulation.model import MarketModel
from spsim.strategy.loading import Choice, cast, label
from spsim.strategy.state import restore, state_of

_WEEKS = 4


def check_strategy(
    strategy: Choice, scenario: PathLike = "demo", *, allow_code: bool = False, **settings: Any
) -> None:
    """Raise `StrategyError` unless its bids are valid, follow from the seed, and survive a saved state.

    Every consumer of the scenario plays it, for four weeks unless `weeks` says otherwise.
    """
    settings = {"weeks": _WEEKS, "strategy": strategy, "strategies": {}, "allow_code": allow_code} | settings

    def play(*, restoring: bool) -> list[Any]:
        model = MarketModel(scenario, **settings)
        while model.running:
            model.step()
            if restoring:
                _replace_strategies(model, settings["strategy"], settings["strategies"])
        states = [state_of(agent.strategy) for agent in model._consumers.values()]
        return [model.results().bids.to_csv(), states]

    first, what = play(restoring=False), f"strategy {label(strategy)!r}"
    if play(restoring=False) != first:
        raise StrategyError(
            f"{what} gave two results for one seed; draw only from view.rng, and keep no memory in the class"
        )
    if play(restoring=True) != first:
        raise StrategyError(
            f"{what} gave another result once its state was saved and restored; "
            "get_state must hold all that it has learnt, and set_state must put it back"
        )


def _replace_strategies(model: MarketModel, everyone: Choice, some: dict[str, Choice]) -> None:
    for agent, (_, new) in zip(model._consumers.values(), cast(model._case, everyone, some)):
        restore(new, json.loads(json.dumps(state_of(agent.strategy))))
        agent.strategy = new
