"""The market operator (CCEE), the agent that keeps a run's ledger."""

from collections import Counter
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from spsim.arrays import Bools, Floats
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.ledger import Ledger
from spsim.market.settlement import Settlement
from spsim.market.week import Week
from spsim.scenario.scenario import Scenario
from spsim.simulation.operator_agent import Operator

if TYPE_CHECKING:
    from spsim.simulation.model import MarketModel


class MarketOperator(Operator):
    """The market operator (CCEE). It publishes spot prices and baselines, measures, pays and suspends.

    The model makes its own, `model.market_operator`, and calls its methods in the order of the week.

    Parameters
    ----------
    model : MarketModel
        The market that it settles.

    Attributes
    ----------
    name : str
        "market operator".
    suspended_until : dict of str to datetime.date
        For each present consumer that has ever been suspended, the day from which it may bid again.
    baseline_fallbacks : dict
        For each way in which the latest week's baselines fell back, each consumer's number of such days.

    Examples
    --------
    >>> import spsim
    >>> model = spsim.MarketModel("demo", strategy="truthful")
    >>> model.step()
    >>> model.market_operator.suspended_until
    {}
    """

    name = "market operator"

    def __init__(self, model: "MarketModel") -> None:
        super().__init__(model)
        self._ledger = model.inputs.ledger()
        self.baseline_fallbacks: dict[str, Counter[str]] = {}
        self._published: Game | None = None
        self._leavers: dict[str, tuple[Ledger, int]] = {}
        """The last ledger that each was in, and its position there."""

    @property
    def suspended_until(self) -> dict[str, date]:
        """For each consumer that has ever been suspended, the day from which it may bid again."""
        days = zip(self.model.inputs.consumer_names, self._ledger.suspended_until)
        return {name: day for name, day in days if day > date.min}

    def publish(self, week: Week) -> Game:
        """Return the week with its spot prices, suspensions, and the baselines that earlier weeks give."""
        if self._published is None or self._published.week is not week:
            self._published = self.model.inputs.game(week, ledger=self._ledger)
            self._count_fallbacks(week, until=week.start)
        return self._published

    def read_meters(self, day_ahead: Game, bids: Bids, award: Award, extra_load: Floats) -> None:
        """Record who bid and who was cleared, whose days may then be left out of baselines, and any extra load.

        `extra_load` is in MW, shape (hour, consumer). An aggregator's is metered at its first site.
        """
        self._ledger.record(day_ahead.week, bids.volume > 0, award.cleared > 0, extra_load)

    def update_baselines(self, week: Week) -> None:
        """Work out the week's baselines again, now that its earlier days can count for its later ones."""
        self._count_fallbacks(week, until=week.start + timedelta(weeks=1))

    def final_terms(self, day_ahead: Game, award: Award, outages: Bools) -> Game:
        """Return the week as it is delivered and paid: with the updated baselines, and no cut in an outage.

        `day_ahead` has the true load, and `outages` has shape (day, consumer).
        """
        return self.model.inputs.final_game(day_ahead, self._ledger, outages & (award.cleared > 0))

    def settle(self, terms: Game, award: Award, delivery: Delivery) -> Settlement:
        """Pay for each reduction below the final baseline, and count failures towards suspension."""
        metered = terms.loads.normal - delivery.cut + delivery.extra
        return self._ledger.settle(terms.week, terms.loads.baseline, metered, award, terms.spot)

    def close_week(self) -> None:
        """Let go of the week's auctions, which may hold solvers that cannot be copied."""
        self._published = None

    def change_consumers(self, before: Scenario, after: Scenario) -> None:
        """Move the records to their consumers' new positions. Those of leavers are kept, should they return."""
        old_ledger = self._ledger
        self._ledger = after.ledger()
        position = after.consumer_positions
        staying = {old: position[name] for old, name in enumerate(before.consumer_names) if name in position}
        self._ledger.take_over(old_ledger, staying)
        for name in position.keys() & self._leavers.keys():
            ledger, old = self._leavers.pop(name)
            self._ledger.take_over(ledger, {old: position[name]})
        for name in before.consumer_positions.keys() - position.keys():
            self._leavers[name] = (old_ledger, before.consumer_positions[name])

    def memory(self, days: list[date]) -> dict[str, Any]:
        """Return the meters' record of these days and the state of suspensions, as data that JSON can hold."""
        return self._ledger.memory(days)

    def remember(self, memory: dict[str, Any]) -> None:
        """Take up what `memory` gave at the end of a week."""
        self._ledger.remember(memory)

    def _count_fallbacks(self, week: Week, until: date) -> None:
        self.baseline_fallbacks = self.model.inputs.fallback_days(self._ledger.baselines(week, until))
