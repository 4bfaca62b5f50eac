"""What a lone learner earns under private information: python -m experiments.day_learners [SEEDS]

Its rivals are truthful. The figures are shares of a best response's profit. `demo` is the only scenario on which
the defaults of `similar_days` and `contextual_bandit` were tuned; give another with --scenario and --consumer.
"""

from argparse import ArgumentParser

import pandas as pd

import spsim
from spsim.apps.studies.intervals import mean

LEARNERS = ("similar_days", "contextual_bandit", "truthful")
DRAW_NOTHING = ("similar_days", "truthful")
WEEKS = 180
PERIODS = 5


def shares_by_period(scenario: str, consumer: str, learner: str, seed: int) -> "pd.Series[float]":
    """Return profit / (profit + gain) in each fifth of the run, by the first week of that fifth."""
    gains = spsim.run(
        scenario,
        strategy="truthful",
        strategies={consumer: learner},
        information="private",
        weeks=WEEKS,
        seed=seed,
    ).gains
    assert gains is not None
    own = gains[gains["consumer"] == consumer]
    length = WEEKS // PERIODS
    totals = own.groupby((own["week"] - 1) // length * length + 1)[["expected_profit", "gain"]].sum()
    return totals["expected_profit"] / (totals["expected_profit"] + totals["gain"])


def main(scenario: str, consumer: str, seeds: int) -> None:
    for learner in LEARNERS:
        own_seeds = range(1 if learner in DRAW_NOTHING else seeds)
        shares = pd.DataFrame([shares_by_period(scenario, consumer, learner, seed) for seed in own_seeds])
        cells = []
        for first_week in shares:
            interval = mean(100 * shares[first_week])
            spread = f" ({interval.low:.1f} to {interval.high:.1f})" if len(own_seeds) > 1 else ""
            cells.append(f"from week {first_week}: {interval.value:.1f}%{spread}")
        print(f"{learner}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=3)
    parser.add_argument("--scenario", default="demo")
    parser.add_argument("--consumer", default="Steel")
    arguments = parser.parse_args()
    main(arguments.scenario, arguments.consumer, arguments.seeds)
