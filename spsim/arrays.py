"""Array types, and the size of a rounding error."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

VOLUME_TOLERANCE = 1e-7
"""MW. Sums of decimal volumes are off by less than this, and no real volume is as small."""
