"""What a strategy may know when it bids."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses
from spsim.bidding.bid_limits import allowed_volume, bid_fault
from spsim.bidding.consumer import Consumer
from spsim.bidding.game import award_on_curves
from spsim.equilibrium.revision import revised
from spsim.errors import StrategyError
from spsim.market.bids import Bids
from spsim.scenario.settings import RunSettings
from spsim.strategy.interface import Bid
from spsim.strategy.product import Product, products
from spsim.uncertainty.cases import sampled
from spsim.uncertainty.cvar import best_bids
from spsim.uncertainty.settings import Errors, RiskPreference


class View:
    """A read-only picture of the auction at one consumer's turn. It holds no rival's costs or loads."""

    def __init__(
        self, turn: BestResponses, who: int, settings: RunSettings, rng: Callable[[], np.random.Generator]
    ) -> None:
        if settings.information == "private":
            # What the view does not hold, no method can leak.
            (day, price, volume), own = turn.bids, np.arange(len(turn.game.bidders)) == who
            turn = BestResponses(turn.game, Bids(day, price * own, volume * own), [who])
        self._turn, self._game, self._bids = turn, turn.game, turn.bids
        self._who, self._settings, self._rng = who, settings, rng

    @property
    def consumer(self) -> Consumer:
        return self._game.bidders[self._who].consumer

    @property
    def rng(self) -> np.random.Generator:
        """The consumer's own random numbers, which follow from the run's seed."""
        return self._rng()

    @property
    def information(self) -> str:
        """`full` if the rivals' bids are known, else `private`."""
        return self._settings.information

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
        offers = (bid for rival in self.rivals for bid in rival if bid.volume)
        return tuple(sorted(offers, key=lambda bid: (bid.date, bid.price, bid.volume)))

    @property
    def rivals(self) -> tuple[tuple[Bid, ...], ...]:
        """Each rival's standing bid for each product. Rivals keep their order from week to week."""
        _, price, volume = self._open_book()
        return tuple(self._as_bids(price[:, who], volume[:, who]) for who in self._others)

    def round_price(self, price: float) -> float:
        """The price rounded down to a whole tick."""
        return float(self._game.week.rules.price_grid.floor(price))

    def round_volume(self, volume: float) -> float:
        """The largest volume that the consumer may bid, up to this one; 0 if there is none."""
        return allowed_volume(self.consumer, self._game.week.rules, volume)

    def wanted_volume(self, day: date, price: float) -> float:
        """The volume that earns most at this price, were it all cleared; 0 if none earns anything."""
        index = np.array([self._index(day)])
        return self.round_volume(self._game.wanted_volume(self._who, index, np.array([float(price)]))[0])

    def lowest_price(self, day: date, volume: float) -> float:
        """The price above which it pays to deliver all of this volume, with every cost counted."""
        bidder, index = self._game.bidders[self._who], self._index(day)
        if not (volume > 0 and bidder.blocks.length[index]):
            raise ValueError(f"a volume of {volume} has no price on {day}")
        return bidder.lowest_price(index, volume)

    def profit_if_cleared(self, bid: Bid) -> float:
        """What a bid earns if all of it is cleared, at its own price."""
        day, price, volume = self._columns([bid])
        return float(self._game.profit(self._who, day, price, volume)[0])

    def profits(self, bids: Iterable[Bid], against: Sequence[Iterable[Bid]] | None = None) -> list[float]:
        """What each bid would earn on its day: against `rivals`, or against other bids laid out like them."""
        book = self._open_book() if against is None else self._supposing(against)
        day, price, volume = self._columns(bids)
        if not len(day):
            return []
        cleared, pay = award_on_curves(self._game.residual_curves(self._who, book.rows(day)), price, volume)
        return list(self._game.profit(self._who, day, pay, cleared).tolist())

    def best_response(self) -> tuple[Bid, ...]:
        """Its best bids against the rivals', keeping any standing bid that it has no reason to leave."""
        who, bids = self._who, self._open_book()
        position = self._turn.evaluate(who)
        tolerance = self._settings.make_tolerance()
        return self._as_bids(*revised(bids.price[:, who], bids.volume[:, who], position, tolerance))

    def hedged_response(
        self,
        against: Iterable[Sequence[Iterable[Bid]]],
        *,
        risk: float = 0.0,
        tail: float = 0.1,
        spot_error: float = 0.0,
        rival_error: float = 0.0,
    ) -> tuple[Bid, ...]:
        """Its best bids over sampled cases: one for each set of bids in `against`, laid out like `rivals`."""
        load_error = self._game.week.rules.forecast_error
        errors = Errors.checked(load_error=load_error, spot_error=spot_error, rival_error=rival_error)
        cases = [sampled(self._game, self._supposing(rivals), errors, self.rng) for rivals in against]
        if not cases:
            raise ValueError("against holds no set of bids")
        attitude = RiskPreference.checked(risk=risk, tail=tail)
        return self._as_bids(*best_bids(cases, self._who, self._settings.ties, attitude))

    def _open_book(self) -> Bids:
        if self.information == "private":
            raise StrategyError(
                f"the strategy of consumer {self.consumer.name!r} needs the rivals' bids, "
                "which information = 'private' hides"
            )
        return self._bids

    def _supposing(self, rivals: Sequence[Iterable[Bid]]) -> Bids:
        book = Bids.none(*self._open_book().price.shape)
        if len(rivals) != len(self._others):
            raise ValueError(f"there are {len(self._others)} rivals, but bids for {len(rivals)}")
        for who, bids in zip(self._others, rivals):
            for bid in bids:
                if self._game.bidders[who].may_bid[day := self._index(bid.date)]:
                    book.price[day, who], book.volume[day, who] = self.round_price(bid.price), bid.volume
        return book

    def _columns(self, bids: Iterable[Bid]) -> tuple[Ints, Floats, Floats]:
        """A bid that the rules would refuse has no profit to speak of."""
        rows, rules = [], self._game.week.rules
        for bid in bids:
            day, fault = self._index(bid.date), bid_fault(self.consumer, rules, bid.price, bid.volume)
            if fault or (bid.volume and not self._game.bidders[self._who].may_bid[day]):
                raise ValueError(f"{bid} is invalid: {fault or 'the consumer may not bid on that day'}")
            rows.append((day, bid.price, bid.volume))
        days, price, volume = np.array(rows, dtype=float).reshape(-1, 3).T
        return days.astype(np.int64), rules.price_grid.floor(price), volume

    def _index(self, day: date) -> int:
        if day not in self._game.week.dates:
            raise ValueError(f"no product has the date {day!r}")
        return self._game.week.dates.index(day)

    @cached_property
    def _others(self) -> list[int]:
        return [who for who in range(len(self._game.bidders)) if who != self._who]

    def _as_bids(self, price: Floats, volume: Floats) -> tuple[Bid, ...]:
        return tuple(map(Bid, self._game.week.dates, price.tolist(), volume.tolist()))

    @cached_property
    def _products(self) -> tuple[Product, ...]:
        return products(self._game, self._who)
