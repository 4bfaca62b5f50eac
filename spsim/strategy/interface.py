"""The interface of a bidding strategy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from spsim.strategy.product import Product
    from spsim.strategy.view import View


@dataclass(frozen=True)
class Bid:
    """An offer to cut `volume` MW through one day's block, for `price` R$/MWh. A volume of 0 is no bid."""

    date: date
    price: float
    volume: float


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one day went for a consumer: a row of `bids.csv`."""

    date: date
    price: float
    volume: float
    cleared: float
    delivered: float
    paid: float
    revenue: float
    cost: float
    profit: float


class Strategy(ABC):
    """How a consumer bids. Each consumer has its own instance, which lasts the whole run.

    Its parameters are its constructor's arguments.
    """

    citation: ClassVar[str] = ""
    needs_rival_bids: ClassVar[bool] = False
    """If so, it is refused before the run when information is private."""
    needs_plain_costs: ClassVar[bool] = False
    """If so, a tournament enters it by default only where all costs are linear and quadratic."""

    @abstractmethod
    def bid(self, view: "View") -> Iterable[Bid]:
        """The consumer's bids for the week, at most one a product. A product left out gets no bid."""

    def confirm(self, bid: Bid, product: "Product") -> bool:
        """Whether a bid still stands the day before, given the latest forecast. Asked if the rules allow."""
        return True

    def extra_load(self, product: "Product") -> float:
        """MW to burn through the block on a day when it is not cleared, so as to raise a later baseline."""
        return 0.0

    def observe(self, outcomes: Sequence[Outcome]) -> None:  # noqa: B027 - optional
        """Learn from the week, once it is settled."""

    def get_state(self) -> dict[str, Any]:
        """All that it has learnt, as data that JSON can hold; by default its attributes.

        Asked only between weeks.
        """
        return dict(vars(self))

    def set_state(self, state: dict[str, Any]) -> None:
        """Take up a state from `get_state`. Called on a new instance with the same parameters."""
        vars(self).update(state)
