"""Who takes turns on the way to an equilibrium, and what a strategy shows of itself in them.

Nobody is known by its strategy's name. A consumer counts as a best responder for as long as it gives
`View.best_response` at every turn, and a search may then bid for it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools
from spsim.errors import InputError
from spsim.scenario.settings import RunSettings
from spsim.simulation.strategy.interface import Strategy
from spsim.simulation.system_operator import Offer


class Reply(NamedTuple):
    """What a strategy bid when it was shown a book, and how it came to that."""

    offer: Offer
    saw_rivals: bool
    """Whether it asked anything of its view that depends on the rivals' bids."""
    drew: bool
    """Whether it used its random numbers."""
    is_best_response: bool


def always_best_responds(strategy: Strategy) -> bool:
    """Tell whether a strategy's own class promises it. A subclass may bid otherwise, so it does not inherit that."""
    return bool(vars(type(strategy)).get("best_responds"))


def takes_turns(strategy: Strategy, settings: RunSettings) -> bool:
    """Tell whether a strategy revises in the rounds to an equilibrium. If not, it bids once, before them."""
    return not strategy.bids_once and (settings.revise_all or always_best_responds(strategy))


def require_somebody_to_revise(strategies: Iterable[Strategy], settings: RunSettings, advice: str) -> None:
    """Refuse to seek an equilibrium where only best responders may revise, and there is none."""
    if settings.rounds != "equilibrium" or settings.revise_all:
        return
    if not any(takes_turns(strategy, settings) for strategy in strategies):
        raise InputError(
            f"an equilibrium needs at least one consumer who bids by 'best_response', "
            f"unless revise_all = true; {advice}"
        )


def days_that_differ(first: Offer, second: Offer) -> Bools:
    """Compare two offers of one consumer, shape (day,). The price of no volume does not count."""
    first_price, first_volume = first
    second_price, second_volume = second
    other_volume = np.abs(first_volume - second_volume) > VOLUME_TOLERANCE
    other_price = (first_price != second_price) & (first_volume > 0)
    return np.asarray(other_volume | other_price)
