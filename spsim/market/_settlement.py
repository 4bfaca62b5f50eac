"""Measurement and payment, (1)-(3)."""

from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats


class Settlement(NamedTuple):
    """Arrays of (hour, consumer)."""

    paid: Floats
    """MWh that are paid for."""
    revenue: Floats


def settle(baseline: Floats, metered: Floats, cleared: Floats, price: Floats, spot: Floats) -> Settlement:
    measured = np.maximum(baseline - metered, 0)
    paid = np.minimum(measured, cleared)
    return Settlement(paid, paid * np.maximum(price, spot[:, None]))
