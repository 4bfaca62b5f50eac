"""Bid what earns most if the rivals' bids stay as they are."""

from spsim import Bid, Strategy, View


class BestResponse(Strategy):
    """Best response to the rivals' standing bids."""

    citation = "Longhi and Fanzeres, Structural Program of Electricity Demand Response in Brazil, Algorithm 1"
    best_responds = True
    needs_rival_bids = True

    def bid(self, view: View) -> tuple[Bid, ...]:
        return view.best_response()
