"""The highest price at which each whole volume clears, for many books of bids at once.

The system takes the set of bids with the largest surplus, which is what the plants save less what the bids
cost. Let best[q] be the largest surplus if q MW come for free. With no rivals that is just the saving, and
each rival, who may be left or taken, improves it:

    best[q] = max(best[q], best[q + rival's MW] - rival's cost)

Once all rivals are in, a bid of v MW clears if it costs no more than best[v] - best[0]. This holds for any
shape of saving.

Surpluses are held as whole numbers, called scores, whose low bits break ties as the auction does:

    score = (surplus x tie_range) + (MW x 2^bidders) + (a bit for each bid taken, the first name's highest)

So one integer comparison applies the auction's rule: least cost, then most MW, then first name.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from spsim.arrays import Floats, Ints
from spsim.market.bids import Bids
from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
from spsim.market.clearing.savings import Region
from spsim.market.prices import MICRO, micros
from spsim.market.week import Week

_MOST_TOTALS = 5_000
"""For all the consumers together, in units of volume."""
_MOST_CELLS = 4_000_000
"""In the table of one region's saving, which has a dimension for each axis."""
_LARGEST_SCORE = 2**61
_IMPOSSIBLE = -3
"""The saving from a total that the system cannot take, as a multiple of the largest true saving."""
_SURPLUS_RANGE = 5
"""Differences between scores stay within this multiple of the largest saving."""


class DoesNotFit(Exception):
    """The market has too many totals for a table, or its scores need more than 64 bits."""


@dataclass(frozen=True)
class _ScoredRegion:
    """Zones whose bids compete on one day. Those on one axis count only by the sum of their MW."""

    axes: list[list[int]]
    """The consumers on each axis."""
    saving: Ints
    """The score of the saving, by the units of volume cleared on each axis."""


