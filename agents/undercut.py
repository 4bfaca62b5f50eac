"""Best response with a coarser step, so that a price war takes tens of rounds and not thousands."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from spsim import Bid, Product, Strategy, View

from .pricing import bid_at_price, ladder

_RETREAT_STEPS = 10
"""The steps of the ladder on which it looks for a price to retreat to, when it gives up a price war."""


@dataclass
class Undercut(Strategy):
    """Best response, but it undercuts a rival by at least `step` R$/MWh or not at all."""

    citation = (
        "Maskin and Tirole (1988), A theory of dynamic oligopoly, II: "
        "price competition, kinked demand curves, and Edgeworth cycles"
    )
    needs_rival_bids = True

    step: Annotated[float, Field(gt=0)] = 10.0

    def bid(self, view: View) -> list[Bid]:
        days = zip(view.products, view.bids, view.best_response())
        return [self._coarse_response(view, product, standing, best) for product, standing, best in days]

    def _coarse_response(self, view: View, product: Product, standing: Bid, best: Bid) -> Bid:
        rival_prices = sorted({bid.price for bid in view.rival_bids if bid.date == product.date})

        def undercuts_by_too_little(bid: Bid) -> bool:
            return any(view.round_price(price - self.step) < bid.price < price for price in rival_prices)

        if best == standing or best.volume == 0 or not undercuts_by_too_little(best):
            return best

        # The best response is ruled out. It may stay, go a whole step below a rival, or retreat to a rung.
        undercuts = [bid_at_price(view, product, price - self.step) for price in rival_prices]
        at_best_volume = [replace(bid, volume=best.volume) for bid in undercuts]
        moves = undercuts + at_best_volume + ladder(view, product, _RETREAT_STEPS)
        candidates = [standing] + [bid for bid in moves if not undercuts_by_too_little(bid)]
        profits = view.profits(candidates)
        return candidates[profits.index(max(profits))]
