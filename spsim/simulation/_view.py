"""What a strategy may know when it bids."""

from functools import cached_property

import numpy as np

from spsim._arrays import Floats
from spsim.bidding._consumer import Consumer
from spsim.bidding._game import Game
from spsim.bidding._validity import allowed_volume
from spsim.equilibrium._revision import revised
from spsim.market._bids import Bids
from spsim.scenario._settings import RunSettings
from spsim.simulation._product import Product, products
from spsim.simulation._strategy import Bid


class View:
    """A read-only picture of the auction at one consumer's turn. It holds no rival's costs or loads."""

    def __init__(
        self, game: Game, who: int, bids: Bids, settings: RunSettings, rng: np.random.Generator
    ) -> None:
        self._game, self._who, self._bids, self._settings, self._rng = game, who, bids, settings, rng

    @property
    def consumer(self) -> Consumer:
        return self._game.bidders[self._who].consumer

    @property
    def rng(self) -> np.random.Generator:
        """The consumer's own random numbers, which follow from the run's seed."""
        return self._rng

    @property
    def price_tick(self) -> float:
        return self._game.week.rules.price_tick

    @property
    def products(self) -> tuple[Product, ...]:
        return self._products

    @property
    def bids(self) -> tuple[Bid, ...]:
        """Its standing bid for each product."""
        return self._as_bids(self._bids.price[:, self._who], self._bids.volume[:, self._who])

    @property
    def rival_bids(self) -> tuple[Bid, ...]:
        """The rivals' standing bids, without their names, by date and then price."""
        dates, (_, price, volume) = self._game.week.dates, self._bids
        rivals = [(day, who) for day, who in zip(*np.nonzero(volume)) if who != self._who]
        offers = sorted((dates[at[0]], float(price[at]), float(volume[at])) for at in rivals)
        return tuple(Bid(*offer) for offer in offers)

    def round_price(self, price: float) -> float:
        """The price rounded down to a whole tick."""
        return float(self._game.week.rules.grid.floor(price))

    def round_volume(self, volume: float) -> float:
        """The largest volume that the consumer may bid, up to this one; 0 if there is none."""
        return allowed_volume(self.consumer, self._game.week.rules, volume)

    def best_response(self) -> tuple[Bid, ...]:
        """Its best bids against the rivals', keeping any standing bid that it has no reason to leave."""
        who, bids = self._who, self._bids
        position = self._game.position(who, bids, self._settings.ties)
        tolerance = self._settings.make_tolerance()
        return self._as_bids(*revised(bids.price[:, who], bids.volume[:, who], position, tolerance))

    def _as_bids(self, price: Floats, volume: Floats) -> tuple[Bid, ...]:
        return tuple(map(Bid, self._game.week.dates, price.tolist(), volume.tolist()))

    @cached_property
    def _products(self) -> tuple[Product, ...]:
        return products(self._game, self._who)
