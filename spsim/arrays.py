"""Array types, the size of a rounding error, and grouping."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

VOLUME_TOLERANCE = 1e-7
"""MW. Sums of decimal volumes are off by less than this, and no real volume is as small."""


def positions_by_value(values: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each distinct value, rising, with the positions that hold it."""
    order = values.argsort(kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(values[order])) + 1):
        if len(positions):
            yield int(values[positions[0]]), positions
