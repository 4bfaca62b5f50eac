"""One start of a comparison: an update rule played for one week, or followed through a run of many.

Each returns its rows of the comparison's tables, as data that JSON can hold.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spsim.apps.commands.one_week import week_notes
from spsim.apps.studies.cycles import cycle_length, cycle_rows, may_be_cycling, same_on_day
from spsim.apps.studies.setups import Setup
from spsim.bidding.game import Game
from spsim.equilibrium.pure import mean_price, passing
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.search import Solution
from spsim.equilibrium.verification import check
from spsim.market.bids import Bids
from spsim.results.frames import frame, records
from spsim.results.week_outcome import WeekOutcome, bid_columns
from spsim.scenario.reading import with_bids
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import RunSettings
from spsim.simulation.bidding_rounds import BiddingRounds
from spsim.simulation.model import MarketModel
from spsim.simulation.random_streams import stream

Row = dict[str, Any]
Rows = list[Row]

_MEASURED_ROUNDS = 12
_STARTS_WITH_BIDS = 3
"""Every bid of every round takes much memory, so only the first starts keep a day of them."""
_LONGER_FOR_A_CYCLE = 3
"""How many times `max_rounds` one week may be played for, only to measure a cycle that has not yet closed."""


def play_one_week(setup: Setup, week_index: int, start: int) -> dict[str, Any]:
    """Let everybody best-respond from random opening bids, in a week that no other comes before."""
    run = setup.scenario.settings.run
    # The stream does not depend on the rule, so that all rules get the same opening bids.
    rng = stream(run.seed, start, "opening bids")
    scenario = setup.scenario.with_run(seed=int(rng.integers(2**62)))
    bidding = MarketModel.open_best_response_rounds(
        scenario, setup.objects.get("update"), week_index, opening_bids=partial(_random_bids, rng=rng)
    )
    bidding.run_until_settled(run.max_rounds, stop_at_price_war=False)
    game = bidding.game
    history = bidding.history
    book = history.history[-1]
    outcome = WeekOutcome.on_ledger(scenario, scenario.ledger(), game, book, confirmed=book)
    day_rows = _day_rows(outcome, history, passing(game, book, run.make_tolerance()))
    round_rows = _round_rows(game, history, run)
    last_round = history.rounds

    days = range(len(history.days))
    while history.rounds < _LONGER_FOR_A_CYCLE * run.max_rounds and any(
        may_be_cycling(history, day) for day in days
    ):
        bidding.run_round()
    cycles = cycle_rows(outcome.game, history)

    week_row = _week_row(outcome, cycles, number=1, max_gain=round_rows[-1]["max_gain"])
    costs = {name: week_row[name] for name in ("system_cost", "realised_cost", "paid_price")}
    return {
        "starts": [round_rows[-1] | {"round": last_round} | costs],
        "weeks": [week_row],
        "days": day_rows,
        "cycles": list(cycles.values()),
        "rounds": round_rows,
        "bids": _bid_rows(game, history, _liveliest_day(history)) if start <= _STARTS_WITH_BIDS else [],
        "notes": week_notes(scenario, week_index, game),
    }


def follow_weeks(setup: Setup, start: int) -> dict[str, Any]:
    """Make a whole run. The first start is the scenario as it is; each later one has its own seed and openings."""
    scenario = setup.scenario
    if start > 1:
        seed = scenario.settings.run.seed
        scenario = _with_random_openings(scenario, stream(seed, start, "opening bids"))
        scenario = scenario.with_run(seed=seed + start - 1)
    model = _WatchedModel(replace(setup, scenario=scenario))
    model.run_model()
    results = model.results()
    assert results.rounds is not None

    total = results.summary
    weeks = frame([{name: np.array([value]) for name, value in row.items()} for row in model.week_rows])
    has_price = weeks["price"].notna()
    start_row = {
        "round": float(results.weeks["rounds"].mean()),
        "price": mean_price(weeks["price"][has_price].to_numpy(), weeks["cleared"][has_price].to_numpy()),
        "max_gain": total["max_gain"],
        "system_cost": float(weeks["system_cost"].mean()),
        "realised_cost": float(weeks["realised_cost"].mean()),
        "paid_price": total["payments"] / total["paid"] if total["paid"] else np.nan,
    }
    return {
        "starts": [start_row],
        "weeks": model.week_rows,
        "days": model.day_rows,
        "cycles": model.cycle_rows,
        "rounds": records(results.rounds),
        "bids": model.bid_rows if start <= _STARTS_WITH_BIDS else [],
        "notes": results.notes,
    }


class _WatchedModel(MarketModel):
    """A run that also keeps how each day's rounds ended, and every bid of its liveliest day."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.scenario, **setup.objects)
        self.week_rows: Rows = []
        self.day_rows: Rows = []
        self.cycle_rows: Rows = []
        self.bid_rows: Rows = []
        self._most_lively = (-1, -1)

    def record_week(self, rounds: BiddingRounds, equilibrium: Solution | None, outcome: WeekOutcome) -> None:
        super().record_week(rounds, equilibrium, outcome)
        history = rounds.history
        if equilibrium:
            checked = [day for day, found in enumerate(equilibrium.days) if found.kind in ("pure", "mixed")]
        else:
            checked = list(passing(rounds.game, outcome.bids, self.inputs.settings.run.make_tolerance()))
        self.day_rows += _day_rows(outcome, history, checked)

        cycles = cycle_rows(outcome.game, history)
        self.cycle_rows += cycles.values()
        # Where a search took the bids on from their cycle, the cycle has no part in what is paid.
        unbroken = {
            day: row for day, row in cycles.items() if same_on_day(outcome.bids, history.history[-1], day)
        }
        max_gain = self.recorder.latest["max_gain"]
        self.week_rows.append(_week_row(outcome, unbroken, number=self.weeks_done, max_gain=max_gain))

        if history.days:
            day = _liveliest_day(history)
            if _liveliness(history, day) > self._most_lively:
                self._most_lively = _liveliness(history, day)
                self.bid_rows = _bid_rows(rounds.game, history, day)


