"""The checks that every user's baseline, payment or clearing rule should pass."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.bidding.valuation import Valuation
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.clearing.interface import supplies_candidates
from spsim.market.own_rules import rule_error
from spsim.market.payment import MeasuredHours
from spsim.market.settlement import measure, revenue_of
from spsim.scenario.folder import ScenarioLike
from spsim.scenario.own_code import RULE_KINDS
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario

_HOURS_TRIED = 200
_BOOKS_TRIED = 20
_BIDS_TRIED = 60
_SAME_PROFIT = 0.01
"""R$."""


def check_rule(
    rule: object, scenario: ScenarioLike = "demo", *, allow_code: bool = False, **settings: Any
) -> None:
    """Try a baseline method, a payment rule or a clearing rule for the faults that would spoil a result.

    Every answer must be numbers of the right shape, and the same when asked for again. A baseline method
    must give some baseline. A payment rule must pay each hour by that hour alone. A clearing rule must clear
    no more than is bid or the load can take, and no random bid may beat its `candidate_bids`.

    Parameters
    ----------
    rule : class, object or str
        The rule. Text must say which setting it is for, as in ``"payment=my_file.py:Fine"``.
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    allow_code : bool
        Whether the rule may be loaded from a Python file, which runs that file.
    **settings
        Any `[market]` or `[run]` setting by its bare name.

    Raises
    ------
    RuleError
        If a check fails. The message says which.

    Examples
    --------
    >>> import spsim
    >>> class Fine(spsim.PaymentRule):
    ...     def revenue(self, hours):
    ...         return (hours.paid - 0.2 * hours.shortfall) * hours.rate
    >>> spsim.check_rule(Fine)
    """
    setting, choice = _setting_for(rule)
    inputs = read_scenario(scenario, settings | {setting: choice, "allow_code": allow_code})
    rng = np.random.default_rng(inputs.settings.run.seed)
    if setting == "baseline":
        _check_baseline(inputs)
    elif setting == "payment":
        _check_payment(inputs, rng)
    else:
        _check_clearing(inputs, rng)


def _setting_for(rule: object) -> tuple[str, object]:
    """Return the setting that takes a rule, and its value."""
    for setting, kind in RULE_KINDS.items():
        if isinstance(rule, str) and rule.startswith(f"{setting}="):
            return setting, rule.removeprefix(f"{setting}=")
        if issubclass(rule if isinstance(rule, type) else type(rule), kind.base):
            return setting, rule
    raise InputError(
        f"{rule!r} is not a spsim.BaselineMethod, PaymentRule or ClearingRule, "
        "nor text such as 'payment=my_file.py:Fine'"
    )


def _check_baseline(inputs: Scenario) -> None:
    method = inputs.settings.market.new_baseline_method()
    ledger = inputs.ledger()
    gave_any = method is None
    for index in range(inputs.weeks_to_run):
        week = inputs.week(inputs.first_week + index)
        until = week.start + timedelta(weeks=1)
        baselines = ledger.baselines(week, until).mw
        # A resumed run starts with a new method, which must not notice.
        afresh = inputs.ledger().baselines(week, until).mw
        if not np.array_equal(baselines, afresh, equal_nan=True):
            raise rule_error(method, f"gave two baselines for the week of {week.start}; use only the history")
        gave_any |= not np.isnan(baselines).all()
    if not gave_any:
        raise rule_error(method, f"gave no baseline in all of {inputs.name}; does it need a longer history?")


def _check_payment(inputs: Scenario, rng: np.random.Generator) -> None:
    rules = inputs.settings.market
    cleared = rng.uniform(1, 50, _HOURS_TRIED)
    hours = measure(
        reduction=cleared * rng.choice([-0.5, 0, 0.3, 0.8, 0.9, 1, 1.5], _HOURS_TRIED),
        deduction=rng.choice([0.0, 0.0, 1.0], _HOURS_TRIED),
        cleared=cleared,
        price=rng.choice([0, 300, 900.0], _HOURS_TRIED),
        spot_price=rng.choice([0, 60, 1400.0], _HOURS_TRIED),
        rules=rules,
    )
    together = revenue_of(hours, rules)
    one_by_one = [revenue_of(_one_hour(hours, hour), rules)[0] for hour in range(_HOURS_TRIED)]
    if not np.allclose(together, one_by_one, rtol=1e-12, atol=1e-9):
        raise rule_error(
            rules.payment_rule,
            "pays an hour differently when asked about it alone; go hour by hour, with no memory",
        )


def _one_hour(hours: MeasuredHours, hour: int) -> MeasuredHours:
    return replace(hours, **{name: values[[hour]] for name, values in vars(hours).items()})


def _check_clearing(inputs: Scenario, rng: np.random.Generator) -> None:
    game = inputs.game(inputs.week(inputs.week_holding(None)))
    rule = game.week.rules.clearing_rule
    books = _random_books(game, rng)
    first = game.week.clear(books)
    backwards = game.week.clear(books.rows(np.arange(_BOOKS_TRIED)[::-1]))
    if not np.array_equal(np.array(first), np.array(backwards)[:, ::-1]):
        raise rule_error(
            rule, "cleared the same bids in two ways; draw no random numbers, and keep no memory"
        )
    if supplies_candidates(rule) and game.week.rules.has_standard_payment:
        for row in range(_BOOKS_TRIED):
            _check_candidates(game, books.rows(np.array([row])), row % len(game.bidders), rng)


def _random_books(game: Game, rng: np.random.Generator) -> Bids:
    """Draw bids at and just below the steps' prices, so that ties and narrow margins are common."""
    days = rng.integers(len(game.week.dates), size=_BOOKS_TRIED)
    shape = (_BOOKS_TRIED, len(game.bidders))
    books = Bids(day=days, price=np.zeros(shape), volume=np.zeros(shape))
    for row, day in enumerate(days.tolist()):
        for consumer in range(len(game.bidders)):
            price, volume = _random_bids(game, day, consumer, 1, rng)
            books.price[row, consumer] = price[0]
            books.volume[row, consumer] = volume[0]
    return books


