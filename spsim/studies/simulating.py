"""What sweeps and tournaments share: whole simulations, seed by seed, whose strategies may be objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from spsim.errors import InputError
from spsim.results.results import Results
from spsim.scenario.scenario import Scenario
from spsim.simulation.model import MarketModel
from spsim.strategy.files import Code
from spsim.strategy.loading import labelled
from spsim.studies.job import Done, Job
from spsim.studies.runner import check_count, failures

_MAY_BE_OBJECTS = ("update", "strategy", "strategies")


@dataclass(frozen=True)
class Setup:
    """A scenario under some settings, and the objects that stand in for their labels there."""

    case: Scenario
    objects: dict[str, Any]

    @classmethod
    def read(cls, code: Code, settings: Mapping[str, Any]) -> Self:
        named = labelled(settings)
        objects = {name: settings[name] for name in _MAY_BE_OBJECTS if settings.get(name) != named.get(name)}
        return cls(code.read(named), objects)

    def check(self) -> Self:
        """Refuse a misspelt strategy or parameter now, and not after an hour of other runs."""
        MarketModel(self.case, **self.objects)
        return self


def seeds_from(case: Scenario, seeds: int) -> range:
    """Runs that differ only in settings share a seed, and so their random numbers."""
    check_count("seeds", seeds)
    return range(case.settings.run.seed, case.settings.run.seed + seeds)


def refuse_resuming_objects(resume: bool, objects: bool) -> None:
    if resume and objects:
        raise InputError(
            "spsim cannot tell whether an object is the one that the runs began with; "
            "to resume, name strategies and update rules by text"
        )


def simulate(case: Scenario, **objects: Any) -> Results:
    model = MarketModel(case, **objects)
    model.run_model()
    return model.results()


def notes_of(jobs: Sequence[Job], ends: Sequence[Done]) -> list[str]:
    """Each note that any run made, once; then the failures."""
    notes = dict.fromkeys(note for end in ends if end.answer for note in end.answer["notes"])
    return [*notes, *failures(jobs, ends)]


def distinct(names: list[Any]) -> list[Any]:
    """Number the objects of one class, whose labels are alike."""
    return [
        f"{name} {names[: n + 1].count(name)}"
        if str(name).startswith("<") and names.count(name) > 1
        else name
        for n, name in enumerate(names)
    ]
