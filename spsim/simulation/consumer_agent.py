"""The consumer: it bids by its strategy, delivers what pays best, and sees how it went."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

import mesa
import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.best_response import BestResponses
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.equilibrium.search import Solution
from spsim.errors import SpsimError, StrategyError
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.settings import RunSettings
from spsim.simulation.random_streams import stream
from spsim.strategy.interface import Bid, Outcome, Strategy
from spsim.strategy.offers import InvalidOffer, by_day
from spsim.strategy.product import products
from spsim.strategy.view import View
from spsim.validation import LARGEST

_OUTCOME = [field.name for field in fields(Outcome)]


class ConsumerAgent(mesa.Agent):
    """After a step, `cleared` and `delivered` (MWh), `revenue`, `profit` and `gain` are that week's."""

    def __init__(self, model: mesa.Model, who: int, name: str, strategy: tuple[str, Strategy]) -> None:
        super().__init__(model)
        self.who, self.name = who, name
        self.strategy_name, self.strategy = strategy
        self.cleared = self.delivered = self.revenue = self.profit = self.gain = 0.0

    def prepare(self, game: Game, settings: RunSettings, week: int) -> None:
        self._game, self._settings, self._week = game, settings, week
        self._generator: np.random.Generator | None = None

    def revise(self, turn: BestResponses) -> tuple[Floats, Floats]:
        """Its price and volume for each product, given everybody's standing bids."""
        with self._guarded():
            offers = self.strategy.bid(View(turn, self.who, self._settings, self._rng))
            return by_day(offers, turn.game.bidders[self.who])

    def play(self, solution: Solution) -> tuple[Floats, Floats]:
        """Its part in an equilibrium, drawing a price on each day when that is mixed."""
        price, volume = solution.bids.price[:, self.who].copy(), solution.bids.volume[:, self.who].copy()
        for index, day in enumerate(solution.days):
            if day.mixes:
                mix = day.mixes[self.who]
                price[index], volume[index] = mix.draw(self._rng()), mix.volume
        return price, volume

    def outages(self) -> Bools:
        """The days on which it turns out unable to cut."""
        rate, dates = self._game.bidders[self.who].consumer.outage_rate, self._game.week.dates
        draws = self._draws("outage").random(7) if rate else np.ones(7)
        return draws[[day.weekday() for day in dates]] < rate

    def withdraws(self, latest: Game, bids: Bids, out: Bools) -> Bools:
        """The bids that it takes back the day before, for an outage or by its strategy's choice."""
        if not latest.week.rules.confirmation:
            return np.zeros(len(out), dtype=bool)
        own = map(Bid, latest.week.dates, bids.price[:, self.who].tolist(), bids.volume[:, self.who].tolist())
        with self._guarded():
            asked = zip(own, products(latest, self.who), out)
            return np.array(
                [bid.volume > 0 and (stuck or not self.strategy.confirm(bid, p)) for bid, p, stuck in asked],
                dtype=bool,
            )

    def extra_load(self, game: Game, award: Award) -> Floats:
        """MW by hour that its strategy adds through the block on days when it is not cleared."""
        extra, blocks = np.zeros(len(game.week.dates)), game.bidders[self.who].blocks
        if type(self.strategy).extra_load is not Strategy.extra_load:  # products are dear to make
            with self._guarded():
                for day, product in enumerate(products(game, self.who)):
                    if product.hours and not award.cleared[day, self.who]:
                        extra[day] = self.strategy.extra_load(product)
        if not ((extra >= 0) & (extra <= LARGEST)).all():
            raise self._error(f"gave an extra load that is not a number from 0 to {LARGEST:,.0f}")
        return blocks.put(extra[:, None].repeat(blocks.hours.shape[1], axis=1))

    def deliver(self, game: Game, best_cut: Floats, extra: Floats) -> Delivery:
        """Cut what pays best, give or take the noise. Extra load is bought at the spot price."""
        week, noise = game.week, game.week.rules.delivery_noise
        error = self._draws("delivery").normal(1, noise, len(week.times)) if noise else None
        cut, makeup, cost = game.bidders[self.who].delivery(best_cut, error)
        return Delivery(
            cut, makeup + extra, cost + week.on_date @ (extra * game.spot[:, week.consumer_zone[self.who]])
        )

    def observe(self, ledger: WeekOutcome, gain: Floats) -> None:
        week = ledger.game.week
        daily = {"price": ledger.bids.price, "volume": ledger.bids.volume, **ledger.accounts}
        rows = zip(week.dates, *(daily[name][:, self.who].tolist() for name in _OUTCOME[1:]))
        outcomes = [Outcome(**dict(zip(_OUTCOME, row))) for row in rows]
        self.cleared = float(ledger.cleared[:, self.who] @ week.block_hours[:, self.who])
        self.delivered = sum((day.delivered for day in outcomes), 0.0)
        self.revenue = sum((day.revenue for day in outcomes), 0.0)
        self.profit = sum((day.profit for day in outcomes), 0.0)
        self.gain = float(gain[self.who])
        with self._guarded():
            self.strategy.observe(outcomes)

    def _rng(self) -> np.random.Generator:
        """The week's generator for its strategy: dear to make, and most never draw."""
        self._generator = self._generator or self._draws("strategy")
        return self._generator

    def _draws(self, purpose: str) -> np.random.Generator:
        return stream(self._settings.seed, self._week, f"{purpose} {self.name}")

    def _error(self, what: str) -> StrategyError:
        who = f"strategy {self.strategy_name!r} of consumer {self.name!r}"
        return StrategyError(f"in the week of {self._game.week.start}, {who} {what}")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Say whose code failed."""
        try:
            yield
        except SpsimError:
            raise
        except InvalidOffer as error:
            raise self._error(str(error)) from None
        except Exception as error:
            raise self._error(f"failed with {error!r}") from error
