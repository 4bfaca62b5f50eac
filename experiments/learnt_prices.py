"""Do independent learners settle at the equilibrium price? python -m experiments.learnt_prices [SEEDS]

Every consumer has a learner of its own, all of one kind. The last weeks' prices are held against the
equilibrium's, day by day.
"""

from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import spsim
from spsim.apps.learning.episode import Episode, ReusedScenario
from spsim.apps.studies.intervals import mean
from spsim.equilibrium.search import Solution
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns, WeekOutcome
from spsim.simulation.bidding_rounds import BiddingRounds
from spsim.simulation.strategy.files import code_for

PRESETS = ("paper", "brazil")
SEEDS = 5
SEE_THE_BOOK = ("no_regret", "fictitious_play")
"""The others never look at the rivals' bids, so the update rule cannot change what they do."""
DRAW_NOTHING = ("similar_days", "fictitious_play")


@dataclass(frozen=True)
class Setup:
    weeks: int
    measured_weeks: int
    """The last weeks, in which prices and gains are measured."""
    learners: tuple[str, ...]


SETUPS = {
    "false-fixed-point": Setup(
        weeks=300,
        measured_weeks=50,
        learners=("q_learning", "roth_erev", "contextual_bandit", "similar_days", *SEE_THE_BOOK),
    ),
    "demo": Setup(weeks=96, measured_weeks=12, learners=("contextual_bandit", "similar_days")),
}


class Watched(Episode):
    """A run without the weekly check of equilibrium, which keeps the bids of the weeks that are measured."""

    kept_bids: list[Columns]

    def record_week(self, rounds: BiddingRounds, equilibrium: Solution | None, outcome: WeekOutcome) -> None:
        super().record_week(rounds, equilibrium, outcome)
        if self.measured:
            self.kept_bids.append(outcome.bid_columns())


def daily_prices(bids: pd.DataFrame) -> pd.DataFrame:
    """Return the MW cleared and their mean awarded price, by date, for the days on which any were cleared."""
    totals = (
        bids.assign(value=bids["cleared"] * bids["paid_price"]).groupby("date")[["cleared", "value"]].sum()
    )
    totals = totals[totals["cleared"] > 0]
    return totals.assign(price=totals["value"] / totals["cleared"])


def equilibrium_prices(scenario: str, rules: str) -> pd.DataFrame:
    """Return `daily_prices` for one pass through the data, on the days with a checked equilibrium."""
    results = spsim.run(scenario, rules=rules, rounds="equilibrium")
    days = results.equilibria
    assert days is not None
    solved = days["date"][days["kind"] != "none"]
    prices = daily_prices(results.bids[results.bids["date"].isin(solved)])
    mean_price = np.average(prices["price"], weights=prices["cleared"])
    print(
        f"{scenario}, {rules}: {len(solved)} of {len(days)} days at equilibrium, at R$ {mean_price:.2f}/MWh"
    )
    return prices


def learn(
    scenario: ReusedScenario, setup: Setup, learner: str, update: str, seed: int
) -> tuple[pd.DataFrame, float]:
    """Return the measured weeks' bids, and everybody's gains as a share of their best responses' profits."""
    model = Watched(
        scenario.with_run(seed=seed, update=update),
        first_week_index=0,
        update=None,
        strategy=learner,
        strategies={},
    )
    model.kept_bids = []
    for _ in range(setup.weeks - setup.measured_weeks):
        model.step()
    model.measured = scenario.consumer_names
    gain = 0.0
    for _ in range(setup.measured_weeks):
        model.step()
        gain += sum(model.consumers.get("gain"))
    bids = frame(model.kept_bids)
    return bids, gain / (bids["profit"].sum() + gain)


def price_excess(bids: pd.DataFrame, equilibrium: pd.DataFrame, scenario: ReusedScenario) -> float:
    """Return by what share the learnt prices exceed the equilibrium's, with days weighted by its MW."""
    learnt = daily_prices(bids)
    learnt.index = pd.to_datetime([scenario.period.day_in_data(day.date()) for day in learnt.index])
    both = learnt.join(equilibrium.add_suffix("_at_equilibrium"), how="inner")
    learnt_value = (both["price"] * both["cleared_at_equilibrium"]).sum()
    return float(learnt_value / both["value_at_equilibrium"].sum() - 1)


def rows(name: str, setup: Setup, rules: str, seeds: int) -> Iterator[tuple[str, str, str, str]]:
    """Yield each learner and update rule, with its price above the equilibrium's and its gain, as text."""
    equilibrium = equilibrium_prices(name, rules)
    scenario = ReusedScenario.of(code_for(name, allowed=False).read({"rules": rules, "weeks": setup.weeks}))
    for learner in setup.learners:
        updates = ("sequential", "simultaneous") if learner in SEE_THE_BOOK else ("sequential",)
        for update in updates:
            own_seeds = range(1 if learner in DRAW_NOTHING else seeds)
            runs = [learn(scenario, setup, learner, update, seed) for seed in own_seeds]
            excess = _percent([price_excess(bids, equilibrium, scenario) for bids, _ in runs])
            gain = _percent([gain for _, gain in runs])
            yield learner, update if learner in SEE_THE_BOOK else "either", excess, gain


def _percent(shares: list[float]) -> str:
    interval = mean(100 * np.array(shares))
    spread = f" ({interval.low:.1f} to {interval.high:.1f})" if len(shares) > 1 else ""
    return f"{interval.value:.1f}%{spread}"


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=SEEDS)
    parser.add_argument("--scenario", choices=SETUPS, action="append", help="by default, each of them")
    parser.add_argument("--length", type=int, help="the weeks of every run, in place of the scenario's own")
    arguments = parser.parse_args()
    for scenario_name in arguments.scenario or SETUPS:
        chosen = SETUPS[scenario_name]
        if arguments.length:
            measured_weeks = min(chosen.measured_weeks, arguments.length)
            chosen = replace(chosen, weeks=arguments.length, measured_weeks=measured_weeks)
        for preset in PRESETS:
            for learner, update, excess, gain in rows(scenario_name, chosen, preset, arguments.seeds):
                print(
                    f"  {learner}, {update} update: price above equilibrium {excess}; gain {gain}", flush=True
                )
