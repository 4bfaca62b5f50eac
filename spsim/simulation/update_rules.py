"""Update rules: who revises when, within a round.

A rule gives the round's turns. Those who share a turn bid without seeing one another's revisions.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from spsim.errors import InputError, unknown
from spsim.plugins.entry_points import installed, load

UpdateRule = Callable[[Sequence[str], np.random.Generator], Iterable[Sequence[str]]]
GROUP = "spsim.update_rules"


def sequential(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    return [[name] for name in consumers]


def shuffled(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    return [[consumers[who]] for who in rng.permutation(len(consumers))]


def simultaneous(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    return [list(consumers)]


def inertia(consumers: Sequence[str], rng: np.random.Generator, *, chance: float) -> list[list[str]]:
    """Simultaneous, but each consumer sits the round out with this chance."""
    return [[name for name in consumers if rng.random() >= chance]]


def known(chance: float = 0.5) -> dict[str, UpdateRule]:
    rules: dict[str, UpdateRule] = {rule.__name__: rule for rule in (sequential, shuffled, simultaneous)}
    return rules | {"inertia": partial(inertia, chance=chance)}


def find(name: str, chance: float) -> UpdateRule:
    if name in known():
        return known(chance)[name]
    if name not in installed(GROUP):
        raise InputError(unknown("update rule", name, [*known(), *installed(GROUP)]))
    rule: UpdateRule = load(installed(GROUP)[name])
    return rule
