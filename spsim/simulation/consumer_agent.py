"""The consumer, which owns its bid and its delivery."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.best_response import BestResponses
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.bidding.process import Process
from spsim.equilibrium.learning.learner import Learner
from spsim.equilibrium.search import Solution
from spsim.errors import InputError, SpsimError, StrategyError
from spsim.files.plugins.files import picklable
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.scenario import Scenario
from spsim.simulation.consumer_columns import ConsumerColumns
from spsim.simulation.random_streams import stream
from spsim.simulation.strategy.interface import Bid, Outcome, Strategy
from spsim.simulation.strategy.loading import Choice
from spsim.simulation.strategy.offers import InvalidOffer, as_arrays
from spsim.simulation.strategy.product import Product, products_of
from spsim.simulation.strategy.view import View
from spsim.simulation.system_operator import Offer
from spsim.simulation.turns import Reply, days_that_differ
from spsim.validation import LARGEST

if TYPE_CHECKING:
    from spsim.simulation.model import MarketModel


@dataclass
class DeliveryPlans:
    """The cut that pays each consumer best. All are solved together, which is faster, when the first asks."""

    terms: Game
    award: Award

    @cached_property
    def best_cuts(self) -> list[Floats]:
        """For each consumer, MW below normal load, shape (day, site, hour of the block)."""
        return self.terms.best_cuts(np.arange(len(self.terms.week.dates)), self.award)


@dataclass
class _OpenWeek:
    """What a consumer knows and has decided in the week under way."""

    consumer_name: str
    seed: int
    index: int
    game: Game
    """The week as forecast until the bids close, and then as it is known the day before."""
    opening_book: Bids
    submitted: Offer | None = None
    extra_load: Floats | float = 0.0
    """MW, shape (hour,)."""
    learner: Learner | None = None
    _strategy_rng: np.random.Generator | None = None

    def new_stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, self.index, f"{purpose} {self.consumer_name}")

    def strategy_rng(self) -> np.random.Generator:
        """Return the strategy's generator for the week. It is slow to make, and most strategies never draw."""
        if self._strategy_rng is None:
            self._strategy_rng = self.new_stream("strategy")
        return self._strategy_rng


