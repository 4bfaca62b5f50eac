"""Update rules: who revises its bids when, within a round.

A rule takes the consumers' names and a generator, and returns the round's turns. A turn is a list of names.
Those who share a turn bid without seeing one another's revisions.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from spsim.errors import InputError, unknown
from spsim.files.plugins.entry_points import installed, load

UpdateRule = Callable[[Sequence[str], np.random.Generator], Iterable[Sequence[str]]]
GROUP = "spsim.update_rules"
"""The entry points under which other packages install update rules."""


def sequential(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    """One after another, in order of name."""
    return [[name] for name in consumers]


def shuffled(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    """One after another, in a new order each round."""
    return [[consumers[position]] for position in rng.permutation(len(consumers))]


def simultaneous(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    """All at once."""
    return [list(consumers)]


def inertia(consumers: Sequence[str], rng: np.random.Generator, *, chance: float) -> list[list[str]]:
    """All at once, but each consumer sits the round out with this chance."""
    return [[name for name in consumers if rng.random() >= chance]]


def known(chance: float = 0.5) -> dict[str, UpdateRule]:
    """Return the bundled rules by name. `chance` is that of sitting out under `inertia`."""
    return {
        "sequential": sequential,
        "shuffled": shuffled,
        "simultaneous": simultaneous,
        "inertia": partial(inertia, chance=chance),
    }


def find(name: str, chance: float) -> UpdateRule:
    """Return the bundled or installed rule of this name."""
    bundled = known(chance)
    if name in bundled:
        return bundled[name]
    if name not in installed(GROUP):
        raise InputError(unknown("update rule", name, [*bundled, *installed(GROUP)]))
    rule: UpdateRule = load(installed(GROUP)[name])
    return rule
