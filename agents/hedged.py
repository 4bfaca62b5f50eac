"""Bid for many ways in which the week may turn out, and not for the forecast alone."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spsim import Bid, Product, View

from ._ladder import Share
from ._memory import Remembering


@dataclass
class Hedged(Remembering):
    """The best blend of each day's expected profit and CVaR, over sampled loads and past rivals' bids."""

    citation = "Rockafellar and Uryasev (2000), Optimization of conditional value-at-risk"
    needs_plain_costs = True

    cases: Annotated[int, Field(ge=1, le=1000)] = 20
    risk: Share = 0.0
    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    spot_error: Share = 0.0
    rival_error: Share = 0.0

    def bid(self, view: View) -> tuple[Bid, ...]:
        for product, *rivals in zip(view.products, *view.rivals):
            self.seen[str(product.date.weekday())] = [[bid.price, bid.volume] for bid in rivals]
        against = [list(zip(*(self._recall(p, case) for p in view.products))) for case in range(self.cases)]
        return view.hedged_response(
            against, risk=self.risk, tail=self.tail, spot_error=self.spot_error, rival_error=self.rival_error
        )

    def _recall(self, product: Product, case: int) -> list[Bid]:
        """The cases take the remembered weeks in turn, latest first."""
        books = self._books(str(product.date.weekday()))
        return [Bid(product.date, *bid) for bid in books[-1 - case % len(books)]]
