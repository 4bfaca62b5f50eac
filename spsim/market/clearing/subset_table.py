"""The highest price at which each whole volume clears, for many days, books and consumers at once.

The system takes the set of bids with the largest surplus, which is what the plants save less what the bids
cost. Let best[q] be the largest surplus if q MW come for free. With no rivals that is just the saving, and
each rival, who may be left or taken, improves it:

    best[q] = max(best[q], best[q + rival's MW] - rival's cost)

Once all rivals are in, a bid of v MW clears if it costs no more than best[v] - best[0]. This holds for any
shape of saving. Where lines bind between zones, q has an axis for each side.

Consumers share this work by halving. The first half of the names all face the second half's bids, so those are
added once; then each half is halved again. A round of n consumers takes n log n additions in place of n x n.

Surpluses are held as whole numbers, called scores, so that one comparison applies the auction's whole rule:

    score = surplus, in whole units of money, x tie_range + preference

The preference ranks sets by the fraction of a unit that they also save, then by their MW, then by their names.
Only names before the consumer's own can decide its tie, and halving adds those in order. So each takes the next
lower bit, and when the bits run out, the preferences are replaced by their ranks, which frees them again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.bids import Bids
from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
from spsim.market.clearing.savings import Region
from spsim.market.clearing.subsets import SAME_COST
from spsim.market.prices import MICRO, micros
from spsim.validation import LARGEST

MOST_CELLS = 8_000_000
"""In one table of scores, over all its rows: 64 MB."""
_SCORE_BITS = 61
"""The largest surplus may take up this many, which leaves room for the sums and differences of scores."""
_FEWEST_FREE_BITS = 16
"""Ranking takes a sort, which is spared wherever so many bits are left for names without it."""


class DoesNotFit(Exception):
    """The auctions have too many totals for a table, or their scores need more than 64 bits."""


class _Range(NamedTuple):
    """The members from `start` to before `stop`, and the scores with all the others' bids added."""

    start: int
    stop: int
    best: Ints
    """Shape (row, total on each axis...)."""
    free_bits: int
    """How many low bits are still unused by names."""