def _random_bids(game: Game, rng: np.random.Generator) -> Bids:
    """Have everybody offer its maximum, at a uniform price between its linear cost and the highest that clears."""
    linear_cost = np.array([bidder.consumer.linear_cost for bidder in game.bidders])  # (consumer,)
    highest_cleared = np.array(
        [auction.step_prices(0).max(initial=0) for auction in game.week.auctions]
    )  # (day,)
    highest_price = np.maximum(linear_cost, highest_cleared[:, None])  # (day, consumer)
    price = game.week.rules.price_grid.floor(rng.uniform(linear_cost, highest_price))
    price = np.minimum(price, game.week.rules.highest_bid)
    volume = np.transpose([bidder.may_bid * bidder.consumer.max_volume for bidder in game.bidders])
    return Bids(day=np.arange(len(price)), price=np.where(volume > 0, price, 0.0), volume=volume)


def _with_random_openings(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Return the scenario with random bids for its first products, in place of any that it gives."""
    game = scenario.game(scenario.week(scenario.week_holding(None)))
    bids = frame([bid_columns(game, _random_bids(game, rng))])
    return with_bids(scenario, bids[bids["volume"] > 0])


def _week_row(outcome: WeekOutcome, cycles: dict[int, Row], *, number: int, max_gain: float) -> Row:
    """Return a week's totals. In `averaged_payments`, each day of `cycles` counts at its mean over the cycle."""
    totals = outcome.totals()
    daily_payments = outcome.accounts["revenue"].sum(axis=1)
    correction = sum(cycle["payments"] - daily_payments[day] for day, cycle in cycles.items())
    cleared_energy = outcome.cleared * outcome.game.week.block_hours
    return {
        "week": number,
        "start": str(outcome.game.week.start),
        "payments": totals["payments"],
        "averaged_payments": float(totals["payments"] + correction),
        "profit": float(outcome.accounts["profit"].sum()),
        **{name: totals[name] for name in ("saving", "system_cost", "realised_cost", "cleared", "delivered")},
        "price": mean_price(outcome.bids.price.ravel(), cleared_energy.ravel()),
        "paid_price": totals["payments"] / totals["paid"] if totals["paid"] else np.nan,
        "max_gain": float(max_gain),
    }


def _day_rows(outcome: WeekOutcome, history: RoundHistory, days_at_equilibrium: Collection[int]) -> Rows:
    """Say how each day's rounds ended."""
    return [
        {
            "date": str(date),
            "ending": day_history.ending,
            "is_equilibrium": day in days_at_equilibrium,
            "rounds": day_history.rounds,
            "cycle_length": day_history.cycle_length,
            "price": mean_price(outcome.bids.price[day], outcome.cleared[day]),
        }
        for day, (date, day_history) in enumerate(zip(outcome.game.week.dates, history.days))
    ]


def _round_rows(game: Game, history: RoundHistory, run: RunSettings) -> Rows:
    """Measure the mean cleared price and the largest gain, in rounds from 0 to `max_rounds`.

    Measuring a gain costs as much as a round, so the rounds are spaced geometrically unless all are to be kept.
    After the last round that was played, the figures stay as they were, which the table corrects for a cycle.
    """
    rounds = np.arange(run.max_rounds + 1)
    if run.keep_rounds != "all":
        rounds = np.unique(np.geomspace(1, run.max_rounds + 1, _MEASURED_ROUNDS).round().astype(int) - 1)
    played_by_round = {number: min(number, history.rounds) for number in rounds.tolist()}
    figures = {}
    for played in set(played_by_round.values()):
        bids = history.history[played]
        figures[played] = {
            "price": mean_price(bids.price.ravel(), game.week.clear(bids).cleared.ravel()),
            "max_gain": check(game, bids, run.make_tolerance()).max_gain,
        }
    return [{"round": number} | figures[played] for number, played in played_by_round.items()]


def _liveliness(history: RoundHistory, day: int) -> tuple[int, int]:
    """A longer cycle comes first, and then more rounds in which bids moved."""
    return cycle_length(history, day), history.days[day].rounds


def _liveliest_day(history: RoundHistory) -> int:
    return max(range(len(history.days)), key=partial(_liveliness, history))


def _bid_rows(game: Game, history: RoundHistory, day: int) -> Rows:
    """Return every consumer's bid for one day, in each round until the bids stopped or came round."""
    last_round = min(max(history.days[day].rounds, 1), history.rounds)
    parts = []
    for number, book in enumerate(history.history[: last_round + 1]):
        columns = bid_columns(game, book.rows(np.array([day])))
        parts.append({"round": np.full(len(columns["date"]), number), **columns})
    return records(frame(parts))
