"""What the two operators have in common."""

from typing import TYPE_CHECKING

import mesa

if TYPE_CHECKING:
    from spsim.simulation.model import MarketModel


class Operator(mesa.Agent):
    """An agent that runs the market and does not trade in it.

    It has a consumer's weekly figures, all zero, so that `model.agents.get("profit")` and the like work.
    """

    model: "MarketModel"
    cleared = 0.0
    delivered = 0.0
    revenue = 0.0
    profit = 0.0
    gain = 0.0