class SubsetTable:
    """A week's auctions as tables of scores. Volumes are counted in whole units, and prices in ticks.

    `volumes` lists, for each consumer, every MW that it may bid.
    """

    def __init__(self, week: Week, volumes: Sequence[Floats]) -> None:
        self.is_exact = True
        """False if there are so many bidders that a rare tie may go the wrong way, by a tick."""
        self._price_grid = week.rules.price_grid
        self._unit = max(int(np.gcd.reduce(micros(np.concatenate(volumes)))), 1) / MICRO
        self._listed_units = [self.units(listed) for listed in volumes]
        self._max_units = np.array([units.max(initial=0) for units in self._listed_units])
        if self._max_units.sum() > _MOST_TOTALS:
            raise DoesNotFit

        # A bid's score is units x (per_unit - ticks x per_tick) + name_bit. Each has shape (day, consumer).
        shape = week.block_hours.shape
        self._per_unit = np.zeros(shape, dtype=np.int64)
        self._per_tick = np.ones(shape, dtype=np.int64)
        self._name_weight = np.zeros(shape, dtype=np.int64)
        self._hopeless_score = np.zeros(shape, dtype=np.int64)
        self._axis_leader = np.full(shape, -1)
        """The first consumer on each consumer's axis, or -1 where its zone has no product."""
        self._regions: list[dict[int, _ScoredRegion]] = [{} for _ in week.dates]
        """By day and consumer."""
        for day, auction in enumerate(week.auctions):
            assert isinstance(auction, AllOrNothingAuction)
            for region in auction.savings.regions:
                self._add_region(week, day, region, auction.savings.per_mw)

        # Room for every total, and for a window of totals that starts at any bid's volume.
        self._n_shifts = int(self._max_units.max()) + 1
        self._width = int(self._max_units.sum()) + self._n_shifts
        leader = self._axis_leader
        self._is_near_rival = (leader == leader.T[:, :, None]) & ~np.eye(len(volumes), dtype=bool)[:, None]
        """Whether a rival is on a consumer's own axis, shape (consumer, day, rival)."""
        self._own_saving = [self._saving_by_day(consumer) for consumer in range(len(volumes))]
        self._with_other_axes: dict[tuple[int, int, bytes], Ints] = {}

    def highest_prices(self, consumer: int, bids: Bids) -> Floats:
        """Return the highest R$/MWh at which each listed volume clears, shape (row, volume).

        It is negative where no price clears.
        """
        units = self.units(bids.volume) * self._is_near_rival[consumer, bids.day]
        scores = self.bid_scores(bids.day, slice(None), bids.price, units)
        best = self.starting_scores(consumer, bids)

        # shifted[row, u, q] is a view of best[row, u + q], so each row can be shifted by its own rival's units.
        n_rows, width = best.shape
        row_stride, total_stride = best.strides
        shifted = as_strided(
            best,
            shape=(n_rows, self._n_shifts, width - self._n_shifts + 1),
            strides=(row_stride, total_stride, total_stride),
        )
        rows = np.arange(n_rows)
        largest_units = units.max(axis=0).tolist()
        needed = int(self._max_units[consumer]) + sum(largest_units) + 1
        for rival, largest in enumerate(largest_units):
            if largest:
                needed -= largest  # only the rivals still to come can add to the consumer's own MW
                if_taken = shifted[rows, units[:, rival], :needed]
                if_taken += scores[:, rival, None]
                if_left = best[:, :needed]
                np.maximum(if_left, if_taken, out=if_left)
        own_units = self._listed_units[consumer]
        ticks = self.highest_ticks(consumer, bids.day, own_units, best[:, own_units] - best[:, :1])
        return self._price_grid.price(ticks)

    def axes(self, consumer: int, day: int) -> list[list[int]]:
        """Return the consumers on each axis of this consumer's region."""
        return self._regions[day][consumer].axes

    def units(self, volume: Floats) -> Ints:
        """Convert MW to the table's whole units."""
        return np.rint(volume / self._unit).astype(np.int64)

    def holds(self, volume: Floats) -> bool:
        """Tell whether MW of shape (row, consumer) are whole units, and within each consumer's largest."""
        units = self.units(volume)
        return bool(((micros(volume) == units * micros(self._unit)) & (units <= self._max_units)).all())

    def bid_scores(self, day: Ints | int, consumer: int | slice, price: Floats, units: Ints) -> Ints:
        """Return what taking each bid adds to the score, apart from the saving on its axis."""
        per_tick = self._per_tick[day, consumer]
        # A price that could never clear is lowered to one that still cannot, so that no score overflows.
        hopeless_ticks = self._hopeless_score[day, consumer] // (per_tick * np.maximum(units, 1)) + 1
        ticks = np.minimum(self._price_grid.ticks(price), hopeless_ticks)
        score = units * (self._per_unit[day, consumer] - ticks * per_tick) + self._name_weight[day, consumer]
        return np.where(units > 0, score, 0)

    def highest_ticks(self, consumer: int, day: Ints, units: Ints, worth: Ints) -> Ints:
        """Return the highest price at which each volume clears, shape (row, volume), or -1 if none does.

        `worth` is best[v] - best[0]. The bid clears if that plus the bid's own score is above 0.
        """
        if_free = units * self._per_unit[day, consumer, None] + self._name_weight[day, consumer, None]
        ticks = (worth + if_free - 1) // (units * self._per_tick[day, consumer, None])
        return np.maximum(ticks, -1)

    def starting_scores(self, consumer: int, bids: Bids) -> Ints:
        """Return best[q] before any rival on the consumer's own axis is in, shape (row, total)."""
        best: Ints = self._own_saving[consumer][bids.day]
        for day, regions in enumerate(self._regions):
            if consumer in regions and len(regions[consumer].axes) > 1:
                for row in np.flatnonzero(bids.day == day):
                    scores = self._best_of_other_axes(consumer, day, bids.price[row], bids.volume[row])
                    best[row, : len(scores)] = scores
        return best

    def _best_of_other_axes(self, consumer: int, day: int, price: Floats, volume: Floats) -> Ints:
        """Return, for each total on the consumer's axis, the score with the best choice of the other axes' bids."""
        region = self._regions[day][consumer]
        others = [rival for axis in region.axes if consumer not in axis for rival in axis]
        key = (day, int(self._axis_leader[day, consumer]), price[others].tobytes() + volume[others].tobytes())
        if key not in self._with_other_axes:
            units = self.units(volume)
            scores = self.bid_scores(day, slice(None), price, units)
            best = region.saving
            for dimension, axis in reversed(list(enumerate(region.axes))):
                if consumer not in axis:
                    totals, score = _best_subsets(units[axis], scores[axis])
                    best = (np.moveaxis(best, dimension, -1)[..., totals] + score).max(axis=-1)
            self._with_other_axes[key] = best
        return self._with_other_axes[key]

    def _saving_by_day(self, consumer: int) -> Ints:
        """Return the saving by (day, total), filled in on the days when the consumer's region has one axis."""
        saving = np.zeros((len(self._regions), self._width), dtype=np.int64)
        for day, regions in enumerate(self._regions):
            if consumer in regions and len(regions[consumer].axes) == 1:
                saving[day, : regions[consumer].saving.size] = regions[consumer].saving
        return saving

    def _add_region(self, week: Week, day: int, region: Region, per_mw: Floats) -> None:
        """Turn one region's saving, and the terms of its consumers' bids, into scores."""
        zone = week.consumer_zone
        hours = week.block_hours[day]
        on_axis = region.axes[:, zone] & (hours > 0)  # (axis, consumer)
        members = np.flatnonzero(on_axis.any(axis=0))
        if not len(members):
            return
        sizes = on_axis @ self._max_units + 1
        if np.prod(sizes, dtype=float) > _MOST_CELLS:
            raise DoesNotFit

        # Money is in millionths of a real. Each axis's table takes in its first consumer's value per MW.
        leaders = on_axis.argmax(axis=1)
        leader_of = leaders[on_axis[:, members].argmax(axis=0)]
        totals = np.moveaxis(np.indices(sizes), 0, -1).astype(np.float64) * self._unit
        saving = totals @ per_mw[zone[leaders]] - region.cost(totals)
        possible = np.isfinite(saving)
        saving = micros(np.where(possible, saving - saving.flat[0], 0))
        per_unit = micros((per_mw[zone[members]] - per_mw[zone[leader_of]]) * self._unit)
        exact_per_tick = self._price_grid.tick * self._unit * hours[members] * MICRO
        per_tick = np.rint(exact_per_tick).astype(np.int64)
        if not np.allclose(per_tick, exact_per_tick, rtol=1e-12, atol=0):
            raise DoesNotFit

        # All bids' costs are multiples of `divisor`, and any two surpluses that are compared hold one saving
        # each. So a saving's remainder matters only by its rank among the remainders, which takes fewer bits.
        divisor = int(np.gcd.reduce(np.concatenate([per_unit, per_tick])))
        whole_part, remainder = np.divmod(saving, divisor)
        rank = _rank_ignoring_rounding(remainder)
        n_ranks = int(rank.max()) + 1
        bid_reach = (np.abs(per_unit) + per_tick) @ self._max_units[members] // divisor
        largest = int(np.abs(whole_part).max() + bid_reach) + 1

        room_for_names = _LARGEST_SCORE // (_SURPLUS_RANGE * largest * n_ranks * int(sizes.sum()))
        name_weights = self._name_weights(len(members), room_for_names)
        name_range = int(name_weights.sum()) + 1
        tie_range = int(sizes.sum()) * name_range
        score_per_divisor = n_ranks * tie_range

        self._per_unit[day, members] = per_unit // divisor * score_per_divisor + name_range
        self._per_tick[day, members] = per_tick // divisor * score_per_divisor
        self._name_weight[day, members] = name_weights
        self._hopeless_score[day, members] = _SURPLUS_RANGE * largest * score_per_divisor
        self._axis_leader[day, members] = leader_of
        scores = np.where(possible, whole_part, _IMPOSSIBLE * largest) * score_per_divisor
        scores += rank * tie_range
        in_use = on_axis.any(axis=1)
        scored = _ScoredRegion(
            axes=[np.flatnonzero(consumers).tolist() for consumers in on_axis[in_use]],
            saving=scores.reshape(sizes[in_use]),
        )
        self._regions[day] |= dict.fromkeys(members.tolist(), scored)

    def _name_weights(self, n_bidders: int, room: int) -> Ints:
        """Return weights that favour earlier names and add up to less than `room`.

        Powers of 2 rank sets of bids exactly as the auction does. Where they do not fit, weights that fall by 1
        still decide rightly between single bids, which is nearly every tie.
        """
        if 2**n_bidders <= room:
            return 2 ** np.arange(n_bidders)[::-1]
        if n_bidders**2 > room:
            raise DoesNotFit
        self.is_exact = False
        return np.arange(n_bidders, 0, -1)


def _rank_ignoring_rounding(micro_reais: Ints) -> Ints:
    """Rank amounts from 0. Like the auction, take those within a millionth of a real of each other as equal."""
    distinct, position = np.unique(micro_reais, return_inverse=True)
    rank = np.append(0, np.cumsum(np.diff(distinct) > 1))
    return np.asarray(rank[position].reshape(micro_reais.shape))


def _best_subsets(units: Ints, scores: Ints) -> tuple[Ints, Ints]:
    """Return each total that some of these bids add up to, and the best score that makes it."""
    best = {0: 0}
    for bid_units, bid_score in zip(units.tolist(), scores.tolist()):
        for total, score in list(best.items()):
            reached = total + bid_units
            best[reached] = max(score + bid_score, best.get(reached, -_LARGEST_SCORE))
    return np.array(list(best)), np.array(list(best.values()))
