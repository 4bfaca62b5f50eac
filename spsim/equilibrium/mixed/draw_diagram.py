"""Every way in which rivals can draw their whole bids, as one consumer sees it.

Listing the draws takes the product of the rivals' numbers of bids. But many draws leave the consumer in the same
position. So the rivals are taken one at a time, and draws that lead to the same table of best scores (see
`subset_table`) are merged into one state. The result is a decision diagram with a layer for each rival. Nothing
is sampled or rounded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.equilibrium.mixed.distributions import Mix, TooManyStates
from spsim.market.clearing.subset_table import SubsetTable

_MOST_SCORES = 10_000_000
"""Held at once in one layer, which takes about 250 MB."""


class Layer(NamedTuple):
    rival: int
    next_state: Ints
    """Shape (state, the rival's bid)."""


class DrawDiagram(NamedTuple):
    layers: list[Layer]
    highest_ticks: Ints
    """The highest price at which each volume clears, shape (final state, volume), or -1 if none does."""
    work: int
    """How many scores were worked out."""

    def chances(self, mixes: Sequence[Mix]) -> Floats:
        """Return the probability of each final state."""
        chance = np.ones(1)
        for layer in self.layers:
            chance = next_chances(layer, chance, mixes[layer.rival].probability)
        return chance


def next_chances(layer: Layer, chance: Floats, probability: Floats) -> Floats:
    """Carry the states' probabilities through a layer, given those of its rival's bids."""
    return np.asarray(
        np.bincount(layer.next_state.ravel(), weights=np.outer(chance, probability).ravel()), float
    )


def draw_diagram(
    table: SubsetTable, day: int, consumer: int, volumes: Floats, mixes: Sequence[Mix]
) -> DrawDiagram:
    """Build the diagram for some of a consumer's volumes, in rising MW. The probabilities play no part.

    The table is flattened, so a total is one number even where it has several axes.
    """
    members = table.members.tolist()
    own = table.member[consumer]
    position = table.position[[day]]
    per_unit = [int(np.prod(table.shape[axis + 1 :])) for axis in table.axis]
    bidding = [rival for rival, member in enumerate(members) if rival != own and mixes[member].max_volume]
    if len(bidding) > table.free_bits:
        raise TooManyStates
    # Rivals with few bids go first, so that the states multiply only once the tables have shrunk.
    rivals = sorted(bidding, key=lambda rival: len(mixes[members[rival]].price))
    shifts = []
    scores = []
    for rival in rivals:
        mix = mixes[members[rival]]
        units, score = table.scored(position, np.array([rival]), mix.price, mix.volume)
        name_bit = 2 ** (table.free_bits - 1 - bidding.index(rival)) if rival < own else 0
        shifts.append(units * per_unit[rival])
        scores.append(score + name_bit * (units > 0))

    # Working backwards, these are the totals at which each layer's table will be read.
    own_units = np.rint(volumes / table.unit).astype(np.int64)
    totals = [np.append(0, own_units * per_unit[own])]
    for shift in reversed(shifts):
        totals.insert(0, np.unique(totals[0][:, None] + np.append(0, shift)))

    best = table.saving[position].reshape(1, -1)[:, totals[0]]  # (state, total)
    layers = []
    work = 0
    for rival, shift, score, before, after in zip(rivals, shifts, scores, totals, totals[1:]):
        n_scores = len(best) * len(shift) * len(after)
        if n_scores > _MOST_SCORES:
            raise TooManyStates
        work += n_scores
        if_left = best[:, None, before.searchsorted(after)]
        if_taken = best[:, before.searchsorted(after + shift[:, None])] + score[:, None]
        with_rival = np.maximum(if_left, if_taken)  # (state, bid, total)
        # Only differences from best[0] matter, and taking it away lets more states merge.
        best, next_state = distinct_rows((with_rival - with_rival[:, :, :1]).reshape(-1, len(after)))
        layers.append(Layer(rival=members[rival], next_state=next_state.reshape(-1, len(shift))))
    ticks = table.highest_ticks(position, own, own_units, worth=best[:, 1:] - best[:, :1])
    return DrawDiagram(layers=layers, highest_ticks=ticks, work=work)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return the distinct rows, and the position of each given row among them.

    Sorting a hash of each row is several times faster than sorting the rows. The hash is the row's dot product
    with large odd numbers, modulo 2^64. If two different rows ever share one, the rows themselves are sorted.
    """
    multipliers = np.full(rows.shape[1], 6364136223846793005).cumprod()
    _, first, position = np.unique(rows @ multipliers, return_index=True, return_inverse=True)
    if not np.array_equal(rows[first[position]], rows):
        _, first, position = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return rows[first], position.ravel()