def _random_bids(
    game: Game, day: int, consumer: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw prices and volumes that a consumer may bid on a day."""
    bidder = game.bidders[consumer]
    steps = rng.choice(game.week.auction_days[day].step_prices, size)
    price = game.week.rules.price_grid.floor(steps * rng.choice([1, 1, 0.99, 0.9, 0.7, 1.1], size))
    listed = bidder.limits.listed
    if not bidder.may_bid[day] or listed is None or not len(listed):
        return price, np.full(size, bidder.limits.max_volume * bidder.may_bid[day])
    return price, rng.choice(listed, size)


def _check_candidates(game: Game, book: Bids, consumer: int, rng: np.random.Generator) -> None:
    """Hold the best of the rule's candidates against random bids, and against itself a tick higher."""
    valuation = Valuation.against(game, consumer, book, together=False)
    best = valuation.solver.best_response(valuation.curves)
    price, volume = _random_bids(game, book.day[0], consumer, _BIDS_TRIED, rng)
    price = np.append(price, game.week.rules.price_grid.floor(best.price, shift=1))
    volume = np.append(volume, best.volume)
    profits = valuation.outcomes(np.zeros(len(price), dtype=int), price, volume).profit[:, 0]
    for bid_price, bid_volume, profit in zip(price, volume, profits):
        if profit > best.profit[0] + _SAME_PROFIT:
            raise rule_error(
                game.week.rules.clearing_rule,
                f"misses a candidate: {bid_volume:g} MW at {bid_price:g} earns R$ {profit:,.2f} for "
                f"{game.bidders[consumer].consumer.name!r}, and its best candidate R$ {best.profit[0]:,.2f}",
            )
