"""Best response with a coarser step, so that a price war takes tens of rounds and not thousands."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from spsim import Bid, Product, Strategy, View

from ._ladder import at_price, ladder

_RETREATS = 10
"""Steps of the ladder on which it looks for a price to give up the war for."""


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
        return [self._coarse(view, *day) for day in zip(view.products, view.bids, view.best_response())]

    def _coarse(self, view: View, product: Product, standing: Bid, best: Bid) -> Bid:
        rivals = {bid.price for bid in view.rival_bids if bid.date == product.date}

        def too_fine(bid: Bid) -> bool:
            return any(view.round_price(rival - self.step) < bid.price < rival for rival in rivals)

        if best == standing or not (best.volume and too_fine(best)):
            return best
        cuts = [at_price(view, product, rival - self.step) for rival in sorted(rivals)]
        cuts += [replace(cut, volume=best.volume) for cut in cuts]
        options = [standing, *(bid for bid in cuts + ladder(view, product, _RETREATS) if not too_fine(bid))]
        profits = view.profits(options)
        return options[profits.index(max(profits))]
