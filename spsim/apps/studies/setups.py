"""What a run is made from, in a form that can be sent to a worker.

This is the one place that knows how users' code reaches a run. Code in a file travels inside the scenario, among
its files. Code given as a Python object travels beside the scenario, whose settings hold only a label for it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from spsim.errors import InputError
from spsim.results.results import Results
from spsim.scenario.scenario import Scenario
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.files import Code
from spsim.simulation.strategy.loading import labelled


@dataclass(frozen=True)
class Setup:
    """A scenario under some settings, and the objects that stand in for their labels there."""

    scenario: Scenario
    objects: dict[str, Any] = field(default_factory=dict)
    """By the name of the setting, as `MarketModel` takes them."""

    @classmethod
    def read(cls, code: Code, settings: Mapping[str, Any]) -> Self:
        """Read the scenario under these settings, with the files that they name."""
        return cls(scenario=code.read(settings), objects=objects_among(settings))

    def with_run(self, **settings: Any) -> Self:
        """Return it with other `[run]` settings. Any of them may be an object."""
        kept = {name: value for name, value in self.objects.items() if name not in settings}
        return replace(
            self,
            scenario=self.scenario.with_run(**labelled(settings)),
            objects=kept | objects_among(settings),
        )

    def with_files(self, code: Code) -> Self:
        """Return it with every file that `code` has gathered."""
        return replace(self, scenario=replace(self.scenario, files=self.scenario.files | code.files))

    def check(self) -> None:
        """Refuse a misspelt strategy or parameter now, and not after an hour of other runs."""
        MarketModel(self.scenario, **self.objects)

    def simulate(self) -> Results:
        """Run all the weeks."""
        model = MarketModel(self.scenario, **self.objects)
        model.run_model()
        return model.results()


def objects_among(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that cannot be saved as they are: those that `labelled` replaces."""
    labels = labelled(settings)
    return {
        name: value for name, value in settings.items() if value is not labels[name] and value != labels[name]
    }


def refuse_resuming_objects(setups: Iterable[Setup]) -> None:
    if any(setup.objects for setup in setups):
        raise InputError(
            "spsim cannot tell whether an object is the one that the runs began with; "
            "to resume, name strategies and update rules by text"
        )


def number_alike(labels: list[Any]) -> list[Any]:
    """Tell apart the objects of one class, which share a label: `<Mine> 1`, `<Mine> 2`."""
    totals = Counter(label for label in labels if _is_object_label(label))
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        if _is_object_label(label) and totals[label] > 1:
            seen[label] += 1
            numbered.append(f"{label} {seen[label]}")
        else:
            numbered.append(label)
    return numbered


def _is_object_label(label: object) -> bool:
    return isinstance(label, str) and label.startswith("<")
