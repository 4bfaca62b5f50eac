"""The market operator (CCEE), which owns the meters, baselines, payment and suspension."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.settlement import Settlement
from spsim.market.suspensions import Suspensions
from spsim.market.week import Week
from spsim.results.week_outcome import measure_and_pay
from spsim.scenario.scenario import Scenario
from spsim.simulation.operator_agent import Operator

if TYPE_CHECKING:
    from spsim.simulation.model import MarketModel


@dataclass
class _Account:
    """What the market operator has on record about one consumer, whatever its position among the others."""

    suspended_until: date = date.min
    failures_by_month: dict[date, int] = field(default_factory=dict)
    skipped_days: list[date] = field(default_factory=list)
    """The days that do not count towards its baseline."""
    extra_load: dict[date, Floats] = field(default_factory=dict)
    """MW above normal, shape (hour of the day,), on the days that had any."""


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
        self._start_records(model.inputs)
        self.baseline_fallbacks: dict[str, Counter[str]] = {}
        self._published: Game | None = None
        self._accounts_of_leavers: dict[str, _Account] = {}

    @property
    def suspended_until(self) -> dict[str, date]:
        """For each consumer that has ever been suspended, the day from which it may bid again."""
        days = zip(self.model.inputs.consumer_names, self._suspensions.until)
        return {name: day for name, day in days if day > date.min}

    def publish(self, week: Week) -> Game:
        """Return the week with its spot prices, suspensions, and the baselines that earlier weeks give.

        Parameters
        ----------
        week : Week
            The week as forecast, or as it turns out.
        """
        if self._published is None or self._published.week is not week:
            self._work_out_baselines(week, readings_until=week.start)
            self._published = self.model.inputs.game(week, self._loads, self._suspensions.barred(week))
            self._published_baseline = self._loads.baseline
        return self._published

    def read_meters(self, day_ahead: Game, bids: Bids, award: Award, extra_load: Floats) -> None:
        """Record who bid and who was cleared, whose days may then be left out of baselines, and any extra load.

        Parameters
        ----------
        day_ahead : Game
            The week with its true load.
        bids : Bids
            The closed book.
        award : Award
            What was cleared.
        extra_load : numpy.ndarray
            MW, shape (hour, consumer). An aggregator's is metered at its first site.
        """
        extra_by_site = np.zeros(self._loads.normal.shape)
        extra_by_site[:, day_ahead.first_site] = extra_load
        self._meters.note(day_ahead.week, bids.volume > 0, award.cleared > 0, extra_by_site)

    def update_baselines(self, week: Week) -> None:
        """Work out the week's baselines again, now that its earlier days can count for its later ones.

        Parameters
        ----------
        week : Week
            The week whose meters have been read.
        """
        self._work_out_baselines(week, readings_until=week.start + timedelta(weeks=1))

    def final_terms(self, day_ahead: Game, award: Award, outages: Bools) -> Game:
        """Return the week as it is delivered and paid: with the updated baselines, and no cut in an outage.

        Parameters
        ----------
        day_ahead : Game
            The week with its true load.
        award : Award
            What was cleared.
        outages : numpy.ndarray
            Whether each consumer is unable to cut, shape (day, consumer).
        """
        cannot_deliver = outages & (award.cleared > 0)
        if not cannot_deliver.any() and np.array_equal(self._loads.baseline, self._published_baseline):
            return day_ahead
        week = day_ahead.week
        sites_of_each = [len(bidder.sites) for bidder in day_ahead.bidders]
        is_stuck = (week.on_date.T @ cannot_deliver > 0).repeat(sites_of_each, axis=1)  # (hour, site)
        loads = self._loads._replace(fixed=np.where(is_stuck, self._loads.normal, self._loads.fixed))
        return self.model.inputs.game(week, loads, self._suspensions.barred(week))

    def settle(self, terms: Game, award: Award, delivery: Delivery) -> Settlement:
        """Pay for each reduction below the baseline, and count failed deliveries towards suspension.

        Parameters
        ----------
        terms : Game
            The week from `final_terms`.
        award : Award
            What was cleared.
        delivery : Delivery
            What everybody did.

        Returns
        -------
        Settlement
            The MWh paid for, the failures and the R$ paid, shape (hour, consumer).
        """
        settlement = measure_and_pay(terms, award, delivery)
        failed_hours = terms.week.daily(settlement.failed.astype(float))
        self._suspensions.note(terms.week, failed_hours)
        return settlement

    def close_week(self) -> None:
        """Let go of the week's auctions, which may hold solvers that cannot be copied."""
        self._published = None

    def change_consumers(self, before: Scenario, after: Scenario) -> None:
        """Move the records to their consumers' new positions. Those of leavers are kept, should they return.

        Parameters
        ----------
        before, after : Scenario
            The scenario before and after a consumer entered or left.
        """
        accounts = self._accounts_of_leavers | self._accounts(before)
        self._start_records(after)
        first_site = 0
        for position, consumer in enumerate(after.consumers):
            account = accounts.pop(consumer.name, _Account())
            self._suspensions.until[position] = account.suspended_until
            for month, failures in account.failures_by_month.items():
                self._suspensions.failures[position, month] = failures
            for day in account.skipped_days:
                self._meters.skipped.setdefault(day, []).append(position)
            for day, extra_load in account.extra_load.items():
                self._meters.extra.setdefault(day, np.zeros((24, len(after.sites))))
                self._meters.extra[day][:, first_site] = extra_load
            first_site += len(consumer.sites)
        self._accounts_of_leavers = accounts

    def memory(self, days: list[date]) -> dict[str, Any]:
        """Return the meters' record of these days and the state of suspensions, as data that JSON can hold.

        Parameters
        ----------
        days : list of datetime.date
            The auction days of the week just finished.
        """
        meters = self._meters
        failures = self._suspensions.failures
        return {
            "skipped": {str(day): meters.skipped[day] for day in days},
            "extra": {str(day): meters.extra[day].tolist() for day in days if day in meters.extra},
            "failures": [[position, str(month), count] for (position, month), count in failures.items()],
            "until": [str(day) for day in self._suspensions.until],
        }

    def remember(self, memory: dict[str, Any]) -> None:
        """Take up what `memory` gave at the end of a week.

        Parameters
        ----------
        memory : dict
            That week's meter record, and the suspensions after it.
        """
        for day, skipped in memory["skipped"].items():
            self._meters.skipped[date.fromisoformat(day)] = skipped
        for day, extra_load in memory["extra"].items():
            self._meters.extra[date.fromisoformat(day)] = np.array(extra_load)
        self._suspensions.failures = Counter(
            {(position, date.fromisoformat(month)): count for position, month, count in memory["failures"]}
        )
        self._suspensions.until = [date.fromisoformat(day) for day in memory["until"]]

    def _start_records(self, scenario: Scenario) -> None:
        self._meters = scenario.meters()
        self._suspensions = Suspensions(len(scenario.consumers), scenario.settings.market)

    def _work_out_baselines(self, week: Week, readings_until: date) -> None:
        given = self.model.inputs.week_loads(week)
        baselines = self._meters.work_out_baselines(week, given.baseline, readings_until)
        self._loads = given._replace(baseline=baselines.mw)
        self.baseline_fallbacks = self.model.inputs.fallback_days(baselines)

    def _accounts(self, scenario: Scenario) -> dict[str, _Account]:
        """Return the records by name. The meters and suspensions keep them by position."""
        accounts = [_Account(suspended_until=day) for day in self._suspensions.until]
        for (position, month), failures in self._suspensions.failures.items():
            accounts[position].failures_by_month[month] = failures
        for day, positions in self._meters.skipped.items():
            for position in positions:
                accounts[position].skipped_days.append(day)
        first_site = 0
        for account, consumer in zip(accounts, scenario.consumers):
            for day, extra_load in self._meters.extra.items():
                if extra_load[:, first_site].any():
                    account.extra_load[day] = extra_load[:, first_site]
            first_site += len(consumer.sites)
        return dict(zip(scenario.consumer_names, accounts))
