"""Bid for many ways in which the week may turn out, and not for the forecast alone."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spsim import Bid, View

from .learning import BookKeeper
from .pricing import Share


@dataclass
class Hedged(BookKeeper):
    """The best blend of each day's expected profit and CVaR, over sampled loads and past rivals' bids.

    It samples `cases` cases. The other parameters are those of `View.hedged_response`.
    """

    citation = "Rockafellar and Uryasev (2000), Optimization of conditional value-at-risk"
    needs_plain_costs = True

    cases: Annotated[int, Field(ge=1, le=1000)] = 20
    risk: Share = 0.0
    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    spot_error: Share = 0.0
    rival_error: Share = 0.0

    def bid(self, view: View) -> tuple[Bid, ...]:
        rivals = view.rivals
        for day, product in enumerate(view.products):
            self.remember(product, [rival[day] for rival in rivals])
        return view.hedged_response(
            [self._rival_bids_in(case, view, len(rivals)) for case in range(self.cases)],
            risk=self.risk,
            tail=self.tail,
            spot_error=self.spot_error,
            rival_error=self.rival_error,
        )

    def _rival_bids_in(self, case: int, view: View, n_rivals: int) -> list[list[Bid]]:
        """Return each rival's bids in one case. The cases take the remembered weeks in turn, latest first."""
        by_rival: list[list[Bid]] = [[] for _ in range(n_rivals)]
        for product in view.products:
            latest_first = self.recall(product)[::-1]
            book = latest_first[case % len(latest_first)]
            for bids, (price, volume) in zip(by_rival, book):
                bids.append(Bid(product.date, price, volume))
        return by_rival
