"""Update rules: who revises when, within a round.

A rule gives the round's turns. Those who share a turn bid without seeing one another's revisions.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

UpdateRule = Callable[[Sequence[str], np.random.Generator], Iterable[Sequence[str]]]


def sequential(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    return [[name] for name in consumers]


def simultaneous(consumers: Sequence[str], rng: np.random.Generator) -> list[list[str]]:
    return [list(consumers)]


RULES: dict[str, UpdateRule] = {"sequential": sequential, "simultaneous": simultaneous}
