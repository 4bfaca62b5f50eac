"""The Mesa model as training needs it: from any week, without tables, and with its weeks built only once."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.equilibrium.search import Solution
from spsim.market.metering import fallback_notes
from spsim.market.week import Week
from spsim.results.run_notes import lapsed_bid_notes
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.opening_bids import LapsedBid
from spsim.scenario.scenario import Scenario
from spsim.simulation.bidding_rounds import BiddingRounds
from spsim.simulation.model import MarketModel
from spsim.simulation.strategy.loading import Choice
from spsim.simulation.update_rules import UpdateRule

_MOST_WEEKS_KEPT = 256
"""Later weeks are built anew each time, so that a long horizon does not fill the memory."""


class _Kept(dict[int, Any]):
    """Objects by week. A copy or a pickle starts empty, since auctions may hold solvers that cannot be copied."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kept, ()


@dataclass(frozen=True)
class ReusedScenario(Scenario):
    """A scenario that hands out the same week each time, so that episodes share its auctions."""

    _weeks: _Kept = field(default_factory=_Kept)

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(**{each.name: getattr(scenario, each.name) for each in fields(Scenario)})

    def week(self, index: int) -> Week:
        week: Week | None = self._weeks.get(index)
        if week is None:
            week = super().week(index)
            if len(self._weeks) < _MOST_WEEKS_KEPT:
                self._weeks[index] = week
        return week


class Episode(MarketModel):
    """A run that opens at any week, as if nobody had bid before it, and keeps no tables.

    It leaves out the check of equilibrium, which is most of a week's work. So a consumer's `gain` is NaN unless
    its name is in `measured`.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        first_week_index: int,
        update: str | UpdateRule | None,
        strategy: Choice | None,
        strategies: Mapping[str, Choice],
    ) -> None:
        self.measured: Collection[str] = ()
        self._next_week_index = first_week_index
        self._fallback_days: dict[str, Counter[str]] = {}
        self._lapsed_bids: list[LapsedBid] = []
        super().__init__(scenario, update=update, strategy=strategy, strategies=strategies)

    @property
    def weeks_done(self) -> int:
        """How many weeks lie before the next one, played or not."""
        return self._next_week_index

    @property
    def notes(self) -> list[str]:
        """Where baselines fell back and given bids lapsed, in the weeks played so far."""
        return [*fallback_notes(self._fallback_days), *lapsed_bid_notes(self._lapsed_bids)]

    def record_week(self, rounds: BiddingRounds, equilibrium: Solution | None, outcome: WeekOutcome) -> None:
        """Let all learn from the week, and work out the gains of those who are `measured`."""
        gains = np.full(len(self.consumers_by_name), np.nan)
        positions = [self.consumers_by_name[name].who for name in self.measured]
        responses = BestResponses(rounds.game, outcome.bids, positions)
        for position in positions:
            gains[position] = responses.evaluate(position).gain.sum()
        self.consumers.do("observe", outcome, gains)

        self._lapsed_bids += self.system_operator.lapsed_bids
        for reason, days_by_consumer in self.market_operator.baseline_fallbacks.items():
            self._fallback_days.setdefault(reason, Counter()).update(days_by_consumer)
        self._next_week_index += 1
