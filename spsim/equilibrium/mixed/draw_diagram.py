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
from spsim.market.bids import Bids
from spsim.market.subset_table import SubsetTable

_MOST_SCORES = 10_000_000
"""Held at once in one layer, which takes about 250 MB."""
_MOST_DRAWS_ON_OTHER_AXES = 20_000
_SCORES_PER_DRAW_ON_OTHER_AXES = 5_000
"""Working out one of those draws takes about as long as this many scores."""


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
    """Build the diagram for some of a consumer's volumes, in rising MW. The probabilities play no part."""
    axes = table.axes(consumer, day)
    [own_axis] = [axis for axis in axes if consumer in axis]
    far_rivals = [rival for axis in axes if axis is not own_axis for rival in axis]
    # Rivals with few bids go first, so that the states multiply only once the tables have shrunk.
    near_rivals = sorted(set(own_axis) - {consumer}, key=lambda rival: len(mixes[rival].price))

    # Working backwards, these are the totals at which each layer's table will be read.
    own_units = table.units(volumes)
    totals = [np.append(0, own_units)]
    for rival in reversed(near_rivals):
        totals.insert(0, np.unique(totals[0][:, None] + np.append(0, table.units(mixes[rival].volume))))

    layers, draws = _draws_on_other_axes(day, far_rivals, mixes)
    best = table.starting_scores(consumer, draws)[:, totals[0]]  # (state, total)
    work = _SCORES_PER_DRAW_ON_OTHER_AXES * len(draws.day)
    for rival, before, after in zip(near_rivals, totals, totals[1:]):
        units = table.units(mixes[rival].volume)
        n_scores = len(best) * len(units) * len(after)
        if n_scores > _MOST_SCORES:
            raise TooManyStates
        work += n_scores
        score = table.bid_scores(day, rival, mixes[rival].price, units)
        if_left = best[:, None, before.searchsorted(after)]
        if_taken = best[:, before.searchsorted(after + units[:, None])] + score[:, None]
        scores = np.maximum(if_left, if_taken)  # (state, bid, total)
        # Only differences from best[0] matter, and taking it away lets more states merge.
        best, next_state = distinct_rows((scores - scores[:, :, :1]).reshape(-1, len(after)))
        layers.append(Layer(rival=rival, next_state=next_state.reshape(-1, len(units))))
    ticks = table.highest_ticks(consumer, np.array([day]), own_units, best[:, 1:] - best[:, :1])
    return DrawDiagram(layers=layers, highest_ticks=ticks, work=work)


def _draws_on_other_axes(day: int, rivals: list[int], mixes: Sequence[Mix]) -> tuple[list[Layer], Bids]:
    """List every draw of these rivals as a row of bids, with the layers that lead to the rows."""
    draws = Bids(day=np.array([day]), price=np.zeros((1, len(mixes))), volume=np.zeros((1, len(mixes))))
    layers = []
    for rival in rivals:
        mix = mixes[rival]
        n_before = len(draws.day)
        n_after = n_before * len(mix.price)
        if n_after > _MOST_DRAWS_ON_OTHER_AXES:
            raise TooManyStates
        layers.append(Layer(rival=rival, next_state=np.arange(n_after).reshape(n_before, -1)))
        draws = draws.rows(np.arange(n_before).repeat(len(mix.price)))
        draws = draws.replacing(rival, np.tile(mix.price, n_before), np.tile(mix.volume, n_before))
    return layers, draws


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
