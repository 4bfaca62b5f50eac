"""The interface of a bidding strategy: what it must do, what it gives and what it is told."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, ClassVar

from spsim.stateful import Stateful

if TYPE_CHECKING:
    from spsim.simulation.strategy.product import Product
    from spsim.simulation.strategy.view import View


@dataclass(frozen=True)
class Bid:
    """An offer to reduce load through one day's block of hours.

    Parameters
    ----------
    date : datetime.date
        The day of the product that the bid is for.
    price : float
        R$/MWh. It must be a whole number of ticks: see `View.round_price`.
    volume : float
        MW, in every hour of the block. A volume of 0 means no bid. Any other must be one that the consumer may
        bid: see `View.round_volume`.

    Examples
    --------
    >>> from datetime import date
    >>> import spsim
    >>> bid = spsim.Bid(date(2024, 11, 12), price=600, volume=30)
    >>> bid.price * bid.volume  # R$ an hour, if all of it is cleared and delivered
    18000
    """

    date: date
    price: float
    volume: float


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one day went for a consumer, as `Strategy.observe` is told it. It is part of a row of `bids.csv`.

    Attributes
    ----------
    date : datetime.date
        The day of the product.
    price : float
        The price bid, in R$/MWh.
    volume : float
        The MW bid; 0 if there was no bid.
    cleared : float
        The MW that the auction accepted.
    delivered : float
        The true reduction below normal load, in MWh.
    paid : float
        The MWh that were paid for.
    revenue : float
        The payment, in R$.
    cost : float
        What the consumer's actions cost it, in R$.
    profit : float
        Revenue less cost, in R$.
    failed_hours : int
        How many hours failed the delivery test.

    Examples
    --------
    >>> import spsim
    >>> class Reporter(spsim.Strategy):
    ...     def bid(self, view):
    ...         return view.best_response()
    ...     def observe(self, outcomes):
    ...         for day in outcomes:
    ...             print(f"{day.date}: {day.cleared} MW earned R$ {day.profit:,.2f}")
    >>> results = spsim.run("false-fixed-point", strategies={"B": Reporter})
    2024-11-12: 30.0 MW earned R$ 23,999.40
    """

    date: date
    price: float
    volume: float
    cleared: float
    delivered: float
    paid: float
    revenue: float
    cost: float
    profit: float
    failed_hours: int = 0


class Strategy(Stateful, ABC):
    """How a consumer bids.

    Subclass it and write `bid`; the other methods are optional. Each consumer has its own instance, which lasts the
    whole run. The constructor's arguments are the strategy's parameters, as in ``markup(share=0.5)``.

    Attributes
    ----------
    citation : str
        The source of the idea, which ``spsim strategies`` prints.
    bids_once : bool
        If true, it bids only once on the way to an equilibrium, even under ``revise_all``. Set it if the strategy
        draws at random, or learns at each turn.
    best_responds : bool
        A promise that `bid` only returns `View.best_response`, so that spsim may search for its bids without
        asking it. It then takes turns even without ``revise_all``. A subclass does not inherit it.
    needs_rival_bids : bool
        If true, the strategy is refused before a run in which information is private.
    needs_plain_costs : bool
        If true, a tournament enters it by default only where all costs are linear and quadratic.

    Examples
    --------
    >>> import spsim
    >>> class FixedPrice(spsim.Strategy):
    ...     def __init__(self, price: float = 500.0):
    ...         self.price = price
    ...     def bid(self, view):
    ...         volume = view.consumer.max_volume
    ...         return [spsim.Bid(p.date, self.price, volume) for p in view.products if p.may_bid]
    >>> results = spsim.run("false-fixed-point", strategy=FixedPrice(550))
    >>> results.bids["cleared"].tolist()
    [30.0, 30.0]
    """

    citation: ClassVar[str] = ""
    bids_once: ClassVar[bool] = False
    best_responds: ClassVar[bool] = False
    needs_rival_bids: ClassVar[bool] = False
    needs_plain_costs: ClassVar[bool] = False

    @abstractmethod
    def bid(self, view: "View") -> Iterable[Bid]:
        """Choose the consumer's bids for the week. It is called at each of the consumer's turns.

        Parameters
        ----------
        view : View
            What the consumer knows at this turn.

        Returns
        -------
        iterable of Bid
            At most one bid for each product. They replace the standing bids, so a product left out gets no bid.
        """

    def confirm(self, bid: Bid, product: "Product") -> bool:
        """Decide, the day before delivery, whether a bid still stands. It is asked only if the rules allow.

        Parameters
        ----------
        bid : Bid
            The consumer's bid for that day.
        product : Product
            That day's block, with the latest loads and prices.

        Returns
        -------
        bool
            False to withdraw the bid. By default every bid stands.
        """
        return True

    def delivers_reliably(self, product: "Product") -> bool | None:
        """Choose how to deliver on a day when the consumer is cleared.

        Parameters
        ----------
        product : Product
            The day's product, with the baseline by which it will be paid.

        Returns
        -------
        bool or None
            True to pass the delivery test in every hour, even at a loss. False to deliver only what pays.
            None, the default, to go by the consumer's `delivery` setting.
        """
        return None

    def extra_load(self, product: "Product") -> float:
        """Choose how much load to add on a day when the consumer is not cleared, so as to raise a later baseline.

        Parameters
        ----------
        product : Product
            That day's block.

        Returns
        -------
        float
            The MW added in every hour of the block, which are bought at the spot price. The default is 0.
        """
        return 0.0

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        """Learn from the week, once it is settled. By default nothing is learnt.

        Parameters
        ----------
        outcomes : sequence of Outcome
            One for each of the week's products, in order of date.
        """

    def rivals_changed(self) -> None:
        """Hear that a consumer has entered or left the market, so that `View.rivals` has a new layout.

        It is called between weeks. A strategy that remembers its rivals by their places should forget them here.
        """
