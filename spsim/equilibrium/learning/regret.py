"""The one regret learner. The rounds of learning and the `no_regret` strategy both draw their bids by it."""

import numpy as np
from numpy.typing import ArrayLike

from spsim.arrays import Floats
from spsim.errors import InputError


class RegretLearner:
    """Gives each of some actions a chance that grows with its regret: how much more it would have earned so far.

    By default it is regret matching+ (Tammelin, 2014), whose chances are in proportion to the regrets, and whose
    regrets never fall below 0. With a `rate` it is Hedge (Freund and Schapire, 1997), whose chances are in
    proportion to exp(rate x regret).

    Parameters
    ----------
    regrets : array
        The regrets to start from, with the actions on the last axis. Other axes hold separate learners.
    rate : float, optional
        Hedge's rate of learning, per unit of payoff.

    Attributes
    ----------
    regrets : array
        The regrets so far.
    rate : float or None
        As above.

    Examples
    --------
    >>> import spsim
    >>> learner = spsim.RegretLearner([0, 0, 0])
    >>> learner.learn([5, 3, 0], earned=2)
    >>> learner.chances().tolist()
    [0.75, 0.25, 0.0]
    """

    def __init__(self, regrets: ArrayLike, rate: float | None = None) -> None:
        self.regrets: Floats = np.array(regrets, dtype=float, ndmin=1)
        self.rate = rate
        if not (self.regrets.shape[-1] and np.isfinite(self.regrets).all()):
            raise InputError("regrets should hold a finite number for each of at least one action")

    def chances(self) -> Floats:
        """Return the chance with which to take each action.

        Returns
        -------
        array
            In the shape of the regrets. Where nothing is regretted, all the actions are equally likely.
        """
        if self.rate is None:
            weights = np.maximum(self.regrets, 0)
            weights += ~weights.any(axis=-1, keepdims=True)
        else:
            # Taking off the largest regret leaves the proportions as they are, and keeps exp from overflowing.
            weights = np.exp(self.rate * (self.regrets - self.regrets.max(axis=-1, keepdims=True)))
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def learn(self, payoffs: ArrayLike, earned: ArrayLike) -> None:
        """Add one round to the regrets.

        Parameters
        ----------
        payoffs : array
            What each action would have earned, in the shape of the regrets.
        earned : float or array
            What each learner did earn. Hedge's chances do not depend on it.
        """
        self.regrets = self.regrets + (np.asarray(payoffs) - np.asarray(earned)[..., None])
        if self.rate is None:
            self.regrets = np.maximum(self.regrets, 0)
