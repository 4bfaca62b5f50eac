"""How soon a lone learner comes within 5% of the best response: python -m experiments.learners [SEEDS]

One consumer learns, while its rivals never react to it.
"""

from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

import spsim

LEARNERS = ("fictitious_play", "no_regret", "q_learning", "roth_erev")
# A learner has converged once it earns SHARE_WANTED of the best response's profit over WINDOW weeks in a row.
WINDOW = 24
SHARE_WANTED = 0.95


@dataclass
class Fixed(spsim.Strategy):
    """Repeats its opening bids, at `price` R$/MWh if that is given."""

    price: float | None = None

    def bid(self, view: spsim.View) -> list[spsim.Bid]:
        if self.price is None:
            return list(view.bids)
        return [spsim.Bid(bid.date, self.price, bid.volume) for bid in view.bids]


@dataclass(frozen=True)
class Setup:
    scenario: str
    learner: str
    """The consumer that learns."""
    rivals: str | spsim.Strategy
    weeks: int


# Each learner is last by name, so that it bids after its rivals.
SETUPS = {
    "paper": Setup(scenario="paper-linear", learner="10", rivals=Fixed(), weeks=500),
    "cliff": Setup(scenario="false-fixed-point", learner="B", rivals=Fixed(777), weeks=500),
    "demo": Setup(scenario="demo", learner="Steel", rivals="truthful", weeks=180),
}


def weekly_profit(setup: Setup, strategy: str, seed: int = 0) -> "pd.Series[float]":
    bids = spsim.run(
        setup.scenario,
        strategy=setup.rivals,
        strategies={setup.learner: strategy},
        seed=seed,
        weeks=setup.weeks,
    ).bids
    return bids[bids["consumer"] == setup.learner].groupby("week")["profit"].sum()


def weeks_to_converge(profit: "pd.Series[float]", best: "pd.Series[float]") -> float:
    """Return the first week of the first window that earns enough; infinity if none does."""
    earns_enough = profit.rolling(WINDOW).sum() >= SHARE_WANTED * best.rolling(WINDOW).sum()
    last_weeks = profit.index[earns_enough]
    return float(last_weeks[0] - WINDOW + 1) if len(last_weeks) else float("inf")


def trials(seeds: int) -> Iterator[dict[str, object]]:
    for market, setup in SETUPS.items():
        best = weekly_profit(setup, "best_response")
        last_fifth = setup.weeks // 5
        for learner in LEARNERS:
            draws_nothing = learner == "fictitious_play"
            for seed in range(1 if draws_nothing else seeds):
                profit = weekly_profit(setup, learner, seed)
                yield {
                    "market": market,
                    "learner": learner,
                    "weeks": weeks_to_converge(profit, best),
                    "share": profit.tail(last_fifth).sum() / best.tail(last_fifth).sum(),
                }


def main(seeds: int) -> None:
    by_learner = pd.DataFrame(trials(seeds)).groupby(["market", "learner"], sort=False)
    print(by_learner.agg(["min", "median", "max"]).round(3).to_string())


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=5)
    main(parser.parse_args().seeds)
