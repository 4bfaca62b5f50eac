"""How soon a lone learner comes within 5% of the best response: python -m experiments.learners [SEEDS]

One consumer learns, while its rivals never react to it.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

import spsim

LEARNERS = ("fictitious_play", "no_regret", "q_learning", "roth_erev")
WINDOW, CLOSE = 24, 0.95


@dataclass
class Fixed(spsim.Strategy):
    """Its opening bids, or their volumes at this price."""

    price: float | None = None

    def bid(self, view: spsim.View) -> list[spsim.Bid]:
        return [spsim.Bid(bid.date, self.price or bid.price, bid.volume) for bid in view.bids]


@dataclass(frozen=True)
class Market:
    scenario: str
    seat: str
    rivals: str | spsim.Strategy
    weeks: int


# Each learner is last by name, so that it bids after its rivals.
MARKETS = {
    "paper": Market("paper-linear", "10", Fixed(), 500),
    "cliff": Market("false-fixed-point", "B", Fixed(777), 500),
    "demo": Market("demo", "Steel", "truthful", 180),
}


def profits(market: Market, strategy: str, seed: int = 0) -> "pd.Series[float]":
    """By week."""
    seated = {market.seat: strategy}
    run = spsim.run(market.scenario, strategy=market.rivals, strategies=seated, seed=seed, weeks=market.weeks)
    return run.bids[run.bids["consumer"] == market.seat].groupby("week")["profit"].sum()


def weeks_to_converge(profit: "pd.Series[float]", best: "pd.Series[float]") -> float:
    """The first week of `WINDOW` in a row that together earn enough; infinity if there are none."""
    close = profit.index[profit.rolling(WINDOW).sum() >= CLOSE * best.rolling(WINDOW).sum()]
    return float(close[0] - WINDOW + 1) if len(close) else float("inf")


def trials(seeds: int) -> Iterator[dict[str, object]]:
    for name, market in MARKETS.items():
        best, last = profits(market, "best_response"), market.weeks // 5
        for learner in LEARNERS:
            for seed in range(1 if learner == "fictitious_play" else seeds):  # it draws nothing
                profit = profits(market, learner, seed)
                share = profit.tail(last).sum() / best.tail(last).sum()
                yield {
                    "market": name,
                    "learner": learner,
                    "weeks": weeks_to_converge(profit, best),
                    "share": share,
                }


if __name__ == "__main__":
    table = pd.DataFrame(trials(int(sys.argv[1]) if len(sys.argv) > 1 else 5))
    print(table.groupby(["market", "learner"], sort=False).agg(["min", "median", "max"]).round(3).to_string())
