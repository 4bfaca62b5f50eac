"""A trained policy as a strategy."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from numpy.typing import ArrayLike

from spsim.apps.learning.actions import UP_TO_CEILING, PriceRange, bids_for, checked_price_range
from spsim.apps.learning.observations import Observation, observation_of
from spsim.errors import InputError
from spsim.simulation.strategy.interface import Bid, Outcome, Strategy
from spsim.simulation.strategy.view import View

Policy = Callable[[Observation], ArrayLike]


class PolicyStrategy(Strategy):
    """Bids by a policy that was trained in `make_env` or `make_parallel_env`. It needs no extra.

    The policy is asked once a week, and sees what it would see in the environment. An environment's
    `as_strategy(policy)` makes one of these with that environment's `information` and `price_range`.

    Parameters
    ----------
    policy : callable
        Takes an observation and returns an action.
    information : {"full", "private"}, optional
        The setting under which it was trained, which fixes the size of its observations. The default is the
        run's own. A policy trained under "private" can play in a run under either.
    price_range : tuple of float, default (0, 1)
        The range with which it was trained.

    Examples
    --------
    >>> import spsim
    >>> def half_the_ceiling(observation):
    ...     return [0, 1] * 7
    >>> results = spsim.run("false-fixed-point", strategies={"A": spsim.PolicyStrategy(half_the_ceiling)})
    >>> results.bids[["price", "volume"]].iloc[0].tolist()
    [500.0, 30.0]
    """

    def __init__(
        self, policy: Policy, *, information: str | None = None, price_range: PriceRange = UP_TO_CEILING
    ) -> None:
        if not callable(policy):
            raise InputError(f"policy should be a function from an observation to an action, not {policy!r}")
        if information not in (None, "full", "private"):
            raise InputError(f"information = {information!r}: should be 'full' or 'private'")
        self._policy = policy
        self._information = information
        self._price_range = checked_price_range(price_range)
        self._last_outcomes: Sequence[Outcome] = ()
        self._bids_of_week: list[Bid] | None = None

    def bid(self, view: View) -> list[Bid]:
        """Return the policy's bids, which stay the same through the week's rounds.

        Parameters
        ----------
        view : View
            What the consumer knows at this turn.
        """
        if self._bids_of_week is None:
            observation = observation_of(view, self._last_outcomes, self._information or view.information)
            self._bids_of_week = bids_for(self._policy(observation), view, self._price_range)
        return self._bids_of_week

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        """Keep the week's outcomes for the next observation.

        Parameters
        ----------
        outcomes : sequence of Outcome
            One for each of the week's products.
        """
        self._last_outcomes = outcomes
        self._bids_of_week = None

    def get_state(self) -> dict[str, Any]:
        """Return the last week's outcomes. The policy is taken to be fixed, and is not saved."""
        return {
            "outcomes": [asdict(outcome) | {"date": str(outcome.date)} for outcome in self._last_outcomes]
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Take up a saved state.

        Parameters
        ----------
        state : dict
            What `get_state` returned.
        """
        self._last_outcomes = [
            Outcome(**saved | {"date": date.fromisoformat(saved["date"])}) for saved in state["outcomes"]
        ]
