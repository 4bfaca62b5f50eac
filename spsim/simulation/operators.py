"""The system operator (ONS) and the market operator (CCEE)."""

from collections import Counter
from datetime import date, timedelta
from typing import Any

import mesa
import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.settlement import Settlement
from spsim.market.suspensions import Suspensions
from spsim.market.week import Week
from spsim.results.week_outcome import settled
from spsim.scenario.scenario import Scenario
from spsim.simulation.random_streams import stream


class SystemOperator(mesa.Agent):
    """Announces the week's products and forecasts, keeps the book of bids, and clears it."""

    name = "system operator"
    book: Bids
    week: Week
    """The week as it turns out, which bidders learn only the day before."""

    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        super().__init__(model)
        self._scenario = scenario
        self._by_weekday: dict[int, Bids] = {}

    def announce(self, index: int) -> Week:
        """The week as forecast: each zone's load is off by one draw a day."""
        self.week = week = self._scenario.week(index)
        if not week.rules.forecast_error:
            return week
        streams = (stream(self._scenario.settings.run.seed, index, f"forecast {z.name}") for z in week.zones)
        errors = np.column_stack([rng.normal(1, week.rules.forecast_error, 7).clip(0) for rng in streams])
        return week.with_load(week.load * errors[week.day_number])

    def standing_bids(self, game: Game) -> Bids:
        return self._scenario.opening.standing(game, self._by_weekday)

    def receive(self, offers: dict[int, tuple[Floats, Floats]]) -> None:
        """The book stays the same object unless a bid changes."""
        if offers:
            prices, volumes = np.transpose(list(offers.values()), (1, 2, 0))
            book = self.book.replacing(list(offers), prices, volumes)
            if (book.price != self.book.price).any() or (book.volume != self.book.volume).any():
                self.book = book

    def clear(self, withdrawn: Bools) -> Award:
        for day, when in enumerate(self.week.dates):
            self._by_weekday[when.weekday()] = self.book.rows(np.array([day]))
        return self.week.clear(self.book._replace(volume=self.book.volume * ~withdrawn))

    def memory(self) -> list[Any]:
        """The last bids for each weekday, as plain data."""
        return [
            [weekday, *(column.tolist() for column in bids)] for weekday, bids in self._by_weekday.items()
        ]

    def remember(self, memory: list[Any]) -> None:
        self._by_weekday = {weekday: Bids(*map(np.array, bids)) for weekday, *bids in memory}


class MarketOperator(mesa.Agent):
    """Publishes spot prices and baselines, measures each reduction, pays, and suspends those who fail."""

    name = "market operator"

    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        super().__init__(model)
        self._scenario, self._meters = scenario, scenario.meters()
        self._suspensions = Suspensions(len(scenario.consumers), scenario.settings.market)

    def publish(self, week: Week) -> Game:
        """The week with its spot prices, and with the baselines that the readings before it give."""
        loads = self._scenario.week_loads(week)
        self._loads = loads._replace(baseline=self._meters.baselines(week, loads.baseline, week.start))
        return self._scenario.game(week, self._loads, self._suspensions.barred(week))

    def read_meters(self, game: Game, bids: Bids, award: Award, extra: Floats, out: Bools) -> Game:
        """The week as it is settled: baselines count its own days, and a consumer that is `out` cannot cut."""
        week, loads = game.week, self._scenario.week_loads(game.week)
        at_site = np.zeros(loads.normal.shape)
        at_site[:, game.first_site] = extra
        self._meters.note(week, bids.volume > 0, award.cleared > 0, at_site)
        baseline = self._meters.baselines(week, loads.baseline, week.start + timedelta(weeks=1))
        if not out.any() and np.array_equal(baseline, self._loads.baseline):
            return game
        stuck = (week.on_date.T @ out).repeat([len(bidder.sites) for bidder in game.bidders], axis=1) > 0
        loads = loads._replace(fixed=np.where(stuck, loads.normal, loads.fixed), baseline=baseline)
        return self._scenario.game(week, loads, self._suspensions.barred(week))

    def settle(self, game: Game, award: Award, delivery: Delivery) -> Settlement:
        settlement = settled(game, award, delivery)
        self._suspensions.note(game.week, game.week.daily(settlement.failed.astype(float)))
        return settlement

    def memory(self, days: list[date]) -> dict[str, Any]:
        """These days' meter records and the state of suspensions, as plain data."""
        meters, suspensions = self._meters, self._suspensions
        return {
            "skipped": {str(day): meters.skipped[day] for day in days},
            "extra": {str(day): meters.extra[day].tolist() for day in days if day in meters.extra},
            "failures": [[who, str(month), count] for (who, month), count in suspensions.failures.items()],
            "until": list(map(str, suspensions.until)),
        }

    def remember(self, memory: dict[str, Any]) -> None:
        meters, suspensions, day = self._meters, self._suspensions, date.fromisoformat
        meters.skipped |= {day(text): skipped for text, skipped in memory["skipped"].items()}
        meters.extra |= {day(text): np.array(extra) for text, extra in memory["extra"].items()}
        suspensions.failures = Counter({(who, day(month)): count for who, month, count in memory["failures"]})
        suspensions.until = list(map(day, memory["until"]))