class ConsumerAgent(ConsumerColumns, mesa.Agent):
    """A consumer, or an aggregator of loads. It bids by its strategy, and delivers what pays it best.

    The model makes one for each consumer of the scenario. Make others with `MarketModel.add_consumer`, and
    take one out of the market with `remove()`. Use `view` and `submit` to bid in place of its strategy; the
    model calls the other methods in the order of the week. Between weeks you may set its `strategy`, and its costs
    and limits under their names in `consumers.csv`, such as `linear_cost`.

    Parameters
    ----------
    model : MarketModel
        The market, whose scenario describes this consumer.
    name : str
        Its name in the scenario and in the results.
    strategy_name : str
        What its strategy is called in messages.
    strategy : Strategy
        How it bids.

    Attributes
    ----------
    name, strategy_name, strategy
        As above.
    process : Process or None
        Its own constraints and costs, in their present state.
    cleared, delivered : float
        The MWh that were cleared, and that it cut, in the last week.
    revenue, profit : float
        The R$ that it was paid in the last week, and that less its costs.
    gain : float
        The R$ that it could have added to that profit by other bids.

    Examples
    --------
    >>> import spsim
    >>> model = spsim.MarketModel("false-fixed-point")
    >>> model.step()
    >>> [(consumer.name, round(consumer.profit, 2)) for consumer in model.consumers]
    [('A', 0.0), ('B', 23999.4)]
    """

    model: "MarketModel"

    def __init__(self, model: "MarketModel", name: str, strategy_name: str, strategy: Strategy) -> None:
        if name in model.consumers_by_name or name not in model.inputs.consumer_positions:
            raise InputError("a consumer enters the market by model.add_consumer(name, max_volume=...)")
        self.name = name
        self.strategy_name = strategy_name
        self._strategy = strategy
        # Its position among the consumers, and so its column in every array.
        self.who = model.inputs.consumer_index(name)
        self.cleared = 0.0
        self.delivered = 0.0
        self.revenue = 0.0
        self.profit = 0.0
        self.gain = 0.0
        self._open_week: _OpenWeek | None = None
        self._has_other_rivals = False
        super().__init__(model)

    @property
    def strategy(self) -> Strategy:
        """How it bids. It may be set to any form of strategy: a name, a class or an object."""
        return self._strategy

    @strategy.setter
    def strategy(self, choice: Choice) -> None:
        self.strategy_name, self._strategy = self.model.change_strategy(self, choice)

    @property
    def process(self) -> Process | None:
        """Its own constraints and costs, in their present state."""
        return self.model.inputs.processes.get(self.name)

    def view(self) -> View:
        """Return what this consumer may know of the open week, with the bids as they now stand.

        Returns
        -------
        View
            The same kind of picture that a strategy gets, under the run's `information`.
        """
        ties = self.model.inputs.settings.run.ties
        return self._view(BestResponses(self._week.game, self.model.system_operator.book, [self.who], ties))

    def submit(self, bids: Iterable[Bid]) -> None:
        """Make these the consumer's bids for the open week, in place of any that its strategy would make.

        They enter the book at its turn, as its strategy's would, or else when the bids close.

        Parameters
        ----------
        bids : iterable of Bid
            At most one for each product. A product left out gets no bid.
        """
        week = self._week
        try:
            week.submitted = as_arrays(bids, week.game.bidders[self.who])
        except InvalidOffer as error:
            raise InputError(
                f"in the week of {week.game.week.start}, consumer {self.name!r} {error}"
            ) from None

    @property
    def has_submitted(self) -> bool:
        """Whether `submit` has given its bids for the open week."""
        return self._open_week is not None and self._open_week.submitted is not None

    # Bidding

    def open_week(self, week_index: int, forecast: Game) -> None:
        """Take note of the week that has been announced, and tell the strategy if its rivals have changed.

        Parameters
        ----------
        week_index : int
            The week, counted from 0.
        forecast : Game
            The week as bidders know it.
        """
        seed = self.model.inputs.settings.run.seed
        self._open_week = _OpenWeek(
            consumer_name=self.name,
            seed=seed,
            index=week_index,
            game=forecast,
            opening_book=self.model.system_operator.book,
        )
        if self._has_other_rivals:
            self._has_other_rivals = False
            with self._blaming_strategy():
                self.strategy.rivals_changed()

    def revise(self, responses: BestResponses) -> Offer:
        """Return its prices (R$/MWh) and volumes (MW) for the week, at its turn.

        Parameters
        ----------
        responses : BestResponses
            The standing bids, with any best responses already worked out.
        """
        if self._week.submitted is not None:
            return self._week.submitted
        with self._blaming_strategy():
            bids = self.strategy.bid(self._view(responses))
            return as_arrays(bids, responses.game.bidders[self.who])

    def reply(self, responses: BestResponses) -> Reply:
        """Return what its strategy bids at a turn, and what that shows of the strategy.

        Parameters
        ----------
        responses : BestResponses
            The standing bids, with any best responses already worked out.
        """
        used: set[str] = set()
        # No lambdas, since a strategy may keep its view and be pickled.
        rng = partial(self._rng_noted_in, used)
        note_rivals = partial(used.add, "rivals")
        settings = self.model.inputs.settings.run
        view = View(responses, self.who, settings, rng, self._week.opening_book, note_rivals)
        bidder = responses.game.bidders[self.who]
        with self._blaming_strategy():
            offer = as_arrays(self.strategy.bid(view), bidder)
        saw_rivals = "rivals" in used
        is_best = saw_rivals and not days_that_differ(offer, as_arrays(view.best_response(), bidder)).any()
        return Reply(offer=offer, saw_rivals=saw_rivals, drew="rng" in used, is_best_response=is_best)

    def _rng_noted_in(self, used: set[str]) -> np.random.Generator:
        used.add("rng")
        return self._week.strategy_rng()

    def renew_menu(self, recent: Bids, n_books: int) -> Offer:
        """Return a bid for each day of each book, from a new menu of the bids among which it learns.

        Parameters
        ----------
        recent : Bids
            The books played since its last menu, or the opening book.
        n_books : int
            How many books of each day stand side by side.
        """
        week = self._week
        if week.learner is None:
            ties = self.model.inputs.settings.run.ties
            week.learner = Learner(week.game, self.who, ties, week.new_stream("learning"))
        week.learner.renew_menu(recent)
        return week.learner.draw(n_books)

    def learn(self, books: Bids, n_books: int) -> Offer:
        """Return a new bid for each day of each book, at its turn, having learnt from the rivals' bids.

        Parameters
        ----------
        books : Bids
            The books as they stand.
        n_books : int
            How many of each day they are.
        """
        learner = self._week.learner
        assert learner is not None
        learner.learn(books)
        return learner.draw(n_books)

    def send_submitted_bids(self) -> None:
        """Enter any bids from `submit`, in case the rounds gave it no turn."""
        if self._week.submitted is not None:
            self.model.system_operator.receive({self.who: self._week.submitted})

    def play(self, equilibrium: Solution) -> Offer:
        """Return its part in an equilibrium, drawing a price on each day when that is mixed.

        Parameters
        ----------
        equilibrium : Solution
            The week's equilibrium.
        """
        return equilibrium.offer_of(self.who, self._week.strategy_rng)

    # From the closing of the bids to their payment

    def outages(self) -> Bools:
        """Return whether it turns out unable to cut, shape (day,). Asked again, it gives the same draws."""
        game = self._week.game
        outage_rate = game.bidders[self.who].consumer.outage_rate
        if not outage_rate:
            return np.zeros(len(game.week.dates), dtype=bool)
        draw_by_weekday = self._week.new_stream("outage").random(7)
        return draw_by_weekday[[day.weekday() for day in game.week.dates]] < outage_rate

    def choose_withdrawals(self, day_ahead: Game) -> Bools:
        """Return the bids that it takes back the day before, for an outage or by choice, shape (day,).

        Parameters
        ----------
        day_ahead : Game
            The week with its true load.
        """
        self._week.game = day_ahead
        withdrawn = np.zeros(len(day_ahead.week.dates), dtype=bool)
        if not day_ahead.week.rules.confirmation:
            return withdrawn
        book = self.model.system_operator.book
        prices = book.price[:, self.who].tolist()
        volumes = book.volume[:, self.who].tolist()
        outages = self.outages()
        with self._blaming_strategy():
            for row, product in enumerate(products_of(day_ahead, self.who)):
                if volumes[row] > 0:
                    bid = Bid(date=product.date, price=prices[row], volume=volumes[row])
                    withdrawn[row] = outages[row] or not self._confirms(bid, product)
        return withdrawn

    def choose_extra_load(self, award: Award) -> Floats:
        """Return the MW that its strategy adds through the block on uncleared days, shape (hour,).

        Parameters
        ----------
        award : Award
            What was cleared.
        """
        game = self._week.game
        if not self._strategy_overrides("extra_load"):
            # The default adds nothing, and the products that it would be shown are slow to make.
            return np.zeros(len(game.week.times))
        extra_by_day = np.zeros(len(game.week.dates))
        with self._blaming_strategy():
            for row, product in enumerate(products_of(game, self.who)):
                if product.hours and not award.cleared[row, self.who]:
                    extra_by_day[row] = self.strategy.extra_load(product)
        if not ((extra_by_day >= 0) & (extra_by_day <= LARGEST)).all():
            raise self._strategy_error(f"gave an extra load that is not a number from 0 to {LARGEST:,.0f}")
        blocks = game.bidders[self.who].blocks
        extra_load = blocks.put(extra_by_day[:, None].repeat(blocks.hours.shape[1], axis=1))
        self._week.extra_load = extra_load
        return extra_load

    def deliver(self, plans: DeliveryPlans) -> Delivery:
        """Cut what pays best, give or take the delivery noise, and buy any extra load at the spot price.

        Parameters
        ----------
        plans : DeliveryPlans
            The week's final terms, and the cut that pays best under them.

        Returns
        -------
        Delivery
            Its cut and extra load in MW by hour, and their cost in R$ by day.
        """
        terms = plans.terms
        week = terms.week
        noise = None
        if week.rules.delivery_noise:
            noise = self._week.new_stream("delivery").normal(1, week.rules.delivery_noise, len(week.times))
        delivery = terms.bidders[self.who].delivery(self._chosen_cut(plans), noise)

        extra_load = self._week.extra_load
        spot_price = terms.spot[:, week.consumer_zone[self.who]]
        daily_cost_of_extra_load = week.on_date @ (extra_load * spot_price)
        return Delivery(
            cut=delivery.cut,
            extra=delivery.extra + extra_load,
            cost=delivery.cost + daily_cost_of_extra_load,
        )

    def observe(self, week: WeekOutcome, gains: Floats) -> None:
        """Take in how the week went, and let the process and the strategy learn from it.

        Parameters
        ----------
        week : WeekOutcome
            The settled week.
        gains : numpy.ndarray
            The R$ that each could have added by other bids, shape (consumer,).
        """
        self.cleared = float(week.cleared[:, self.who] @ week.game.week.block_hours[:, self.who])
        self.delivered = sum(week.accounts["delivered"][:, self.who].tolist(), 0.0)
        self.revenue = sum(week.accounts["revenue"][:, self.who].tolist(), 0.0)
        self.profit = sum(week.accounts["profit"][:, self.who].tolist(), 0.0)
        self.gain = float(gains[self.who])
        if process := week.game.bidders[self.who].process:
            process.observe(week.delivery.cut[:, self.who])
        if self._strategy_overrides("observe"):
            outcomes = self._outcomes(week)
            with self._blaming_strategy():
                self.strategy.observe(outcomes)

    # Between weeks

    def close_week(self) -> None:
        """Let go of the week's auctions, which may hold solvers that cannot be copied."""
        self._open_week = None

    def change_consumers(self, after: Scenario) -> None:
        """Take its new position after another consumer has entered or left.

        Parameters
        ----------
        after : Scenario
            The scenario with the consumers now in the market.
        """
        self.who = after.consumer_index(self.name)
        self._has_other_rivals = True

    def __getstate__(self) -> dict[str, Any]:
        """Let a strategy from a Python file be pickled, though its class cannot be imported by name."""
        return vars(self) | {"_strategy": picklable(self.strategy)}

    @property
    def _week(self) -> _OpenWeek:
        if self._open_week is None:
            if self.model.consumers_by_name.get(self.name) is not self:
                raise InputError(f"consumer {self.name!r} has left the market")
            raise InputError("no week is open; call model.open_week() first")
        return self._open_week

    def _view(self, responses: BestResponses) -> View:
        settings = self.model.inputs.settings.run
        return View(responses, self.who, settings, self._week.strategy_rng, self._week.opening_book)

    def _chosen_cut(self, plans: DeliveryPlans) -> Floats:
        """Return the MW to cut, shape (day, site, hour of the block), as reliably as the strategy chooses."""
        if not self._strategy_overrides("delivers_reliably"):
            return plans.best_cuts[self.who]
        terms = plans.terms
        award = plans.award.of_column(self.who)
        is_reliable = terms.bidders[self.who].reliable_days.copy()
        with self._blaming_strategy():
            for row, product in enumerate(products_of(terms, self.who)):
                choice = self.strategy.delivers_reliably(product) if award.cleared[row] else None
                if choice is None:
                    continue
                if not isinstance(choice, bool | np.bool_):
                    raise self._strategy_error(
                        f"returned {choice!r} from delivers_reliably, not True or False"
                    )
                is_reliable[row] = choice
        days = np.arange(len(is_reliable))
        return (
            terms.with_reliable_days(self.who, is_reliable)
            .solver_of(self.who)
            .cut(days, award, together=True)
        )

    def _confirms(self, bid: Bid, product: Product) -> bool:
        answer: bool | None = self.strategy.confirm(bid, product)
        if answer is None:  # A forgotten `return` must not withdraw every bid.
            raise self._strategy_error("returned None from confirm, in place of True or False")
        return answer

    def _outcomes(self, week: WeekOutcome) -> list[Outcome]:
        daily = {"price": week.bids.price, "volume": week.bids.volume, **week.accounts}
        own = {name: figures[:, self.who].tolist() for name, figures in daily.items()}
        failed_hours = week.game.week.daily(week.settlement.failed[:, [self.who]].astype(float))
        return [
            Outcome(
                date=day,
                price=own["price"][row],
                volume=own["volume"][row],
                cleared=own["cleared"][row],
                delivered=own["delivered"][row],
                paid=own["paid"][row],
                revenue=own["revenue"][row],
                cost=own["cost"][row],
                profit=own["profit"][row],
                failed_hours=int(failed_hours[row, 0]),
            )
            for row, day in enumerate(week.game.week.dates)
        ]

    def _strategy_overrides(self, method: str) -> bool:
        """Return whether the strategy has its own form of an optional method, and so needs to be asked."""
        return getattr(type(self.strategy), method) is not getattr(Strategy, method) or method in vars(
            self.strategy
        )

    def _strategy_error(self, what_it_did: str) -> StrategyError:
        return StrategyError(
            f"in the week of {self._week.game.week.start}, "
            f"strategy {self.strategy_name!r} of consumer {self.name!r} {what_it_did}"
        )

    @contextmanager
    def _blaming_strategy(self) -> Iterator[None]:
        """Turn an error in the strategy's code into one that says whose code failed."""
        try:
            yield
        except SpsimError:
            raise
        except InvalidOffer as error:
            raise self._strategy_error(str(error)) from None
        except Exception as error:
            raise self._strategy_error(f"failed with {error!r}") from error
