"""What every kind of clearing gives: awards, and for each consumer a residual curve for the solvers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints

Ties = Literal["actual", "optimistic"]
"""What a bidder expects of a tie: the share that it truly gets, or to win it, as in the paper."""

FINEST_VOLUME = 0.1
"""MW between the volumes that a best response tries, where it needs a list and there is no `volume_step`."""


class Award(NamedTuple):
    """What some bids get. Both arrays have the bids' shape."""

    cleared: Floats
    """MW."""
    paid_price: Floats
    """R$/MWh: the bid's own price, or the clearing price where the payment rule uses that."""

    def where(self, chosen: Bools | Ints | slice) -> Self:
        return type(self)(cleared=self.cleared[chosen], paid_price=self.paid_price[chosen])

    def of_column(self, column: int) -> Self:
        """Take one consumer's part, or one case's."""
        return type(self)(cleared=self.cleared[:, column], paid_price=self.paid_price[:, column])


class VolumeLimits(NamedTuple):
    """The MW that a consumer may bid."""

    min_volume: float
    max_volume: float
    listed: Floats | None = None
    """Every volume to try, if they are not a range."""

    def up_to(self, at_most: float) -> Self:
        """Leave out the volumes above `at_most` MW. If none is left, `max_volume` is 0."""
        if at_most >= self.max_volume:
            return self
        if self.listed is not None:
            listed = self.listed[self.listed <= at_most + VOLUME_TOLERANCE]
            return self._replace(max_volume=float(listed.max(initial=0)), listed=listed)
        is_enough = at_most >= max(self.min_volume, VOLUME_TOLERANCE)
        return self._replace(max_volume=at_most if is_enough else 0.0)


class CandidateBids(NamedTuple):
    """The bids that can be best. Each array has shape (candidate,).

    A candidate is one price with a range of volumes, which gets from `min_cleared` to `max_cleared` MW.
    """

    price: Floats
    paid_price: Floats
    min_cleared: Floats
    max_cleared: Floats
    min_volume: Floats
    """The candidate's smallest volume; its only one, if `min_cleared` equals `max_cleared`."""
    room: Floats
    """MW that the system wants at this price, less the rivals' cheaper bids."""
    tied: Floats
    """MW that rivals bid at this very price."""

    @classmethod
    def none(cls) -> Self:
        return cls(*np.zeros((len(cls._fields), 0)))

    @classmethod
    def of_bids(cls, price: Floats, volume: Floats, award: Award) -> Self:
        """Make candidates of one volume each, leaving out the bids that clear nothing."""
        candidates = cls(
            price=price,
            paid_price=award.paid_price,
            min_cleared=award.cleared,
            max_cleared=award.cleared,
            min_volume=volume,
            room=award.cleared,
            tied=np.zeros_like(volume),
        )
        return candidates.where(award.cleared > VOLUME_TOLERANCE)

    @classmethod
    def cleared_whole(cls, price: Floats, volume: Floats) -> Self:
        """Make candidates of one volume each, all of which clears at its own price."""
        return cls(
            price=price,
            paid_price=price,
            min_cleared=volume,
            max_cleared=volume,
            min_volume=volume,
            room=volume,
            tied=np.zeros(len(volume)),
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate(columns) for columns in zip(cls.none(), *parts)))

    @property
    def largest_award(self) -> Award:
        """What each candidate gets with its largest volume."""
        return Award(cleared=self.max_cleared, paid_price=self.paid_price)

    def where(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def without_dominated(self) -> Self:
        """Of the one-volume candidates that clear the same MW, keep the best paid and the smallest."""
        cleared = self.max_cleared.round(7)
        # The last key of lexsort counts most.
        best_paid_first = np.lexsort((-self.price, self.min_volume, -self.paid_price))
        smallest_first = np.lexsort((-self.price, -self.paid_price, self.min_volume))
        kept = []
        for order in (best_paid_first, smallest_first):
            _, first_of_each = np.unique(cleared[order], return_index=True)
            kept.append(order[first_of_each])
        return self.where(np.unique(np.concatenate(kept)))

    def volume_for(self, cleared: Floats) -> Floats:
        """Return the least volume that gets this many MW cleared.

        A tie for too little room is shared pro rata: cleared = room x volume / (tied + volume). Then the
        volume must be cleared x tied / (room - cleared).
        """
        fits_beside_tie = cleared + self.tied < self.room + VOLUME_TOLERANCE
        inflated = cleared * self.tied / np.maximum(self.room - cleared, VOLUME_TOLERANCE)
        volume = np.where(fits_beside_tie, cleared, inflated)
        return np.maximum(volume.round(9), self.min_volume)


class ResidualCurve(ABC):
    """What one consumer can get cleared on one day, given its rivals' bids."""

    ties: Ties

    @abstractmethod
    def award(self, price: Floats, volume: Floats) -> Award:
        """Return what each of these bids, shape (bid,), would get if it were the consumer's."""

    @abstractmethod
    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        """Return the bids within these limits that can be best."""


class NoProduct(ResidualCurve):
    """The curve on a day when the consumer's zone has no product."""

    def __init__(self, ties: Ties) -> None:
        self.ties = ties

    def award(self, price: Floats, volume: Floats) -> Award:
        return Award(cleared=np.zeros_like(volume), paid_price=price)

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        return CandidateBids.none()


class Auction(ABC):
    """One day's products under one clearing rule. Prices and volumes have shape (consumer,)."""

    @abstractmethod
    def clear(self, price: Floats, volume: Floats) -> Award:
        """Return what each consumer's bid gets."""

    @abstractmethod
    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> ResidualCurve:
        """Return the curve that the other bids leave to a consumer, whose own volume must be given as 0."""

    @abstractmethod
    def step_prices(self, offered: float) -> Floats:
        """Return the prices at which bids could all meet, with up to so many MW on offer."""