class SubsetTable:
    """One region, on the `days` on which it has the same members on the same axes. Volumes are whole `unit`s.

    `days` are positions among the `auctions`, and `regions` has one for each of them.
    """

    def __init__(
        self, auctions: Sequence[AllOrNothingAuction], days: list[int], regions: list[Region], unit: float
    ) -> None:
        first = auctions[days[0]].day
        on_axis = auctions[days[0]].on_axes(regions[0])
        self.members = np.flatnonzero(on_axis.any(axis=0))
        """The region's consumers. Below, a member is a position among these."""
        self.member = {consumer: member for member, consumer in enumerate(self.members.tolist())}
        self.unit = unit
        self.axis: Ints = on_axis[:, self.members].argmax(axis=0)
        self.max_units = np.rint(first.max_volume[self.members] / unit).astype(np.int64)
        self.position = np.full(len(auctions), -1)
        """Where each auction's day stands in this table's arrays; -1 for the days that it does not hold."""
        self.position[days] = np.arange(len(days))
        self._price_grid = first.rules.price_grid
        self._most_ticks = self._price_grid.ticks(min(first.rules.highest_bid, LARGEST))
        by_axis = (self.axis == np.arange(len(on_axis))[:, None]) * self.max_units
        self._units_before = np.column_stack([np.zeros(len(on_axis), dtype=int), by_axis.cumsum(axis=1)])
        self.shape = self._shape_for(0, len(self.members))
        if len(days) * np.prod(self.shape, dtype=float) > MOST_CELLS:
            raise DoesNotFit
        self._set_scores([auctions[day] for day in days], regions)
        self._forget(np.zeros(0, dtype=np.int64))

    def highest_prices(self, consumer: int, bids: Bids) -> Floats | None:
        """Return the highest R$/MWh at which 1, 2, ... units clear, shape (row, volume); negative if none does.

        The rows are for days that the table holds. It returns None if it cannot hold a rival's volume.
        """
        if not self._read(bids):
            return None
        member = self.member[consumer]
        if member not in self._highest:
            best = self._alone(member).reshape(len(bids.day), -1)
            units = np.arange(1, best.shape[1])
            ticks = self.highest_ticks(self._day, member, units, worth=best[:, 1:] - best[:, :1])
            self._highest[member] = self._price_grid.price(ticks)
        return self._highest[member]

    def highest_ticks(self, day: Ints, member: int, units: Ints, worth: Ints) -> Ints:
        """Return the highest price that is no more than each volume's `worth`, best[v] - best[0]; else -1."""
        per_tick = units * self._per_tick[day, member, None]
        return np.asarray(
            ((worth + units * self._per_unit[day, member, None]) // per_tick).clip(-1, self._most_ticks)
        )

    def scored(self, day: Ints, member: Ints, price: Floats, volume: Floats) -> tuple[Ints, Ints]:
        """Return some bids' units, and what taking each adds to a score. A bid too dear to clear has neither."""
        ticks = self._price_grid.ticks(price)
        units = np.where(ticks <= self._dearest[day, member], np.rint(volume / self.unit), 0).astype(np.int64)
        return units, units * self._per_unit[day, member] - units * ticks * self._per_tick[day, member]

    def holds(self, member: Ints | int, volume: Floats) -> bool:
        """Tell whether these MW are whole units, and within their members' largest."""
        units, left_over = np.divmod(micros(volume), micros(self.unit))
        return not left_over.any() and bool((units <= self.max_units[member]).all())

    # Halving

    def _forget(self, day: Ints) -> None:
        """Start again from books with no bids, in rows for these days of the table."""
        shape = (len(day), len(self.members))
        self._day = day
        self._price = np.zeros(shape)
        self._volume = np.zeros(shape)
        self._units = np.zeros(shape, dtype=np.int64)
        self._scores = np.zeros(shape, dtype=np.int64)
        self._ranges: list[_Range] = []
        """Ever smaller ranges, down to the member who asked last."""
        self._highest: dict[int, Floats] = {}

    def _read(self, bids: Bids) -> bool:
        """Take in the books, and drop whatever rests on a bid that has changed. Return whether they fit."""
        day = self.position[bids.day]
        if not np.array_equal(day, self._day):
            self._forget(day)
        price = bids.price[:, self.members]
        volume = bids.volume[:, self.members]
        changed = np.flatnonzero(((price != self._price) | (volume != self._volume)).any(axis=0))
        if not len(changed):
            return True
        if not self.holds(changed, volume[:, changed]):
            return False
        self._price = price
        self._volume = volume
        scored = self.scored(day[:, None], changed, price[:, changed], volume[:, changed])
        self._units[:, changed], self._scores[:, changed] = scored
        first, last = changed[[0, -1]].tolist()
        self._ranges = [each for each in self._ranges if each.start <= first and last < each.stop]
        # A member's own bid has no bearing on its highest prices.
        self._highest = {first: self._highest[first]} if first == last and first in self._highest else {}
        return True

    def _alone(self, member: int) -> Ints:
        """Return the scores with every bid added but one member's, going down from the nearest range kept."""
        ranges = [each for each in self._ranges if each.start <= member < each.stop]
        if not ranges:
            ranges = [self._half(self._everybody(), member)]
        while ranges[-1].stop - ranges[-1].start > 1:
            ranges.append(self._half(ranges[-1], member))
        self._ranges = ranges
        return ranges[-1].best

    def _everybody(self) -> _Range:
        return _Range(start=0, stop=len(self.members), best=self.saving[self._day], free_bits=self.free_bits)

    def _half(self, whole: _Range, member: int) -> _Range:
        """Return the half of a range that holds a member, with the other half's bids added."""
        middle = (whole.start + whole.stop) // 2
        others_come_first = member >= middle
        start, stop = (middle, whole.stop) if others_come_first else (whole.start, middle)
        others = np.arange(whole.start, middle) if others_come_first else np.arange(middle, whole.stop)
        reach = self._units[:, others].max(axis=0, initial=0)
        others, reach = others[reach > 0].tolist(), reach[reach > 0].tolist()

        # Only the bids still to be added, and then the half's own, can add to the totals that are read.
        shape = self._shape_for(start, stop)
        for other, units in zip(others, reach):
            shape[self.axis[other]] += units
        best = whole.best[(slice(None), *map(slice, shape))]
        free_bits = whole.free_bits
        for other, units in zip(others, reach):
            score = self._scores[:, other]
            if others_come_first:
                if not free_bits:
                    best, free_bits = self._ranked_afresh(best)
                free_bits -= 1
                score = score + (self._units[:, other] > 0) * 2**free_bits
            best = _with_bid(best, int(self.axis[other]), self._units[:, other], units, score)
        return _Range(start=start, stop=stop, best=best, free_bits=free_bits)

    def _shape_for(self, start: int, stop: int) -> list[int]:
        """Return how many totals some members can make on each axis."""
        return list((self._units_before[:, stop] - self._units_before[:, start] + 1).tolist())

    def _ranked_afresh(self, best: Ints) -> tuple[Ints, int]:
        """Replace each preference by its rank. Return the scores, and the number of bits that this frees."""
        preference = best & (self._tie_range - 1)
        rank = _ranks(preference.reshape(len(best), -1)).reshape(best.shape)
        free_bits = self._tie_bits - int(rank.max()).bit_length()
        return best - preference + rank * 2**free_bits, free_bits

    # Scores

    def _set_scores(self, auctions: list[AllOrNothingAuction], regions: list[Region]) -> None:
        """Turn the savings, and the terms of the members' bids, into scores."""
        zone = auctions[0].day.consumer_zone[self.members]
        hours = np.array([auction.day.zone_hours[zone] for auction in auctions])  # (day, member)
        per_mw = np.array([auction.savings.per_mw[zone] for auction in auctions])  # R$, (day, member)

        # Each axis takes in its first member's value per MW, and the other members keep their differences.
        first_on_axis = (self.axis == np.arange(len(self.shape))[:, None]).argmax(axis=1)
        per_unit = (per_mw - per_mw[:, first_on_axis[self.axis]]) * self.unit
        per_tick = self._price_grid.tick * self.unit * hours
        if not np.allclose(micros(per_tick), per_tick * MICRO, rtol=1e-12, atol=0):
            raise DoesNotFit
        money = np.gcd.reduce(micros(np.append(per_unit, per_tick))) / MICRO
        """R$. Every bid costs a whole number of these."""

        units = np.moveaxis(np.indices(self.shape), 0, -1)  # (total on each axis..., axis)
        totals = units.astype(float) * self.unit
        saving = np.array(
            [totals @ value - region.cost(totals) for value, region in zip(per_mw[:, first_on_axis], regions)]
        )
        is_possible = np.isfinite(saving)
        saving = np.where(is_possible, saving, 0)

        # No bid clears at more than the most that one more unit on its axis ever saves.
        most_saved = np.column_stack([_largest_rise(saving, axis + 1) for axis in range(len(self.shape))])
        self._dearest = ((most_saved[:, self.axis] + per_unit) // per_tick).astype(np.int64) + 1
        bids_reach = np.abs(per_unit) @ self.max_units + (self._dearest * per_tick * self.max_units).max(
            axis=1
        )
        largest = int((np.abs(saving).max() + bids_reach.max()) / money) + 1
        self._tie_bits = _SCORE_BITS - largest.bit_length()
        if self._tie_bits <= saving[0].size.bit_length():
            raise DoesNotFit
        self._tie_range = 2**self._tie_bits
        self._per_unit = np.rint(per_unit / money).astype(np.int64) * self._tie_range
        self._per_tick = np.rint(per_tick / money).astype(np.int64) * self._tie_range

        whole = np.floor((saving + SAME_COST) / money)
        fraction = (saving - whole * money).reshape(len(saving), -1)
        total_units = units.sum(axis=-1).ravel()
        preference = _ranks(fraction, within=SAME_COST) * (total_units.max() + 1) + total_units
        if preference.max() >= self._tie_range // 2**_FEWEST_FREE_BITS:
            preference = _ranks(preference)
        self.free_bits = self._tie_bits - int(preference.max()).bit_length()
        """How many low bits of `saving` are left for names."""
        whole = np.where(is_possible, whole, -2 * largest).astype(np.int64)
        self.saving: Ints = whole * self._tie_range + preference.reshape(saving.shape) * 2**self.free_bits
        """The scores with no bid added, shape (day, total on each axis...)."""


def _with_bid(best: Ints, axis: int, units: Ints, reach: int, score: Ints) -> Ints:
    """Add one bid in each row: max(best[q], best[q + units] + score). The axis loses `reach` totals.

    `units`, which are at most `reach`, and `score` have shape (row,).
    """
    best = np.ascontiguousarray(best)
    shape = list(best.shape)
    shape[axis + 1] -= reach
    # shifted[row, u] is a view of best[row] that starts u totals along the axis, so each row takes its own u.
    row_stride, *strides = best.strides
    shifted: Ints = np.ndarray(
        shape=(len(best), reach + 1, *shape[1:]),
        dtype=best.dtype,
        buffer=best,
        strides=(row_stride, strides[axis], *strides),
    )
    if_taken = shifted[np.arange(len(best)), units]
    if_taken += score.reshape(-1, *[1] * len(strides))
    return np.maximum(shifted[:, 0], if_taken, out=if_taken)


def _largest_rise(saving: Floats, axis: int) -> Floats:
    """Return each day's largest rise from one total to the next along an axis, or 0."""
    return np.asarray(np.diff(saving, axis=axis).reshape(len(saving), -1).max(axis=1, initial=0))


def _ranks(values: Floats | Ints, within: float = 0) -> Ints:
    """Rank each row's values from 0. Those `within` so much of one another share a rank."""
    rank = np.zeros(values.shape, dtype=np.int64)
    for of_row, rank_in_row in zip(values, rank):
        # Neighbours are mostly equal, and each run of them needs sorting only once.
        starts_a_run = np.append(True, np.abs(np.diff(of_row)) > within / 100)
        of_run = of_row[starts_a_run]
        order = of_run.argsort()
        rank_of_run = np.zeros(len(of_run), dtype=np.int64)
        rank_of_run[order[1:]] = (np.diff(of_run[order]) > within).cumsum()
        rank_in_row[:] = rank_of_run[starts_a_run.cumsum() - 1]
    return rank
