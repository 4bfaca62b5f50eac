"""Measurement and payment, (1)-(3)."""

from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats


class Settlement(NamedTuple):
    """Arrays of (hour, consumer)."""

    paid: Floats
    """MWh that are paid for."""
    spot_revenue: Floats
    """The reduction at the spot price, paid through the short-term market (MCP)."""
    ess_revenue: Floats
    """The rest, paid by all consumers through the system services charge (ESS)."""
    revenue: Floats


def settle(baseline: Floats, metered: Floats, cleared: Floats, price: Floats, spot: Floats) -> Settlement:
    measured = np.maximum(baseline - metered, 0)
    paid = np.minimum(measured, cleared)
    spot = spot[:, None]
    return Settlement(paid, paid * spot, paid * np.maximum(price - spot, 0), paid * np.maximum(price, spot))
