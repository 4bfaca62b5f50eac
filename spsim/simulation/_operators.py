"""The system operator (ONS) and the market operator (CCEE)."""

import mesa
import numpy as np

from spsim._arrays import Floats
from spsim.bidding._game import Game
from spsim.market._bids import Bids
from spsim.market._settlement import Settlement
from spsim.market._spot import spot_price
from spsim.market._week import Week
from spsim.scenario._scenario import Scenario


class SystemOperator(mesa.Agent):
    """Announces the week's products and forecasts, keeps the book of bids, and clears it."""

    name = "system operator"
    book: Bids

    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        super().__init__(model)
        self._scenario = scenario
        self._by_weekday: dict[int, Bids] = {}

    def announce(self, index: int) -> Week:
        self._week = self._scenario.week(index)
        return self._week

    def standing_bids(self, game: Game) -> Bids:
        return self._scenario.opening.standing(game, self._by_weekday)

    def receive(self, offers: dict[int, tuple[Floats, Floats]]) -> None:
        if offers:
            prices, volumes = map(np.column_stack, zip(*offers.values()))
            self.book = self.book.replacing(list(offers), prices, volumes)

    def clear(self) -> Floats:
        for day, when in enumerate(self._week.dates):
            self._by_weekday[when.weekday()] = self.book.rows(np.array([day]))
        return self._week.clear(self.book)


class MarketOperator(mesa.Agent):
    """Sets the spot price, measures each reduction against its baseline, and pays."""

    name = "market operator"

    def price(self, week: Week) -> Floats:
        return spot_price(week)

    def settle(self, game: Game, bids: Bids, cleared: Floats, cut: Floats) -> Settlement:
        return game.settle(bids, cleared, cut)
