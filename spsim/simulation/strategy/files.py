"""Reading a scenario together with the Python files of its strategies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from spsim.scenario.folder import ScenarioLike, locate
from spsim.scenario.own_code import RULE_KINDS, CodeFiles
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario
from spsim.simulation.strategy.loading import labelled


class Code(CodeFiles):
    """Reads a scenario under any settings, and gathers the files that they name."""

    def read(self, overrides: Mapping[str, Any]) -> Scenario:
        """Return the scenario with the files of the rules, processes and strategies in use."""
        objects = {name: overrides[name] for name in (*RULE_KINDS, "processes") if name in overrides}
        scenario = read_scenario(self.folder, labelled(overrides) | objects | {"allow_code": self.allowed})
        self.files |= {name: data for name, data in scenario.files.items() if name.endswith(".py")}

        run = scenario.settings.run
        for_everyone = run.strategy and self.take(run.strategy, by_user=bool(overrides.get("strategy")))
        by_user = bool(overrides.get("strategies"))
        by_consumer = {name: self.take(text, by_user=by_user) for name, text in run.strategies.items()}
        for name, (text, place) in scenario.strategies.items():
            if not (for_everyone or name in by_consumer):
                self.take_from_table(text, place)
        scenario = replace(scenario, files=scenario.files | self.files)
        return scenario.with_run(strategy=for_everyone, strategies=by_consumer)


def code_for(scenario: ScenarioLike, allowed: bool) -> Code:
    return Code(folder=locate(scenario), allowed=allowed, files={})
