"""What every kind of clearing gives: awards, and for each consumer a residual curve that the solvers work on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints

Ties = Literal["actual", "optimistic"]


class Award(NamedTuple):
    cleared: Floats
    paid_price: Floats
    """The price that stands for the bid in (3): its own, or the uniform one."""


class VolumeLimits(NamedTuple):
    """The volumes that a consumer may bid."""

    min_volume: float
    max_volume: float
    listed: Floats | None = None
    """Every volume to try, if they are not a range."""


class CandidateBids(NamedTuple):
    """The bids that can be best. Each gets from `least` to `reach` MW cleared, by its volume."""

    price: Floats
    pay: Floats
    least: Floats
    reach: Floats
    min_volume: Floats
    """The smallest volume of this corner; its only one, if `least` is `reach`."""
    room: Floats
    """MW wanted at this price, less the rivals' cheaper bids."""
    tied: Floats
    """MW that rivals bid at this very price."""

    @classmethod
    def none(cls) -> Self:
        return cls(*np.zeros((7, 0)))

    @classmethod
    def of_bids(cls, price: Floats, volume: Floats, award: Award) -> Self:
        """CandidateBids of one volume each, without those that clear nothing."""
        fixed = cls(price, award.paid_price, award.cleared, award.cleared, volume, award.cleared, 0 * volume)
        return fixed.where(award.cleared > VOLUME_TOLERANCE)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts)))

    def where(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def volume_for(self, cleared: Floats) -> Floats:
        """The least volume that gets this much cleared. In a tie for too little room, that is more."""
        inflated = cleared * self.tied / np.maximum(self.room - cleared, VOLUME_TOLERANCE)
        volume = np.where(cleared + self.tied < self.room + VOLUME_TOLERANCE, cleared, inflated)
        return np.maximum(volume.round(9), self.min_volume)


class ResidualCurve(ABC):
    """What one consumer can get cleared, given its rivals' bids."""

    ties: Ties

    @abstractmethod
    def award(self, price: Floats, volume: Floats) -> Award:
        """What each of these bids would get."""

    @abstractmethod
    def candidates(self, limits: VolumeLimits) -> CandidateBids: ...


class NoProduct(ResidualCurve):
    """The curve on a day when the consumer's zone has no product."""

    def __init__(self, ties: Ties) -> None:
        self.ties = ties

    def award(self, price: Floats, volume: Floats) -> Award:
        return Award(0 * volume, price)

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        return CandidateBids.none()


class Auction(ABC):
    """One day's products. Bids are by consumer."""

    @abstractmethod
    def clear(self, price: Floats, volume: Floats) -> Award: ...

    @abstractmethod
    def residual(self, who: int, price: Floats, volume: Floats, ties: Ties) -> ResidualCurve:
        """The curve that the other bids leave to a consumer, whose own volume must be given as 0."""

    @abstractmethod
    def step_prices(self, offered: float) -> Floats:
        """The prices at which bids could all meet, with up to so many MW on offer."""
