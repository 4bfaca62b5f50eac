"""A consumer facing one week's products."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spsim._arrays import DUST, Bools, Floats, Ints
from spsim.bidding._consumer import Consumer, Loads
from spsim.market._week import Week


@dataclass(frozen=True)
class Blocks:
    """The week's blocks as one (day, hour) array, so that all days are worked out at once.

    Each day's hours stand in order of falling spot price, which is the order of pay whatever the bid.
    Shorter blocks are padded with hours in which nothing can be cut or earned.
    """

    hours: Ints
    """Positions in the week; -1 in the padding."""
    spot: Floats

    @classmethod
    def of(cls, week: Week, spot: Floats) -> Self:
        hours = np.full((len(week.blocks), max(map(len, week.blocks.values()), default=1)), -1)
        for row, block in zip(hours, week.blocks.values()):
            row[: len(block)] = block[np.argsort(-spot[block], kind="stable")]
        return cls(hours, np.where(hours >= 0, spot[hours], 0))

    def take(self, hourly: Floats) -> Floats:
        return np.where(self.hours >= 0, hourly[self.hours], 0)

    def put(self, values: Floats, length: int) -> Floats:
        hourly = np.zeros(length)
        hourly[self.hours[self.hours >= 0]] = values[self.hours >= 0]
        return hourly


@dataclass(frozen=True)
class Bidder:
    """Arrays are MW by (day, hour), laid out as in `Blocks`."""

    consumer: Consumer
    blocks: Blocks
    cuttable: Floats
    gap: Floats
    """Baseline less normal load: paid for nothing if positive, cut unpaid if negative."""
    forced: Floats
    """What limit (5) makes it cut on a day when it is cleared."""

    @classmethod
    def of(cls, consumer: Consumer, loads: Loads, blocks: Blocks, margin: float) -> Self:
        normal, fixed, baseline = map(blocks.take, loads)
        excess = normal - (1 + margin) * baseline
        return cls(consumer, blocks, normal - fixed, baseline - normal, np.where(excess > DUST, excess, 0))

    @cached_property
    def may_bid(self) -> Bools:
        """By day: whether it can meet limit (5)."""
        return np.asarray((self.forced < self.cuttable + DUST).all(axis=1))

    @cached_property
    def entry(self) -> Floats:
        """What it must cut, beyond the forced part, before an hour's first MW is paid."""
        entry = -self.gap - self.forced
        return np.where(entry > DUST, entry, 0)

    @cached_property
    def concave(self) -> bool:
        """Whether an hour's first MW cut always pays at least as well as its last."""
        return not self.entry[self.may_bid].any()

    def refusal(self, day: int) -> str | None:
        """Why it may not bid on a day, if so."""
        if self.may_bid[day]:
            return None
        return "its fixed load is above its baseline plus the margin, so it cannot meet limit (5)"
