"""What a strategy may know when it bids."""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses
from spsim.bidding.bid_limits import allowed_volume
from spsim.bidding.consumer import Consumer
from spsim.bidding.residual_curve import residual_points
from spsim.bidding.uncertainty.cases import sample_cases
from spsim.bidding.uncertainty.choice import best_over_cases
from spsim.bidding.uncertainty.settings import ForecastErrors, RiskPreference
from spsim.bidding.valuation import Valuation
from spsim.bidding.wanted_volume import wanted_volume
from spsim.equilibrium.revision import revised
from spsim.errors import StrategyError
from spsim.market.bids import Bids
from spsim.scenario.settings import RunSettings
from spsim.simulation.strategy.interface import Bid
from spsim.simulation.strategy.offers import day_of, own_bid_fault, supposed_arrays
from spsim.simulation.strategy.product import Product, products_of


class View:
    """A read-only picture of the week's auctions at one consumer's turn, which spsim passes to `Strategy.bid`.

    No public member gives a rival's costs or loads. Under ``information = "private"`` the rivals' bids are hidden
    too, and the members that need them raise `StrategyError`. This guards against mistakes and is not a sandbox:
    the view's private attributes hold the whole market.

    Examples
    --------
    In ``false-fixed-point`` the system wants 30 MW at up to R$ 1,000/MWh, and 100 MW more at R$ 600/MWh, for one
    hour. A and B can each cut 30 MW at a cost of R$ 200/MWh. The methods' examples use the same market.

    >>> import spsim
    >>> class Peek(spsim.Strategy):
    ...     def bid(self, view):
    ...         print(view.consumer.name, view.information, view.price_tick)
    ...         print(view.products[0].date, view.bids[0].price)
    ...         print(len(view.rivals), view.rival_bids[0].price)
    ...         print(0 <= view.rng.random() < 1)
    ...         return view.bids
    >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
    A full 0.01
    2024-11-12 1000.0
    1 1000.0
    True
    """

    def __init__(
        self,
        turn: BestResponses,
        who: int,
        settings: RunSettings,
        rng: Callable[[], np.random.Generator],
        opening: Bids | None = None,
        on_seeing_rivals: Callable[[], None] | None = None,
    ) -> None:
        if settings.information == "private":
            turn = _without_rival_bids(turn, who)
            opening = None
        self._responses = turn
        self._game = turn.game
        self._book = turn.bids
        self._opening_book = turn.bids if opening is None else opening
        self._own = who
        self._bidder = turn.game.bidders[who]
        self._settings = settings
        self._get_rng = rng
        self._on_seeing_rivals = on_seeing_rivals

    @property
    def consumer(self) -> Consumer:
        """Consumer: The consumer's own row of `consumers.csv`, with its volumes narrowed to what the rules allow.

        It has `name`, `min_volume` and `max_volume` (MW), `linear_cost` (R$/MWh), `quadratic_cost` (R$/MWh²) and
        the table's other columns.
        """
        return self._bidder.consumer

    @property
    def rng(self) -> np.random.Generator:
        """numpy.random.Generator: The consumer's own random numbers, which follow from the seed and the week."""
        return self._get_rng()

    @property
    def information(self) -> str:
        """str: ``"full"`` if the rivals' bids are known, and otherwise ``"private"``."""
        return self._settings.information

    @property
    def price_tick(self) -> float:
        """float: The smallest step between two prices, in R$/MWh."""
        return self._game.week.rules.price_tick

    @property
    def rules(self) -> dict[str, Any]:
        """dict: A copy of every `[market]` setting in force, by name."""
        return self._game.week.rules.model_dump()

    @property
    def products(self) -> tuple[Product, ...]:
        """tuple of Product: The week's products, in order of date."""
        return self._products

    @property
    def bids(self) -> tuple[Bid, ...]:
        """tuple of Bid: The consumer's standing bid for each product, with a volume of 0 where it has none."""
        return self._standing_bids(self._book, self._own)

    @property
    def rival_bids(self) -> tuple[Bid, ...]:
        """tuple of Bid: The rivals' standing bids, without names, by date and then price. Needs full information."""
        return self._rival_bids_in(self._open_book())

    @property
    def opening_rival_bids(self) -> tuple[Bid, ...]:
        """tuple of Bid: `rival_bids` as they stood before the week's first turn. Needs full information."""
        self._require_full_information()
        return self._rival_bids_in(self._opening_book)

    @property
    def rivals(self) -> tuple[tuple[Bid, ...], ...]:
        """tuple of tuple of Bid: Each rival's standing bid for each product. Needs full information.

        Rivals keep their places from week to week, until `Strategy.rivals_changed` is called.
        """
        book = self._open_book()
        return tuple(self._standing_bids(book, rival) for rival in self._rival_indices)

    def round_price(self, price: float) -> float:
        """Round a price down to one that may be bid: a whole tick, within any `bid_cap`.

        Parameters
        ----------
        price : float
            R$/MWh.

        Returns
        -------
        float
            The highest price on the grid that is not above it, in R$/MWh.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print(view.round_price(599.999))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        599.99
        """
        _require_finite(price)
        rules = self._game.week.rules
        return min(float(rules.price_grid.floor(price)), rules.highest_bid)

    def round_volume(self, volume: float) -> float:
        """Round a volume down to one that the consumer may bid.

        Parameters
        ----------
        volume : float
            MW.

        Returns
        -------
        float
            The largest allowed volume that is not above it, in MW; 0 if there is none.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print(view.round_volume(45))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        30.0
        """
        if math.isnan(volume):
            raise ValueError("a volume must be a number, not nan")
        return allowed_volume(self.consumer, self._game.week.rules, volume)

    def wanted_volume(self, day: date, price: float) -> float:
        """Find the volume that earns most at a price, if all of it is cleared.

        It is exact for linear and quadratic costs under the paper's rules, and otherwise an estimate.

        Parameters
        ----------
        day : datetime.date
            The date of one of the products.
        price : float
            R$/MWh.

        Returns
        -------
        float
            A volume that the consumer may bid, in MW; 0 if none earns anything.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         day = view.products[0].date
        ...         print(view.wanted_volume(day, 150), view.wanted_volume(day, 250))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        0.0 30.0
        """
        _require_finite(price)
        days = np.array([self._day_index(day)])
        [volume] = wanted_volume(self._game.solver_of(self._own), days, np.array([float(price)]))
        return self.round_volume(volume)

    def lowest_price(self, day: date, volume: float) -> float:
        """Find the price above which it pays to deliver all of a volume, with every cost counted.

        Parameters
        ----------
        day : datetime.date
            The date of a product in the consumer's zone.
        volume : float
            MW, above 0.

        Returns
        -------
        float
            The marginal cost of the reduction, or its mean cost if that is higher, in R$/MWh.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print(view.lowest_price(view.products[0].date, 30))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        200.0
        """
        index = self._day_index(day)
        if not (volume > 0 and self._bidder.blocks.length[index]):
            raise ValueError(f"a volume of {volume} has no price on {day}")
        return self._bidder.lowest_price(index, volume)

    def profit_if_cleared(self, bid: Bid) -> float:
        """Work out what a bid earns if all of it is cleared, at its own price.

        Parameters
        ----------
        bid : Bid
            A bid that the consumer may make. Any other raises `ValueError`.

        Returns
        -------
        float
            The day's profit in R$, when the consumer delivers what pays it best.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print(view.profit_if_cleared(spsim.Bid(view.products[0].date, 900, 30)))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        21000.0
        """
        day, price, volume = self._checked_arrays([bid])
        return float(self._game.profit(self._own, day, price, volume)[0])

    def profits(self, bids: Iterable[Bid], against: Sequence[Iterable[Bid]] | None = None) -> list[float]:
        """Work out what each of some bids would earn in its day's auction. Needs full information.

        Parameters
        ----------
        bids : iterable of Bid
            Bids that the consumer may make; any other raises `ValueError`. Each is tried alone, so several may be
            for one day.
        against : sequence of iterable of Bid, optional
            The bids of each rival, in the order of `rivals`, which is the default. Their prices are rounded down
            to a tick, and a bid lapses on a day when its rival may not bid.

        Returns
        -------
        list of float
            The profit of each bid, in R$. With `forecast_cases`, it is the mean over them.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         day = view.products[0].date
        ...         bids = [spsim.Bid(day, 900, 30), spsim.Bid(day, 700, 30)]
        ...         print(view.profits(bids, against=[[spsim.Bid(day, 800, 30)]]))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        [0.0, 15000.0]
        """
        book = self._open_book() if against is None else self._supposed_book(against)
        day, price, volume = self._checked_arrays(bids)
        outcomes = Valuation.against(self._game, self._own, book).outcomes(day, price, volume)
        return list(outcomes.profit.mean(axis=1).tolist())

    def chances(self, bids: Iterable[Bid]) -> list[float]:
        """Work out how likely each of some bids is to clear against the standing ones. Needs full information.

        Parameters
        ----------
        bids : iterable of Bid
            Bids that the consumer may make, each tried alone.

        Returns
        -------
        list of float
            The share of the `forecast_cases` in which any of each bid clears. Without cases it is 0 or 1.
        """
        valuation = Valuation.against(self._game, self._own, self._open_book())
        return list(valuation.chances(*self._checked_arrays(bids)).tolist())

    def best_response(self) -> tuple[Bid, ...]:
        """Find the bids that earn most against the rivals' standing bids. Needs full information.

        Returns
        -------
        tuple of Bid
            One for each product. A standing bid is kept where the consumer has no reason to leave it.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print([(bid.price, bid.volume) for bid in view.best_response()])
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        [(999.99, 30.0)]
        """
        book = self._open_book()
        evaluation = self._responses.evaluate(self._own)
        tolerance = self._settings.make_tolerance()
        price, volume = revised(book.price[:, self._own], book.volume[:, self._own], evaluation, tolerance)
        return self._as_bids(price, volume)

    def residual_curve(self, day: date) -> pd.DataFrame:
        """Find what the rivals' standing bids leave to the consumer on one day. Needs full information.

        Parameters
        ----------
        day : datetime.date
            The date of one of the products.

        Returns
        -------
        pandas.DataFrame
            `volume` in MW, rising, and the highest `price` in R$/MWh at which it clears. Under whole bids there is
            a row for each volume that can clear. Otherwise a row ends a step, and its price holds from the row
            before. It is empty if nothing can clear.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         print(view.residual_curve(view.products[0].date))
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
           volume    price
        0    15.0  1000.00
        1    30.0   999.99
        """
        volume, price = residual_points(self._game, self._own, self._open_book(), self._day_index(day))
        return pd.DataFrame({"volume": volume, "price": price})

    def failed_hours(self, bids: Iterable[Bid]) -> list[int]:
        """Count the hours in which each of some bids would fail the delivery test. Needs full information.

        Parameters
        ----------
        bids : iterable of Bid
            Each is cleared against the rivals' standing bids, and then delivered. A bid for each product, in
            order, makes up the week, whose days share any weekly limits.

        Returns
        -------
        list of int
            A count for each bid; 0 for one that is not cleared.
        """
        day, price, volume = self._checked_arrays(bids)
        if len(day) == 0:
            return []
        award = self._game.week.auctions.curves(self._own, self._open_book()).award(day, price, volume)
        is_week = day.tolist() == list(range(len(self._game.week.dates)))
        cut = self._game.solver_of(self._own).cut(day, award, together=is_week)
        earnings = self._bidder.earnings(day, award, cut)
        return list(earnings.failed.sum(axis=1).tolist())

    def reliable_on(self, days: Iterable[date]) -> "View":
        """Suppose that the consumer delivers reliably on just these days, and opportunistically on the rest.

        This changes nothing in the market. `Strategy.delivers_reliably` decides what the consumer truly does.

        Parameters
        ----------
        days : iterable of datetime.date
            Dates of this week's products.

        Returns
        -------
        View
            A view whose profits and best responses follow from that.
        """
        is_reliable = np.zeros(len(self._game.week.dates), dtype=bool)
        is_reliable[[self._day_index(day) for day in days]] = True
        supposed = copy(self)
        supposed._game = self._game.with_reliable_days(self._own, is_reliable)
        supposed._bidder = supposed._game.bidders[self._own]
        supposed._responses = self._responses.supposing(supposed._game, self._own)
        return supposed

    def day_type(self, day: date) -> str:
        """Class any date as baselines do.

        Parameters
        ----------
        day : datetime.date
            A date, in this week or not.

        Returns
        -------
        str
            ``"working"``, ``"saturday"``, or ``"rest"`` for a Sunday or a holiday.
        """
        return self._game.week.rules.calendar.day_type(day)

    def hedged_response(
        self,
        against: Iterable[Sequence[Iterable[Bid]]],
        *,
        risk: float = 0.0,
        tail: float = 0.1,
        spot_error: float = 0.0,
        rival_error: float = 0.0,
    ) -> tuple[Bid, ...]:
        """Find the bids that do best over several equally likely cases. Needs full information.

        Each day's bid maximises (1 - risk) x mean profit + risk x CVaR, where CVaR is the mean profit of the worst
        cases. In each case the load is drawn from `rng`, with the rules' `forecast_error`; with `forecast_cases`,
        it is taken from those.

        Parameters
        ----------
        against : iterable
            The rivals' bids in each case, each laid out as for `profits`.
        risk : float, default 0
            The weight on CVaR, from 0 to 1.
        tail : float, default 0.1
            The share of the cases that count as the worst.
        spot_error, rival_error : float, default 0
            The standard deviation of the spot price, and of each rival's price, as a share of it.

        Returns
        -------
        tuple of Bid
            One for each product.

        Examples
        --------
        >>> import spsim
        >>> class Peek(spsim.Strategy):
        ...     def bid(self, view):
        ...         day = view.products[0].date
        ...         cases = [[[spsim.Bid(day, price, 30)]] for price in (800, 900)]
        ...         print(view.hedged_response(cases)[0].price)
        ...         return view.bids
        >>> results = spsim.run("false-fixed-point", strategies={"A": Peek})
        799.99
        """
        load_error = self._game.week.rules.forecast_error
        errors = ForecastErrors.checked(load_error=load_error, spot_error=spot_error, rival_error=rival_error)
        drawn = sample_cases(
            self._game, [self._supposed_book(rivals) for rivals in against], errors, self.rng
        )
        if not drawn:
            raise ValueError("against holds no set of bids")
        cases, books = zip(*drawn)
        valuation = Valuation.against(self._game.with_cases(cases), self._own, books, self._settings.ties)
        price, volume, _ = best_over_cases(valuation, RiskPreference.checked(risk=risk, tail=tail))
        return self._as_bids(price, volume)

    @cached_property
    def _products(self) -> tuple[Product, ...]:
        return products_of(self._game, self._own)

    @cached_property
    def _rival_indices(self) -> list[int]:
        return [index for index in range(len(self._game.bidders)) if index != self._own]

    def _open_book(self) -> Bids:
        """Return everybody's standing bids, if the consumer may see them."""
        self._require_full_information()
        return self._book

    def _require_full_information(self) -> None:
        if self.information == "private":
            raise StrategyError(
                f"the strategy of consumer {self.consumer.name!r} needs the rivals' bids, "
                "which information = 'private' hides"
            )
        if self._on_seeing_rivals:
            self._on_seeing_rivals()

    def _rival_bids_in(self, book: Bids) -> tuple[Bid, ...]:
        offered = [
            bid for rival in self._rival_indices for bid in self._standing_bids(book, rival) if bid.volume
        ]
        return tuple(sorted(offered, key=lambda bid: (bid.date, bid.price, bid.volume)))

    def _supposed_book(self, rivals: Sequence[Iterable[Bid]]) -> Bids:
        n_days, n_consumers = self._open_book().price.shape
        if len(rivals) != len(self._rival_indices):
            raise ValueError(f"there are {len(self._rival_indices)} rivals, but bids for {len(rivals)}")
        book = Bids.none(n_days, n_consumers)
        for rival, bids in zip(self._rival_indices, rivals):
            price, volume = supposed_arrays(bids, self._game.bidders[rival])
            book.price[:, rival] = price
            book.volume[:, rival] = volume
        return book

    def _checked_arrays(self, bids: Iterable[Bid]) -> tuple[Ints, Floats, Floats]:
        """Return the day, price and volume of the consumer's own bids, each of shape (bid,)."""
        bids = list(bids)
        for bid in bids:
            fault = own_bid_fault(bid, self._bidder)
            if fault:
                raise ValueError(f"{bid} is invalid: {fault}")
        day = np.array([day_of(bid, self._bidder) for bid in bids], dtype=np.int64)
        price = np.array([bid.price for bid in bids], dtype=float)
        volume = np.array([bid.volume for bid in bids], dtype=float)
        return day, self._game.week.rules.price_grid.floor(price), volume

    def _day_index(self, day: date) -> int:
        if day not in self._game.week.dates:
            raise ValueError(f"no product has the date {day!r}")
        return self._game.week.dates.index(day)

    def _standing_bids(self, book: Bids, consumer_index: int) -> tuple[Bid, ...]:
        return self._as_bids(book.price[:, consumer_index], book.volume[:, consumer_index])

    def _as_bids(self, price: Floats, volume: Floats) -> tuple[Bid, ...]:
        return tuple(map(Bid, self._game.week.dates, price.tolist(), volume.tolist()))


def _without_rival_bids(responses: BestResponses, consumer_index: int) -> BestResponses:
    """Blank the rivals' bids, so that no method of the view can leak them by mistake."""
    book = responses.bids
    is_own = np.arange(len(responses.game.bidders)) == consumer_index
    own_only = Bids(
        day=book.day, price=np.where(is_own, book.price, 0), volume=np.where(is_own, book.volume, 0)
    )
    return BestResponses(responses.game, own_only, [consumer_index])


def _require_finite(price: float) -> None:
    if not math.isfinite(price):
        raise ValueError(f"a price must be a finite number, not {price}")
