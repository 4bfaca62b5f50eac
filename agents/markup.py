"""Cost plus a fixed markup, whatever the rivals do."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spsim import Bid, Strategy, View

from .pricing import bid_at_cost


@dataclass
class Markup(Strategy):
    """Everything it can deliver, at its marginal cost plus a share of it."""

    citation = "Hall and Hitch (1939), Price theory and business behaviour"

    share: Annotated[float, Field(ge=0, le=100)] = 0.2
    """The markup, as a share of marginal cost."""

    def bid(self, view: View) -> list[Bid]:
        return [bid_at_cost(view, product, self.share) for product in view.products]
