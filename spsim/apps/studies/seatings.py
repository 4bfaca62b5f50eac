"""A tournament's runs: who sits where, and what each seat then earns.

A seat is one consumer of the scenario, with its costs and limits. An entrant is a strategy in the tournament.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from spsim.apps.studies.job import Job
from spsim.apps.studies.setups import Setup
from spsim.results.standing import LEAVES_OUT
from spsim.scenario.scenario import Scenario
from spsim.simulation.random_streams import stream
from spsim.simulation.strategy.loading import Choice


class Rotation(NamedTuple):
    """A run of the ranking, in which the entrants share the seats."""

    seed: int
    number: int
    """From 1 to the number of entrants."""
    entrant_by_consumer: dict[str, str]

    @property
    def name(self) -> str:
        return f"seed={self.seed}, rotation={self.number}"


class Invasion(NamedTuple):
    """A run in which a resident holds every seat but the invader's. With no invader, it holds them all."""

    seed: int
    resident: str
    invader: str | None
    seat: str | None
    entrant_by_consumer: dict[str, str]

    @property
    def name(self) -> str:
        who = "only" if self.invader is None else f"{self.invader} as {self.seat} among"
        return f"seed={self.seed}, {who} {self.resident}"


def rotations(scenario: Scenario, entrants: list[str], seed: int) -> Iterator[Rotation]:
    """Yield one seed's seatings, over which each entrant takes each seat once.

    The entrants stand in a ring, and each consumer has a place on it. The ring turns by one entrant from
    run to run. Ring and places are drawn anew for every seed, so that who meets whom varies.
    """
    rng = stream(seed, 0, "seating")
    ring = [entrants[index] for index in rng.permutation(len(entrants))]
    places = rng.permutation(len(scenario.consumers))
    for turn in range(len(ring)):
        entrant_by_consumer = {
            consumer.name: ring[(place + turn) % len(ring)]
            for consumer, place in zip(scenario.consumers, places)
        }
        yield Rotation(seed=seed, number=turn + 1, entrant_by_consumer=entrant_by_consumer)


def invasions(scenario: Scenario, entrants: list[str], seed: int) -> Iterator[Invasion]:
    """Yield one seed's seatings: each entrant in all the seats, and then each other one alone in each seat."""
    for resident in entrants:
        everybody = dict.fromkeys(scenario.consumer_names, resident)
        yield Invasion(seed=seed, resident=resident, invader=None, seat=None, entrant_by_consumer=everybody)
        for invader in entrants:
            if invader == resident:
                continue
            for seat in everybody:
                seated = everybody | {seat: invader}
                yield Invasion(
                    seed=seed, resident=resident, invader=invader, seat=seat, entrant_by_consumer=seated
                )


def job_of(seating: Rotation | Invasion, base: Setup, entrants: Mapping[str, Choice]) -> Job:
    # One object in several seats is copied, so that they do not share a memory.
    strategies = {
        consumer: deepcopy(entrants[name]) for consumer, name in seating.entrant_by_consumer.items()
    }
    return Job(
        name=seating.name,
        work=_weekly_profits,
        setup=base.with_run(seed=seating.seed, strategies=strategies),
        answer_format="_profits",
    )


def _weekly_profits(setup: Setup) -> dict[str, Any]:
    results = setup.simulate()
    profits = results.bids.groupby("consumer")["profit"].sum() / len(results.weeks)
    return {
        "profits": profits.to_dict(),
        "passed": results.weeks["is_equilibrium"].tolist(),
        # Whom the check leaves out changes with every seating, and the tournament says it once for all.
        "notes": [note for note in results.notes if LEAVES_OUT not in note],
    }
